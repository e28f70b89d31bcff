"""The speed on small, repetitive and symmetric matrices, and on the shipped proofs."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from measure import CERTPM, Measured, beside_numpy, head, median, once, row, solving_seconds
from scipy.linalg import block_diag

import certpm
from certpm.api.certificates import shipped_certificates, shipped_name
from certpm.core.progress import Progress


def shuffled(matrix: Any, negating_rows: bool = True) -> Any:
    rng, entries = np.random.default_rng(0), np.array(matrix).astype(int)
    entries = (
        entries * rng.choice([1, -1], entries.shape[1]) * rng.choice([1, -1 if negating_rows else 1], (len(entries), 1))
    )
    return rng.permutation(rng.permutation(entries), axis=1)


def random_matrix(size: int, seed: int = 0) -> Any:
    return np.random.default_rng(seed).integers(-100, 101, (size, size))


@dataclass(frozen=True)
class StructureBenchmarks:
    shared: Path
    proofs: list[str] | None  # only these shipped ones
    scratch: Path

    def _file(self, matrix: Any) -> Path:
        np.savetxt(path := self.scratch / "matrix.txt", np.array(matrix).astype(int), fmt="%d")
        return path

    def _norm(self, matrix: Any, name: str, *flags: object, repeats: int = 1) -> Measured:
        return median([*CERTPM, "norm", self._file(matrix), "--norm", name, "--json", "--quiet", *flags], repeats)

    def small(self) -> None:
        (game := self.scratch / "game.txt").write_text(f"{certpm.family('chsh-mod', 5)}\n")
        for size in 10, 17:
            np.savetxt(self.scratch / f"{size}.txt", random_matrix(size), fmt="%d")
        head("Whole process, with an empty cache", "Seconds", "Ratio to `import numpy`")
        with patch.dict("os.environ", NUMBA_CACHE_DIR=str(self.scratch / "empty")):
            for title, arguments in (
                ("L2 of a 10×10 matrix", ["norm", self.scratch / "10.txt", "--norm", "L2"]),
                ("L of a 17×17 matrix", ["norm", self.scratch / "17.txt", "--norm", "L"]),
                ("CHSH modulo 5, with one bit", ["classical", game, "--message", "2"]),
            ):
                seconds, ratio = beside_numpy([*CERTPM, *arguments, "--quiet"])
                row(title, f"{seconds:.2f}", f"{ratio:.2f}×")
        head("In a running process", "ms")
        for size in 4, 10:
            seconds = solving_seconds(partial(certpm.norm, random_matrix(size).tolist()), 201)
            row(f"L2 of a {size}×{size} matrix", f"{1000 * seconds:.2f}")

    def reach(self) -> None:
        head("L of a random matrix, five seeds", "Seconds", "Nodes")
        for size in 55, 60, 65, 70:
            runs = [self._norm(random_matrix(size, seed), "L", "--threads", 2) for seed in range(5)]
            seconds, nodes = [run.seconds for run in runs], [run.result["nodes"] for run in runs]
            row(f"{size}×{size}", f"{min(seconds):.1f} to {max(seconds):.1f}", f"{min(nodes):.1e} to {max(nodes):.1e}")

    def structure(self) -> None:
        head("Work, shuffled", "Value", "Seconds", "Nodes", "MB")
        blocks = block_diag(*(random_matrix(10, seed) for seed in range(30)))
        for title, matrix, name in (
            ("C of a 3×3 pattern repeated to 300×300", np.tile(random_matrix(3), (100, 100)), "C"),
            ("L2 of 30 independent 10×10 blocks", shuffled(blocks, False), "L2"),
            ("L2 of `gallego 60`", shuffled(certpm.family("gallego", 60), False), "L2"),
            *((f"L of Fishburn–Reeds {d}", shuffled(certpm.family("fishburn-reeds", d)), "L") for d in (9, 10)),
        ):
            ours = self._norm(matrix, name, "--threads", 2, repeats=1 if "Reeds 10" in title else 3)
            figures = f"{ours.seconds:.1f}", f"{ours.result['nodes']:.1e}", f"{ours.megabytes:.0f}"
            row(title, ours.result["value"], *figures)

    def shipped(self) -> None:
        head("`certpm verify`", "Seconds", "Nodes", "MB")
        paths = {path for path in shipped_certificates().values() if path.parent.name != "lemmas"}
        for name in self.proofs or sorted(map(shipped_name, paths)):
            ours = once([*CERTPM, "verify", name, "--json", "--quiet"])
            row(f"`{name}`", f"{ours.seconds:.1f}", f"{ours.result['nodes']:.1e}", f"{ours.megabytes:.0f}")

    def eta(self) -> None:
        """After a tenth of the search's time, the time left as it was shown, over the time that was left."""
        head("Work", "Search, s", "ETA over the truth")
        for title, work in (
            ("L2 of a random 66×66 matrix", partial(certpm.norm, random_matrix(66))),
            ("`verify kg3-1.440`", partial(certpm.verify_certificate, "kg3-1.440")),
        ):
            with patch.object(Progress, "show") as show:
                work()
            shown = [call.args[2:] for call in show.call_args_list]
            total = shown[-1][0]
            elapsed, left = next((elapsed, left) for elapsed, left in shown if elapsed >= total / 10 and left)
            row(title, f"{total:.1f}", f"{left / (total - elapsed):.2f}×")
