"""How a printed game or table differs from a certificate's: by its scale or sign, by a swap, or in an entry."""

import contextlib
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certpm.core.errors import InputError
from certpm.core.matrix import Matrix
from certpm.core.notation import Notation
from certpm.core.record import Record
from certpm.core.scenario import Scenario
from certpm.core.tables import Functional, Table
from certpm.core.text import exact, printable
from certpm.reading.options import INPUTS, OUTCOMES


class Rescaling(Record):
    """Every table scores `factor` times as much on their game as on ours, plus `constant`. The factor is positive."""

    factor: Fraction = Fraction(1)
    constant: Fraction = Fraction(0)

    def __str__(self) -> str:
        factor, constant = (printable(exact(abs(part)), 40) for part in (self.factor, self.constant))
        return f"its game is {factor} times the certificate's, {'less' if self.constant < 0 else 'plus'} {constant}"


def _fractions(matrix: Matrix) -> NDArray[Any]:
    return np.asarray(matrix.integers() * Fraction(1, matrix.denominator))


def rescaling(theirs: Functional, own: Functional) -> Rescaling | None:
    """For games in the same scenario. With a message, only the same game is recognised."""
    # A tensor of correlations may be too large to have a coefficient for each outcome.
    are_tensors = theirs.is_correlation_tensor and own.is_correlation_tensor
    if theirs.matrix == own.matrix if are_tensors else theirs.scores_as(own):
        return Rescaling()
    if own.scenario.message > 1:
        return None
    if are_tensors:
        first, second = (np.append(0, _fractions(each.matrix)) for each in (theirs, own))
    else:
        first, second = (_fractions(each.written(Notation.COLLINS_GISIN).matrix).ravel() for each in (theirs, own))
    # The first entry is the constant.
    factor = next((first[at] / second[at] for at in range(1, len(second)) if second[at]), Fraction(0))
    if factor > 0 and (first[1:] == factor * second[1:]).all():
        return Rescaling(factor, first[0] - factor * second[0])
    return None


def _is_swapped(theirs: Functional, own: Functional) -> bool:
    if own.scenario.parties > 2 or own.scenario.message > 1 or own.scenario.alice != own.scenario.bob:
        return False
    given = theirs.coefficients()
    swapped = Functional(
        Scenario(own.scenario.outcomes), Notation.PROBABILITY, Matrix.over(given.integers().T, given.denominator)
    )
    return rescaling(swapped, own) is not None


def _is_negated(theirs: Functional, own: Functional) -> bool:
    negated = replace(theirs, matrix=Matrix.over(-theirs.matrix.integers(), theirs.matrix.denominator))
    return rescaling(negated, own) is not None


def _axis(table: Table, party: int) -> list[tuple[str, str] | None]:
    """The input and the outcome of each of the party's rows, by their labels. None leaves the party out."""
    assert table.labels
    labels, axis = table.labels[party], list[tuple[str, str] | None]([None] if table.notation.has_border else [])
    for x, count in enumerate(table.scenario.outcomes[party]):
        names = labels.outcomes[x] if labels.outcomes else tuple(map(str, range(count)))
        if table.notation.has_signs or (count == 1 and not table.notation.has_border):
            axis.append((labels.inputs[x], ""))
        else:
            axis += [(labels.inputs[x], name) for name in (names[:-1] if table.notation.has_border else names)]
    return axis


def _place(table: Table, row: int, column: int) -> str:
    """A formula or a list has labels, and no rows and columns that its reader could count."""
    if not table.labels:
        return f"in {table.notation} notation, row {row + 1} and column {column + 1}"
    axes = [_axis(table, party) for party in range(table.scenario.parties)]
    indices = [row, *map(int, np.unravel_index(column, [len(axis) for axis in axes[1:]]))]
    factors = {party: factor for party, at in enumerate(indices) if (factor := axes[party][at])}
    inputs = ", ".join(f"{INPUTS[party]}={printable(x, 20)}" for party, (x, _) in factors.items())
    outcomes = ", ".join(f"{OUTCOMES[party]}={printable(a, 20)}" for party, (_, a) in factors.items() if a)
    if not factors:
        return "the constant"
    return f"the entry for {outcomes} | {inputs}" if outcomes else f"the mean for {inputs}"


def _first_entry(theirs: Matrix, own: Matrix, table: Table | None) -> str:
    """Where two matrices of one shape first differ. `table` has the notation and the labels of both."""
    printed, ours = _fractions(theirs), _fractions(own)
    places = np.argwhere(ours != printed)
    # A paper often moves the constant, in the corner, to the bound.
    has_corner = table is not None and table.notation.has_border and not places[0].any()
    row, column = places[1 if has_corner and len(places) > 1 else 0]
    where = _place(table, row, column) if table else f"row {row + 1} and column {column + 1}"
    entries = (printable(exact(each[row, column]), 40) for each in (printed, ours))
    return "{} has {}, and the certificate has {}".format(where, *entries)


def entries_differ(name: str, theirs: Matrix, own: Matrix, table: Table | None = None) -> str | None:
    """In words, or None if they are equal."""
    if theirs.shape != own.shape:
        return "the {} differ: it is {}×{}, and the certificate's is {}×{}".format(name, *theirs.shape, *own.shape)
    return None if theirs == own else f"the {name} differ: {_first_entry(theirs, own, table)}"


def difference(theirs: Functional, own: Functional) -> str:
    """In words, for two games in the same scenario that are no rescaling of each other."""
    if _is_swapped(theirs, own):
        return "the coefficients differ, but would agree with Alice and Bob swapped"
    if _is_negated(theirs, own):
        return "the coefficients differ, but would agree if the whole inequality were negated"
    with contextlib.suppress(InputError):
        ours = own if own.notation == theirs.notation else own.written(theirs.notation)
        if words := entries_differ("coefficients", theirs.matrix, ours.matrix, theirs):
            return words
    return "the coefficients differ"
