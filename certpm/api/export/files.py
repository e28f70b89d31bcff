"""Writing an exported proof: FILE.v, and beside it the folder FILE.coq in which it compiles."""

import os
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from certpm.api import Displayed
from certpm.api.arguments import public
from certpm.api.certificates import AnyCertificate, load_certificate, shipped_certificates
from certpm.api.export.claims import chosen, theorem_of
from certpm.api.export.library import library_folder, make_rules, report
from certpm.api.export.plans import Workload
from certpm.api.export.theorems import Theorem
from certpm.core.errors import InputError, Rejected
from certpm.core.files import PathLike, require_writable, write_atomically
from certpm.core.progress import duration
from certpm.core.running import Run
from certpm.core.text import printable
from certpm.verify.claims.statements import assumptions, statement


@dataclass(frozen=True, repr=False)
class Export(Displayed):
    """A proof that is written, and not yet checked."""

    statement: str
    path: Path
    folder: Path
    planned_again: bool
    workload: Workload
    extractable: bool = True
    assumptions: tuple[str, ...] = ()

    @property
    def parts(self) -> int:
        return self.workload.parts

    @property
    def commands(self) -> dict[str, list[str]]:
        make = ["make", "-C", str(self.folder)]
        return {"kernel": make, "extracted": [*make, "extracted"]} if self.extractable else {"kernel": make}

    def __repr__(self) -> str:
        commands = {name: printable(shlex.join(words), 5000) for name, words in self.commands.items()}
        lines = [f"wrote {printable(self.path, 5000)}, which states {self.statement}"]
        if self.assumptions:
            lines += ["  assuming that", *(f"  - {words}" for words in self.assumptions)]
        if self.planned_again:
            lines += ["  Coq cannot follow the certificate's own search, so it has a new plan, which may be far slower"]
        lines += ["It is not proved until it compiles, with Coq 8.16:", f"  {commands['kernel']}"]
        if self.parts > 1:
            lines += [
                f"Its {self.parts} parts take an estimated {duration(self.workload.kernel_seconds)} on one core. "
                "They resume, and -j N uses N cores.",
                f"The extracted checker trusts more, and takes an estimated {duration(self.workload.extracted_seconds)}"
                ". JOBS=N uses N cores:",
                f"  {commands['extracted']}",
            ]
        elif self.workload.kernel_seconds >= 1:
            lines += [f"That takes an estimated {duration(self.workload.kernel_seconds)}, after the library."]
        return "\n".join(lines)

    def as_json(self) -> dict[str, Any]:
        return {
            "statement": self.statement,
            "assumptions": list(self.assumptions),
            "file": str(self.path),
            "folder": str(self.folder),
            "parts": self.parts,
            "planned_again": self.planned_again,
            "estimated_nodes": self.workload.nodes,
            "commands": self.commands,
        }


def _contents(theorem: Theorem, target: Path, folder: Path) -> dict[Path, bytes]:
    """In the order of writing: first the Makefile, which marks the folder as ours, and last the theorem."""
    contents = {folder / "Makefile": (library_folder() / "proof.mk").read_bytes()}
    # The whole library, so that any other export can borrow it.
    for source in sorted([*library_folder().glob("*.v"), *library_folder().glob("*.ml")]):
        contents[folder / "library" / source.name] = source.read_bytes()
    files = {"modules.mk": make_rules(theorem.text), "Report.v": report(theorem.text)} | theorem.files
    contents |= {folder / name: text.encode() for name, text in files.items()}
    return contents | {target: theorem.text.encode()}


def _require_room(source: AnyCertificate | PathLike, target: Path, folder: Path) -> None:
    if not isinstance(source, AnyCertificate) and source != "-":
        opened = Path(source if os.path.lexists(source) else shipped_certificates()[str(source)]).resolve()
        if opened.is_relative_to(folder) or (target.exists() and target.samefile(opened)):
            raise InputError(f"the export would overwrite the input, {printable(source)}")
    if target.is_relative_to(library_folder().resolve()):
        raise InputError(f"{printable(target)} is inside certpm's own Coq library")
    if os.path.lexists(folder):
        makefile, mark = folder / "Makefile", (library_folder() / "proof.mk").read_bytes().splitlines()[0]
        ours = makefile.is_file() and makefile.read_bytes().startswith(mark)
        if folder.is_symlink() or not folder.is_dir() or (any(folder.iterdir()) and not ours):
            raise InputError(f"{printable(folder)} is in the way: it is not a folder that an export made")


def _write(contents: dict[Path, bytes], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for path, content in contents.items():
        path.parent.mkdir(exist_ok=True)
        # An unchanged file keeps its date, so that make resumes.
        if not path.is_file() or path.read_bytes() != content:
            write_atomically(path, content)
    (folder / "proof").mkdir(exist_ok=True)
    for earlier in [*folder.glob("proof/Data.v*"), *folder.glob("proof/Part*.v*")]:
        if earlier.with_suffix(".v") not in contents:
            earlier.unlink()
    if folder / "numbers.txt" not in contents:
        (folder / "numbers.txt").unlink(missing_ok=True)


@public
def export(
    source: AnyCertificate | PathLike, path: PathLike, *, row: int | None = None, column: str | None = None
) -> Export:
    """Write a certificate's claim as a Coq theorem with its proof. It verifies nothing: compiling the result does.

    docs/coq.md lists the claims that it takes, and describes the files. In the certificate of a table of
    inequalities, `row`, counted from 1, and `column`, which is "classical" or "quantum", choose the claim.

    Indices: a certificate's `matrix` is [x,y] for a norm or a witness of a constant. For a game it has the rows (x, a)
    and the columns (y, b), with the outcome running fastest.
    Method: docs/coq.md#what-is-proved.
    """
    certificate = chosen(load_certificate(source), row, column)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a path, not {type(path).__name__}")
    require_writable(path)
    target = Path(path).resolve()
    if target.suffix != ".v":
        raise InputError(f"the name of a Coq file ends in .v, unlike {printable(target.name)}")
    folder = target.with_suffix(".coq")
    try:
        _require_room(source, target, folder)
        with Run() as run:
            theorem = theorem_of(certificate, run)
        _write(_contents(theorem, target, folder), folder)
    except Rejected as error:
        raise InputError(f"the certificate is malformed: {error}") from None
    except OSError as error:
        raise InputError(f"cannot write {printable(folder)}: {error.strerror or error}") from None
    shown = target if Path(path).is_symlink() else Path(path)
    # A theorem on a table does not name the witness, nor its margin.
    claim = statement(certificate.claim, certificate.matrix).partition(" (margin ")[0]
    extractable = "numbers.txt" in theorem.files
    work = theorem.planned_again, theorem.workload
    return Export(claim, shown, shown.with_suffix(".coq"), *work, extractable, assumptions(certificate.claim))
