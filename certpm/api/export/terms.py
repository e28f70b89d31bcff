"""Scenarios and lists, written as proofs/coq/GameStatement.v defines them."""

import itertools
from collections.abc import Iterable, Iterator

from certpm.api.export.theorems import integer
from certpm.core.scenario import Scenario

# Coq reads a list by recursion, so a long one is written in pieces.
_LONGEST_LIST = 1000


def listed(numbers: Iterable[int]) -> str:
    return "[" + "; ".join(map(integer, numbers)) + "]"


def in_lines(items: list[str]) -> str:
    if len(items) <= _LONGEST_LIST:
        return "[\n  " + ";\n  ".join(items) + "]"
    pieces = [in_lines(items[start : start + _LONGEST_LIST]) for start in range(0, len(items), _LONGEST_LIST)]
    return f"(concat [{'; '.join(pieces)}])"


def argument(value: int) -> str:
    return f"({integer(value)})" if value < 0 else integer(value)


def events(scenario: Scenario) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
    """The outcomes and the inputs of each entry of a matrix of probabilities, row by row."""
    axes = [[(a, x) for x, count in enumerate(party) for a in range(count)] for party in scenario.outcomes]
    for pairs in itertools.product(*axes):
        outcomes, inputs = zip(*pairs, strict=True)
        yield outcomes, inputs


def scenario_text(scenario: Scenario) -> str:
    return "[" + "; ".join(map(listed, scenario.outcomes)) + "]%nat"
