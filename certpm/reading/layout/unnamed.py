"""What to say of a list of counts or rounds whose header leaves a setting or an outcome without a column.

Nothing here decides how a file is read. It only gives the cause, once a file is refused.
"""

import shlex
from collections.abc import Sequence

from certpm.core.text import printable
from certpm.reading.document import Grid, is_word
from certpm.reading.layout import names
from certpm.reading.layout.header import Header, index_of, settings_in, settings_with_outcomes, wide_in
from certpm.reading.layout.roles import Columns, UnclearColumn, are_labels
from certpm.reading.options import Context, quoted

_ROLES = {"x": "Alice's setting x", "y": "Bob's setting y", "a": "Alice's outcome a", "b": "Bob's outcome b"}
_SAMPLE_ROWS = 1000


def _candidates(titles: Sequence[str], cells: Sequence[Sequence[str]]) -> list[int]:
    """The columns that may hold labels, and whose names say nothing else."""
    known = index_of, names.names_circumstances, names.names_a_choice, names.names_counts, names.names_serial
    unknown = [at for at, name in enumerate(titles) if not any(says(name) for says in (*known, names.names_values))]
    return [at for at in unknown if are_labels(cells[at])]


def _advice(titles: Sequence[str], missing: Sequence[str], candidates: Sequence[int], context: Context) -> str:
    cause = f"no column was recognised as {' or '.join(_ROLES[letter] for letter in missing)}"
    # The option wants a name for each column, also for one that is skipped.
    if len(candidates) != len(missing) or context.options.skip_column or context.options.select:
        return f"{cause}; name all the columns with --column-names, as in time,x,y,a,b (to prepare and measure, no a)"
    proposed = dict(zip(candidates, missing, strict=True))
    renamed = (proposed.get(at) or index_of(name) or name.replace(",", " ") for at, name in enumerate(titles))
    condition = " and ".join(f"{quoted(titles[at])} is {letter}" for at, letter in proposed.items())
    return f"{cause}; give --column-names {shlex.quote(printable(','.join(renamed), 500))} if {condition}"


def _missing_role(titles: Sequence[str], cells: Sequence[Sequence[str]], context: Context) -> str:
    candidates, named = _candidates(titles, cells), set(map(index_of, titles))
    missing = [letter for letter in "xyb" if letter not in named]
    if not (missing and candidates):
        return ""
    if len(candidates) > len(missing):
        missing = [letter for letter in "xyab" if letter not in named]
    return _advice(titles, missing, candidates, context)


def fault_of_grid(grid: Grid, context: Context) -> str:
    """Empty unless a table with no known header looks like a list, and not like a matrix."""
    options, rows = context.options, grid.rows[:_SAMPLE_ROWS]
    if context.wanted not in ("counts", "data") or context.setting or options.labels is not None or options.axes:
        return ""
    width = max((len(row.cells) for row in rows[-20:]), default=0)
    headers = [(0, grid.names or ()), *((at, row.cells) for at, row in enumerate(rows[:20], 1)), (0, grid.comment)]
    for top, titles in headers:
        if len(titles) == width > 2 and all(map(is_word, titles[1:])):
            cells = [[row.cell(at) for row in rows[top:]] for at in range(width)]
            # A row of data has labels that come again below it.
            if not any(title in column for title, column in zip(titles, cells, strict=True)):
                return _missing_role(titles, cells, context) if _is_a_list(titles, cells, context) else ""
    return ""


def _is_a_list(titles: Sequence[str], cells: Sequence[Sequence[str]], context: Context) -> bool:
    """It has three columns of labels or time stamps, and none for each of Bob's outcomes, as a matrix has."""
    listing = [
        are_labels(column) or names.names_circumstances(name) for name, column in zip(titles, cells, strict=True)
    ]
    if sum(listing) < 3 or len(wide_in(titles)) > 1 or settings_with_outcomes(titles[-4:]):
        return False
    if context.wanted == "counts" or context.has_outcomes:
        return True
    # A matrix of expectation values may well repeat its entries.
    is_hinted = any(index_of(name) or names.names_circumstances(name) for name in titles)
    return is_hinted and context.notation is None and not names.series_length(titles)


def fault_of_listing(columns: Columns, header: Header, error: Exception, context: Context) -> str:
    """Empty unless the error may come of a column that holds a setting or Alice's outcomes under an unknown name."""
    titles = columns.names
    if context.wanted not in ("counts", "data") or context.setting or not header.outcomes:
        return ""
    if len(header.settings) == 1:
        # A column such as basis was taken to hold both settings.
        has_own_setting = not {"x", "y"}.isdisjoint(map(index_of, titles))
        is_one_setting = has_own_setting or not any(map(settings_in, set(columns.cells[header.settings[0]])))
        return _missing_role(titles, columns.cells, context) if is_one_setting else ""
    if len(header.settings) > 2 or len(header.outcomes) > 1 or not isinstance(error, UnclearColumn):
        return ""
    candidates = _candidates(titles, columns.cells)
    if set(candidates).isdisjoint(error.columns):
        return ""
    advice = _advice(titles, ["a"], candidates, context)
    if any({"a", "alice"} & set(names.words_of(titles[at])) for at in error.columns):
        return f"{advice}. Without a, the rounds would be taken as prepare and measure"
    return f"{advice}. If Alice has no outcomes, as in prepare and measure, then {error}"
