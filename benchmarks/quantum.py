"""Quantum values, on one thread: beside floating-point tools, whole commands, and the inequalities A2 to A89."""

import json
import subprocess
from fractions import Fraction
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from measure import CERTPM, Measured, beside_numpy, head, median, once, row, solving_seconds
from quantum_peers import BUILDERS, SOLVERS

import certpm
from certpm.core.text import round_down, round_up

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
_PEERS_PATIENCE = 70
# Published values are rounded to seven places.
_ROUNDING = Fraction(1, 10**7)


class QuantumBenchmarks:
    def __init__(self, shared: Path, peers: Path | None, scratch: Path) -> None:
        self.shared, self.peers, self.scratch = shared, peers, scratch

    def _command(self, game: Any, *flags: object) -> list[object]:
        path = self.scratch / "game.txt"
        path.write_text(f"{game}\n")
        return [*CERTPM, "quantum", path, "--threads", 1, "--json", "--quiet", *flags]

    def _peer(self, builder: str, solver: str, level: int) -> dict[str, float] | None:
        script = Path(__file__).with_name("quantum_peers.py")
        command = [
            "env",
            *(f"{name}={value}" for name, value in _ONE_THREAD.items()),
            self.peers,
            script,
            builder,
            solver,
            level,
        ]
        try:
            ended = subprocess.run(list(map(str, command)), capture_output=True, check=True, timeout=_PEERS_PATIENCE)
        except subprocess.TimeoutExpired:
            return None
        return dict(json.loads(ended.stdout.splitlines()[-1]))

    def levels(self) -> None:
        """With a strategy of one dimension, the work is the upper bound's: to build, solve, round and verify."""
        head("I3322, in a running process", "Level", "Upper bound", "Seconds", "Ratio")
        for level in 3, 4:
            call = partial(certpm.quantum, certpm.family("i3322"), level=level, local_dim=1, threads=1)
            bound, ours = call().upper_bound, solving_seconds(call)
            row("certpm, proved", level, f"{float(bound):.11f}", f"{ours:.2f}", "")
            for builder, solver in product(BUILDERS, SOLVERS) if self.peers else ():
                if theirs := self._peer(builder, solver, level):
                    figures = f"{theirs['bound']:.11f}", f"{theirs['seconds']:.2f}", f"{theirs['seconds'] / ours:.0f}×"
                    row(f"{builder} with {solver}", level, *figures)
                else:
                    row(f"{builder} with {solver}", level, "", f"over {_PEERS_PATIENCE}", "")

    def quantum(self) -> None:
        chsh = certpm.read_game(certpm.family("chsh"), "correlation")
        correlations = certpm.read_game(np.random.default_rng(0).integers(-100, 101, (100, 100)), "correlation")
        head("`certpm quantum`, whole process", "Width", "Dimension", "Level", "Seconds", "MB")
        for title, game, *flags in (
            ("CHSH", chsh),
            ("A random 100×100 correlation matrix", correlations),
            ("I3322", certpm.family("i3322")),
            ("I3322, `--level 4 --local-dim 1`", certpm.family("i3322"), "--level", 4, "--local-dim", 1),
            ("`cglmp 8`", certpm.family("cglmp", 8)),
            ("`chsh-mod 3`", certpm.family("chsh-mod", 3)),
            ("Two CHSH games", certpm.family("chsh", repeat=2)),
        ):
            found = median(self._command(game, *flags), 3)
            width, size, level = (found.result[name] for name in ("width", "local_dimensions", "level"))
            row(
                title, f"{float(Fraction(width)):.1e}", size[0], level, f"{found.seconds:.2f}", f"{found.megabytes:.0f}"
            )
        print(f"\nCHSH takes {beside_numpy(self._command(chsh))[1]:.1f}× as long as `import numpy`.")

    def _published(self) -> list[dict[str, Any]]:
        return list(json.loads((self.shared / "published/inequalities/A2-A89-values.json").read_text())["items"])

    def _enclosed(self, item: dict[str, Any], seconds: int) -> Measured:
        game = certpm.read_game(item["cg"], "collins-gisin")
        return once(self._command(game, "--width", "1e-6", "--time-limit", seconds), (0, 3))

    def inequalities(self) -> None:
        """Two minutes each. A conflict is a published strategy above our upper bound."""
        head("Inequality", "Lower bound", "Upper bound", "Closed to 1e-6", "Against the published", "Seconds", "MB")
        closed = 0
        for item in (published := self._published()):
            found = self._enclosed(item, 120)
            lower, upper = (found.result[name] for name in ("lower_bound", "upper_bound"))
            remarks = []
            if Fraction(upper) < Fraction(item["quantum_lower"]) - _ROUNDING:
                remarks.append("conflict")
            if Fraction(lower) > Fraction(item["npa_upper"]) + _ROUNDING:
                remarks.append("refutes the upper bound")
            figures = f"{found.seconds:.1f}", f"{found.megabytes:.0f}"
            row(item["name"], lower, upper, "yes" if found.result["complete"] else "no", ", ".join(remarks), *figures)
            closed += found.result["complete"]
        print(f"\n{closed} of {len(published)} are closed to 1e-6.")

    def narrowed(self) -> None:
        """Ten minutes each, for two that are open in print."""
        head("Inequality", "Proved here", "Published")
        for item in self._published():
            if item["name"] in ("A21", "A47"):
                found = self._enclosed(item, 600).result
                lower, upper = Fraction(found["lower_bound"]), Fraction(found["upper_bound"])
                ours = f"{round_down(lower, 7)} to {round_up(upper, 7)}"
                row(item["name"], ours, f"{item['quantum_lower']} to {item['npa_upper']}")

    def messages(self) -> None:
        """On two threads."""
        head("`certpm quantum --message D`, whole process", "D", "Lower bound", "Width", "Seconds", "MB")
        signs = partial(certpm.read_game, notation="expectation")
        for title, game, levels, *flags in (
            ("`gallego 3`", signs(certpm.family("gallego", 3)), 2),
            ("`gallego 4`", signs(certpm.family("gallego", 4)), 2),
            ("`gallego 4`", signs(certpm.family("gallego", 4)), 3),
            *((f"`rac {bits}`", signs(certpm.family("rac", bits)), 2) for bits in (2, 3, 4)),
            *((f"`rac 2 --levels {d}`", certpm.family("rac", 2, levels=d), d) for d in (3, 4, 5)),
            ("`rac 10`, `--time-limit 8`", signs(certpm.family("rac", 10)), 2, "--time-limit", 8),
        ):
            found = once([*self._command(game, "--message", levels, *flags), "--threads", 2], (0, 3))
            lower, width = (float(Fraction(found.result[name])) for name in ("lower_bound", "width"))
            row(title, levels, f"{lower:.6f}", f"{width:.1e}", f"{found.seconds:.1f}", f"{found.megabytes:.0f}")
        print(f"\nTen bits succeed with a probability of at least {found.result['success'][0]}.")
