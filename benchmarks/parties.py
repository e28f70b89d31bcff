"""Three and more parties, on two threads, beside a compiled plain enumeration."""

import json
import logging
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path
from typing import Any

import numba
import numpy as np
from measure import CERTPM, head, median, once, require_equal, row
from numba.cpython.unsafe.numbers import trailing_zeros

import certpm

_FLAGS = "--threads", 2, "--json", "--quiet"
_LANES = 32
_PATIENCE = 60


def _best_of(tensor: Any, first: int, end: int) -> int:
    """Over these of Alice's signs, and all of Bob's in a Gray code. Their last signs are +."""
    best, inputs = 0, tensor.shape[1]
    for alice in range(first, end):
        matrix = np.zeros((inputs, _LANES), dtype=np.int16)
        for x in range(len(tensor)):
            matrix += tensor[x] * np.int16(1 - 2 * (alice >> x & 1))
        sums, steps = matrix.sum(axis=0).astype(np.int16), np.stack((-2 * matrix, 2 * matrix)).astype(np.int16)
        for bob in range(1, 2 ** (inputs - 1) + 1):
            y = trailing_zeros(bob)
            step, score = steps[bob >> (y + 1) & 1, y], np.int32(0)
            for z in range(_LANES):
                score = np.int32(score + np.int32(abs(sums[z])))
                sums[z] += step[z]
            best = max(best, int(score))
    return best


_compiled_best_of = numba.njit(_best_of, nogil=True)


def _enumerated(tensor: Any) -> tuple[int, float]:
    padded = np.pad(tensor, ((0, 0), (0, 0), (0, _LANES - tensor.shape[2]))).astype(np.int16)
    _compiled_best_of(padded, 0, 0)
    began, half = time.perf_counter(), 2 ** (len(tensor) - 2)
    with ThreadPoolExecutor(2) as pool:
        best = max(pool.map(lambda first: _compiled_best_of(padded, first, first + half), (0, half)))
    return best, time.perf_counter() - began


def _random(*shape: int) -> Any:
    return np.random.default_rng(0).integers(-100, 101, shape)


class PartyBenchmarks:
    def __init__(self, shared: Path, scratch: Path) -> None:
        self.shared, self.scratch = shared, scratch

    def _command(self, name: str, table: Any, notation: str | None = None) -> list[object]:
        (path := self.scratch / "table.txt").write_text(f"{certpm.read_game(table, notation)}\n")
        return [*CERTPM, name, path, *_FLAGS]

    def parties(self) -> None:
        head("`classical`, whole process", "Value", "Nodes", "Seconds", "MB")
        for title, game, notation, *flags in (
            ("Random correlations, 20×20×20", _random(20, 20, 20), "correlation"),
            ("Random correlations, 24×24×24", _random(24, 24, 24), "correlation"),
            ("Random correlations, 12×12×12×12", _random(12, 12, 12, 12), "correlation"),
            ("Random, with marginals, 18×18×18", _random(19, 19, 19), "marginals"),
            ("Mermin, 16 parties", certpm.family("mermin", 16), None),
            ("Svetlichny, 10 parties, `--hybrid`", certpm.family("svetlichny", 10), None, "--hybrid"),
        ):
            found = once([*self._command("classical", game, notation), *flags])
            figures = f"{found.result['nodes']:.1e}", f"{found.seconds:.1f}", f"{found.megabytes:.0f}"
            row(title, found.result["value"], *figures)
        head("Random correlations", "Plain enumeration, s", "certpm, whole process, s", "Ratio")
        for size in range(16, _LANES):
            value, seconds = _enumerated(tensor := _random(size, size, size))
            ours = median(self._command("classical", tensor, "correlation"), 3)
            require_equal(ours.result["value"], value)
            row("×".join([str(size)] * 3), f"{seconds:.1f}", f"{ours.seconds:.2f}", f"{seconds / ours.seconds:.0f}×")
            if 4 * seconds > _PATIENCE:
                break
        head("Whole process", "Result", "Seconds", "MB")
        angles = np.arange(8) * np.pi / 8
        ghz = np.cos(np.add.outer(np.add.outer(angles, angles), angles))
        found = median(self._command("threshold", ghz, "correlation"), 3)
        ends = f"{found.result['lower_bound']} to {found.result['upper_bound']}"
        row("Visibility of GHZ, 8 settings in a plane", ends, f"{found.seconds:.1f}", f"{found.megabytes:.0f}")
        self._sliwa()

    def _sliwa(self) -> None:
        logging.getLogger("certpm").setLevel(logging.ERROR)
        items = json.loads((self.shared / "published/inequalities/sliwa46.json").read_text())["items"]
        formulas = (f"S{item['n']}: {certpm.convert(item['T'], 'formula', 'marginals')}" for item in items)
        (path := self.scratch / "sliwa.txt").write_text("\n".join(formulas))
        found = once([*CERTPM, "bounds", path, "--columns", "classical,quantum,no-signalling,facet", *_FLAGS])
        closed = 0
        for item, line in zip(items, map(json.loads, found.output.splitlines()), strict=True):
            exact = line["classical"]["upper_bound"], Fraction(line["no_signalling"]["upper_bound"]), line["facet"]
            require_equal(exact, (str(item["local"]), Fraction(item["no_signalling"]), True))
            lower, upper = (Fraction(line["quantum"][end]) for end in ("lower_bound", "upper_bound"))
            closed += upper - lower < 1e-6 and abs(upper - Fraction(item["quantum"])) < 1e-4
        result = f"{closed} of {len(items)} quantum values closed to 1e-6"
        row("Śliwa's inequalities: three values and facet", result, f"{found.seconds:.1f}", f"{found.megabytes:.0f}")
