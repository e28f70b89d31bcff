"""A table's meaning as a functional or a behaviour, in the notation that is given or stated."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeVar, cast

import numpy as np

from certpm.core.errors import InputError
from certpm.core.matrix import Matrix
from certpm.core.notation import Notation
from certpm.core.running import preparation
from certpm.core.scenario import Outcomes
from certpm.core.tables import Behaviour, Functional, PartyLabels, Table, usual_scenario
from certpm.core.text import exact, printable
from certpm.reading import outcomes
from certpm.reading.layout import order
from certpm.reading.layout.header import index_of
from certpm.reading.layout.order import Axis, OrderedLabels
from certpm.reading.layout.results import Block, Groups, Listing, Terms
from certpm.reading.options import (
    INPUTS,
    OUTCOMES,
    Context,
    ReadOptions,
    as_outcomes,
    errors_at,
    listed,
    quoted,
    require_room,
    whole_number,
)
from certpm.reading.outcomes import Claims
from certpm.reading.scalars import from_value
from certpm.reading.sources import SCORES, WEIGHTS, Found, Reading, Source, each_found_in, found_in

Kind = TypeVar("Kind", bound=Table)
_Labels = tuple[PartyLabels, ...]


def _with_own_outcomes(found: Found, table: Any) -> Found:
    """Those that a comment states directly above one formula."""
    if isinstance(table, Block | Listing | Terms) or table.outcomes is None:
        return found
    if found.stated.get("outcomes", table.outcomes) != table.outcomes:
        raise InputError(f"line {table.line}: the file has two different statements of this formula's outcomes")
    return replace(found, stated=found.stated | {"outcomes": table.outcomes})


def _has_outcomes_on_top(found: Found) -> bool:
    """Directly above the first of several formulas, they may be meant for it alone, or for all."""
    first, *others = found.tables
    is_formula = not isinstance(first, Block | Listing | Terms)
    return bool(others and is_formula and first.outcomes and "outcomes" in found.stated)


def _readings(
    all_found: list[Found], origin: str, default: Notation | None, counted: Sequence[Outcomes] | None
) -> list[Reading[Functional]]:
    tables = [(table, _with_own_outcomes(found, table)) for found in all_found for table in found.tables]
    readings, said = [], set[str]()
    for number, (table, found) in enumerate(tables, 1):
        title = getattr(table, "name", None) or (found.title if len(found.tables) == 1 else None)
        name = (title or str(number)) if len(tables) > 1 else None
        with errors_at(f"inequality {printable(name, 40)}" if name else ""):
            functional, form = table_of(Functional, table, found, claims_of(found), default, counted)
            functional = replace(functional, **_bounds(table, found))
        notes = [note for note in found.context.notes if note not in said]
        notes.append(understood(functional, form, found))
        said.update(notes)
        readings.append(Reading(functional, tuple(notes), origin, message_of(found), name, title=title))
    return readings


@preparation("reading the input")
def read_games(value: Any, options: ReadOptions) -> list[Reading[Functional]]:
    """A file may hold several formulas, flat lists or titled tables."""
    source = Source.of(value)
    with errors_at(source.name):
        all_found = each_found_in(source, Context(options, "game"))
        if len(all_found) > 1 or not _has_outcomes_on_top(found := all_found[0]):
            return _readings(all_found, source.name, None, None)
        found.context.notes.append("took the outcomes at the top as those of every formula")
        try:
            return _readings(all_found, source.name, None, None)
        except InputError as error:
            raise InputError(
                f"{error}; the outcomes at the top hold for every formula, unless another formula states its own too"
            ) from None


@preparation("reading the input")
def read_game(
    value: Any, options: ReadOptions, default: Notation | None = None, counted: Sequence[Outcomes] | None = None
) -> Reading[Functional]:
    """`counted` has the outcomes that an experiment shows."""
    source = Source.of(value)
    with errors_at(source.name):
        reading, *others = _readings([found_in(source, Context(options, "game"))], source.name, default, counted)
        if others:
            raise InputError(f"it lists {len(others) + 1} inequalities; `classical` and read_games take them all")
    return reading


def understood(table: Table, form: str, found: Found) -> str:
    default = " (the default)" if found.context.notation is None and form in ("a matrix", "a long table") else ""
    return f"read {form} in {table.notation} notation{default}: {table.scenario.without_message}"


def claims_of(found: Found) -> Claims:
    given = {"--outcomes": found.context.options.outcomes, "its own statement": found.stated.get("outcomes")}
    return {source: as_outcomes(value) for source, value in given.items() if value is not None}


def message_of(found: Found) -> int | None:
    if (stated := found.stated.get("message")) is not None and not whole_number(stated):
        raise InputError(f"the stated message must be a number of levels, not {quoted(stated)}")
    return whole_number(stated) or None


def _bounds(table: Any, found: Found) -> dict[str, Any]:
    own = [bound for bound in found.bounds if len(found.tables) == 1 or bound.line in getattr(table, "lines", ())]
    if len({bound.key for bound in own}) < len(own):
        raise InputError(
            "several rows end in a bound; if each is a whole inequality, give its order, as in --axes abxy"
        )
    bounds = {bound.key: Fraction(from_value(bound.value)) for bound in own}
    if getattr(table, "at_most", None) is None:
        return bounds
    if bounds:
        raise InputError("the bound is stated twice")
    return {"at_most": Fraction(table.at_most)}


def table_of(
    kind: type[Kind],
    table: Any,
    found: Found,
    claims: Claims,
    default: Notation | None = None,
    counted: Sequence[Outcomes] | None = None,
) -> tuple[Kind, str]:
    """With the name of the form that it had."""
    context = found.context
    if not isinstance(table, Block | Listing):
        form = "a list of terms" if isinstance(table, Terms) else "a formula"
        return of_terms(kind, table, found, context.notation), form
    if not (context.notation or default) and "usual notation" in found.stated:
        context.notation = Notation.named(found.stated["usual notation"])
    if (notation := context.notation or default) is None:
        raise InputError(f"the notation is not stated; give --notation with one of {', '.join(Notation)}")
    if isinstance(table, Listing):
        if "b" in table.labels or notation == Notation.PROBABILITY:
            context.require_probability(table.form)
        matrix, labels = _arranged(table, notation)
        context.notes.append(f"took the order {_described(labels)}")
        lengths: Sequence[int] = [sum(_sizes(party)) for party in labels]
        claims["the labels"] = tuple(_sizes(party) if "b" in table.labels else None for party in labels)
        if notation.has_border:
            labels = tuple(PartyLabels(party.inputs[1:]) for party in labels) if notation.has_signs else ()
    else:
        (matrix, labels), lengths = _of_block(table, notation, claims, context), table.lengths
    if counted and notation == Notation.PROBABILITY and outcomes.parties_in(claims) <= len(counted):
        claims["the counts"] = outcomes.of_counts(claims, counted, matrix.shape, context.notes)
    sizes = outcomes.fitted(claims, notation, lengths or matrix.shape)
    if found.weights is not None:
        matrix = _weighted(matrix, sizes[0], sizes[1], found.weights, context.notes)
    scenario, names = usual_scenario(sizes, notation, message_of(found)), _stated_labels(found, len(sizes)) or labels
    return kind(scenario, notation, matrix, names or None, found.stated.get("source")), table.form


def of_terms(kind: type[Kind], table: Any, found: Found, notation: Notation | None) -> Kind:
    """Of a formula, or of a list of terms."""
    from certpm.reading.formulas import parsing, tables

    claims, notes = claims_of(found), found.context.notes
    given = (
        tuple(outcomes.agreed(claims, party) or 2 for party in range(outcomes.parties_in(claims))) if claims else None
    )
    read: Table
    if isinstance(table, Terms):
        terms = list(zip(filter(None, map(parsing.term_of, table.labels)), map(Fraction, table.values), strict=True))
        if kind is not Behaviour and len(dict(terms)) < len(terms):
            raise InputError("a term is listed twice")
        table = terms if kind is Behaviour else parsing.Formula(None, dict(terms), None, None)
    if isinstance(table, list):
        read = tables.behaviour_of(table, notation, given, notes)
    elif kind is Functional:
        read = tables.functional_of(table, notation, given, notes)
    else:
        raise InputError("this is a formula, and holds no data")
    scenario = usual_scenario(read.scenario.outcomes, read.notation, message_of(found))
    labels = _stated_labels(found, scenario.parties) or read.labels
    return cast(Kind, replace(read, scenario=scenario, labels=labels, source=found.stated.get("source")))


def _stated_labels(found: Found, parties: int) -> _Labels | None:
    stated = found.stated.get("labels")
    return labels_in(stated, parties) if isinstance(stated, str) else stated


def labels_in(text: str, parties: int) -> _Labels:
    try:
        labels = tuple(
            OrderedLabels(tuple(map(str, inputs)), tuple(tuple(map(str, names)) for names in each))
            for inputs, each in json.loads(text)
        )
    except (ValueError, TypeError, RecursionError):
        labels = ()
    if len(labels) != parties:
        raise InputError("the stated labels must be, for each party, a list of inputs and a list of outcomes")
    return labels


def _sizes(labels: PartyLabels) -> Outcomes:
    return tuple(map(len, labels.outcomes)) or (1,) * len(labels.inputs)


def _of_block(block: Block, notation: Notation, claims: Claims, context: Context) -> tuple[Matrix, _Labels]:
    has_blocks = notation == Notation.PROBABILITY or notation.has_border
    if block.lengths and notation == Notation.EXPECTATION:
        context.require_probability(f"an array with {len(block.lengths)} axes")
    if block.outcomes:
        claims["the axes"] = block.outcomes
    if (parties := outcomes.parties_in(claims)) > 2:
        is_skipped = context.options.labels, context.options.header
        if (
            block.is_long
            or block.bars
            or any(side and not told for side, told in zip(block.labels, is_skipped, strict=True))
        ):
            raise InputError(
                f"its labels or bars are those of two parties, but there are {parties}; "
                "give a plain matrix, an array, or a long table with a column for each party"
            )
        return block.matrix, ()
    if block.bars and has_blocks:
        claims["the bars"] = outcomes.of_bars(block.bars, notation, is_told=bool(claims))
    elif block.bars and block.bars.are_blocks:
        raise InputError(
            f"bars divide this table into blocks, which {notation} notation lacks; "
            "give --notation probability, collins-gisin or marginals, or else remove them"
        )
    elif block.bars:
        context.notes.append("ignored the lines between rows or columns")
    if notation == Notation.PROBABILITY:
        return _regrouped(block, claims, context)
    sides = [tuple(side[1:] if notation.has_border else side) for side in block.labels]
    # In Collins–Gisin notation a row is not an input.
    if not notation.has_signs or not all(0 < len(side) == len(set(side)) for side in sides):
        return block.matrix, ()
    return block.matrix, tuple(PartyLabels(side) if block.is_long else OrderedLabels(side) for side in sides)


def _by_setting(groups: Groups, is_long: bool) -> tuple[list[int], OrderedLabels]:
    """The rows in their new order. Settings come as they first appear, and so do outcomes that have no order."""
    rows: dict[str, list[int]] = {}
    for row, (setting, _) in enumerate(groups):
        rows.setdefault(setting, []).append(row)
    # Polarisations in the order of the alphabet were sorted by a program.
    if [outcome for _, outcome in groups] == sorted(outcome for _, outcome in groups) or is_long:
        rows = {x: rows[x] for x in sorted(rows, key="HDR".index)} if set(rows) <= set("HDR") else rows
    is_sign = order.are_signs(outcome for _, outcome in groups)
    keys = [order.key_of(outcome, is_sign) for _, outcome in groups]
    for own in rows.values():
        clicks = {keys[row] for row in own if not order.is_no_click(keys[row], is_sign)}
        places = order.places(clicks, len(clicks)) or {key: keys.index(key) for key in clicks}
        own.sort(key=lambda row: places.get(keys[row], len(keys)))
    names = tuple(tuple(groups[row][1] for row in own) for own in rows.values())
    return [row for own in rows.values() for row in own], OrderedLabels(tuple(rows), names)


def _regrouped(block: Block, claims: Claims, context: Context) -> tuple[Matrix, _Labels]:
    """With the rows and the columns of each setting together, where the labels say which those are."""
    entries, parties = block.matrix.integers(), []
    sizes: list[Outcomes | None] = [None, None]
    for party, (names, groups) in enumerate(zip(block.labels, block.groups, strict=True)):
        claimed = outcomes.agreed(claims, party)
        # Z+ and Z− may also name two preparations.
        may_be_prepared = party == 0 and claimed is None and not all(name[:1] in "Aaxp" for name in names)
        if claimed in (1, (1,) * len(names)) and len(set(names)) == len(names) > 0:
            parties.append(OrderedLabels(tuple(names)))
        elif groups and not may_be_prepared and claimed != 1:
            lines, labels = _by_setting(groups, block.is_long)
            entries, sizes[party] = entries.take(lines, axis=party), _sizes(labels)
            parties.append(labels)
            context.notes.append(
                f"took the {('rows', 'columns')[party]} in the order {listed([names[n] for n in lines])}"
            )
    if (
        block.is_long
        and not any(sizes)
        and (set(map(index_of, block.names)) == {"x", "y"} or context.wanted == "counts")
    ):
        raise InputError("in probability notation, a long table needs a column b of outcomes beside x and y")
    if not any(sizes):
        return block.matrix, ()
    claims["the labels"] = sizes[0], sizes[1]
    return Matrix.over(entries, block.matrix.denominator), tuple(parties) if len(parties) == 2 else ()


def _party(inputs: Axis, outcomes: Axis | None) -> tuple[Axis, PartyLabels]:
    """An axis with a place for each pair of an input and one of its outcomes."""
    order.require_no_gap(inputs)
    if outcomes is None:
        return inputs, PartyLabels(tuple(inputs.labels))
    order.require_no_gap(outcomes)
    pairs = list(zip(inputs.positions, outcomes.positions, strict=True))
    seen: list[list[int]] = [[] for _ in inputs.labels]
    for x, a in sorted(set(pairs)):
        seen[x].append(a)
    signs = list(map(order.sign_of, outcomes.labels))
    is_series = signs in ([1, -1], list(range(len(signs))), list(range(1, len(signs) + 1)))
    for x, own in enumerate(seen):
        # Fewer outcomes are the first ones; a hole is a line left out.
        if is_series and own[-1] >= len(own):
            lost = outcomes._replace(labels=[outcomes.labels[min(set(range(own[-1])) - set(own))]])
            where = f"{inputs._replace(labels=[inputs.labels[x]])}, {lost}"
            raise InputError(f"the entries for {where} are missing; a long table must list zeros too")
        if len(own) < len(signs):
            ranks = order.outcome_axis("", [outcomes.labels[a] for a in own]).positions
            seen[x] = [a for _, a in sorted(zip(ranks, own, strict=True))]
    places = {pair: place for place, pair in enumerate((x, a) for x, own in enumerate(seen) for a in own)}
    both = [f"{inputs.labels[x]}, {outcomes.labels[a]}" for x, a in places]
    labels = PartyLabels(tuple(inputs.labels), tuple(tuple(outcomes.labels[a] for a in own) for own in seen))
    return Axis(f"({inputs.name}, {outcomes.name})", both, [places[pair] for pair in pairs]), labels


def _with_border_first(inputs: Axis, notation: Notation) -> Axis:
    """Where no outcomes are listed, the first index or the label I leaves a party out."""
    if not notation.has_border and "I" in inputs.labels and "II" not in inputs.labels:
        raise InputError(f"in {inputs}, I seems to leave a party out; give --notation marginals")
    if not notation.has_border or inputs.labels[0] in ("0", "1"):
        return inputs
    if "I" not in inputs.labels:
        raise InputError(f"{inputs} has no 0 or I, which leaves a party out in {notation} notation")
    labels = ["I", *sorted(set(inputs.labels) - {"I"}, key=inputs.labels.index)]
    return Axis(inputs.name, labels, [labels.index(inputs.labels[at]) for at in inputs.positions])


def _arranged(listing: Listing, notation: Notation) -> tuple[Matrix, _Labels]:
    """The block matrix of a list that has every entry once."""
    axes = {}
    for letter, cells in listing.labels.items():
        if not cells[0]:
            raise InputError(f"{listing.line_name(0)}: the label of {letter} is missing")
        axes[letter] = order.outcome_axis(letter, cells) if letter in OUTCOMES else order.axis(letter, cells)
    if "b" not in axes:
        axes = {letter: _with_border_first(axis, notation) for letter, axis in axes.items()}
    sides, labels = zip(
        *(_party(axes[x], axes.get(a)) for x, a in zip(INPUTS, OUTCOMES, strict=True) if x in axes), strict=True
    )
    lines, lengths = order.lines_in_order(sides, listing.line_name), [len(side.labels) for side in sides]
    require_room(lengths)
    width = math.prod(lengths[1:])
    values = [listing.values[line] for line in lines]
    return Matrix.of([values[start : start + width] for start in range(0, len(values), width)]), labels


def _described(labels: Sequence[PartyLabels]) -> str:
    parts = []
    for party, x, a in zip(labels, INPUTS, OUTCOMES, strict=False):
        parts.append(f"{x} = {listed(party.inputs)}")
        if kinds := list(dict.fromkeys(party.outcomes)):
            parts.append(f"{a} = {' or '.join(map(listed, kinds[:3]))}{' or …' if len(kinds) > 3 else ''}")
    return "; ".join(parts)


def _weighted(scores: Matrix, alice: Outcomes, bob: Outcomes, weights: Matrix, notes: list[str]) -> Matrix:
    if weights.shape != (len(alice), len(bob)):
        shapes = *weights.shape, len(alice), len(bob)
        raise InputError("prob_mat is {}×{}, but pred_mat[a,b,x,y] has {}×{} inputs".format(*shapes))
    note = f"multiplied {SCORES} by {WEIGHTS}, whose entries sum to {printable(exact(weights.total()), 40)}"
    if weights.denominator >= 10**6 and 10**40 % weights.denominator == 0:
        note += "; a float such as 1/9 counts as its shortest decimal, so use whole numbers for exact weights"
    notes.append(note)
    factors = np.repeat(weights.integers().repeat(alice, axis=0), bob, axis=1)
    return Matrix.over(scores.integers() * factors, scores.denominator * weights.denominator)
