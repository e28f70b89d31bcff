"""Which parties lose clicks, and what no click counts as, from the user's words."""

import re
from string import ascii_uppercase
from typing import Any

from certpm.core.errors import InputError
from certpm.core.scenario import Scenario
from certpm.core.tables import Table
from certpm.core.text import printable
from certpm.reading.no_clicks import for_each_input, party_numbers, rule_in
from certpm.verify.claims.noise import party_name
from certpm.verify.format.certificate import Vectors

# In a notation of signs, +1 is the first outcome.
_SIGN_NAMES = "+1", "-1"
_SIGNS = {"+1": 0, "+": 0, "0": 0, "-1": 1, "-": 1}


def lossy_parties(lossy: Any, scenario: Scenario) -> list[int]:
    """By default, all that measure."""
    measuring = [party for party, outcomes in enumerate(scenario.outcomes) if max(outcomes) > 1]
    if lossy is None:
        return measuring or [1]
    letters, numbers = ascii_uppercase[: scenario.parties], party_numbers(scenario.parties)
    given = lossy if isinstance(lossy, list | tuple) else str(lossy).split(",")
    names = [str(name).strip().upper() for name in given]
    if not names or not set(names) <= set(numbers):
        raise InputError(f"--lossy takes some of {','.join(letters)}, not '{printable(lossy, 40)}'")
    if scenario.prepare_and_measure and 0 in map(numbers.get, names):
        raise InputError(f"Alice has no detector that could fail, as this is {scenario.without_message}")
    return sorted({numbers[name] for name in names})


def _names(table: Table, party: int, x: int) -> tuple[str, ...]:
    """What the user calls the outcomes of this input."""
    if table.labels and table.labels[party].outcomes:
        labels = table.labels[party].outcomes[x]
        return _SIGN_NAMES if labels == ("+", "-") else labels
    if table.notation.has_signs:
        return _SIGN_NAMES
    return tuple(map(str, range(table.scenario.outcomes[party][x])))


def _outcome(name: str, table: Table, party: int, x: int) -> int:
    names = _names(table, party, x)
    if names == _SIGN_NAMES and name == "1":
        raise InputError("outcome 1 is -1 where outcomes are signs, so no click needs its sign: '+1' or '-1'")
    choices = _SIGNS if names == _SIGN_NAMES else {label: outcome for outcome, label in enumerate(names)}
    # 1 and +1 are one name, but only where outcomes have names or signs.
    spellings = [name, name.removeprefix("+"), f"+{name}"] if table.labels else [name]
    for spelling in spellings:
        if spelling in choices:
            return choices[spelling]
    known = printable(", ".join(names))
    raise InputError(f"{party_name(party)} has no outcome '{printable(name, 40)}' for input {x}; there are {known}")


def no_click_outcomes(no_click: Any, table: Table, lossy: list[int]) -> Vectors:
    """For each party, as the format has it. "keep" makes no click an outcome of its own."""
    if isinstance(no_click, list | tuple | dict):
        raise InputError("a rule for no click is a text, as in --no-click 'A=+1,-1;B=+1'")
    text, scenario = re.sub("[−–]", "-", str(no_click).strip()), table.scenario
    if text == "keep":
        return tuple(outcomes if party in lossy else () for party, outcomes in enumerate(scenario.outcomes))
    rule = rule_in(text, scenario.parties) or {party: [text] for party in lossy}
    if others := set(rule) - set(lossy):
        raise InputError(f"the rule for no click names {party_name(min(others))}, who has no losses")
    found = []
    for party, inputs in enumerate(scenario.inputs):
        names = for_each_input(rule, party, inputs) if party in lossy else []
        found.append(tuple(_outcome(name, table, party, x) for x, name in enumerate(names)))
    return tuple(found)


def rule_remarks(no_click: Vectors, table: Table) -> list[str]:
    """A rule in the user's names, as the option takes it."""
    parts = []
    for party, (letter, outcomes) in enumerate(zip(ascii_uppercase, no_click, strict=False)):
        names = [_names(table, party, x)[outcome] for x, outcome in enumerate(outcomes)]
        if any(re.search("[,;']", name) for name in names):
            return []
        if names:
            parts.append(f"{letter}={','.join(names)}")
    return [f"that is --no-click '{printable(';'.join(parts), 5000)}'"]


def outcome_remarks(no_click: Any, table: Table) -> list[str]:
    """Claims number the outcomes from 0, whatever the user calls them."""
    if no_click != "keep" and table.notation.has_signs:
        return ["outcome 0 is +1, and outcome 1 is -1"]
    if no_click not in ("keep", None) and table.labels and any(party.outcomes for party in table.labels):
        if rule_in(str(no_click), table.scenario.parties):
            return ["the rule for no click names the outcomes by their labels, and the claim counts them from 0"]
        return [f"no click counts as the outcome that is labelled {printable(no_click, 40)}"]
    return []
