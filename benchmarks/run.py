"""Every measured figure of the manual, as Markdown tables. Most are in docs/performance.md."""

import argparse
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from checkers import CheckerBenchmarks
from constants import ConstantBenchmarks
from counts import logs
from games import GameBenchmarks
from instances import InstanceBenchmarks
from limits import LimitBenchmarks
from measure import CERTPM, Measured, head, median, once, require_equal, row, solving_seconds
from middling import MiddlingBenchmarks
from parties import PartyBenchmarks
from polytopes import PolytopeBenchmarks
from quantum import QuantumBenchmarks
from structure import StructureBenchmarks

import certpm
from certpm.core.running import Stop
from certpm.verify.exhaustive.shards import Search
from certpm.verify.exhaustive.vectors import VECTOR_BYTES
from certpm.verify.format.certificate import Plan, SearchEvidence

# Each is a method of one of the suites. The page that shows its figures names it.
PARTS = (
    *("small", "start", "ibb", "authors", "lkbit", "baseline", "reach", "structure", "seeds", "instances", "games"),
    *("quantum", "levels", "inequalities", "narrowed", "messages", "parties", "polytopes", "counts", "prove"),
    *("threads", "limits", "eta", "kernel", "decimals", "shipped", "checkers", "coq", "degrees", "sizes", "regenerate"),
)


class Benchmarks:
    def __init__(self, shared: Path, lk: Path | None, scratch: Path) -> None:
        self.shared, self.lk, self.scratch = shared, lk, scratch

    @cached_property
    def w70(self) -> Any:
        return np.loadtxt(self.shared / "published/l2-norm/W70i.txt", dtype=np.int64)

    @cached_property
    def kg3(self) -> Any:
        return np.loadtxt(self.shared / "published/kmn-programming/kg3_90.txt", dtype=np.int64)

    def file(self, matrix: Any) -> Path:
        path = self.scratch / "matrix.txt"
        path.write_text("\n".join(" ".join(map(str, entries)) for entries in matrix) + "\n")
        return path

    def norm(self, matrix: Any, name: str, *flags: object, repeats: int = 3) -> Measured:
        """The median of a few runs. With three, a run that had to compile is not the median."""
        return median([*CERTPM, "norm", self.file(matrix), "--norm", name, "--json", "--quiet", *flags], repeats)

    def baseline(self) -> None:
        # A copy, so that numba can write its cache beside it.
        script = shutil.copy(self.shared / "baseline.py", self.scratch)
        once([sys.executable, script, self.file(self.w70[:10])])
        jobs: list[tuple[str, Any, str]] = [("L2 of W70i", self.w70, "L2"), ("L of kg3_90", self.kg3, "L")]
        for seed in range(3):
            random = np.random.default_rng(seed).integers(-100, 101, (50, 50))
            jobs.append((f"L2 of a random 50×50 matrix, seed {seed}", random, "L2"))
        jobs.append(("L2 of heavy-diagonal-36", certpm.read_matrix(self.shared / "cases/heavy-diagonal-36.txt"), "L2"))
        head("Work", "certpm, s", "nodes", "MB", "baseline, s", "nodes", "Ratio")
        for title, matrix, name in jobs:
            ours = self.norm(matrix, name, "--threads", 2)
            theirs = once([sys.executable, script, self.file(matrix), name, 2])
            require_equal(ours.result["value"], theirs.result["value"])
            row(
                title,
                *(f"{ours.seconds:.2f}", f"{ours.result['nodes']:.1e}", f"{ours.megabytes:.0f}"),
                *(f"{theirs.seconds:.1f}", f"{theirs.result['nodes']:.1e}", f"{theirs.seconds / ours.seconds:.1f}×"),
            )

    def authors(self) -> None:
        if self.lk is None:
            print("\nThe comparison with the authors' program needs --lk.")
            return
        head("Work", "certpm solving, s", "whole process, s", "`Lk`, s", "Solving ratio", "Whole-process ratio")
        for rows, levels in (48, 2), (32, 3):
            matrix, name = self.w70[:rows], f"L{levels}"
            solving = solving_seconds(partial(certpm.norm, matrix, name, threads=2))
            ours = self.norm(matrix, name, "--threads", 2)
            theirs = once([self.lk, "--order", levels, self.file(matrix), "+RTS", "-N2"])
            require_equal(ours.result["value"], theirs.output.split()[-1])
            row(
                f"{name} of W70i's first {rows} rows",
                *(f"{solving:.3f}", f"{ours.seconds:.2f}", f"{theirs.seconds:.1f}"),
                *(f"{theirs.seconds / solving:.0f}×", f"{theirs.seconds / ours.seconds:.0f}×"),
            )

    def kernel(self) -> None:
        head("Work", "Lanes", "Vectors a node", "Nodes", "ns a node", "MB")
        wide = np.random.default_rng(0).integers(-100, 101, (30, 700))
        for title, matrix, name in (
            ("L2 of W70i", self.w70, "L2"),
            ("L of kg3_90", self.kg3, "L"),
            ("L3 of W70i's first 36 rows", self.w70[:36], "L3"),
            ("L2 of a random 30×70 matrix", wide[:, :70], "L2"),
            ("L2 of a random 30×700 matrix", wide, "L2"),
        ):
            path = self.scratch / "norm.json"
            whole = self.norm(matrix, name, "-o", path, repeats=1)
            certificate = certpm.load_certificate(path)
            assert isinstance(certificate, certpm.Certificate)
            (evidence,) = (piece for piece in certificate.evidence if isinstance(piece, SearchEvidence))
            assert isinstance(evidence.plan, Plan)
            search = Search(certificate.matrix, evidence.quantity, evidence.plan)
            target, per_node = search.tree.least_score_above(evidence.upper_bound), []
            for _ in range(3):
                began, shards = time.thread_time(), range(0, search.shards, 1 + search.shards // 40)
                nodes = sum(search.run_shard(index, target, True, Stop(3600)).nodes for index in shards)
                per_node.append(1e9 * (time.thread_time() - began) / nodes)
            vectors = search.lanes.moves[0, 0].nbytes // VECTOR_BYTES
            lanes, nodes_text = f"{evidence.plan.lane_bits}-bit", f"{whole.result['nodes']:.1e}"
            row(title, lanes, vectors, nodes_text, f"{np.median(per_node):.1f}", f"{whole.megabytes:.0f}")

    def decimals(self) -> None:
        head("Work", "16-digit decimals, s", "Rounded to integers, s", "Ratio")
        for size in 50, 58:
            numerators = np.random.default_rng(0).integers(-(10**16), 10**16, (size, size))
            decimals = [[f"{entry}e-16" for entry in entries] for entries in numerators]
            long, short = self.norm(decimals, "L2"), self.norm(np.rint(numerators / 10**14).astype(int), "L2")
            ratio = f"{long.seconds / short.seconds:.1f}×"
            row(f"L2 of a random {size}×{size} matrix", f"{long.seconds:.1f}", f"{short.seconds:.1f}", ratio)

    def counts(self) -> None:
        logs()
        head("Test of the CHSH game, 10¹² rounds", "p ≤", "Seconds")
        game = np.array([[1, 0, 1, 0], [0, 1, 0, 1], [1, 0, 0, 1], [0, 1, 1, 0]])
        counts = np.where(game, 93_750_100_000, 31_249_900_000)
        for open_ended in False, True:
            test = partial(
                certpm.significance, counts, game, notation="probability", outcomes=(2, 2), open_ended=open_ended
            )
            row(test().test, test().p_value, f"{solving_seconds(test):.2f}")

    def prove(self) -> None:
        """What `make prove` runs after installing, with nothing compiled yet."""
        (formula := self.scratch / "chsh.txt").write_text("A0 B0 + A0 B1 + A1 B0 - A1 B1 <= 2\n")
        table = self.scratch / "table.json"
        seconds, lower, upper, paths = [], [], [], (self.scratch / "kd.json", self.scratch / "kd-upper.json")
        for seed in range(5):
            cache, search = str(self.scratch / f"cache{seed}"), [*CERTPM, "search", "--constant", "KD", "--json", "-q"]
            tabled = once([*CERTPM, "bounds", formula, "-q", "-o", table], NUMBA_CACHE_DIR=cache)
            below = once([*search, "--at-least", "1.59", "--seed", seed, "-o", paths[0]], NUMBA_CACHE_DIR=cache)
            above = once([*search, "--at-most", "1.8", "--seed", seed, "-o", paths[1]], NUMBA_CACHE_DIR=cache)
            checked = once([*CERTPM, "verify", table, *paths], NUMBA_CACHE_DIR=cache)
            seconds.append(tabled.seconds + below.seconds + above.seconds + checked.seconds)
            lower.append(below.result["lower_bound"])
            upper.append(above.result["upper_bound"])
        head("Work", "Seeds that succeed", "Seconds", "K_D ≥", "K_D ≤")
        ranges = (f"{min(bounds, key=Fraction)} to {max(bounds, key=Fraction)}" for bounds in (lower, upper))
        row("`make prove`", len(seconds), f"{min(seconds):.0f} to {max(seconds):.0f}", *ranges)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=PARTS, help="run only this part")
    parser.add_argument("--proof", action="append", help="in shipped, checkers and regenerate: only this shipped proof")
    parser.add_argument(
        "--shared",
        type=Path,
        default=os.environ.get("CERTPM_SHARED") or "../shared",
        help="holds baseline.py, published/, cases/",
    )
    parser.add_argument("--lk", type=Path, help="the authors' program Lk")
    parser.add_argument("--lkbit", type=Path, help="the authors' program lkbit")
    parser.add_argument("--ibb", type=Path, help="the authors' program IBB")
    parser.add_argument("--peers", type=Path, help="a Python that has ncpol2sdpa, inflation, qics and sdpa-python")
    parser.add_argument("--patience", type=int, default=1800, help="seconds after which lkbit is stopped")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        suites = (
            Benchmarks(arguments.shared, arguments.lk, Path(scratch)),
            GameBenchmarks(arguments.shared, arguments.lkbit, arguments.patience, Path(scratch)),
            QuantumBenchmarks(arguments.shared, arguments.peers, Path(scratch)),
            PolytopeBenchmarks(arguments.shared, Path(scratch)),
            PartyBenchmarks(arguments.shared, Path(scratch)),
            StructureBenchmarks(arguments.shared, arguments.proof, Path(scratch)),
            MiddlingBenchmarks(arguments.shared, arguments.ibb, Path(scratch)),
            LimitBenchmarks(arguments.shared, Path(scratch)),
            InstanceBenchmarks(arguments.patience, Path(scratch)),
            CheckerBenchmarks(arguments.proof, Path(scratch)),
            ConstantBenchmarks(arguments.proof, Path(scratch)),
        )
        for name in arguments.only or PARTS:
            part: Callable[[], None] = next(getattr(suite, name) for suite in suites if hasattr(suite, name))
            try:
                part()
            except FileNotFoundError as error:
                print(f"\nThe part {name} is left out, as a file is missing: {error}")


if __name__ == "__main__":
    main()
