"""A rule that gives no click an outcome for each party and input, as in 'A=+1,-1;B=+1'."""

import re
from string import ascii_uppercase

from certpm.core.errors import InputError
from certpm.core.text import printable

# For each party that it names: one outcome for all inputs, or one for each.
Rule = dict[int, list[str]]


def party_numbers(parties: int) -> dict[str, int]:
    numbers = {letter: party for party, letter in enumerate(ascii_uppercase[:parties])}
    return numbers | {name: party for party, name in enumerate(("ALICE", "BOB", "CHARLIE")[:parties])}


def rule_in(text: str, parties: int) -> Rule | None:
    """None if the text is one outcome, and no rule."""
    if not re.match(r"\s*(?:[A-Z]|Alice|Bob|Charlie)\s*=", text):
        return None
    numbers, rule = party_numbers(parties), Rule()
    for part in text.strip().removesuffix(";").split(";"):
        who, _, listed = part.partition("=")
        if (party := numbers.get(who.strip().upper())) is None or party in rule:
            raise InputError(f"'{printable(part.strip(), 40)}' does not name a party, or names one again")
        rule[party] = [name.strip() for name in listed.split(",")]
    return rule


def for_each_input(rule: Rule, party: int, inputs: int) -> list[str]:
    letter = ascii_uppercase[party : party + 1] or party + 1
    if party not in rule:
        raise InputError(f"the rule for no click leaves out party {letter}, which has losses too")
    if len(names := rule[party]) not in (1, inputs):
        raise InputError(f"party {letter} has {inputs} inputs, but the rule for no click has {len(names)}")
    return names if len(names) == inputs else names * inputs
