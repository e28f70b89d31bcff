"""A game as a paper prints it, in the shorthands of proofs/coq/GameStatement.v."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from certpm.api.export.terms import argument, events, in_lines, listed
from certpm.api.export.theorems import integer
from certpm.core.errors import InputError
from certpm.core.matrix import Matrix
from certpm.core.notation import Notation
from certpm.core.scenario import Scenario
from certpm.core.tables import Functional
from certpm.verify.games import entries_of

# Shorthands repeat terms, and Coq goes through each. It may get twice as many as the plain game has, and these.
_SPARE_TERMS = 512


class WrittenGame(NamedTuple):
    """Coq reads `lines`, and expands them to `terms`. The plain game has `plain_terms`."""

    text: str
    lines: int
    terms: int
    plain_terms: int


class _Asked(NamedTuple):
    """Of one party, for `terms` of its outcomes. An absent party has no input, and an observable no outcome."""

    terms: int
    input: int | None = None
    outcome: int | None = None

    def __str__(self) -> str:
        if self.input is None:
            return "Absent"
        return f"Observable {self.input}" if self.outcome is None else f"Outcome {self.outcome} {self.input}"


def _axis(notation: Notation, outcomes: Sequence[int]) -> list[_Asked]:
    if notation.has_signs:
        present = [_Asked(count, x) for x, count in enumerate(outcomes)]
    else:
        present = [_Asked(1, x, a) for x, count in enumerate(outcomes) for a in range(count - 1)]
    return [_Asked(outcomes[0]), *present] if notation.has_border else present


def _line(notation: Notation, factor: int, parties: Sequence[_Asked]) -> str:
    inputs = [party.input for party in parties if party.input is not None]
    if not inputs:
        return f"constant the_scenario {argument(factor)}"
    if len(inputs) < len(parties):
        return f"marginal the_scenario {argument(factor)} [{'; '.join(map(str, parties))}]"
    if notation == Notation.EXPECTATION:
        return f"expectation {argument(factor)} {inputs[0]} {inputs[1]}"
    if notation.has_signs:
        return f"correlator {argument(factor)} {listed(inputs)}"
    outcomes = [party.outcome for party in parties if party.outcome is not None]
    return f"joint {argument(factor)} {listed(outcomes)} {listed(inputs)}"


def _absences(parties: Sequence[_Asked]) -> tuple[int, list[bool]]:
    """It sorts the joint terms first, then the marginals party by party, and the constant last."""
    absent = [party.input is None for party in parties]
    return sum(absent), absent


def _in_shorthands(matrix: Matrix, scenario: Scenario, notation: Notation, plain_terms: int) -> WrittenGame | None:
    """None unless they expand to exactly these coefficients, in not many more terms."""
    if notation.has_border and scenario.message > 1:
        return None  # Bob's marginals would depend on Alice's input.
    try:
        table = Functional(scenario, Notation.PROBABILITY, matrix).written(notation)
        if table.coefficients() != matrix:
            return None
    except InputError:
        return None  # The notation cannot express this scenario.
    cells = itertools.product(*(_axis(notation, outcomes) for outcomes in scenario.outcomes))
    entries = [(int(c), parties) for c, parties in zip(table.matrix.integers().flat, cells, strict=True) if c]
    terms = sum(math.prod(party.terms for party in parties) for _, parties in entries)
    if terms > 2 * plain_terms + _SPARE_TERMS:
        return None
    lines = [_line(notation, *entry) for entry in sorted(entries, key=lambda entry: _absences(entry[1]))]
    text = f"Game {integer(table.matrix.denominator)} (concat {in_lines(lines)})%nat"
    return WrittenGame(text, len(lines), terms, plain_terms)


def _in_terms(matrix: Matrix, scenario: Scenario) -> WrittenGame:
    entries = zip(entries_of(matrix, scenario).flat, events(scenario), strict=True)
    terms = [f"Term {argument(int(c))} {listed(a)} {listed(x)}" for c, (a, x) in entries if c]
    return WrittenGame(f"Game {integer(matrix.denominator)} {in_lines(terms)}%nat", len(terms), len(terms), len(terms))


def written_game(matrix: Matrix, scenario: Scenario, about: dict[str, str] | None = None) -> WrittenGame:
    """From coefficients of probabilities: in the notation that `about` records if it fits, or else in the shortest.

    `about` is not trusted, and only chooses among ways to write the same game.
    """
    plain, recorded = _in_terms(matrix, scenario), (about or {}).get("notation")
    ways = []
    for notation in sorted(Notation, key=lambda notation: notation != recorded):
        way = plain if notation == Notation.PROBABILITY else _in_shorthands(matrix, scenario, notation, plain.terms)
        if way is not None:
            if notation == recorded:
                return way
            ways.append(way)
    return min(ways, key=lambda way: way.lines)
