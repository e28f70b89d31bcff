"""Tables whose header names settings and outcomes: a row for each entry, for each setting or for each round."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from certpm.core.errors import InputError
from certpm.reading.document import ONLY_HEADER
from certpm.reading.layout import names, order, roles
from certpm.reading.layout.cells import filled_down, integer
from certpm.reading.layout.header import (
    SHARED_OUTCOMES,
    Header,
    are_bit_strings,
    as_typed,
    detector_of,
    index_of,
    is_prepared,
    name_both_settings,
    outcomes_in,
    settings_in,
    two_settings,
    value_position,
    wide_in,
)
from certpm.reading.layout.results import Listing, Log
from certpm.reading.layout.roles import Columns
from certpm.reading.options import INPUTS, OUTCOMES, Context, counted, listed, quoted
from certpm.reading.scalars import Exact, is_number


def is_listing(columns: Columns, header: Header, context: Context) -> bool:
    """The same names may stand above a matrix, so the notation and the rows have a say."""
    if len(header.settings) > 2:
        return True
    if (parties := len(max(header.wide.values(), default=()))) > 2:
        are_outcomes = context.has_outcomes or all(set(each) <= set("01+-HV") for each in header.wide.values())
        setting = settings_in(columns.cells[header.settings[0]][0])
        return are_outcomes and len(setting) == parties and not is_prepared(context)
    if any(detector_of(columns.names[at]) for at in header.outcomes) and not columns.rounds:
        # Such a column may also give a detector's singles or its efficiency, once for each pair of settings.
        are_labels = all(roles.are_labels(columns.cells[at]) for at in header.outcomes)
        return are_labels and len(set(settings := columns.keys(header.settings))) < len(settings)
    if header.outcomes:
        # Under setting,A,B,C, a matrix has each setting once, and a list has it once for each outcome.
        is_series = names.series_length(columns.names) == len(columns.names) - 1 > 2
        if is_series and not context.has_outcomes and len(set(columns.cells[0])) == len(columns.cells[0]):
            return False
        if any(columns.names[at] for at in columns.besides([*header.settings, *header.outcomes])):
            return True
        # Under x,y,b alone, b may be the values, or the outcome of a round.
        settings = columns.keys(header.settings)
        is_log = context.options.per_round or bool(columns.rounds) or len(set(settings)) < len(settings)
        return context.wanted == "counts" or (context.wanted == "data" and is_log)
    are_pairs, first = len(next(iter(header.wide.values()))) == 2, columns.cells[header.settings[0]]
    if len(header.settings) == 1 and not all(map(two_settings, set(first) - {columns.names[header.settings[0]]})):
        return context.wanted == "counts" and all(len(columns.names[at]) > 1 for at in header.wide)
    counts = [integer(cell) for at in header.wide for cell in columns.cells[at] if cell != columns.names[at]]
    are_counts = context.wanted == "data" and None not in counts and any((count or 0) > 1 for count in counts)
    is_evident = len(header.settings) == 2 or name_both_settings(first)
    if context.has_outcomes:
        return is_evident or are_pairs or are_counts or context.wanted == "counts"
    return are_counts or (is_evident and are_pairs)


def _with_later_outcomes(columns: Columns, header: Header) -> Header:
    """Beside settings such as XYY, the column c holds outcomes and no coefficients."""
    if len(header.settings) > 1 or len(header.outcomes) != 2:
        return header
    later = OUTCOMES[2 : len(settings_in(columns.cells[header.settings[0]][0]))]
    found = (value_position(columns.names, letter) for letter in later)
    return header._replace(outcomes=(*header.outcomes, *(at for at in found if at is not None)))


def listing_of(columns: Columns, header: Header, context: Context) -> Listing:
    found = _entries(columns, _with_later_outcomes(columns, header), context)
    if len(header.settings) == 1 and "a" not in found.labels:
        _require_no_other_setting(columns, header)
    strings = list(set(columns.cells[header.outcomes[0]])) if len(header.outcomes) == 1 else []
    strings += [columns.names[at] for at in header.wide]
    if found.parties > 2 and (short := sorted(s for s in strings if s.isdigit() and len(s) < found.parties)):
        context.notes.append(f"wrote out {listed(short)} as strings of {found.parties} bits")
    is_open = "a" in found.labels and not context.options.axis_groups() and are_bit_strings(strings, found.parties)
    return replace(found, has_open_bit_order=is_open)


def _require_no_other_setting(columns: Columns, header: Header) -> None:
    """Under state,basis,outcome, a basis such as 01 or 1 looks like both settings, and the states would be mixed."""
    for at in columns.besides([*header.settings, *header.wide]):
        is_setting = index_of(columns.names[at]) in ("x", "y")
        if is_setting and not roles.depends_on(columns.cells[at], columns.keys(header.settings)):
            raise InputError(
                f"the column {columns.shown([at])} names a setting, but {columns.shown(header.settings)} was taken to "
                f"hold both; name all the columns with --column-names, or give --skip-column "
                f"{as_typed(columns.names, at)}"
            )


def _entries(columns: Columns, header: Header, context: Context) -> Listing:
    groups, indices = context.options.axis_groups(), [*header.settings, *header.outcomes]
    is_joined = header.wide or context.setting or (len(header.outcomes) == 1 and len(groups[0] if groups else "") > 2)
    if groups and not (
        is_joined and len(groups) == 2 and any(set(letters) <= set(INPUTS) and "y" in letters for letters in groups)
    ):
        raise InputError("--axes is for an array, but this table names its columns")
    # Files that were joined repeat their header.
    naming = [*indices, *header.wide]
    titles, keys = tuple(columns.names[at] for at in naming), columns.keys(naming)
    if titles in keys:
        columns = columns.only([at for at, key in enumerate(keys) if key != titles], columns.besides(()))
        if not columns.cells[0]:
            raise InputError(ONLY_HEADER)
    _require_no_units_or_totals(columns, header)
    are_signs = [order.are_signs({cell for at in part for cell in set(columns.cells[at])}) for part in header[:2]]
    if (
        are_signs == [True, False]
        and len(header.settings) == len(header.outcomes) > 1
        and context.options.column_names is None
    ):
        swaps = dict(zip(header.settings, OUTCOMES, strict=False)) | dict(zip(header.outcomes, INPUTS, strict=False))
        swapped = ",".join(swaps.get(at, name) for at, name in enumerate(columns.names))
        advice = f"--column-names {swapped} swaps them, and --column-names {','.join(columns.names)} keeps them"
        raise InputError(f"the settings are signs and the outcomes are not; {advice}")
    if header.wide:
        return _wide(columns, header, context)
    values = roles.value_columns(columns, header.settings, header.outcomes, context)
    if not (values or header.outcomes):
        raise InputError("it is not clear which column holds the values; choose one with --value-column NAME")
    if not values:
        return _log(columns, header, context)
    numbers = [row[0] * row[1] if len(row) == 2 else row[0] for row in columns.numbers(values, context)]
    form = " times ".join(quoted(columns.names[at]) for at in values)
    are_counts = bool(header.outcomes) and _are_counts(numbers, context)
    keys = _filled(columns, indices, len(header.settings), are_counts, context)
    roles.account_for(columns, indices, len(header.settings), values, context)
    labels = _labels(keys, range(len(keys)), columns, header, context)
    return Listing(labels, numbers, lambda at: columns.place(at, values[0]), f"a long table of {form}", are_counts)


def _require_no_units_or_totals(columns: Columns, header: Header) -> None:
    """In a log, such a row would pass for a round."""
    settings = [columns.cells[at] for at in header.settings]
    if all(_begins_with_unit(cells) for cells in settings):
        raise InputError(f"{columns.line_name(0)}: this row seems to hold units; delete it")
    last = len(settings[0]) - 1
    if len(label := columns.cells[0][last]) > 2 and names.names_totals(label) and columns.cells[0].count(label) == 1:
        raise InputError(f"{columns.line_name(last)}: this row seems to hold totals; delete it")


def _begins_with_unit(cells: Sequence[str]) -> bool:
    is_unit = re.fullmatch(r"-|[\[(]\D+[\])]", cells[0]) is not None
    return is_unit and len(cells) > 1 and all(map(is_number, set(cells[1:])))


def _are_counts(numbers: Sequence[Exact], context: Context) -> bool:
    are_whole = all(number.denominator == 1 for number in numbers) and max(numbers) > 1
    return context.wanted == "counts" or (context.wanted == "data" and are_whole)


def _filled(
    columns: Columns, indices: list[int], settings: int, are_counts: bool, context: Context
) -> list[tuple[str, ...]]:
    """Merged cells give a label once. Among counts only an empty setting shows them: an empty outcome is no click."""
    keys = columns.keys(indices)
    if any("" in columns.cells[at] for at in (indices[:settings] if are_counts else indices)):
        innermost = max(indices) if are_counts and len(indices) > settings else None
        cells = (columns.cells[at] if at == innermost else filled_down(columns.cells[at]) for at in indices)
        filled = list(zip(*cells, strict=True))
        if not are_counts or len(set(filled)) == len(filled):
            context.notes.append("took each empty label as the one above it")
            keys = filled
    if are_counts and (repeats := len(keys) - len(set(keys))):
        context.notes.append(f"added {counted(repeats, 'repeated row')} to the first of its kind")
    return keys


def _labels(
    keys: Sequence[tuple[str, ...]], lines: Sequence[int], columns: Columns, header: Header, context: Context
) -> dict[str, list[str]]:
    """Each key has the settings, and then the outcomes."""
    width, groups, split = len(header.settings), context.options.axis_groups(), list[tuple[str, ...]]()
    for key, line in zip(keys, lines, strict=True):
        if len(key[0]) > 2 and names.names_totals(key[0]):
            raise InputError(f"{columns.line_name(line)}: this row seems to hold totals; delete it")
        if not (settings := key[:width] if width > 1 else settings_in(key[0])):
            cause = "is not a pair of settings such as 01 or A1B2, nor more such as XYY; use a column for each"
            raise InputError(f"{columns.line_name(line)}: {quoted(key[0])} {cause}")
        if split and len(settings) != len(split[0]):
            raise InputError(
                f"{columns.line_name(line)}: {quoted(key[0])} is not for {len(split[0])} parties, as the first is"
            )
        is_positional = (
            key[0][0].isdigit() or (len(settings) > 2 and set(settings) <= set("IXYZxyz")) if width == 1 else False
        )
        split.append(_by_party(settings, INPUTS, groups) if is_positional else settings)
    parties, outcomes = len(split[0]), [key[width:] for key in keys]
    if len(header.outcomes) == 1 and parties > 2:
        strings = list(dict.fromkeys(string for (string,) in outcomes))
        known = {strings[at]: symbols for at, symbols in wide_in(strings, parties).items()}
        outcomes = [known.get(string, ()) for (string,) in outcomes]
    elif len(header.outcomes) == 1 and _holds_both_outcomes(columns, header, context):
        outcomes = [outcomes_in(string) for (string,) in outcomes]
    for own, key, line in zip(outcomes, keys, lines, strict=True):
        if key[width:] and len(own) != parties and (parties, len(own)) != (2, 1):
            cause = f"{quoted(','.join(key[width:]))} is not an outcome for each of {parties} parties"
            raise InputError(f"{columns.line_name(line)}: {cause}")
    letters = INPUTS[:parties] + OUTCOMES[parties - len(outcomes[0]) : parties]
    rows = (settings + _by_party(own, OUTCOMES, groups) for settings, own in zip(split, outcomes, strict=True))
    return dict(zip(letters, map(list, zip(*rows, strict=True)), strict=True))


def _by_party(labels: tuple[str, ...], letters: Sequence[str], groups: Sequence[str]) -> tuple[str, ...]:
    """Of labels in the order of --axes. There abc is left to right and cba right to left, for any number of parties."""
    order = [letters.index(letter) for group in groups for letter in group if letter in letters]
    if order == sorted(order):
        return labels
    if order == sorted(order, reverse=True):
        return labels[::-1]
    if len(order) != len(labels):
        raise InputError(f"the axes {','.join(groups)} are not those of {len(labels)} parties")
    return tuple(label for _, label in sorted(zip(order, labels, strict=True)))


def _holds_both_outcomes(columns: Columns, header: Header, context: Context) -> bool:
    """Under a name of neither party, 01 and +− are Alice's outcome and Bob's."""
    (at,), names_states = header.outcomes, re.match("(?i)prep|state", columns.names[header.settings[0]])
    is_shared = columns.names[at].lower() in SHARED_OUTCOMES and not (names_states or is_prepared(context))
    return is_shared and all(len(outcomes_in(cell)) == 2 for cell in set(columns.cells[at]))


def _log(columns: Columns, header: Header, context: Context) -> Listing:
    indices = [*header.settings, *header.outcomes]
    roles.account_for(columns, indices, len(header.settings), (), context)
    keys, is_told = columns.keys(indices), context.options.per_round or columns.rounds
    if context.wanted == "data" and not is_told and len(set(columns.keys(header.settings))) == len(keys):
        raise InputError("no column holds values, and each setting has one row; if that is one round, give --per-round")
    rounds, first_lines = Counter[tuple[str, ...]](), dict[tuple[str, ...], int]()
    for line, key in enumerate(keys):
        rounds[key] += columns.rounds[line] if columns.rounds else 1
        first_lines.setdefault(key, line)
    lines = list(first_lines.values())
    watched = [at for at in columns.besides(indices) if roles.may_mark_rows(columns.names[at], columns.cells[at])]
    log = Log(
        columns.names, [columns.names[at] for at in indices + watched], columns.line_name(0), columns.grid.separator
    )
    labels = _labels(list(rounds), lines, columns, header, context)
    form = "a log with a row for each round"
    return Listing(labels, list(rounds.values()), lambda at: columns.place(lines[at], 0), form, True, log)


def _wide(columns: Columns, header: Header, context: Context) -> Listing:
    wide, settings = list(header.wide), list(header.settings)
    if context.options.per_round:
        raise InputError("--per-round does not apply: this table has a column for each outcome")
    if len(set(header.wide.values())) < len(wide):
        raise InputError(f"two of the columns {columns.shown(wide)} name one outcome")
    rows, others = columns.numbers(wide, context), columns.besides(settings + wide)
    numbers = [number for row in rows for number in row]
    totals = [at for at in others if names.names_totals(columns.names[at])]
    are_counts = _are_counts(numbers, context)
    for at in totals if are_counts else ():
        for line, (total,) in enumerate(columns.numbers([at], context)):
            if total != sum(rows[line]):
                where = columns.place(line, at)
                raise InputError(f"{where}: the total is {total}, but the counts sum to {sum(rows[line])}")
        context.notes.append(f"checked and skipped the column {quoted(columns.names[at])}")
    roles.account_for(columns, settings, len(settings), wide + totals if are_counts else wide, context)
    for at in others if are_counts else ():
        # Among many outcomes, one that has lost its name would pass for an index if its counts rise.
        is_unnamed = not columns.names[at] and at > wide[0] and len(header.wide[wide[0]]) > 2 and any(columns.cells[at])
        if is_unnamed or (at not in totals and roles.may_be_counts(columns.names[at], columns.cells[at])):
            advice = f"rename it, or give --skip-column {as_typed(columns.names, at)}"
            raise InputError(f"the column {columns.shown([at])} may hold counts, but names no outcome; {advice}")
    keys = _filled(columns, settings, len(settings), are_counts, context)
    lines = [line for line in range(len(keys)) for _ in wide]
    labels = _labels(
        [key + outcomes for key in keys for outcomes in header.wide.values()], lines, columns, header, context
    )
    form = f"a row for each setting, with the outcomes {columns.shown(wide)}"
    return Listing(labels, numbers, lambda at: columns.place(lines[at], wide[at % len(wide)]), form, are_counts)


def with_setting(columns: Columns, setting: tuple[str, ...]) -> Columns:
    """In one file of several, every row has the file's setting."""
    cells = [[label] * len(columns.cells[0]) for label in setting]
    return replace(columns, names=[*columns.names, *INPUTS[: len(setting)]], cells=[*columns.cells, *cells])
