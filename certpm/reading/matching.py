"""Matches each party's settings and outcomes in the counts to those of a witness."""

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from certpm.core.errors import InputError
from certpm.core.matrix import Matrix
from certpm.core.notation import Notation
from certpm.core.scenario import Outcomes, edges
from certpm.core.tables import Counts, Functional, PartyLabels, usual_scenario
from certpm.reading.counts import Tally, is_same_reversed, settle_bit_order, with_bits_reversed
from certpm.reading.layout import order as labels
from certpm.reading.layout.order import Key, OrderedLabels, key_of
from certpm.reading.no_clicks import for_each_input, rule_in
from certpm.reading.options import (
    INPUTS,
    OUTCOMES,
    Context,
    ReadOptions,
    Side,
    as_outcomes,
    counted,
    listed,
    quoted,
    require_room,
)

_NO_LABEL = "no outcome in the counts is known as no click; name it with --no-click-label"


class Matched(NamedTuple):
    counts: Counts
    dropped: int
    lines: tuple[str, ...]  # which of the data's labels is which of the witness's
    notes: tuple[str, ...]


def _witness_side(witness: Functional, party: int) -> tuple[Outcomes, PartyLabels]:
    sizes = witness.scenario.outcomes[party]
    names = witness.labels[party] if witness.labels else PartyLabels(())
    if witness.notation.has_signs and max(sizes) == 2:
        names = names._replace(outcomes=(("+1", "-1"),) * len(sizes))
    return sizes, names


def matched(tally: Tally, witness: Functional | None, outcomes: Any, context: Context) -> Matched:
    """`outcomes` describes the counts, and is used only if there is no witness."""
    options, stated = context.options, (None,) * tally.parties if witness or outcomes is None else as_outcomes(outcomes)
    if (wanted := witness.scenario.parties if witness else len(stated)) != tally.parties:
        raise InputError(
            f"the counts are of {tally.parties} parties, but {'the witness' if witness else '--outcomes'} has {wanted}"
        )
    is_sign = labels.are_signs({label for key in tally.counts for label in key[tally.parties :]})
    parties = [Party(tally, party, options, is_sign) for party in range(tally.parties)]
    is_idle = not any(party.no_clicks for party in parties)
    is_idle &= options.no_click != "keep" or options.no_click_label is not None
    if witness:
        sides = [_witness_side(witness, party) for party in range(tally.parties)]
    elif is_idle:
        raise InputError(_NO_LABEL)
    else:
        sides = [party.own_scenario(side) for party, side in zip(parties, stated, strict=True)]
    scenario = usual_scenario(tuple(sizes for sizes, _ in sides), Notation.PROBABILITY)
    if not tally.is_bell and max(scenario.alice) > 1:
        raise InputError(
            f"the counts have no outcomes a, but {'the witness' if witness else '--outcomes'} gives Alice some; "
            "if a column holds them, name it a with --column-names, as in time,x,y,a,b"
        )
    require_room(scenario.lengths)
    try:
        names = tuple(party.match(*side) for party, side in zip(parties, sides, strict=True))
    except InputError as error:
        cause = str(error) if witness else str(error).replace("the witness", "the scenario")
        is_about_outcomes = not any(f" {letter}" in cause for letter in "xyz")
        raise InputError(f"{cause}; {_NO_LABEL}" if is_idle and is_about_outcomes else cause) from None
    table, dropped = np.zeros(scenario.lengths, object), 0
    starts = list(map(edges, scenario.outcomes))

    def cell(key: tuple[str, ...]) -> tuple[int, ...] | None:
        """None for a round that is dropped."""
        places = [party.places[key[at], key[at + tally.parties]] for at, party in enumerate(parties)]
        found = tuple(own[x] + a for own, (x, a) in zip(starts, places, strict=True) if a is not None)
        return found if len(found) == tally.parties else None

    for key, count in tally.counts.items():
        if place := cell(key):
            table[place] += count
        else:
            dropped += count
    if tally.has_open_bit_order and witness:
        score = _scorer(witness)
        is_same = all(score(cell(key)) == score(cell(with_bits_reversed(key))) for key in +tally.counts)
        settle_bit_order(is_same, "the scores", tally.parties, context)
    elif tally.has_open_bit_order:
        settle_bit_order(is_same_reversed(tally.counts), "the table", tally.parties, context)
    if dropped == tally.rounds():
        raise InputError("no round is left once those with no click are dropped")
    lines = [line for party in parties for line in party.lines] if witness else _own_lines(names, parties, options)
    notes = ["no round lacks a click"] if is_idle else []
    if dropped:
        notes.append(f"dropped {counted(dropped, 'round')} with no click")
    counts = Counts(scenario, Notation.PROBABILITY, Matrix.over(table.reshape(scenario.shape)), names)
    return Matched(counts, dropped, tuple(lines), tuple(notes))


def _scorer(witness: Functional) -> Callable[[tuple[int, ...] | None], object]:
    """A round's terms, by the parties that each leaves out, since the inputs' distribution weights those."""
    has_border, factors, lengths = witness.notation.has_border, [], []
    for party, outcomes in enumerate(witness.scenario.outcomes):
        basis = witness.notation.basis(party)
        lengths.append(basis.length(outcomes))
        rows = basis.to_coefficients(np.eye(lengths[-1], dtype=int), outcomes)
        if has_border:
            rows[:, 0] = 1
        factors.append([[(at, sign) for at, sign in enumerate(row) if sign] for row in rows.tolist()])
    entries = witness.matrix.integers().reshape(lengths)

    def score(cell: tuple[int, ...] | None) -> object:
        if cell is None:
            return None
        terms = {}
        for term in itertools.product(*(own[row] for own, row in zip(factors, cell, strict=True))):
            places, signs = zip(*term, strict=True)
            if entries[places]:
                terms[tuple(has_border and at == 0 for at in places)] = entries[places] * math.prod(signs)
        return terms

    return score


def _own_lines(names: Sequence[PartyLabels], parties: "list[Party]", options: ReadOptions) -> list[str]:
    lines = []
    for own, party in zip(names, parties, strict=True):
        lines.append(f"{party.x}: {listed(own.inputs)}")
        if kinds := list(dict.fromkeys(own.outcomes)):
            fate = {"keep": "kept", "drop": "dropped"}.get(options.no_click, f"counted as {options.no_click}")
            lost = listed(sorted(party.outcomes[key] for key in party.no_clicks))
            remark = f" (no click, {lost}, is {fate})" if lost else ""
            lines.append(f"{party.a}: {' or '.join(map(listed, kinds[:3]))}{remark}")
    return lines


def spellings(found: Collection[str], is_sign: bool = False) -> dict[Key, str]:
    return {key_of(label, is_sign): label for label in sorted(found, key=lambda label: (-len(label), label))}


def _without_names(
    own: Collection[Key], size: int, known: list[Key], written: Sequence[Key], by_position: bool
) -> dict[Key, int] | None:
    """The places of labels that the witness does not have, or None if they are in doubt."""
    is_counted, their_count = labels.counted_places(own, size) is not None, labels.counted_places(known, size)
    found = labels.places(own, size)
    if not is_counted and len(written) == size and set(written) == set(own):
        found = {key: written.index(key) for key in own}
    if not known or found is None:
        return found
    if their_count and sorted(their_count.values()) == list(range(size)):
        where = {place: known.index(key) for key, place in their_count.items()}
        return {key: where.get(place, place) for key, place in found.items()}
    if by_position or written:
        return found if is_counted or set(own).isdisjoint(known) else None
    return found if is_counted and labels.places(known, size) == dict(zip(known, range(size), strict=True)) else None


def placed(
    letter: str,
    own: Mapping[Key, str],
    size: int,
    theirs: Sequence[str],
    order: Sequence[Key] = (),
    written: Sequence[Key] = (),
    by_position: bool = False,
) -> dict[Key, int]:
    """The place of each label among the witness's `size`, whose labels are `theirs` if it has any.

    `written` is the labels' own order, if that is meant. `by_position` says that the witness's is.
    """
    names = listed([own[key] for key in labels.in_order(own)])
    known = [key_of(label, letter in OUTCOMES and labels.are_signs(theirs)) for label in theirs]
    if order:
        if odd := sorted(label for key, label in own.items() if key not in order):
            raise InputError(f"--order does not list {letter} = {listed(odd)}")
        found: dict[Key, int] | None = {key: order.index(key) for key in own}
    elif set(own) <= set(known) or not own:
        found = {key: known.index(key) for key in own}
    else:
        found = _without_names(own, size, known, written, by_position)
    if len(own) > size or max((found or {}).values(), default=0) >= size:
        has = f"only {letter} = {listed(theirs)}" if theirs else f"{counted(size, 'value')} of {letter}"
        raise InputError(f"the counts have {letter} = {names}, but the witness has {has}")
    if found is None:
        wanted = listed(theirs) or f"{size} values"
        raise InputError(
            f"it is not clear which of the witness's {wanted} is which of {letter} = {names}; "
            f"list them all in the witness's order with --order {letter}=…,…, or use the same names in both files"
        )
    return found


class Party:
    """`places` has the setting and the outcome of each pair of labels. An outcome of None is dropped."""

    def __init__(self, tally: Tally, party: int, options: ReadOptions, is_sign: bool) -> None:
        self.x, self.a = INPUTS[party], OUTCOMES[party]
        self.options, self.is_array, self.is_sign = options, tally.is_array, is_sign
        self.found, self.has_outcomes = tally.labels(party), tally.is_bell or party == 1
        self.settings, self.is_ordered, self.by_position = spellings(self.found), tally.is_ordered, False
        self.written = {key_of(x, False): [key_of(a, is_sign) for a in own] for x, own in self.found.items()}
        self.outcomes = spellings(set().union(*self.found.values()), is_sign) if self.has_outcomes else {}
        if set(self.outcomes) == {""}:
            raise InputError(f"the column of the outcomes {self.a} is empty")
        orders = options.orders()
        self.setting_order = [key_of(label, False) for label in orders.get(self.x, ())]
        self.order = [key_of(label, is_sign) for label in orders.get(self.a, ())]
        self.listed = spellings(orders.get(self.x, ())), spellings(orders.get(self.a, ()), is_sign)
        given = options.no_click_label
        named = None if given is None else key_of(str(given), is_sign)
        self.party, self.parties, self.is_kept = party, tally.parties, options.no_click == "keep"
        self.no_clicks = {key for key in self.outcomes if key == named or labels.is_no_click(key, is_sign)}
        # A label that --order lists is an ordinary outcome, unless it can only mean no click.
        self.no_clicks -= set(self.order) if self.is_kept else set(self.order) & {0} - {named}
        self.order = [key for key in self.order if key not in self.no_clicks]
        self.own: dict[Key, set[Key]] = {key: set() for key in self.settings}
        for setting, outcomes in self.found.items():
            self.own[key_of(setting, False)] |= {key_of(label, is_sign) for label in outcomes} & set(self.outcomes)
        self.clicks = set(self.outcomes) - self.no_clicks
        pairs = {(key[party], key[party + tally.parties]) for key, count in tally.counts.items() if count}
        self.occurred = {(key_of(setting, False), key_of(outcome, is_sign)) for setting, outcome in pairs}
        if is_sign and self.clicks == {"+"} and 0 in self.no_clicks and named != 0 and not self._spells_signs():
            raise InputError(
                f"{self.a} is 0 or 1, but the other party's outcomes are signs; if 0 is no click, give "
                f"--no-click-label 0, and if it is an outcome, give --order {self.a}=0,1"
            )
        self.places: dict[tuple[str, str], tuple[int, int | None]] = {}
        self.lines: list[str] = []

    def _spells_signs(self) -> bool:
        return labels.are_signs(self.outcomes.values())

    def _clicks_of(self, setting: Key) -> set[Key]:
        """The settings share their outcomes, unless each has names of its own, such as H, V and D, A."""
        own = self.own.get(setting, set()) - self.no_clicks
        is_apart = len(own) > 1 and all(isinstance(key, str) for key in own)
        is_apart = is_apart and all(own >= other - self.no_clicks or not own & other for other in self.own.values())
        return own if self.is_array or self.is_ordered or is_apart else self.clicks

    def _written(self, setting: Key) -> list[Key]:
        return [key for key in self.written.get(setting, ()) if key in self.clicks] if self.is_ordered else []

    def own_scenario(self, stated: Side | None) -> tuple[Outcomes, PartyLabels]:
        """What stands in for a witness if there is none."""
        settings = self.setting_order or (list(self.written) if self.is_ordered else labels.in_order(self.settings))
        inputs = tuple((self.listed[0] | self.settings).get(key, "") for key in settings)
        if stated is not None and not self.is_array:
            sizes = (stated,) * len(settings) if isinstance(stated, int) else stated
            if len(sizes) != len(settings):
                raise InputError(
                    f"--outcomes lists {len(sizes)} values of {self.x}, but the counts have {len(settings)}"
                )
            is_removed = bool(self.no_clicks) and not self.is_kept
            sizes = tuple(size - (is_removed and size > len(self.clicks)) for size in sizes)
            if set(sizes) != {len(self.clicks) + (self.is_kept and bool(self.no_clicks))}:
                return sizes, PartyLabels(inputs)
        if not self.has_outcomes:
            return (1,) * len(settings), PartyLabels(inputs)
        spelled, outcomes = self.listed[1] | self.outcomes, []
        for setting in settings:
            keys = self.order or self._written(setting) or labels.in_order(self._clicks_of(setting))
            lost = ["nc"] if self.is_kept and self.no_clicks else []
            outcomes.append((*(spelled[key] for key in keys), *lost))
        if min(map(len, outcomes)) < 1 + (stated is None and not self.is_array):
            raise InputError(
                f"the counts show fewer than two outcomes {self.a}; list them all with --order {self.a}=…,…"
            )
        return tuple(map(len, outcomes)), PartyLabels(inputs, tuple(outcomes))

    def match(self, sizes: Outcomes, theirs: PartyLabels) -> PartyLabels:
        """Fills `places` and `lines`, and gives the data's labels in the witness's order."""
        if self.is_array and len(self.settings) != len(sizes):
            raise InputError(
                f"the counts have {len(self.settings)} values of {self.x}, but the witness has {len(sizes)}"
            )
        self.by_position, written = isinstance(theirs, OrderedLabels), list(self.written) if self.is_ordered else ()
        known = () if self.is_array else theirs.inputs
        inputs = placed(self.x, self.settings, len(sizes), known, self.setting_order, written, self.by_position)
        settings = _named(inputs, self.settings, len(sizes), theirs.inputs)
        self.lines = [_line(self.x, inputs, self.settings, theirs.inputs)]
        outcomes = [
            _named({}, {}, size, own) for size, own in zip(sizes, theirs.outcomes or [()] * len(sizes), strict=True)
        ]
        lines: dict[str, list[str]] = {}
        found: dict[Key, dict[Key, int | None]] = {}
        targets = self._no_click_targets(len(sizes))
        for setting, x in sorted(inputs.items(), key=lambda pair: pair[1]) if self.has_outcomes else ():
            names = theirs.outcomes[x] if theirs.outcomes else ()
            found[setting] = places = self._outcome_places(setting, sizes[x], names, targets[x])
            lines.setdefault(_line(self.a, places, self.outcomes, names), []).append(settings[x])
            shown = {key: place for key, place in places.items() if self.is_kept or key not in self.no_clicks}
            outcomes[x] = _named(shown, self.outcomes, sizes[x], names)
        for line, where in list(lines.items())[:4]:
            self.lines.append(f"{line} (for {self.x} = {listed(where)})" if len(lines) > 1 else line)
        for label, own in self.found.items():
            key = key_of(label, False)
            for outcome in own:
                self.places[label, outcome] = inputs[key], found[key].get(key_of(outcome, self.is_sign)) if found else 0
        return PartyLabels(settings, tuple(outcomes) if self.has_outcomes else ())

    def _no_click_targets(self, inputs: int) -> list[str]:
        """What no click counts as, for each of the witness's inputs. An outcome's own label is never a rule."""
        given = str(self.options.no_click)
        if (
            self.no_clicks
            and key_of(given, self.is_sign) not in self.outcomes
            and (rule := rule_in(given, self.parties))
        ):
            return for_each_input(rule, self.party, inputs)
        return [given] * inputs

    def _outcome_places(self, setting: Key, size: int, theirs: Sequence[str], target: str) -> dict[Key, int | None]:
        is_sign = labels.are_signs(theirs)
        known = [key_of(label, is_sign) for label in theirs]
        # Beside 1 and 2, a witness's 0 is not the 0 that stands beside signs.
        shared = self.no_clicks - ({0} if self.is_sign or self.is_array else set())
        lost = [at for at, key in enumerate(known) if key in shared or labels.is_no_click(key, is_sign)]
        clicks = self._clicks_of(setting)
        # Settings may differ in their number of outcomes.
        if len(clicks) > size and not self.is_array:
            own = {key for key in clicks if (setting, key) in self.occurred}
            are_names = all(isinstance(key, str) for key in clicks)
            clicks = own if are_names or own <= set(known) else own | set(labels.in_order(clicks)[:size])
        last = lost[0] if lost and not self.is_array else None
        if self.no_clicks and self.is_kept and last is None:
            last = size - 1
            if len(clicks) >= size or (theirs and not lost and (size < 3 or len(clicks) < last or known[-1] in clicks)):
                if any(key in self.no_clicks for _, key in self.occurred):
                    raise self._no_room()
                last = None
        rest = [at for at in range(size) if at != last]
        names = [theirs[at] for at in rest] if theirs else []
        if self.is_array and len(clicks) != len(rest):
            cause = f"the counts have {len(clicks)} outcomes {self.a}, but the witness has {len(rest)}"
            raise InputError(cause + self._hint_of_no_click(len(rest), len(clicks)))
        if self.is_array and not self.order:
            found = dict(zip(labels.in_order(clicks), rest, strict=True))
        else:
            found = self._named_places(setting, clicks, rest, names, last is not None and not lost)
        places: dict[Key, int | None] = {key: found[key] for key in clicks}
        if self.no_clicks and self.options.no_click not in ("keep", "drop"):
            last = self._target(target, found, known, rest)
        return places | dict.fromkeys(self.no_clicks, None if self.options.no_click == "drop" else last)

    def _named_places(
        self, setting: Key, clicks: set[Key], rest: list[int], names: list[str], is_tight: bool
    ) -> dict[Key, int]:
        own = {key: self.outcomes[key] for key in clicks}
        if is_tight and max((labels.counted_places(own, len(rest)) or {}).values(), default=0) == len(rest):
            raise self._no_room()
        try:
            found = placed(self.a, own, len(rest), names, self.order, self._written(setting), self.by_position)
        except InputError as error:
            raise InputError(f"{error}{self._hint_of_no_click(len(rest), len(self.clicks))}") from None
        return {key: rest[place] for key, place in found.items()}

    def _hint_of_no_click(self, wanted: int, found: int) -> str:
        """For an outcome too many, unless an option shows that the user has thought of no-clicks."""
        if found <= wanted or not self.is_kept or self.options.no_click_label is not None:
            return ""
        return "; if one of them means no click, name it with --no-click-label LABEL"

    def _no_room(self) -> InputError:
        found = listed(sorted(self.outcomes[key] for key in self.no_clicks))
        return InputError(
            f"{self.a} = {found} is no click, and the witness has no outcome for that; count it as another outcome "
            "with --no-click OUTCOME, or give --no-click drop, which assumes fair sampling"
        )

    def _target(self, wanted: str, found: dict[Key, int], known: list[Key], rest: list[int]) -> int:
        """The outcome is named as in the data, or else as in the witness. It may never have occurred."""
        key, theirs = key_of(wanted, self.is_sign), key_of(wanted, bool({"+", "-"} & set(known)))
        if key in found:
            return found[key]
        if key not in self.no_clicks:
            if theirs in known:
                return known.index(theirs)
            if key in self.order[: len(rest)]:
                return rest[self.order.index(key)]
            wider = {} if known or self.order else labels.counted_places([*found, key], len(rest)) or {}
            if wider.get(key, len(rest)) < len(rest) and all(wider[other] == at for other, at in found.items()):
                return wider[key]
        choices = listed([self.outcomes[key] for key in found if key in self.outcomes])
        raise InputError(
            f"--no-click takes keep, drop or an outcome such as {self.a} = {choices}, not {quoted(wanted)}"
        )


def _named(
    places: Mapping[Key, int | None], own: Mapping[Key, str], size: int, theirs: Sequence[str]
) -> tuple[str, ...]:
    """A label that the data lack is the witness's, or else a number that counts as the data's do."""
    start = int(any(key == (place or 0) + 1 for key, place in places.items()))
    found = {place: own[key] or "nc" for key, place in places.items()}
    return tuple(found.get(at, theirs[at] if theirs else str(at + start)) for at in range(size))


def _line(letter: str, places: Mapping[Key, int | None], own: Mapping[Key, str], theirs: Sequence[str]) -> str:
    pairs = sorted(places.items(), key=lambda pair: (pair[1] is None, pair[1], str(pair[0])))
    parts = [
        f"{quoted(own[key])} " + ("is dropped" if at is None else f"→ {quoted(theirs[at]) if theirs else at}")
        for key, at in pairs[:8]
    ]
    return f"{letter}: {', '.join(parts)}{', …' if len(pairs) > 8 else ''}"
