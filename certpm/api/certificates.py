"""Opening and verifying certificates."""

import hashlib
import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from certpm.api import display_too
from certpm.api.arguments import as_message, public
from certpm.api.game import readable
from certpm.core.checkpoint import digest
from certpm.core.errors import InputError
from certpm.core.files import PathLike, read_bytes, shipped
from certpm.core.running import Run, RunOptions, preparation
from certpm.core.text import printable
from certpm.reading import ReadOptions
from certpm.reading.sources import Source
from certpm.verify.claims.statements import assumptions, statement, table_statement
from certpm.verify.exhaustive.plan import search_key
from certpm.verify.format import syntax, writing
from certpm.verify.format.certificate import Certificate, SearchEvidence, TableCertificate
from certpm.verify.verdict import Verdict, judge

if TYPE_CHECKING:
    from certpm.api.comparison import Against

display_too(Verdict)

AnyCertificate = Certificate | TableCertificate

# Programs rely on these files' names, so the files stay, and are known by their bounds as well.
_NAMES_BY_BOUND = {"kd-record": "kd-1.612", "kg3-record": "kg3-1.440", "kd-upper": "kd-1.630", "kg3-upper": "kg3-1.452"}


def shipped_name(path: Path) -> str:
    return _NAMES_BY_BOUND.get(path.stem, path.stem)


def shipped_certificates() -> dict[str, Path]:
    paths = sorted(shipped("proofs").rglob("*.json"))
    return {name: path for path in paths for name in (shipped_name(path), path.stem)}


@preparation("reading the certificate")
def load_certificate(source: AnyCertificate | PathLike) -> AnyCertificate:
    """Read a certificate, without verifying it, from a path or by the name of a shipped one.

    That of a table of inequalities has `rows`, each with a certificate for each cell.

    Indices: a certificate's `matrix` is [x,y] for a norm or a witness of a constant. For a game it has the rows (x, a)
    and the columns (y, b), with the outcome running fastest.
    Method: the strict reader of docs/format.md#syntax.
    """
    if isinstance(source, AnyCertificate):
        return syntax.loads_any(writing.dumps(source))
    if not isinstance(source, str | os.PathLike):
        advice = "; pass its `.certificate`" if hasattr(source, "certificate") else ""
        raise InputError(f"expected a certificate or a path, not {type(source).__name__}{advice}")
    path = source
    if isinstance(source, str) and not os.path.lexists(source):
        path = shipped_certificates().get(source, source)
    content = read_bytes(path)
    try:
        return syntax.loads_any(content)
    except InputError as error:
        raise InputError(f"{printable(source)}: {error}") from None


def one_claim(certificate: AnyCertificate) -> Certificate:
    if isinstance(certificate, TableCertificate):
        raise InputError("the certificate holds a table of inequalities, and not one claim")
    return certificate


def _job(certificates: Sequence[AnyCertificate]) -> list[str]:
    return ["verify", *(hashlib.sha256(writing.dumps(certificate)).hexdigest() for certificate in certificates)]


def verification(certificates: Sequence[AnyCertificate], **options: Unpack[RunOptions]) -> Run:
    """The run in which to judge these certificates."""
    return Run(None if options.get("checkpoint") is None else _job(certificates), **options)


def as_checkpointed(certificates: Sequence[AnyCertificate], checkpoint: PathLike | None) -> list[AnyCertificate]:
    """These certificates, or, if the checkpoint was written for them, the same with the plans that 0.1.0 shipped."""
    if checkpoint is None or not os.path.isfile(checkpoint):
        return list(certificates)
    earlier, names = list(certificates), []
    for name, fields in json.loads(read_bytes(shipped("data") / "earlier-plans.json")).items():
        current, plan = one_claim(load_certificate(shipped_certificates()[name])), syntax.read_plan(fields, name)
        *others, search = current.evidence
        assert isinstance(search, SearchEvidence)
        if current in earlier:
            before = replace(current, evidence=(*others, replace(search, plan=plan)))
            earlier = [before if certificate == current else certificate for certificate in earlier]
            names.append(search_key(current.matrix, search.quantity, plan))
    saved = read_bytes(Path(checkpoint))
    return earlier if any(name.encode() in saved for name in [digest(_job(earlier)), *names]) else list(certificates)


def against_of(source: Any, witness: Any, row: int | None, message: Any, read_with: dict[str, Any]) -> "Against | None":
    if source is None:
        if witness is not None or row is not None:
            raise InputError("--witness and --row say what to compare, so they need --against")
        return None
    from certpm.api.comparison import Against

    source, witness = (each if each is None else Source.rereadable(readable(each)) for each in (source, witness))
    return Against(source, ReadOptions(**read_with), as_message(message), witness, row)


def judged(certificate: AnyCertificate, run: Run, against: "Against | None") -> Verdict:
    """With a source `against`, the claim must also be about that."""
    if against is None:
        return judge(certificate, run)
    from certpm.api.comparison import compared

    is_about_it, words = preparation("comparing with the input")(compared)(certificate, against)
    if not is_about_it and isinstance(certificate, TableCertificate):
        return Verdict("rejected", table_statement(certificate), words, {}, 0, False)
    if not is_about_it and isinstance(certificate, Certificate):
        claim = certificate.claim
        return Verdict("rejected", statement(claim, certificate.matrix), words, {}, 0, False, assumptions(claim))
    verdict = judge(certificate, run)
    return replace(verdict, reason=f"{verdict.reason}; and {words}") if verdict else verdict


@public
def verify_certificate(
    source: AnyCertificate | PathLike,
    *,
    against: Any = None,
    witness: Any = None,
    row: int | None = None,
    message: int | None = None,
    **options: Any,
) -> Verdict:
    """Check a certificate in full. The verdict is true only if its claim is proved.

    With `against`, a file or a value, the claim must also be about that game or those data. The keywords that describe
    it are those of the function that made the certificate. A file that cannot be read raises InputError.
    For a p-value, `against` has the counts, and `witness` may give the witness that must have been tested. For a table
    of inequalities, `row` compares only that one, counted from 1.

    Indices: an array in `against` has the order that the function which made the certificate takes: [a,b,x,y] in
    probability notation and for counts, and [x,y] for a matrix.
    Method: the rules of docs/format.md. docs/trust.md says what a verdict rests on.
    """
    running: Any = {name: options.pop(name) for name in RunOptions.__annotations__ if name in options}
    if against is None and options:
        raise TypeError(f"the keyword {min(options)} needs `against`, or is unknown")
    if "counts_axes" in options:
        options["axes"] = options.pop("counts_axes")
    (certificate,) = as_checkpointed([load_certificate(source)], running.get("checkpoint"))
    with verification([certificate], **running) as run:
        return judged(certificate, run, against_of(against, witness, row, message, options))
