"""Gives each cell of a document its role. The layout is told what is wanted, and calls nothing back."""

import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from certpm.core.errors import InputError
from certpm.core.matrix import Matrix
from certpm.reading.document import Array, Content, Grid, Keyed, Row, is_word
from certpm.reading.layout import arrays, keyed, labelled, listing, matrices, names, roles, unnamed
from certpm.reading.layout.header import header_in, index_of
from certpm.reading.layout.results import Block, Listing, Terms
from certpm.reading.layout.sheet import is_rule, note_heading, rejoined
from certpm.reading.options import INPUTS, Context, assignments, counted, names_in, quoted

Table = Block | Listing | Terms

_NO_LOG = "a log needs a header that names x, y and b, and a as well for a Bell test; see --column-names"


def tables_in(content: Content, context: Context) -> Sequence[Table]:
    """Only a list of flat inequalities gives more than one."""
    options, factor = context.options, content.factor
    if options.orient and not (isinstance(content, Keyed) and content.keys):
        raise InputError("--orient applies only to a table in JSON that is an object of objects or of lists")
    if isinstance(content, Keyed):
        content = keyed.grid_of(content, context)
    if isinstance(content, Array):
        if options.per_round and options.column_names is None:
            raise InputError(_NO_LOG)
        axes = "".join(options.axis_groups())
        # Two axes that MATLAB left over must be confirmed, since a block matrix has as many.
        has_lost_axes = content.is_matlab and len(options.axis_groups()) == 1 and len(axes) > 2 and options.outcomes
        if not context.is_plain and (len(content.shape) > 2 or has_lost_axes):
            return [arrays.folded(content, axes, context)]
        block = matrices.block_of_array(content, context)
        if (options.value_column, options.column_names, options.skip_column, options.select) == (None,) * 4:
            return labelled.by_labels(_scaled(block, factor, context), False, context)
        content, context = (
            matrices.grid_of_matrix(block.matrix),
            replace(context, options=replace(options, header=None, labels=None)),
        )
    assert isinstance(content, Grid)
    found = _in_grid(content, context)
    if isinstance(found, Listing):
        return [replace(found, values=[value * factor for value in found.values]) if factor != 1 else found]
    has_bounds = any(row.cells[0].lower() == "inequalities:" for row in content.rows[:20])
    return labelled.by_labels(_scaled(found, factor, context), has_bounds, context)


def _scaled(block: Block, factor: int | Fraction, context: Context) -> Block:
    if factor == 1:
        return block
    context.notes.append(f"multiplied every entry by the factor {quoted(factor)}")
    matrix = block.matrix
    return replace(
        block, matrix=Matrix.over(matrix.integers() * factor.numerator, matrix.denominator * factor.denominator)
    )


def _in_grid(grid: Grid, context: Context) -> Block | Listing:
    if grid.separator and grid.rows and all(not row.cells or not row.cells[-1] for row in grid.rows):
        context.notes.append("skipped an empty column on the right")
    if not grid.is_frame and not grid.is_bare:
        for row in grid.rows:
            while row.cells and not row.cells[-1]:
                row.cells.pop()
        grid.rows = [row for row in grid.rows if row.cells]
    grid, options = _with_index(grid, context), context.options
    is_narrowed = options.skip_column is not None or options.select is not None
    if columns := _named_columns(grid, is_narrowed, context):
        if found := listing_in(columns, context):
            return found
        if is_narrowed or options.column_names is not None:
            grid = roles.narrowed(columns, context, []).as_grid()
    context.fault = unnamed.fault_of_grid(grid, context)
    if options.per_round:
        raise InputError(_NO_LOG)
    try:
        return matrices.block_of_grid(grid, context)
    except InputError as error:
        raise InputError(grid.fault or str(error)) from None


def listing_in(columns: roles.Columns, context: Context) -> Listing | None:
    kept = roles.narrowed(columns, context, context.notes)
    if context.setting and not header_in(kept.names, context):
        kept = listing.with_setting(kept, context.setting)
    if not ((header := header_in(kept.names, context)) and listing.is_listing(kept, header, context)):
        return None
    try:
        found = listing.listing_of(kept, header, context)
    except InputError as error:
        raise InputError(unnamed.fault_of_listing(kept, header, error, context) or str(error)) from None
    return replace(found, log=found.log and found.log._replace(names=columns.names))


def _with_index(grid: Grid, context: Context) -> Grid:
    """An index is no part of the matrix, but its levels may be the settings of a list."""
    levels = [(name, cells) for name, cells in grid.index if name]
    if not levels or grid.names is None:
        return grid
    titles = [name for name, _ in levels]
    if len(grid.title) > 0 or not (header_in(titles + grid.names, context) or names.index_pair(titles)):
        return grid
    labels = zip(*(cells for _, cells in levels), strict=True)
    rows = [Row(row.number, [*own, *row.cells]) for row, own in zip(grid.rows, labels, strict=True)]
    return replace(grid, rows=rows, names=titles + grid.names, index=())


def _named_columns(grid: Grid, is_narrowed: bool, context: Context) -> roles.Columns | None:
    """A list is found by its header alone, since rows of labels such as + and H would pass for headings."""
    options, rows = context.options, grid.rows
    if given := names_in(options.column_names):
        return roles.columns_of(_below_own_header(grid, given, context), given, grid)
    mentioned = {*names_in(options.skip_column), *(name for name, _ in assignments(options.select))}

    def is_header(cells: Sequence[str]) -> bool:
        if not "".join(cells).strip("-.0123456789") and not is_narrowed:
            return False
        kept = [cell for cell in cells if cell not in mentioned]
        inputs = INPUTS[: len(context.setting or ())] if {"b"} & set(map(index_of, kept)) else INPUTS[:2]
        if context.setting and not {"x", "y"} & set(map(index_of, kept)) and header_in([*kept, *inputs], context):
            return 2 * sum(map(is_word, kept)) > len(kept) and all(kept) and not re.search(r"[\\/]", kept[0])
        is_numbered = all(map(str.isdigit, mentioned)) and all(map(is_word, filter(None, cells))) and len(cells) > 1
        has_all = set(map(str.lower, mentioned)) <= set(map(str.lower, cells))
        return bool(header_in(kept, context)) or (is_narrowed and (has_all or is_numbered))

    if grid.names is not None:
        return roles.columns_of(rows, grid.names, grid) if is_narrowed or is_header(grid.names) else None
    if context.is_plain and not is_narrowed:
        return None
    lines = [
        rejoined(cells, grid.separator) for cells in (grid.comment, *(row.cells for row in rows[:-1][:20])) if rows
    ]
    # Below the header of three parties, a row such as X,Y,Z,0,1,1 only resembles one.
    for count, cells in enumerate(lines):
        if (named := is_header(cells) and header_in(cells, context)) and len(named.settings) > 2:
            lines[count + 1 :] = [later if "b" in map(index_of, later) else [] for later in lines[count + 1 :]]
            break
    are_headers = [*map(is_header, lines), False]
    # A title or a comment may resemble the header. Any header further down is a repeated one.
    found = [count for count in range(len(lines)) if are_headers[count] and not are_headers[count + 1]]
    if len(found) > 1 and found[0] == 0 and lines[0] != lines[found[1]]:
        del found[0]
    if not found:
        if is_narrowed:
            flag = "--select" if options.select else "--skip-column"
            raise InputError(f"no header has the columns that {flag} names; --column-names can give one")
        return None
    for title in rows[: max(found[0] - 1, 0)][:5]:
        note_heading(title, grid, context)
    return roles.columns_of(rows[found[0] + is_rule(rows[found[0]]) :], lines[found[0]], grid)


def _below_own_header(grid: Grid, given: Sequence[str], context: Context) -> Sequence[Row]:
    """A first row is a header if it holds only words, none of which comes again below it."""
    rows, wanted = grid.rows, context.options.header
    top = next((at for at, row in enumerate(rows) if len(row.cells) == len(given) or not is_word(row.filled[0])), 0)
    if not rows or max(len(row.cells) for row in rows[top:]) != len(given):
        raise InputError(f"--column-names has {counted(len(given), 'name')}, which is not one for each column")
    first = rows[top].cells
    recurs = any(row.cell(at) == cell for row in rows[top + 1 :] for at, cell in enumerate(first) if row.cells != first)
    if grid.names is None and (wanted or (wanted is None and all(map(is_word, rows[top].filled)) and not recurs)):
        top += 1
    for title in rows[:top][:5]:
        note_heading(title, grid, context)
    return rows[top:]
