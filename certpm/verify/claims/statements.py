"""What each claim says, and when it follows from the proved intervals: "Claims" in docs/format.md."""

from fractions import Fraction
from typing import assert_never

import numpy as np

from certpm.core.errors import Rejected, require
from certpm.core.matrix import Matrix
from certpm.core.quantity import L2, L, Quantity, S
from certpm.core.running import Tick
from certpm.core.scenario import Scenario
from certpm.core.text import exact, outward, printable, round_down, scientific
from certpm.verify.claims import experiments, polytopes
from certpm.verify.claims.expressions import Lookup, decide, relation_text
from certpm.verify.format import certificate as parts
from certpm.verify.games import entries_of, over_blocks, witness_value
from certpm.verify.interval import Interval


def constant_name(constant: str, dimension: int | None) -> str:
    return {"KD": "K_D", "KPM": "K_PM", "KG": f"K_G({dimension})"}[constant]


def constant_quantities(constant: str, dimension: int | None) -> tuple[Quantity, Quantity]:
    """The quantum and the classical quantity whose ratio bounds the constant."""
    return (Quantity.with_vectors(dimension or 3), L) if constant == "KG" else (Quantity.with_vectors(3), L2)


def starts_from_total(constant: str) -> bool:
    """A detector that fails answers +1, so with no efficiency a witness scores S. Pure noise scores 0."""
    return constant == "KD"


def origin_of(constant: str, total: Fraction) -> Fraction:
    """What the constant's ratio measures both values from, on a matrix whose S is `total`."""
    return total if starts_from_total(constant) else Fraction(0)


def proved_ratio(constant: str, dimension: int | None, lookup: Lookup) -> Fraction:
    quantum, classical = constant_quantities(constant, dimension)
    origin, origin_name = (lookup(S, "M").lower, "S") if starts_from_total(constant) else (0, "0")
    require(lookup(classical, "M").lower > origin, f"{classical} is not shown to exceed {origin_name}")
    # A larger denominator lowers the ratio only if the numerator is not negative.
    require(lookup(quantum, "M").lower >= origin, f"{quantum} is not shown to reach {origin_name}")
    return (lookup(quantum, "M").lower - origin) / (lookup(classical, "M").upper - origin)


def game_interval(scenario: Scenario, sense: str, lookup: Lookup, over: str = "classical") -> Interval:
    quantity = Quantity.of_game(scenario, over)
    if sense == "max":
        return lookup(quantity, "M")
    low, high = lookup(quantity, ("negate", "M"))
    return Interval(-high, -low)


def separating_bound(claim: parts.SeparationClaim, lookup: Lookup) -> Fraction:
    """What no model of the set beats. Without a scenario, the table holds expectation values, against one bit."""
    return lookup(Quantity.of_game(claim.scenario, claim.set) if claim.scenario else L2, "M").upper


def _require_probabilities(table: Matrix, scenario: Scenario, tolerance: Fraction) -> None:
    """No model gives a table that is not normalised, so a claim about one would say nothing."""
    entries = entries_of(table, scenario)
    require(entries.min() >= 0, "the table has a negative probability")
    defects = abs(over_blocks(np.add, entries, scenario) - table.denominator) * tolerance.denominator
    allowed = over_blocks(np.add, np.ones_like(entries), scenario) * tolerance.numerator * table.denominator
    require((defects <= allowed).all(), "the probabilities do not sum to 1 within the tolerance")


def require_a_table(claim: parts.SeparationClaim, witness: Matrix) -> None:
    table = claim.table
    require(table.shape == witness.shape, "the table and the matrix differ in shape")
    require(abs(table.integers()).max() <= table.denominator, "the table has an entry outside [−1, 1]")
    if claim.scenario is not None:
        _require_probabilities(table, claim.scenario, claim.tolerance)


def _require_within(proved: Interval, lower_bound: Fraction, upper_bound: Fraction) -> None:
    if proved.lower < lower_bound:
        raise Rejected(f"the evidence does not give the lower bound, but only {printable(outward(*proved)[0], 40)}")
    if proved.upper > upper_bound:
        raise Rejected(f"the evidence does not give the upper bound, but only {printable(outward(*proved)[1], 40)}")


def check_claim(claim: parts.Claim, matrix: Matrix, lookup: Lookup, tick: Tick = lambda: None) -> None:
    match claim:
        case parts.ValueClaim(norm, value):
            low, high = lookup(Quantity.named(norm), "M")
            require(low == value, f"no strategy is shown to score the claimed {norm}")
            require(high == value, f"{norm} is not shown to be at most the claimed value")
        case parts.EnclosureClaim(name, lower_bound, upper_bound):
            _require_within(lookup(Quantity.named(name), "M"), lower_bound, upper_bound)
        case parts.ConstantClaim(constant, lower_bound, dimension):
            ratio = proved_ratio(constant, dimension, lookup)
            if ratio < lower_bound:
                require(False, f"the evidence gives only {round_down(min(ratio, Fraction(10**9)), 8)}")
        case parts.GameClaim(scenario, sense, lower_bound, upper_bound):
            _require_within(game_interval(scenario, sense, lookup, claim.set), lower_bound, upper_bound)
        case parts.SeparationClaim(margin, tolerance, table, scenario):
            require_a_table(claim, matrix)
            excess = witness_value(matrix, table) - separating_bound(claim, lookup)
            bound = "one-bit" if scenario is None else claim.set
            require(excess >= margin, f"the table does not beat the {bound} bound by the margin")
            require(0 <= tolerance * matrix.absolute_total() < margin, "the margin does not cover the tolerance")
        case parts.CeilingClaim():
            require(False, "only a model bounds a constant from above")
        case parts.SignificanceClaim(p_value, test, scenario, experiment):
            most = game_interval(scenario, "max", lookup, claim.set).upper
            _, called_for, least = experiments.tested(experiment, matrix, scenario, most, tick)
            require(test == called_for, "the witness calls for the other test")
            require(least <= p_value, f"the evidence gives only p ≤ {scientific(least)}")
        case (
            parts.ClassicalTableClaim() | parts.FacetClaim() | parts.TableThresholdClaim() | parts.GameThresholdClaim()
        ):
            require(False, "this claim needs evidence on polytopes")
        case parts.CounterexampleClaim(counterexample, assuming):
            for assumption in assuming:
                require(decide(assumption, lookup) is True, "an assumption is not shown to hold")
            require(decide(counterexample, lookup) is False, "the statement is not shown to fail")
        case _:
            assert_never(claim)


def setting_of(scenario: Scenario, over: str) -> str:
    return f"{scenario}, and no shared entanglement" if over == "quantum" and scenario.message > 1 else str(scenario)


def statement(claim: parts.Claim, matrix: Matrix) -> str:
    """The claim in words. It holds no text from the file but names and numbers that the syntax admits."""
    where = "on the certificate's {}×{} matrix".format(*matrix.shape)
    match claim:
        case parts.ValueClaim(norm, value):
            return f"{norm} = {exact(value)} {where}"
        case parts.EnclosureClaim(quantity, lower_bound, upper_bound):
            return f"{exact(lower_bound)} ≤ {quantity} ≤ {exact(upper_bound)} {where}"
        case parts.ConstantClaim(constant, lower_bound, dimension):
            return f"{constant_name(constant, dimension)} ≥ {exact(lower_bound)}"
        case parts.CeilingClaim(constant, upper_bound, dimension):
            return f"{constant_name(constant, dimension)} ≤ {exact(upper_bound)}"
        case parts.GameClaim(scenario, sense, lower_bound, upper_bound):
            low, high = exact(lower_bound), exact(upper_bound)
            amount = low if low == high else f"at least {low} and at most {high}"
            setting = setting_of(scenario, claim.set)
            return f"the {claim.set} {sense}imum is {amount} for the certificate's game ({setting})"
        case parts.SeparationClaim(margin, tolerance, table, scenario):
            robustly = f"even with an error of {exact(tolerance)} in each entry (margin {exact(margin)})"
            if scenario is None:
                return "no one-bit model gives the certificate's {}×{} table, ".format(*table.shape) + robustly
            setting = setting_of(scenario, claim.set)
            return f"no {claim.set} model gives the certificate's probabilities ({setting}), {robustly}"
        case parts.SignificanceClaim(p_value, test, scenario, experiment):
            rounds = f"the certificate's {exact(experiment.counts.total())} rounds"
            return f"p ≤ {scientific(p_value)} for {rounds}, by the {test} test of every {claim.set} model ({scenario})"
        case parts.CounterexampleClaim(counterexample, assuming):
            text = f"{relation_text(counterexample)} is false {where}"
            return f"{text}, where {' and '.join(map(relation_text, assuming))}" if assuming else text
        case (
            parts.ClassicalTableClaim() | parts.FacetClaim() | parts.TableThresholdClaim() | parts.GameThresholdClaim()
        ):
            return polytopes.statement(claim)
        case _:
            assert_never(claim)


def table_statement(table: parts.TableCertificate) -> str:
    lines = ["each claim of this table"]
    for number, cells in enumerate(table.rows, 1):
        lines += [f"row {number}: {statement(cell.claim, cell.matrix)}" for cell in cells]
    return "\n  ".join(lines)


def _models_in_words(scenario: Scenario, over: str) -> str:
    if scenario.hybrid:
        return "no group of devices learnt the other's inputs during a round"
    if scenario.message == 1:
        return "no device learnt another's input during a round"
    message = f"each round's message had at most {scenario.message} levels, and was all that passed between the devices"
    if over == "quantum":
        return f"{message}; they shared no entanglement, not even from earlier rounds"
    return message


def assumptions(claim: parts.Claim) -> tuple[str, ...]:
    if isinstance(claim, parts.SignificanceClaim):
        models = f"in the models that are tested, {_models_in_words(claim.scenario, claim.set)}"
        return (*experiments.assumptions(claim.experiment, claim.test), models)
    return experiments.in_words(getattr(claim, "conditions", ()))
