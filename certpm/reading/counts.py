"""An experiment's counts under the labels that their source gives them, from one file or from several."""

import itertools
import os
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certpm.core import limits
from certpm.core.errors import InputError
from certpm.core.notation import Notation
from certpm.core.progress import Progress
from certpm.core.tables import Table
from certpm.core.text import exact
from certpm.reading.layout.header import settings_in
from certpm.reading.layout.order import OrderedLabels
from certpm.reading.layout.results import Block, Listing
from certpm.reading.logs import found_in_any_length
from certpm.reading.options import INPUTS, OUTCOMES, Context, ReadOptions, assigned, errors_at, is_list, quoted
from certpm.reading.scalars import Exact
from certpm.reading.sources import Found, Source, is_path

LONGEST_LABEL = 100
# Implausible are a marginal that changes so much, and by so many standard errors, and sums that differ so much.
_GROSS_GAP, _GROSS_DEVIATIONS, _GROSS_SPREAD = 0.05, 3.5, 0.05
_PLAUSIBLE_DEVIATIONS = 3
_OTHER_LAYOUTS = {
    "xy,ab": "a row for each pair of settings",
    "ab,xy": "a column for each pair of settings",
    "ax,by": "all first outcomes before the second ones",
}
# In a file's name: A0B1C0, x0_y1_z0 or XYY.
_SETTINGS_IN_NAME = (
    r"(?<![a-zA-Z])(?:(?i:a\d+[-_ ]?b\d+[-_ ]?c\d+(?:[-_ ]?[d-g]\d+)*|x\d+[-_ ]?y\d+[-_ ]?z\d+(?:[-_ ]?w\d+)?)"
    r"(?![\da-zA-Z])|[XYZ](?:[-_]?[XYZ]){2,}$)"
)
# For two parties: A0B1, x0_y1, ZX, or 01 after a word that is not one for a run.
_PAIR_IN_NAME = (
    r"(?<![a-zA-Z])([Aa]\d+)[-_ ]?([Bb]\d+)(?![\da-zA-Z])",
    r"^(?=.*?(?<![a-zA-Z])(?:x|prep)[=_]?(\d+))(?=.*?(?<![a-zA-Z])(?:y|meas)[=_]?(\d+))",
    r"(?<![a-zA-Z])([XYZ])[-_]?([XYZ])$",
    r"(?i)^(?:(?:counts?|settings?|xy|shots|results?|data)[-_ ]?)?(\d)[-_]?(\d)$",
)


def as_count(number: Exact) -> int:
    if number < 0 or number.denominator != 1:
        raise InputError(
            f"the count {quoted(exact(Fraction(number)))} is {'negative' if number < 0 else 'not a whole number'}"
        )
    return int(number)


@dataclass
class Tally:
    """The keys are (x, y, …, a, b, …), with an empty a unless `is_bell`. The labels of an array are its indices."""

    is_bell: bool
    parties: int = 2
    has_open_bit_order: bool = False
    is_array: bool = False
    is_ordered: bool = False  # the labels come in an order that is meant, as in a matrix's margins
    counts: Counter[tuple[str, ...]] = field(default_factory=Counter)

    def add(self, key: tuple[str, ...], count: int) -> None:
        if key not in self.counts:
            if not all(key[: self.parties]):
                raise InputError(f"the setting {INPUTS[key.index('')]} is missing")
            if max(map(len, key)) > LONGEST_LABEL:
                raise InputError(f"a label is past the limit of {LONGEST_LABEL} characters")
            if len(self.counts) == limits.COUNTS:
                raise InputError(f"the different (x, y, a, b) are past the limit of {limits.COUNTS}")
        self.counts[key] += count

    def rounds(self) -> int:
        total = self.counts.total()
        if not 0 < total <= limits.ROUNDS:
            raise InputError(f"the rounds are past the limit of {limits.ROUNDS:.0e}" if total else "every count is 0")
        return total

    def labels(self, party: int) -> dict[str, dict[str, None]]:
        """The outcomes that are listed for each of a party's settings."""
        found: dict[str, dict[str, None]] = {}
        for key in self.counts:
            found.setdefault(key[party], {})[key[party + self.parties]] = None
        return found


def with_bits_reversed(key: tuple[str, ...]) -> tuple[str, ...]:
    return key[: len(key) // 2] + key[len(key) // 2 :][::-1]


def is_same_reversed(values: Mapping[tuple[str, ...], Any]) -> bool:
    return all(values.get(with_bits_reversed(key), 0) == value for key, value in values.items())


def settle_bit_order(is_same: bool, compared: str, parties: int, context: Context) -> None:
    if not is_same:
        flag, (first, last) = context.axes_flag, ("xy,ab", "xy,ba") if parties == 2 else ("xyz,abc", "xyz,cba")
        raise InputError(
            f"the order of the bits changes {compared}; give {flag} {first} if the first party's bit is first, as in "
            f"Cirq and Braket, or {flag} {last} if it is last, as in Qiskit"
        )
    context.notes.append(f"took the first bit as the first party's; the reverse order does not change {compared}")


def tally_of_listing(listing: Listing) -> Tally:
    tally, keys = Tally("a" in listing.labels, listing.parties, listing.has_open_bit_order), listing.keys()
    for at, (key, value) in enumerate(zip(keys, listing.values, strict=True)):
        try:
            tally.add(key, as_count(value))
        except InputError as error:
            is_count = str(error).startswith("the count")
            raise InputError(f"{listing.place(at) if is_count else listing.line_name(at)}: {error}") from None
    # A bit has both values, whether or not they occurred.
    are_bits = {outcome for key in keys for outcome in key[tally.parties :]} <= {"0", "1"}
    for key in keys if are_bits and (tally.parties > 2 or tally.has_open_bit_order) else ():
        for bit in "01":
            tally.add(key[: tally.parties] + (bit,) * tally.parties, 0)
    return tally


def tally_of_table(table: Table) -> Tally:
    """The counts in a block matrix."""
    is_bell = not table.scenario.prepare_and_measure
    named = table.labels if table.labels and table.labels[1].outcomes else None

    def label(party: int, x: int, a: int) -> tuple[str, str]:
        if party == 0 and not is_bell:
            return named[0].inputs[x] if named else str(x), ""
        return (named[party].inputs[x], named[party].outcomes[x][a]) if named else (str(x), str(a))

    axes = [
        [label(party, x, a) for x, size in enumerate(sizes) for a in range(size)]
        for party, sizes in enumerate(table.scenario.outcomes)
    ]
    is_ordered = bool(named and isinstance(named[1], OrderedLabels))
    tally = Tally(is_bell, len(axes), is_array=not named, is_ordered=is_ordered)
    for cell, entry in zip(itertools.product(*axes), itertools.chain(*table.matrix), strict=True):
        inputs, outcomes = zip(*cell, strict=True)
        try:
            tally.add(inputs + outcomes, as_count(entry))
        except InputError as error:
            given = assigned(OUTCOMES, outcomes) if is_bell else f"b = {outcomes[1]}"
            raise InputError(f"{assigned(INPUTS, inputs)}, {given}: {error}") from None
    return tally


def _signalling(counts: NDArray[Any]) -> tuple[float, float]:
    """The most that a marginal of counts[x,a,y,b] changes with the other's input: itself, and in standard errors."""
    largest = deviations = 0.0
    for own in counts.sum(axis=3), counts.sum(axis=1).transpose(1, 2, 0):
        totals = np.maximum(own.sum(axis=1, keepdims=True), 1e-300)
        pooled = own.sum(axis=2, keepdims=True) / totals.sum(axis=2, keepdims=True)
        gaps = abs(own / totals - pooled) * (totals > 1e-9)
        errors = np.sqrt(pooled * (1 - pooled) * (1 / totals - 1 / totals.sum(axis=2, keepdims=True))) + 1e-12
        largest, deviations = max(largest, 2 * gaps.max()), max(deviations, (gaps / errors).max())
    return largest, deviations


def require_block_layout(table: Table, block: Any, found: Found) -> None:
    """A table with a row for each pair of settings can have the shape of a block matrix. Physics tells them apart."""
    is_bare = isinstance(block, Block) and block.form == "a matrix" and not block.bars and not any(block.groups)
    alice, bob, *others = table.scenario.outcomes
    if others or not is_bare or "notation" in found.stated or table.notation != Notation.PROBABILITY:
        return
    if len(set(alice)) > 1 or len(set(bob)) > 1 or min(len(alice), len(bob), alice[0], bob[0]) < 2:
        return
    (x, a), (y, b), matrix = (len(alice), alice[0]), (len(bob), bob[0]), table.matrix
    if matrix.absolute_total() > limits.ROUNDS or matrix.integers().min() < 0:
        return
    # Probabilities are judged as if from 10⁴ rounds of each setting.
    are_probabilities = matrix.denominator > 1 and matrix.total() < 2 * x * y
    entries = np.array(matrix, dtype=float) * (10**4 if are_probabilities else 1)
    gap, deviations = _signalling(entries.reshape(x, a, y, b))
    sums = entries.reshape(x, a, y, b).sum(axis=(1, 3))
    is_unnormalised = are_probabilities and np.ptp(sums) > _GROSS_SPREAD * sums.max()
    if not ((gap >= _GROSS_GAP and deviations > _GROSS_DEVIATIONS) or is_unnormalised):
        return
    lengths = {"x": x, "a": a, "y": y, "b": b}
    for axes, words in _OTHER_LAYOUTS.items():
        if lengths[axes[0]] * lengths[axes[1]] != len(entries):
            continue
        other = np.einsum(f"{axes.replace(',', '')}->xayb", entries.reshape([lengths[c] for c in axes if c != ","]))
        if other.sum(axis=(1, 3)).all() and _signalling(other)[1] < _PLAUSIBLE_DEVIATIONS:
            flag = found.context.axes_flag
            raise InputError(
                f"as a block matrix this table signals grossly or is not normalised, and with {words} it does "
                f"neither; {flag} {axes} reads it so, and {flag} xa,yb as a block matrix"
            )


def several_files(value: Any) -> list[tuple[Any, Any]]:
    """Each file with its setting, if that is given as a dict's key or as in A0B1=FILE. Empty for a single source."""
    value = value.value if isinstance(value, Source) else value
    if isinstance(value, Mapping) and value and all(map(is_path, value.values())) and "matrix" not in value:
        return [(path, ",".join(map(str, key)) if isinstance(key, tuple) else str(key)) for key, path in value.items()]
    if not (is_list(value) and value and all(map(is_path, value))):
        return []
    named = [str(path).partition("=") if not os.path.lexists(path) else ("", "", "") for path in value]
    return [(rest, key) if rest else (path, None) for path, (key, _, rest) in zip(value, named, strict=True)]


def _setting_in_name(stem: str) -> tuple[str, ...] | None:
    if found := re.search(_SETTINGS_IN_NAME, stem):
        return settings_in(re.sub("[-_ ]", "", found[0]))
    pair = next(filter(None, (re.search(pattern, stem) for pattern in _PAIR_IN_NAME)), None)
    return pair and pair.groups()


def tally_of_files(files: list[tuple[Any, Any]], options: ReadOptions, progress: Progress) -> tuple[Tally, Found]:
    """Hardware often saves a file for each setting. The notes name their files."""
    whole, seen, tallies = Found(Context(options, "counts", Notation.PROBABILITY)), dict[Any, int](), []
    for path, key in files:
        name, setting = Source(path).name, settings_in(key) if key else _setting_in_name(PurePath(path).stem)
        if key and not setting:
            raise InputError(f"{quoted(key)} is not a pair of settings such as 01 or A1B2, nor more such as XYY")
        try:
            found = found_in_any_length(
                path, Context(options, "counts", Notation.PROBABILITY, setting=setting), progress
            )
            with errors_at(name):
                tallies.append(tally := _of_one_file(found, is_told=bool(key)))
        except InputError as error:
            raise InputError(
                str(error) if setting else f"{error} (if it holds one setting, name that as in A0B1=FILE)"
            ) from None
        settings = frozenset(key[: tally.parties] for key in tally.counts)
        if seen.setdefault((found.stated["source"], settings), len(tallies)) < len(tallies):
            raise InputError(f"{name} repeats an earlier file, whose rounds would count twice")
        message = found.stated.get("message")
        is_alike = (tally.is_bell, tally.parties) == (tallies[0].is_bell, tallies[0].parties)
        if not is_alike or whole.stated.setdefault("message", message) != message:
            raise InputError(f"{name} is not in the scenario of the first file")
        taken = f" with {assigned(INPUTS, setting)}" if setting and settings == {setting} else ""
        whole.context.notes += [
            f"{name}: {note}" for note in (*found.context.notes, f"{tally.counts.total()} rounds{taken}")
        ]
    if len({tally.has_open_bit_order for tally in tallies}) > 1:
        raise InputError("some files show the order of their bits, and others do not; save them all in one form")
    total = Tally(tallies[0].is_bell, tallies[0].parties, tallies[0].has_open_bit_order)
    for key, count in (entry for tally in tallies for entry in tally.counts.items()):
        total.add(key, count)
    whole.stated["source"] = " ".join(source for source, _ in seen)
    return total, whole


def _of_one_file(found: Found, is_told: bool) -> Tally:
    setting, table = found.context.setting, found.tables[0]
    if isinstance(table, Listing):
        tally = tally_of_listing(table)
        if is_told and {key[: tally.parties] for key in tally.counts} != {setting}:
            raise InputError("it has settings of its own, which are not the one that was given")
        return tally
    is_matrix = isinstance(table, Block) and min(table.matrix.shape) > 1 and table.form == "a matrix"
    if not (setting and len(setting) == 2 and is_matrix):
        raise InputError("one of several files needs a header, or a row for each a and a column for each b")
    tally = Tally(is_bell=True)
    rows, columns = (
        [re.sub("^[ab] ?=? ?", "", label) for label in side] or list(map(str, range(size)))
        for side, size in zip(table.labels, table.matrix.shape, strict=True)
    )
    for a, row in zip(rows, table.matrix, strict=True):
        for b, entry in zip(columns, row, strict=True):
            tally.add((*setting, a, b), as_count(entry))
    found.context.notes.append("took a row for each a and a column for each b")
    return tally
