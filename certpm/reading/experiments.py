"""Measured data: a behaviour for `separate`, or counts matched to a witness and to the inputs' distribution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from certpm.core.errors import InputError
from certpm.core.matrix import Matrix
from certpm.core.notation import Notation
from certpm.core.progress import Progress
from certpm.core.running import preparation
from certpm.core.scenario import Outcomes, edges
from certpm.core.tables import Behaviour, Counts, Functional, Table, usual_scenario
from certpm.core.text import exact
from certpm.reading import games
from certpm.reading.counts import (
    Tally,
    is_same_reversed,
    require_block_layout,
    settle_bit_order,
    several_files,
    tally_of_files,
    tally_of_listing,
    tally_of_table,
)
from certpm.reading.layout import order
from certpm.reading.layout.results import Block, Listing
from certpm.reading.logs import found_in_any_length
from certpm.reading.matching import Matched, matched, placed, spellings
from certpm.reading.options import (
    INPUTS,
    Context,
    ReadOptions,
    as_outcomes,
    assigned,
    counted,
    errors_at,
    listed,
    quoted,
)
from certpm.reading.outcomes import Claims, agreed, parties_in
from certpm.reading.sources import Found, Reading, Source

_SCALE = 10**15
_SLACK = Fraction(1, 1000)


@dataclass(frozen=True)
class Data:
    """`conditions` are those of a certificate: how rounds were left out."""

    behaviour: Behaviour
    rounds: int | None  # if it holds the frequencies of counts
    conditions: tuple[str, ...]
    is_default: bool  # nothing gave the notation


@dataclass(frozen=True)
class Experiment:
    """`counts` and `inputs` are in the order of the witness's inputs and outcomes."""

    counts: Counts
    witness: Functional | None
    inputs: Matrix | None  # sums to 1
    dropped: int
    conditions: tuple[str, ...]
    match: tuple[str, ...]  # which of the data's labels is which of the witness's; part of the result


def _opened(value: Any, context: Context, progress: Progress) -> tuple[Found, Tally | None, str]:
    """With the tally, if the source is plainly a list of counts, and its form."""
    if files := several_files(value):
        tally, found = tally_of_files(files, context.options, progress)
        return found, tally, counted(len(files), "file")
    found = found_in_any_length(value, context, progress)
    with errors_at(Source(value).name):
        if len(found.tables) > 1 or found.bounds:
            raise InputError("it holds inequalities, and no data of one experiment")
        if isinstance(table := found.tables[0], Listing) and table.are_counts:
            if found.stated.get("notation", "probability") != "probability":
                found.context.require_probability("a table of counts")
            return found, tally_of_listing(table), table.form
    return found, None, ""


def _matched(tally: Tally, found: Found, witness: Functional | None, outcomes: Any) -> tuple[Matched, tuple[str, ...]]:
    match = matched(tally, witness, outcomes, found.context)
    scenario = usual_scenario(match.counts.scenario.outcomes, Notation.PROBABILITY, games.message_of(found))
    conditions = ["fair-sampling"] if match.dropped else []
    if found.context.options.select is not None:
        conditions.append("selected")
    found.context.notes += match.notes
    counts = replace(match.counts, scenario=scenario, source=found.stated.get("source"))
    return match._replace(counts=counts), tuple(conditions)


@preparation("reading the input")
def read_data(value: Any, options: ReadOptions, progress: Progress, adds_losses: bool = False) -> Reading[Data]:
    """Probabilities or expectation values as they are, or the frequencies of counts.

    If the caller `adds_losses`, even probabilities may come with an outcome for no click.
    """
    found, tally, form = _opened(value, Context(options, "data"), progress)
    name, notes = Source(value).name, found.context.notes
    with errors_at(name):
        if tally is None:
            (table,) = found.tables
            behaviour, form = games.table_of(Behaviour, table, found, games.claims_of(found), Notation.EXPECTATION)
            require_block_layout(behaviour, table, found)
            if isinstance(table, Listing) and table.has_open_bit_order:
                values = dict(zip(table.keys(), table.values, strict=True))
                settle_bit_order(is_same_reversed(values), "the table", table.parties, found.context)
            is_whole = behaviour.notation == Notation.PROBABILITY and behaviour.matrix.denominator == 1
            if not is_whole or (Counts(behaviour.scenario, behaviour.notation, behaviour.matrix).totals() == 1).all():
                is_for_counts = options.no_click == "drop" if adds_losses else options.no_click != "keep"
                if is_for_counts or options.no_click_label is not None or options.order:
                    hint = "" if adds_losses else " (or the first, in `threshold`, to --noise efficiency)"
                    raise InputError(f"--no-click, --no-click-label and --order apply only to counts{hint}")
                is_default = found.context.notation is None and isinstance(table, Block)
                data = Data(behaviour, None, () if options.select is None else ("selected",), is_default)
                return Reading(data, (*notes, games.understood(behaviour, form, found)), name, games.message_of(found))
            tally = tally_of_table(behaviour)
        notes.append(summary := f"read {counted(tally.rounds(), 'round')} from {form}")
        match, conditions = _matched(tally, found, None, options.outcomes)
        counts = match.counts
        behaviour = Behaviour(
            counts.scenario, counts.notation, _frequencies(counts, notes), counts.labels, counts.source
        )
    data = Data(behaviour, tally.rounds() - match.dropped, conditions, is_default=False)
    notes.append("the order is " + "; ".join(match.lines))
    return Reading(data, tuple(notes), name, games.message_of(found), summaries=(summary,))


def _frequencies(counts: Counts, notes: list[str]) -> Matrix:
    assert counts.labels
    totals, table = counts.totals(), counts.matrix.integers().reshape(counts.scenario.lengths)
    for inputs in np.argwhere(totals == 0):
        setting = [quoted(party.inputs[x]) for party, x in zip(counts.labels, inputs, strict=True)]
        raise InputError(f"the setting {assigned(INPUTS, setting)} has no rounds")
    common = 1
    for total in totals.flat:
        common = math.lcm(common, total)
        if common > _SCALE**2:
            common = _SCALE
            notes.append("rounded the frequencies to 15 places")
            break
    starts = list(map(edges, counts.scenario.outcomes))
    for place, total in np.ndenumerate(totals):
        block = table[tuple(slice(own[x], own[x + 1]) for own, x in zip(starts, place, strict=True))]
        # Rounding the running sums keeps the sum at 1, and zeros at 0.
        sums = [0, *(round(Fraction(part * common, total)) for part in np.cumsum(block))]
        block[:] = np.diff(np.array(sums, dtype=object)).reshape(block.shape)
    return Matrix.over(table.reshape(counts.scenario.shape), common)


@preparation("reading the input")
def read_experiment(
    counts: Any, witness: Any, inputs: Any, options: ReadOptions, witness_options: ReadOptions, progress: Progress
) -> Reading[Experiment]:
    """Each source is a path or a Python value. With no witness, its outcomes describe the counts."""
    if sum(isinstance(value, str) and value == "-" for value in (counts, witness, inputs)) > 1:
        raise InputError("only one of the counts, the witness and the inputs can come from standard input")
    outcomes, name, readings = witness_options.outcomes, Source(counts).name, list[Reading[Any]]()
    # Only a flattened table needs the outcomes to be laid out.
    is_flat = len(options.axis_groups()) == 2 or witness is None
    context = Context(replace(options, outcomes=outcomes if is_flat else None), "counts", Notation.PROBABILITY)
    found, tally, form = _opened(counts, context, progress)
    found.context.options = options
    game = None
    if witness is not None:
        readings.append(games.read_game(witness, witness_options, counted=_shown_outcomes(found, tally)))
        game = readings[0].value
    with errors_at(name):
        if tally is None:
            (table,) = found.tables
            try:
                block, form = games.table_of(Counts, table, found, _claims(found, game, outcomes))
            except InputError as error:
                raise InputError(found.context.fault or str(error)) from None
            require_block_layout(block, table, found)
            tally = tally_of_table(block)
            if "matrix" in form:
                later = "y, b" if tally.parties == 2 else "y, b, z, c, …"
                form += f", with a row for each (x, a) and a column for each ({later})"
        found.context.notes.append(summary := f"read {counted(tally.rounds(), 'round')} from {form}")
        match, conditions = _matched(tally, found, game, outcomes)
    if inputs is not None:
        readings.append(_read_inputs(inputs, match.counts, game, options))
    weights = None if inputs is None else readings[-1].value
    notes, summaries = _placed(name, found.context.notes), _placed(name, [summary])
    for each in readings:
        notes += _placed(each.origin, each.notes)
        summaries += _placed(each.origin, each.notes[-1:])
    experiment = Experiment(match.counts, game, weights, match.dropped, conditions, match.lines)
    return Reading(experiment, tuple(notes), message=games.message_of(found), summaries=tuple(summaries))


def _placed(origin: str, notes: Sequence[str]) -> list[str]:
    return [f"{origin}: {note}" if origin else note for note in notes]


def _shown_outcomes(found: Found, tally: Tally | None) -> tuple[Outcomes, ...] | None:
    """The most outcomes that each setting can have, if the counts tell."""
    if tally:
        parties = map(tally.labels, range(tally.parties))
        return tuple((len(set().union(*own.values())),) * len(own) for own in parties)
    try:
        quiet = replace(found, context=replace(found.context, notes=[]))
        scenario = games.table_of(Table, found.tables[0], quiet, games.claims_of(found))[0].scenario
    except InputError:
        return None
    return scenario.outcomes


def _claims(found: Found, witness: Functional | None, outcomes: Any) -> Claims:
    """A plain block matrix takes its outcomes from the witness's numbers of settings, or else from --outcomes."""
    claims, (table,) = games.claims_of(found), found.tables
    if witness is None:
        return claims if outcomes is None else claims | {"--outcomes": as_outcomes(outcomes)}
    if not isinstance(table, Block) or table.outcomes or parties_in(claims) > 2:
        return claims
    if witness.scenario.parties > 2:
        if table.matrix.shape != witness.scenario.shape:
            raise InputError(
                "the counts need a header, such as --column-names x,y,z,a,b,c,count gives; or --counts-axes "
                "xyz,abc for a row for each choice of settings"
            )
        return claims | {"the witness": witness.scenario.outcomes}
    sides: list[Outcomes | None] = [None, None]
    for party, sizes in enumerate(witness.scenario.outcomes):
        if agreed(claims, party):
            continue
        if table.bars and len((table.bars.rows, table.bars.columns)[party]) > 1:
            continue
        # Each setting may have one more outcome, for no click.
        extra, odd = divmod(table.matrix.shape[party] - sum(sizes), len(sizes))
        if odd or extra not in (0, 1):
            shapes = *table.matrix.shape, *witness.scenario.shape
            raise InputError(
                "the counts need a header, such as --column-names x,y,a,b,count gives; or --counts-axes "
                "xy,ab for a row for each pair of settings. As a block matrix they are {}×{}, not {}×{}".format(*shapes)
            )
        sides[party] = tuple(size + extra for size in sizes)
    return claims | {"the witness": (sides[0], sides[1])}


def _read_inputs(value: Any, counts: Counts, witness: Functional | None, options: ReadOptions) -> Reading[Matrix]:
    """As in a table of correlations, there is a row for each x and a column for each y, or each (y, z, …)."""
    reading = games.read_game(
        value, ReadOptions(decimal=options.decimal, encoding=options.encoding), Notation.CORRELATION
    )
    given, notes = reading.value, list(reading.notes[:-1])
    with errors_at(reading.origin):
        shape = counts.scenario.inputs
        is_flat = not given.labels and given.scenario.inputs == (shape[0], math.prod(shape[1:]))
        if given.scenario.inputs != shape and not is_flat:
            own, needed = ("×".join(map(str, each)) for each in (given.scenario.inputs, shape))
            raise InputError(f"the inputs' distribution is {own}, but there are {needed} settings")
        if given.matrix.shape != (shape[0], math.prod(shape[1:])):
            raise InputError(
                f"the inputs' distribution has a weight for each choice of settings, unlike {given.notation} notation"
            )
        places = [_order(party, given, counts, witness, options) for party in range(len(shape))]
        weights, total = np.array(given.matrix).reshape(shape)[np.ix_(*places)], given.matrix.total()
        if (least := weights.min()) < 0:
            raise InputError(f"the inputs' distribution has the negative weight {quoted(exact(least))}")
        if not total or (abs(total - 1) > _SLACK and given.matrix.denominator != 1):
            raise InputError(f"the inputs' weights sum to {quoted(exact(total))}; give probabilities or whole numbers")
    if total != 1:
        notes.append(f"divided the inputs' weights by their sum, {exact(total)}")
    return Reading(Matrix.of((weights / total).reshape(shape[0], -1).tolist()), tuple(notes), reading.origin)


def _order(party: int, given: Table, counts: Counts, witness: Functional | None, options: ReadOptions) -> list[int]:
    """For each setting of the counts, its row or column in the given table."""
    assert counts.labels
    letter, names = INPUTS[party], counts.labels[party].inputs
    has_order = witness or letter in options.orders() or order.places(list(spellings(names)), len(names))
    if not given.labels:
        if not has_order:
            raise InputError(
                f"a matrix does not show the order of {letter} = {listed(names)}; "
                f"give it with --order {letter}=…,…, or use a long table x,y,p"
            )
        return list(range(len(names)))
    own = given.labels[party].inputs
    keys, theirs = [order.key_of(label, False) for label in own], names
    if witness and set(keys) != set(spellings(names)):
        theirs = witness.labels[party].inputs if witness.labels else ()
    written = keys if has_order and isinstance(given.labels[party], order.OrderedLabels) else ()
    by_position = bool(witness and witness.labels and isinstance(witness.labels[party], order.OrderedLabels))
    try:
        places = placed(letter, dict(zip(keys, own, strict=True)), len(own), theirs, (), written, by_position)
    except InputError:
        cause = f"the inputs' distribution has {letter} = {listed(own)}, but the counts have {listed(names)}"
        raise InputError(cause) from None
    return sorted(range(len(keys)), key=lambda at: places[keys[at]])
