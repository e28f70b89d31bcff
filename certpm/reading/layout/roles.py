"""Gives each column of a list its role. This is where nothing is dropped silently.

A column holds labels or values; or the user has skipped it, or selected rows by it; or it cannot change the meaning,
and is skipped with a note. Any other is refused, with the option that settles it.
"""

import itertools
import re
import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from certpm.core.errors import InputError
from certpm.core.text import printable
from certpm.reading.document import ONLY_HEADER, Grid, Place, Row, is_word
from certpm.reading.entries import numbers_in
from certpm.reading.layout import names
from certpm.reading.layout.cells import magnitude
from certpm.reading.layout.header import as_typed, index_of, value_position
from certpm.reading.options import Context, assignments, counted, listed, names_in, quoted
from certpm.reading.scalars import Exact

# More different entries than these make a column a measurement, and no mark.
_MOST_MARKS = 8
_TRUE, _FALSE = ("true", "yes", "t", "y", "1", "1.0"), ("false", "no", "f", "n", "0", "0.0")


class UnclearColumn(InputError):
    """Columns that have no role, and cannot be skipped unasked."""

    def __init__(self, message: str, columns: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.columns = columns


@dataclass(eq=False, repr=False)
class Columns:
    """Cells by column, under their names. `place` takes a line's index among these cells."""

    names: Sequence[str]
    cells: Sequence[Sequence[str]]
    place: Place
    grid: Grid
    rounds: Sequence[int] = ()  # how often each line came, in a log that was counted as it was read

    def line_name(self, line: int) -> str:
        return self.place(line, 0).partition(",")[0]

    def keys(self, columns: Sequence[int]) -> list[tuple[str, ...]]:
        return list(zip(*(self.cells[at] for at in columns), strict=True))

    def besides(self, used: Sequence[int]) -> list[int]:
        return [at for at in range(len(self.names)) if at not in used]

    def shown(self, columns: Sequence[int]) -> str:
        return listed([self.names[at] or at + 1 for at in columns])

    def only(self, lines: Sequence[int], columns: Sequence[int]) -> "Columns":
        cells = [[self.cells[at][line] for line in lines] for at in columns]
        kept = [self.names[at] for at in columns]
        rounds = [self.rounds[line] for line in lines] if self.rounds else ()
        return Columns(kept, cells, lambda line, at: self.place(lines[line], columns[at]), self.grid, rounds)

    def as_grid(self) -> Grid:
        rows = [Row(line, list(cells)) for line, cells in enumerate(zip(*self.cells, strict=True))]
        return replace(self.grid, rows=rows, names=list(self.names), cell_name=self.place, index=(), lines=(), bars=())

    def numbers(self, columns: Sequence[int], context: Context) -> list[list[Exact]]:
        rows = numbers_in(self.keys(columns), lambda line, at: self.place(line, columns[at]), self.grid, context)
        in_percent = all(re.search("(?i)%|percent", self.names[at]) for at in columns)
        if in_percent and not any("%" in cell for at in columns for cell in self.cells[at]):
            context.notes.append("divided the percentages by 100")
            return [[Fraction(number, 100) for number in row] for row in rows]
        return rows


def columns_of(rows: Sequence[Row], header: Sequence[str], grid: Grid, left: int = 0) -> Columns:
    """A surplus cell, or between spaces a lost one, would move a value, so both are refused."""
    if not rows:
        raise InputError(ONLY_HEADER)
    lengths = [len(row.cells) - left for row in rows]
    usual = Counter(lengths).most_common(1)[0][0]
    # Only a data frame's own index may go without a name.
    if 0 < len(header) < max(lengths) and len({row.cell(left) for row in rows}) < len(rows):
        usual = min(usual, len(header))
    width = max(usual, len(header))
    for row, length in zip(rows, lengths, strict=True):
        if length > width or (grid.separator is None and length != usual):
            raise InputError(f"{grid.line_name(row)}: this row has {counted(length, 'cell')}, in place of {usual}")
    cells = [[row.cell(left + at) for row in rows] for at in range(width)]
    titles = [""] * (width - len(header)) + list(header)
    return Columns(titles, cells, lambda line, at: grid.cell_name(rows[line].number, left + at), grid)


def _position(columns: Columns, name: str, flag: str) -> int:
    if (found := value_position(columns.names, name)) is None:
        raise InputError(f"no single column is {quoted(name)}; {flag} takes {columns.shown(columns.besides(()))}")
    return found


def _mark(cell: str) -> object:
    """True and TRUE are one mark, and so are 1 and 1.0."""
    number = magnitude(cell)
    return cell.lower() if number is None else number


def narrowed(columns: Columns, context: Context, notes: list[str]) -> Columns:
    """Without the columns that the user skips or selects by, and with only the selected rows."""
    gone: list[int] = []
    for name in names_in(context.options.skip_column):
        named = [at for at, own in enumerate(columns.names) if own == name]
        gone += named or [_position(columns, name, "--skip-column")]
    if gone:
        notes.append(f"skipped {columns.shown(gone)}, as told")
    lines: Sequence[int] = range(len(columns.cells[0]))
    for name, wanted in assignments(context.options.select):
        gone.append(at := _position(columns, name, "--select"))
        if index_of(columns.names[at]) in ("a", "b"):
            raise InputError(f"--select cannot choose rounds by their outcomes {quoted(name)}; see --no-click")
        cells, marks = columns.cells[at], set(map(_mark, wanted))
        chosen = {cell for cell in set(cells) if _mark(cell) in marks}
        if not (lines := [line for line in lines if cells[line] in chosen]):
            raise InputError(f"no row has {quoted(name)} = {listed(wanted)}; it holds {listed(sorted(set(cells)))}")
        notes.append(f"selected only the rows with {quoted(name)} = {listed(wanted)}")
    if not (kept := columns.besides(gone)):
        raise InputError("no column is left")
    return columns.only(lines, kept) if gone else columns


def _rises(cells: Sequence[str], strictly: bool = True) -> bool:
    pairs = itertools.pairwise(map(magnitude, cells[:1000]))
    return all(
        low is not None and high is not None and (low < high if strictly else low <= high) for low, high in pairs
    )


def are_labels(cells: Sequence[str]) -> bool:
    """As settings and outcomes do in a list, and unlike times or counts, they come again and again."""
    return 0 < 2 * len(set(cells)) <= len(cells)


def _is_numeric(cells: Sequence[str]) -> bool:
    """Perhaps with an uncertainty or a unit, but not as a date or a time is."""
    return any(re.match(r"[-+−(]?[.,]?\d(?!\d*[-:/]\d+[-:/]|\d?:\d\d|\w*[a-df-z]\w*\d)", cell) for cell in cells[:1000])


def _is_aside(name: str, cells: Sequence[str]) -> bool:
    """Whether a column plainly holds no counts: time stamps, numbers of rounds, uncertainties or text."""
    if names.names_counts(name, or_sizes=True) or (names.names_values(name, by_letter=False) and any(cells)):
        return names.names_circumstances(name) and not names.names_counts(name, or_sizes=True)
    is_serial = names.names_serial(name) and _rises(cells)
    return names.names_circumstances(name) or is_serial or not _is_numeric(cells)


def may_be_counts(name: str, cells: Sequence[str]) -> bool:
    numbers = (magnitude(cell) or 0 for cell in cells)
    return not _is_aside(name, cells) and all(number >= 0 and number.denominator == 1 for number in numbers)


def depends_on(cells: Sequence[str], keys: Sequence[object]) -> bool:
    return len(set(zip(keys, cells, strict=True))) == len(set(keys))


def _is_a_mark(name: str, cells: Sequence[str]) -> bool:
    """It is for `account_for` to judge whether such a column chooses rows."""
    is_named = names.names_a_choice(name) or names.names_scores(name)
    return is_named and len(set(cells)) <= _MOST_MARKS


def value_columns(columns: Columns, settings: Sequence[int], outcomes: Sequence[int], context: Context) -> list[int]:
    """The column of the values; two, if a game lists the inputs' weights beside the scores; or none, for a log."""
    options, titles, cells = context.options, columns.names, columns.cells
    others, keys = columns.besides([*settings, *outcomes]), columns.keys([*settings, *outcomes])
    if options.value_column is not None:
        if (found := value_position(titles, str(options.value_column))) is None or found not in others:
            choices = columns.shown(others) or "no column here"
            raise InputError(f"no single column is {quoted(options.value_column)}; --value-column takes {choices}")
        return [found]
    if options.per_round or columns.rounds:
        return []
    named = [at for at in others if names.names_values(titles[at])]
    if context.wanted == "game":
        scores = [at for at in others if names.names_scores(titles[at])]
        weights = [at for at in others if at not in scores and (at in named or names.names_weights(titles[at]))]
        if len(scores) == len(weights) == 1 and depends_on(cells[weights[0]], columns.keys(settings)):
            return scores + weights
        return [_only_values(columns, others, named + [at for at in scores if at not in named])]
    repeats = len(set(keys)) < len(keys)
    possible = [at for at in others if not _is_aside(titles[at], cells[at]) and not _is_a_mark(titles[at], cells[at])]
    if context.wanted == "data" and not repeats:
        named = [at for at in named if not names.names_weights(titles[at]) and not names.names_scores(titles[at])]
        if named or (len(possible) == 1 and {magnitude(cell) for cell in cells[possible[0]]} <= {0, 1}):
            return [_only_values(columns, others, named or possible)]
        if len(possible) == 1 and not may_be_counts(titles[possible[0]], cells[possible[0]]):
            return possible
    if not possible and not repeats and len(keys) > len(set(columns.keys(settings))):
        # A log that has each outcome only once may be a table, whatever the name above its values.
        possible = [at for at in others if not any(map(is_word, cells[at])) and _is_numeric(cells[at])]
        possible = [at for at in possible if not _rises(cells[at], strictly=False) or len(set(cells[at])) == 1]
        possible = [at for at in possible if not names.names_a_choice(titles[at])] if len(keys) > 7 else []
    return _count_column(columns, possible, repeats)


def _only_values(columns: Columns, others: Sequence[int], named: Sequence[int]) -> int:
    others = [at for at in others if not names.names_serial(columns.names[at])]
    plain = [at for at in others if not names.names_remarks(columns.names[at])]
    plainer = [at for at in plain if not names.names_circumstances(columns.names[at])]
    for found in others, named, plain, plainer:
        if len(found) == 1:
            return found[0]
    raise InputError(
        f"it is not clear which column holds the values; --value-column takes {columns.shown(others)}, "
        "and --skip-column skips one"
    )


def _count_column(columns: Columns, possible: list[int], repeats: bool) -> list[int]:
    if not possible:
        return []
    titles, cells = columns.names, columns.cells
    if len(named := [at for at in possible if names.names_counts(titles[at])]) == 1:
        rivals = [at for at in possible if may_be_counts(titles[at], cells[at]) and not names.names_totals(titles[at])]
        possible = sorted({*named, *rivals})
    first = titles[possible[0]]
    is_tally = names.names_values(first) or first.lower() in ("frequency", "number", "num", "clicks")
    is_named = named or names.names_counts(first, or_sizes=True) or (is_tally and not repeats)
    # In a log, n may number the rounds.
    if (
        len(possible) == 1
        and is_named
        and not (repeats and (_rises(cells[possible[0]]) or not names.names_only_counts(first)))
    ):
        return possible
    choice = as_typed(titles, possible[0]) if len(possible) == 1 else "NAME"
    # Rounds would repeat, so the likelier option comes first.
    advice = [f"--value-column {choice} takes the counts from it", "--per-round takes each row as one round"]
    if repeats:
        advice.reverse()
    if repeats and len(set(cells[possible[0]])) <= _MOST_MARKS:
        advice.append(f"--select {choice}=VALUE keeps only the rows with that value")
    raise UnclearColumn(
        f"it is not clear whether {columns.shown(possible)} holds counts; {', '.join(advice)}", possible
    )


def may_mark_rows(name: str, cells: Sequence[str]) -> bool:
    """Whether this column could choose rows, if its entries differ."""
    marks = {cell.lower() for cell in set(cells)}
    is_harmless = names.names_circumstances(name) or names.names_serial(name)
    is_flag = marks <= {"true", "false"} or (marks <= {"0", "1"} and names.names_errors(name))
    return len(marks) <= _MOST_MARKS and (not is_harmless or names.names_a_choice(name) or is_flag)


def _chooses_rows(name: str, cells: Sequence[str], keys: Sequence[object], rounds: int, context: Context) -> bool:
    marks = {cell.lower() for cell in set(cells)}
    if len(marks) == 1 or not may_mark_rows(name, cells):
        return False
    if names.names_a_choice(name):
        return True
    is_boolean = marks <= {*_TRUE, *_FALSE}
    if len(set(keys)) == rounds:
        return is_boolean and not names.names_scores(name) and not names.names_remarks(name)
    # What follows from a round's settings and outcomes adds nothing to them.
    is_category = 2 * len(marks) <= rounds and not context.options.per_round and not names.names_remarks(name)
    return (is_boolean or is_category) and not depends_on(cells, keys)


def _changes_values(name: str, cells: Sequence[str], settings: Sequence[object], context: Context) -> bool:
    if context.options.value_column is not None or context.options.per_round or set(cells) == {"1"}:
        return False
    if not _is_numeric(cells) or names.names_circumstances(name) or names.names_serial(name):
        return False
    if context.wanted in ("data", "counts"):
        return names.names_weights(name)
    total = sum(Fraction(magnitude(cell) or 0) for _, cell in set(zip(settings, cells, strict=True)))
    is_distribution = depends_on(cells, settings) and 0.99 < total < 1.01
    return names.names_weights(name) or names.names_scores(name) or is_distribution


def account_for(
    columns: Columns, indices: Sequence[int], settings: int, values: Sequence[int], context: Context
) -> None:
    """Every column that holds neither labels nor values. The first `settings` of the indices are the settings."""
    others = columns.besides([*indices, *values])
    keys, pairs = (columns.keys(indices), columns.keys(indices[:settings])) if others else ([], [])
    for at in others:
        name, cells, typed = columns.names[at], columns.cells[at], as_typed(columns.names, at)
        if _chooses_rows(name, cells, keys, sum(columns.rounds) or len(keys), context):
            good, often = _FALSE if names.names_a_fault(name) else _TRUE, Counter(cells)
            marks = sorted(often, key=lambda cell: (cell.lower() not in (*good, "ok", "good"), -often[cell], cell))
            raise UnclearColumn(
                f"the column {columns.shown([at])} holds {listed(marks)}, and may choose the rows that count; "
                f"--select {typed}={shlex.quote(printable(marks[0], 40))} keeps only those rows, "
                f"and --skip-column {typed} keeps all",
                [at],
            )
        if _changes_values(name, cells, pairs, context):
            alone = f", and --value-column {typed} takes it alone" if len(values) < 2 else ""
            cause = f"the column {columns.shown([at])} may hold the values, or their weights"
            raise InputError(f"{cause}; --skip-column {typed} skips it{alone}")
    if others:
        context.notes.append(f"skipped the column{'s' if len(others) > 1 else ''} {columns.shown(others)}")
