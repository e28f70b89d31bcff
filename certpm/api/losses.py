"""Which parties lose clicks, and what no click counts as, from the user's words."""

import re
from string import ascii_uppercase
from typing import Any

from certpm.core.errors import InputError
from certpm.core.scenario import Scenario
from certpm.core.tables import Table
from certpm.core.text import printable
from certpm.verify.claims.noise import party_name
from certpm.verify.format.certificate import Vectors

# In a notation of signs, +1 is the first outcome.
_SIGN_NAMES = "+1", "-1"
_SIGNS = {"+1": 0, "+": 0, "0": 0, "-1": 1, "-": 1}


def _party_numbers(scenario: Scenario) -> dict[str, int]:
    numbers = {letter: party for party, letter in enumerate(ascii_uppercase[: scenario.parties])}
    return numbers | {name: party for party, name in enumerate(("ALICE", "BOB", "CHARLIE")[: scenario.parties])}


def lossy_parties(lossy: Any, scenario: Scenario) -> list[int]:
    """By default, all that measure."""
    measuring = [party for party, outcomes in enumerate(scenario.outcomes) if max(outcomes) > 1]
    if lossy is None:
        return measuring or [1]
    letters, numbers = ascii_uppercase[: scenario.parties], _party_numbers(scenario)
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


def _is_a_rule(no_click: Any) -> bool:
    return bool(re.match(r"\s*(?:[A-Z]|Alice|Bob|Charlie)\s*=", str(no_click)))


def _rule(text: str, table: Table, lossy: list[int]) -> dict[int, list[str]]:
    """For each lossy party, a name for each input, from a text such as 'A=+1,-1;B=+1'."""
    numbers, rule = _party_numbers(table.scenario), dict[int, list[str]]()
    for part in text.removesuffix(";").split(";"):
        who, _, listed = part.partition("=")
        party, names = numbers.get(who.strip().upper()), [name.strip() for name in listed.split(",")]
        if party is None or party not in lossy or party in rule:
            raise InputError(f"'{printable(part.strip(), 40)}' does not name a lossy party, or names one again")
        inputs = table.scenario.inputs[party]
        if len(names) not in (1, inputs):
            raise InputError(f"{party_name(party)} has {inputs} inputs, but the rule for no click has {len(names)}")
        rule[party] = names if len(names) == inputs else names * inputs
    if missing := [party for party in lossy if party not in rule]:
        raise InputError(f"the rule for no click leaves out {party_name(missing[0])}, who has losses too")
    return rule


def no_click_outcomes(no_click: Any, table: Table, lossy: list[int]) -> Vectors:
    """For each party, as the format has it. "keep" makes no click an outcome of its own."""
    if isinstance(no_click, list | tuple | dict):
        raise InputError("a rule for no click is a text, as in --no-click 'A=+1,-1;B=+1'")
    text, scenario = re.sub("[−–]", "-", str(no_click).strip()), table.scenario
    if text == "keep":
        return tuple(outcomes if party in lossy else () for party, outcomes in enumerate(scenario.outcomes))
    rule = _rule(text, table, lossy) if _is_a_rule(text) else {each: [text] * scenario.inputs[each] for each in lossy}
    return tuple(
        tuple(_outcome(name, table, party, x) for x, name in enumerate(rule.get(party, ())))
        for party in range(scenario.parties)
    )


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
        if _is_a_rule(no_click):
            return ["the rule for no click names the outcomes by their labels, and the claim counts them from 0"]
        return [f"no click counts as the outcome that is labelled {printable(no_click, 40)}"]
    return []
