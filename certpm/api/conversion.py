"""A game or a table in another notation, from a file or from a certificate."""

import os
from dataclasses import replace
from typing import Any, Literal, Unpack

from certpm.api.arguments import as_message, public
from certpm.api.certificates import AnyCertificate, load_certificate, shipped_certificates
from certpm.api.game import Game, game_of, readable
from certpm.api.inputs import ReadKeywords
from certpm.api.origins import cells_of, table_in
from certpm.core.errors import InputError
from certpm.core.notation import Notation
from certpm.core.progress import Progress
from certpm.core.tables import Behaviour, Counts, Functional, Table
from certpm.reading import ReadOptions, games
from certpm.reading.experiments import read_data
from certpm.reading.options import errors_at, quoted
from certpm.reading.sources import Reading, Source, is_certificate
from certpm.verify.claims.statements import assumptions
from certpm.verify.format import syntax
from certpm.verify.format.certificate import Certificate

_KINDS = ("game", "data")


def _certificate_in(source: Source, row: int | None) -> Certificate | None:
    if isinstance(source.value, AnyCertificate):
        return cells_of(source.value, row)[0]
    if source.content and is_certificate(source):
        with errors_at(source.name):
            return cells_of(syntax.loads_any(source.content), row)[0]
    if row is not None:
        raise InputError("--row is for the certificate of a table of inequalities, but this is no certificate")
    return None


def _is_normalised(table: Table) -> bool:
    totals = Counts(table.scenario, table.notation, table.matrix).totals() if table.notation == "probability" else None
    one = table.matrix.denominator
    return (
        totals is not None and one > 1 and table.matrix.integers().min() >= 0 and abs(totals - one).max() * 100 <= one
    )


def _read(source: Source, kind: str | None, options: ReadOptions) -> Reading[Any]:
    if kind == "data":
        data = read_data(source, options, Progress(False))
        if data.value.is_default:
            raise InputError(f"the notation is not stated; give --notation with one of {', '.join(Notation)}")
        return Reading(data.value.behaviour, data.notes, data.origin, data.message, summaries=data.summaries)
    found = games.read_game(source, options)
    return _read(source, "data", options) if kind is None and _is_normalised(found.value) else found


def _written(table: Any, notation: Notation, notes: list[str]) -> Any:
    written = table.written(notation).with_message(None)
    if isinstance(table, Functional) and not written.scores_as(table):
        better = "marginals" if table.scenario.message == 1 else "probability"
        advice = f"give --to {better}, or for data, --kind data"
        raise InputError(f"it has marginals or a constant, which {notation} notation lacks; {advice}")
    if isinstance(table, Behaviour) and written.probabilities() != table.probabilities():
        notes.append(f"{notation} notation cannot hold all of this table: marginals, or how they signal, are lost")
    return written


@public
def convert(
    source: Any,
    to: str | None = None,
    notation: str | None = None,
    *,
    kind: Literal["game", "data"] | None = None,
    outcomes: Any = None,
    axes: str | None = None,
    message: int | None = None,
    row: int | None = None,
    **options: Unpack[ReadKeywords],
) -> Game | str:
    """The game or the data of a file, a value or a certificate, as a Game in the notation `to`, or as a "formula".

    Coefficients and probabilities convert differently, and `kind` says which these are. By default they are a game,
    unless they are normalised probabilities, or a certificate about data. In the certificate of a table of several
    inequalities, `row` chooses one, counted from 1.

    Indices: in probability notation an array is [a,b,x,y], for Alice's and Bob's outcomes a, b and inputs x, y; or
    [b,x,y] to prepare and measure, or [a,b,c,x,y,z] for three parties. In the other notations Alice has the rows, as in
    [x,y]. `Game` gives the order of the result's rows and columns.
    Method: docs/commands.md#convert, with the notations of docs/terms.md#notations.
    """
    if kind not in (None, *_KINDS):
        raise InputError(f"--kind takes game or data, not {quoted(kind)}")
    if kind == "data" and to == "formula":
        raise InputError("a formula is a game, so --to formula does not go with --kind data")
    target, kind = None if to in (None, "formula") else Notation.named(to), "game" if to == "formula" else kind
    is_shipped = isinstance(source, str) and not os.path.lexists(source) and source in shipped_certificates()
    opened = Source(load_certificate(source)) if is_shipped else Source.of(readable(source))
    if certificate := _certificate_in(opened, row):
        table, own = table_in(certificate, kind)
        notes = ["took it from a certificate, which this does not verify"]
        if not isinstance(table, Functional):
            notes += [f"the output does not keep the assumption: {each}" for each in assumptions(certificate.claim)]
        found = Reading(table, tuple(notes), message=table.scenario.message)
    else:
        found = _read(opened, kind, ReadOptions(notation=notation, outcomes=outcomes, axes=axes, **options))
        own = found.value.notation
    table, target, notes = found.value.with_message(as_message(message)), target or own, list(found.notes)
    if isinstance(table, Counts) and target != Notation.PROBABILITY:
        table = read_data(
            readable(game_of(table, table.scenario.message)), ReadOptions(), Progress(False)
        ).value.behaviour
    if target != table.notation:
        table = _written(table, target, notes)
    if to == "formula" and table.labels:
        notes.append("the formula counts inputs and outcomes from 0, whatever the source calls them")
    taken = "coefficients of a game; --kind data converts measured values" if isinstance(table, Functional) else "data"
    replace(found, notes=(*notes, f"took the numbers as {taken}")).logged()
    levels = message or found.message
    if not isinstance(table, Functional) or to != "formula":
        return game_of(table, levels)
    from certpm.reading.formulas.tables import text_of

    lines = ["# notation: expectation"] if table.notation == Notation.EXPECTATION else []
    if table.scenario.message > 1 or table.scenario.prepare_and_measure:
        lines.append(f"# message: {table.scenario.message}")
    return "\n".join([*lines, text_of(table)])
