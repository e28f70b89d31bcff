"""Theorems on classical strategies: a game's bound, and whether a table is classical. See proofs/coq/Mixtures.v."""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from certpm.api.export import forms
from certpm.api.export.games import WrittenGame, written_game
from certpm.api.export.plans import Workload
from certpm.api.export.roles import Roles, cheapest_roles
from certpm.api.export.terms import argument, events, in_lines, listed, scenario_text
from certpm.api.export.theorems import BY_COMPUTING, EVIDENCE, Theorem, integer, real
from certpm.core.errors import InputError, require
from certpm.core.matrix import Matrix
from certpm.core.progress import duration
from certpm.core.quantity import L2, Quantity
from certpm.core.running import Run
from certpm.core.scenario import Scenario, edges
from certpm.verify.claims.expressions import matrix_of
from certpm.verify.claims.statements import assumptions, require_a_table
from certpm.verify.evidence.polytopes import ones_of
from certpm.verify.evidence.strategies import strategy_value
from certpm.verify.format import certificate as parts
from certpm.verify.format.certificate import Certificate, Choices
from certpm.verify.games import entries_of, sums_by_message, witness_value
from certpm.verify.parties import split_strategy

_HEAD = "From Coq Require Import Reals.\nFrom Certpm Require Import Mixtures.\n"

_MOST_SECONDS = 24 * 3600
_IN_A_LINE = 16

# Measured: reading a term or an entry, each step of its unary numbers, and asking whether a strategy gives an entry.
_READING_SECONDS, _UNARY_SECONDS, _ASKING_SECONDS = 5e-4, 2.5e-6, 2e-6
# For each party of a term that a shorthand adds.
_EXPANDING_SECONDS = 5e-6


def _fraction(number: Fraction) -> str:
    return f"({argument(number.numerator)}%Z, {integer(number.denominator)}%positive)"


def _numbers(numbers: Sequence[int]) -> str:
    rows = [listed(numbers[start : start + _IN_A_LINE]) for start in range(0, len(numbers), _IN_A_LINE)]
    return f"concat {in_lines(rows)}%Z"


def _roles_text(roles: Roles) -> str:
    return (
        f"Definition the_roles := {{| enumerated := {listed(roles.enumerated)}%nat; searched := {roles.searched}; "
        f"replying := {roles.replying};\n  item_shares := {listed(roles.item_shares)}%Z |}}.\n"
    )


def _strategy_text(strategy: Choices, scenario: Scenario) -> str:
    """From a strategy as docs/format.md writes one in a mixture."""
    ones_of(strategy, scenario)  # It refuses a malformed one.
    (alice, bob, *others), levels, inputs = strategy, scenario.useful_levels, len(scenario.bob)
    messages, outcomes = zip(*map(divmod, alice, scenario.alice), strict=True)
    replies = [bob[m * inputs : (m + 1) * inputs] for m in range(levels)]
    answers = [[outcomes] * levels, replies, *([own] for own in others)]
    by_party = "; ".join("[" + "; ".join(map(listed, party)) + "]" for party in answers)
    return f"Strategy {listed(messages)} [{by_party}]"


def _with_best_replies(matrix: Matrix, scenario: Scenario, alice: Sequence[int]) -> Choices:
    """The whole strategy, from the choices of all parties but the last."""
    last = scenario.outcomes[-1]
    if scenario.parties > 2:
        left = [split_strategy(matrix, scenario, alice)[0].left_for_the_last(alice)[0]]
    else:
        sums = sums_by_message(matrix, scenario, alice)
        left = [sums.get(m, np.zeros(sum(last), dtype=object)) for m in range(scenario.useful_levels)]
    replies = tuple(int(group.argmax()) for row in left for group in np.split(row, edges(last)[1:-1]))
    return (*(tuple(alice[start:stop]) for start, stop in itertools.pairwise(edges(scenario.inputs[:-1]))), replies)


def _best_choices(certificate: Certificate, quantity: Quantity, maximised: Matrix) -> tuple[int, ...] | None:
    candidates = [
        piece.alice
        for piece in certificate.evidence
        if isinstance(piece, parts.StrategyEvidence)
        and piece.quantity == quantity
        and matrix_of(piece.of, certificate.matrix) == maximised
    ]
    return max(candidates, key=lambda alice: strategy_value(maximised, quantity, alice), default=None)


def _theorem(comments: Sequence[str], scenario: Scenario, body: Sequence[str], lines: int, work: Workload) -> Theorem:
    """`lines` counts the terms or entries that Coq must read."""
    steps = sum(len(party) + max(party) for party in scenario.outcomes)
    seconds = work.kernel_seconds + lines * (_READING_SECONDS + steps * _UNARY_SECONDS)
    if seconds > _MOST_SECONDS:
        estimate = f"an estimated {work.nodes:.0e} nodes" if work.nodes else f"an estimated {duration(seconds)}"
        raise InputError(f"the proof is out of Coq's reach: it needs {estimate}, and the limit is a day on one core")
    notes = "".join(f"(* {comment} *)\n" for comment in comments)
    definition = f"{notes}Definition the_scenario : scenario := {scenario_text(scenario)}.\n"
    return Theorem("\n".join([_HEAD, definition, *body]), workload=Workload(nodes=work.nodes, kernel_seconds=seconds))


def _checked(name: str, check: str) -> str:
    return f"Lemma {name} : {check} = true.\n{BY_COMPUTING}"


def _claim(statement: str, proof: str) -> str:
    return f"Theorem claim : {statement}.\nProof.\n  {proof}\nQed.\n"


def _bounds_theorem(
    claim: parts.GameClaim,
    maximised: Matrix,
    choices: Sequence[int] | None,
    shown: WrittenGame,
    comments: list[str],
    run: Run,
) -> Theorem:
    """`maximised` is the game in probabilities, negated for a minimum."""
    scenario, low, high = claim.scenario, claim.lower_bound, claim.upper_bound
    statement = (
        f"{claim.sense}imum_between (classical the_scenario {scenario.message}) the_game {real(low)} {real(high)}"
    )
    game, first_step = "the_game", ""
    if claim.sense == "min":
        game, first_step, low, high = "(negated the_game)", "apply minimum_by_negating. ", -high, -low
    strategy = _with_best_replies(maximised, scenario, choices or (0,) * sum(scenario.inputs[:-1]))
    roles = cheapest_roles(maximised, scenario, math.floor(high * maximised.denominator), run)
    setting, ends = f"the_scenario {scenario.message} {game}", f"{_fraction(low)} {_fraction(high)}"
    body = [
        f"Definition the_game : game := {shown.text}.\n",
        EVIDENCE,
        f"Definition the_strategy := ({_strategy_text(strategy, scenario)})%nat.\n{_roles_text(roles)}",
        _checked("reached", f"strategy_reaches {setting} the_strategy {_fraction(low)}"),
        _checked("exhausted", f"search_exhausted {setting} the_roles {_fraction(high)}"),
        _claim(
            statement,
            f"{first_step}apply (maximum_sound {setting} the_strategy the_roles {ends});\n"
            "    [same_fraction|same_fraction|exact reached|exact exhausted].",
        ),
    ]
    seconds = roles.workload.kernel_seconds + (shown.terms - shown.lines) * scenario.parties * _EXPANDING_SECONDS
    if roles.enumerated:
        # Each of their strategies goes through the terms again, repeated ones too.
        seconds *= max(1, shown.terms / max(1, shown.plain_terms))
    return _theorem(comments, scenario, body, shown.lines, Workload(nodes=roles.workload.nodes, kernel_seconds=seconds))


def game_theorem(certificate: Certificate, claim: parts.GameClaim, run: Run) -> Theorem:
    matrix, scenario = certificate.matrix, claim.scenario
    maximised = matrix if claim.sense == "max" else matrix_of(("negate", "M"), matrix)
    game, plain = forms.in_probabilities(maximised, scenario)
    choices = _best_choices(certificate, Quantity.classical_bound(scenario), maximised)
    shown = written_game(*forms.in_probabilities(matrix, scenario), certificate.about)
    bounds = parts.GameClaim(plain, claim.sense, claim.lower_bound, claim.upper_bound)
    return _bounds_theorem(bounds, game, choices, shown, [], run)


def norm_theorem(certificate: Certificate, norm: Quantity, low: Fraction, high: Fraction, run: Run) -> Theorem:
    game, scenario = forms.norm_as_game(certificate.matrix, norm)
    alice = _best_choices(certificate, norm, certificate.matrix)
    choices = None if alice is None else forms.norm_choices(alice, norm)
    comment = f"{norm} of the certificate's matrix is the classical maximum of this game."
    claim = parts.GameClaim(scenario, "max", low, high)
    return _bounds_theorem(claim, game, choices, written_game(game, scenario), [comment], run)


def _table_text(table: Matrix, scenario: Scenario) -> str:
    entries = zip(entries_of(table, scenario).flat, events(scenario), strict=True)
    lines = [f"Entry {argument(int(n))} {listed(a)} {listed(x)}" for n, (a, x) in entries]
    return f"Definition the_table : probabilities := Table {integer(table.denominator)} {in_lines(lines)}%nat.\n"


def _assumed(claim: parts.Claim) -> list[str]:
    return [f"The table describes an experiment only if {words}." for words in assumptions(claim)]


def mixture_theorem(certificate: Certificate, claim: parts.ClassicalTableClaim) -> Theorem:
    scenario, distance = claim.scenario, _fraction(claim.distance)
    forms.require_size(scenario)
    table = _table_text(certificate.matrix, scenario)
    mixtures = [piece for piece in certificate.evidence if isinstance(piece, parts.MixtureEvidence)]
    require(len(mixtures) == 1, "a classical table needs one mixture")
    weights, strategies = mixtures[0].weights, mixtures[0].strategies
    require(len(weights) == len(strategies), "the mixture needs one weight for each strategy")
    lines = [
        f"({argument(weight)}%Z, {_strategy_text(strategy, scenario)})"
        for weight, strategy in zip(weights, strategies, strict=True)
    ]
    setting = f"the_scenario {scenario.message} the_table the_mixture {distance}"
    body = [
        table,
        EVIDENCE,
        f"Definition the_mixture : list (Z * written) := {in_lines(lines)}%nat.\n",
        _checked("close", f"mixture_close {setting}"),
        _claim(
            f"some_within (classical the_scenario {scenario.message}) the_table {real(claim.distance)}",
            f"apply (mixture_sound {setting}); [same_fraction|exact close].",
        ),
    ]
    entries = math.prod(scenario.shape)
    work = Workload(kernel_seconds=entries * len(lines) * _ASKING_SECONDS)
    return _theorem(_assumed(claim), scenario, body, entries + len(lines) * sum(scenario.inputs) // 4, work)


def separation_theorem(certificate: Certificate, claim: parts.SeparationClaim, run: Run) -> Theorem:
    witness, table, tolerance, comments = certificate.matrix, claim.table, claim.tolerance, _assumed(claim)
    # Without these the theorem would be true of any table, or of one that no experiment gives.
    require(tolerance >= 0, "the tolerance is negative")
    require_a_table(claim, witness)
    if (scenario := claim.scenario) is None:
        (witness, scenario), table = forms.norm_as_game(witness, L2), forms.expectations_as_table(table)
        tolerance /= 2
        comments.append("An expectation value E stands as the probabilities (1 +- E)/2, so the tolerance is halved.")
    forms.require_size(scenario)
    # The weakest bound that gives the claim is the quickest to prove.
    least_score = witness_value(witness, table) - tolerance * witness.absolute_total()
    bound = math.ceil(least_score * witness.denominator) - 1
    roles = cheapest_roles(witness, scenario, bound, run)
    setting, limit = f"the_scenario {scenario.message} the_table the_witness the_roles", argument(bound)
    body = [
        _table_text(table, scenario),
        EVIDENCE,
        f"Definition the_witness := {_numbers(witness.integers().ravel().tolist())}.\n{_roles_text(roles)}",
        _checked("violated", f"table_violates the_table the_witness {limit} {_fraction(tolerance)}"),
        _checked("exhausted", f"witness_exhausted {setting} {limit}"),
        _claim(
            f"none_within (classical the_scenario {scenario.message}) the_table {real(tolerance)}",
            f"apply (separation_sound {setting} {limit} {_fraction(tolerance)});\n"
            "    [same_fraction|exact violated|exact exhausted].",
        ),
    ]
    return _theorem(comments, scenario, body, math.prod(scenario.shape), roles.workload)
