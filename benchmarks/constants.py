"""What the searches reach: the shipped proofs made again, models by their degree, and witnesses by their size."""

import re
import sys
import time
from contextlib import chdir
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from unittest.mock import patch

from measure import CERTPM, head, once, row

import certpm
from certpm.core.files import shipped
from certpm.core.progress import Progress
from certpm.core.text import exact

_UNDECIDED = 3


def _bounds(source: Path | str) -> str:
    certificate = certpm.load_certificate(source)
    assert isinstance(certificate, certpm.Certificate)
    ends = (getattr(certificate.claim, name, None) for name in ("value", "lower_bound", "upper_bound"))
    return " to ".join(dict.fromkeys(exact(end) for end in ends if end is not None))


@dataclass(frozen=True)
class ConstantBenchmarks:
    proofs: list[str] | None  # only these shipped ones
    scratch: Path

    def regenerate(self) -> None:
        """It runs the commands as proofs/README.md prints them."""
        page = (shipped("proofs") / "README.md").read_text(encoding="utf-8")
        head("Name", "Shipped", "Made again", "CPU seconds", "MB")
        for name, command in re.findall(r"^\| `([^`]+)` \| `(certpm [^`]+)` \|", page, re.MULTILINE):
            if self.proofs and name not in self.proofs:
                continue
            line = 'certpm() { "$PYTHON" -m certpm "$@"; }; ' + command.replace("\\|", "|") + ' --quiet -o "$PROOF"'
            path = self.scratch / f"{name}.json"
            with chdir(shipped("data")):
                made = once(["bash", "-c", line], (0, _UNDECIDED), PYTHON=sys.executable, PROOF=str(path))
            row(f"`{name}`", _bounds(name), _bounds(path), f"{made.cpu_seconds:.0f}", f"{made.megabytes:.0f}")

    def degrees(self) -> None:
        """The sharp maps that a model is fitted to are reported only as a note on the way."""
        head("Constant", "Degree", "Proved upper bound", "Its sharp maps (heuristic)", "CPU seconds")
        for constant, degree in product(("KD", "KG"), (35, 51, 71, 191)):
            began = time.process_time()
            with patch.object(Progress, "note") as note:
                model = certpm.find_model(constant, degree=degree)
            sharp = re.findall(r"sharp maps.* about ([\d.]+)", "\n".join(call.args[0] for call in note.call_args_list))
            row(constant, degree, exact(model.upper_bound), sharp[-1], f"{time.process_time() - began:.0f}")

    def sizes(self) -> None:
        head("`certpm search`", "Proved lower bound")
        for options in (
            *(f"--constant KPM --rows {size} --columns {size}" for size in (18, 20, 22)),
            *(f"--constant KD --rows {rows} --columns {columns}" for rows, columns in ((20, 20), (20, 40), (24, 22))),
            *(f"--constant KG --group O --rows 48 --columns {columns}" for columns in (48, 96, 192, 384)),
        ):
            row(f"`{options}`", once([*CERTPM, "search", *options.split(), "--json", "--quiet"]).result["lower_bound"])
