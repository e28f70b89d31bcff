"""What a caller tells the reader, and what the reader tells the caller."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, Literal

import numpy as np

from certpm.core import limits
from certpm.core.errors import InputError
from certpm.core.matrix import require_shape
from certpm.core.notation import Notation
from certpm.core.scenario import Outcomes
from certpm.core.text import printable

# One number of outcomes for all of a party's inputs, or one for each.
Side = int | Outcomes

# The name of each party's input and of its outcome.
INPUTS = (*"xyzwvut", *(f"x{number}" for number in range(8, limits.PARTIES + 1)))
OUTCOMES = (*"abcdefg", *(f"a{number}" for number in range(8, limits.PARTIES + 1)))


@dataclass(frozen=True)
class ReadOptions:
    """docs/files.md describes these. None means: detect it, or refuse the file if it is ambiguous."""

    header: bool | int | None = None
    labels: bool | int | None = None
    array: str | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    layout: Literal["rows", "columns"] | None = None
    value_column: str | int | None = None
    orient: Literal["index", "columns"] | None = None
    column_names: Any = None
    skip_column: Any = None
    select: Any = None
    notation: str | None = None
    outcomes: Any = None
    axes: str | None = None
    no_click: str = "keep"
    no_click_label: str | None = None
    order: Any = None
    per_round: bool = False

    def __post_init__(self) -> None:
        for name in "header", "labels":
            if (value := getattr(self, name)) not in (None, True, False) and not (isinstance(value, int) and value > 1):
                raise InputError(f"{name} must be True, False or a count, not {quoted(value)}")
        for name, choices in (
            ("orient", ("index", "columns")),
            ("decimal", ("point", "comma")),
            ("layout", ("rows", "columns")),
        ):
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name} must be {choices[0]!r} or {choices[1]!r}, not {quoted(value)}")
        if not isinstance(self.encoding, str | None):
            raise InputError(f"encoding must be a name such as 'latin-1', not {quoted(self.encoding)}")
        if self.per_round and self.value_column is not None:
            raise InputError("--per-round and --value-column contradict each other")

    def orders(self) -> dict[str, list[str]]:
        """The labels that --order lists, by the letter of their index."""
        found: dict[str, list[str]] = {}
        for letter, labels in assignments(self.order):
            if letter not in {*INPUTS, *OUTCOMES} - set(found) or not any(labels) or len(set(labels)) < len(labels):
                raise InputError(f"--order takes x, y, a or b and its labels, as in x=Z,X, not {quoted(self.order)}")
            found[letter] = labels
        return found

    def axis_groups(self) -> list[str]:
        """The letters of --axes: those of the rows and those of the columns if one comma parts them."""
        if self.axes is None:
            return []
        groups = re.sub(r"[\s\[\]]", "", str(self.axes).lower()).split(",")
        letters = sorted("".join(groups))
        parties = max(2, sum(letter in INPUTS for letter in letters))
        inputs = INPUTS[:parties]
        if letters not in (sorted(inputs), sorted(inputs + OUTCOMES[:parties]), list("bxy")):
            choices = "abxy, bxy or xy, or for three parties abcxyz or xyz"
            raise InputError(f"--axes takes the letters {choices}, in any order, not {quoted(self.axes)}")
        return groups if len(groups) == 2 and all(groups) else ["".join(groups)]


@dataclass
class Context:
    """What the layout is told. "data" are probabilities, expectation values or counts."""

    options: ReadOptions
    wanted: Literal["matrix", "vectors", "game", "data", "counts"]
    notation: Notation | None = None  # as given, or stated by the file
    notes: list[str] = field(default_factory=list)
    setting: tuple[str, ...] | None = None  # of all the rounds, in one file of several
    fault: str = ""  # the likely cause, should a table that looks like a list be refused as a matrix

    @property
    def is_plain(self) -> bool:
        return self.wanted in ("matrix", "vectors")

    @property
    def has_outcomes(self) -> bool:
        return self.notation == Notation.PROBABILITY

    @property
    def has_border(self) -> bool:
        return self.notation is not None and self.notation.has_border

    @property
    def axes_flag(self) -> str:
        return "--counts-axes" if self.wanted == "counts" else "--axes"

    def require_probability(self, found: str) -> None:
        if not self.has_outcomes:
            notation = self.notation or Notation.EXPECTATION
            raise InputError(f"{found} is not in {notation} notation; for p(a,b|x,y), give --notation probability")


class Doubt(InputError):
    """A table that can be read in two ways. `advice` names the options that settle it."""

    def __init__(self, cause: str, advice: str) -> None:
        super().__init__(f"{cause}; {advice}")


def require_parties(parties: int) -> None:
    if parties > limits.PARTIES:
        raise InputError(f"{parties} parties are past the limit of {limits.PARTIES}")


def require_room(lengths: Sequence[int]) -> None:
    """For a table with an axis of each length, before it is built."""
    require_parties(len(lengths))
    with errors_at(f"with the axes of {len(lengths) - 1} parties as columns" if len(lengths) > 2 else ""):
        require_shape(lengths[0], math.prod(lengths[1:]))


def is_list(value: object) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, str | bytes | bytearray | memoryview)


def names_in(value: Any) -> list[str]:
    """Of a list, or of text with commas."""
    if value is None:
        return []
    return [str(name).strip() for name in (value if is_list(value) else str(value).split(","))]


def assignments(value: Any) -> list[tuple[str, list[str]]]:
    """Of "x=Z,X;a=H,V", of a list of such strings, or of a dict."""
    if isinstance(value, Mapping):
        pairs = list(value.items())
    elif value is None:
        pairs = []
    else:
        texts = value if is_list(value) else [value]
        pairs = [part.partition("=")[::2] for text in texts for part in str(text).split(";")]
    return [(str(key).strip(), names_in(names)) for key, names in pairs]


def whole_number(value: object) -> int:
    """0 unless the value is a positive integer, or the digits of one."""
    if isinstance(value, str):
        return int(value) if re.fullmatch(r"\s*+[0-9]{1,9}\s*+", value) else 0
    return max(int(value), 0) if isinstance(value, Integral) and not isinstance(value, bool) else 0


def _parts(value: Any, separator: str) -> list[Any] | None:
    if isinstance(value, str):
        return value.split(separator) if separator in value else None
    return list(value) if is_list(value) or (isinstance(value, np.ndarray) and value.ndim) else None


def as_outcomes(value: Any) -> tuple[Side, ...]:
    if isinstance(value, Mapping) and set(value) - {"others"} == {"alice", "bob"} and is_list(value.get("others", ())):
        value = value["alice"], value["bob"], *value.get("others", ())
    sides: list[Side] = []
    for side in _parts(value, ",") or ():
        counts = _parts(side, "+")
        sides.append(whole_number(side) if counts is None else tuple(map(whole_number, counts)))
    parties = [(side,) if isinstance(side, int) else side for side in sides]
    if len(sides) < 2 or not all(parties) or not all(map(all, parties)):
        cause = "the outcomes must be Alice's and Bob's, as in 2,3 or 2,4+2, and then any other party's"
        raise InputError(f"{cause}, not {quoted(value)}")
    require_parties(len(sides))
    if max(map(sum, parties)) > limits.SIDE:
        raise InputError(f"a party's outcomes are past the limit of {limits.SIDE} in all")
    return tuple(sides)


def skipping(rows: int, columns: int) -> str:
    """The flags that skip so many rows and columns."""
    flags = []
    if rows:
        flags.append("--header" if rows == 1 else f"--header-rows {rows}")
    if columns:
        flags.append("--labels" if columns == 1 else f"--label-columns {columns}")
    return " ".join(flags)


def quoted(text: object) -> str:
    return f"'{printable(text, 40)}'"


def listed(names: Sequence[object]) -> str:
    shown = ", ".join(map(quoted, names[:8]))
    return shown if len(names) <= 8 else f"{shown}, …"


def assigned(letters: Sequence[str], labels: Sequence[object]) -> str:
    """As in x = 0, y = 1."""
    return ", ".join(f"{letter} = {label}" for letter, label in zip(letters, labels, strict=False))


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Puts the place, if there is one, before the cause."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Libraries raise almost any exception on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"damaged {kind}: {printable(str(error) or type(error).__name__, 100)}") from None
