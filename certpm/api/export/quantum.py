"""Both ends of a Bell game's quantum value, as a theorem of proofs/coq/QuantumStatement.v."""

import itertools
import math
from fractions import Fraction

from certpm.api.export import born, squares
from certpm.api.export.born import Effect, Strategy
from certpm.api.export.games import WrittenGame, written_game
from certpm.api.export.plans import Workload
from certpm.api.export.squares import Squares
from certpm.api.export.terms import argument, in_lines, listed, scenario_text
from certpm.api.export.theorems import BY_COMPUTING, EVIDENCE, Theorem, integer, real
from certpm.core.errors import InputError
from certpm.core.matrix import Matrix
from certpm.core.progress import duration
from certpm.core.quantity import Quantity
from certpm.core.running import Run
from certpm.core.scenario import Scenario
from certpm.verify.claims.expressions import matrix_of
from certpm.verify.evidence.measurements import measurements_value
from certpm.verify.evidence.quantum import dual_value, vectors_value
from certpm.verify.evidence.squares import squares_value
from certpm.verify.evidence.words import Algebra
from certpm.verify.format import certificate as parts
from certpm.verify.format.certificate import Certificate, Evidence, GameClaim, Ket
from certpm.verify.games import plain_upper_bound, require_shape_of

_MOST_ENTRIES, _MOST_NUMBERS, _MOST_SECONDS = 2**14, 2**18, 6 * 3600

# Measured in Coq: reading a number, a step along a row of an effect, a term, and a pair of bits in a multiplication.
_NUMBER_SECONDS, _STEP_SECONDS, _TERM_SECONDS, _BIT_PAIR_SECONDS = 5e-4, 5e-8, 1e-5, 2e-8

HEAD = """\
From Coq Require Import Reals List Lra.
From Certpm Require Import QuantumSoundness GameStatement QuantumStatement.
Import ListNotations.
Open Scope Z_scope.
"""


def _strategy(pieces: list[Evidence], matrix: Matrix, scenario: Scenario, run: Run) -> Strategy:
    def value(piece: parts.MeasurementsEvidence | parts.VectorsEvidence) -> Fraction:
        born.require_dimension(piece, scenario)
        if isinstance(piece, parts.VectorsEvidence):
            return vectors_value(matrix, piece, run.tick)
        return measurements_value(matrix, piece, run.tick)

    strategies = [piece for piece in pieces if isinstance(piece, parts.MeasurementsEvidence | parts.VectorsEvidence)]
    if (best := max(strategies, key=value, default=None)) is None:
        return born.first_outcomes(scenario)
    if isinstance(best, parts.VectorsEvidence):
        return born.from_vectors(best, scenario)
    return born.from_measurements(best)


def _squares(pieces: list[Evidence], matrix: Matrix, algebra: Algebra, claimed: Fraction, run: Run) -> Squares:
    def value(piece: parts.SquaresEvidence | parts.DualEvidence) -> Fraction:
        if isinstance(piece, parts.DualEvidence):
            return dual_value(matrix, piece.quantity, piece.unit, piece.factor, run.tick)
        return squares_value(matrix, piece, run.tick)

    values = {piece: value(piece) for piece in pieces if isinstance(piece, parts.SquaresEvidence | parts.DualEvidence)}
    best = min(values, key=values.__getitem__, default=None)
    if best is None or values[best] > claimed >= plain_upper_bound(matrix, algebra.scenario):
        return squares.from_nothing(matrix, algebra)
    if isinstance(best, parts.DualEvidence):
        return squares.from_dual(best, matrix, algebra)
    return squares.from_squares(best, algebra)


def _size(ket: Ket) -> int:
    return sum(a.bit_length() + b.bit_length() for _, a, b in ket)


def _squares_seconds(total: Squares, terms: int, scenario: Scenario) -> float:
    """A term of the game becomes about twice as many words for each party that has letters."""
    parties = sum(max(outcomes) > 1 for outcomes in scenario.outcomes)
    columns = itertools.zip_longest(*(row for _, row in total.rows), fillvalue=0)
    bit_pairs = sum(sum(map(int.bit_length, column)) ** 2 for column in columns) / 2
    return bit_pairs * _BIT_PAIR_SECONDS + (len(total.rows) ** 2 / 2 + (terms << parties)) * _TERM_SECONDS


def _strategy_seconds(strategy: Strategy, kets: list[Ket], terms: int, scenario: Scenario) -> float:
    """Its effects are multiplied out twice. Then each pair of amplitudes meets the entries that are not zero."""
    parties = list(zip(scenario.lengths, strategy.dimensions, strict=True))
    entries = sum(count * size**2 for count, size in parties)
    tables = sum(count * size**3 for count, size in parties) * _STEP_SECONDS
    tables += 2 * sum(_size(ket) ** 2 for ket in kets) * _BIT_PAIR_SECONDS
    long = sum(math.prod(scenario.lengths[: p + 1]) * (scenario.parties - 1 - p) for p in range(scenario.parties))
    pair = long * strategy.scale.bit_length() ** 2 * _BIT_PAIR_SECONDS + terms * _TERM_SECONDS
    return tables + len(strategy.state) ** 2 * pair * min(1, sum(len(ket) ** 2 for ket in kets) / entries)


def _seconds(game: WrittenGame, scenario: Scenario, strategy: Strategy, total: Squares) -> float:
    """It refuses what is out of reach."""
    kets = [ket for party in strategy.effects for effects in party for effect in effects for _, ket in effect]
    numbers = sum(1 + 3 * len(ket) for ket in (strategy.state, *kets)) + sum(len(row) for _, row in total.rows)
    if numbers > _MOST_NUMBERS:
        raise InputError(f"a strategy and squares of {numbers} numbers are past Coq's limit of {_MOST_NUMBERS}")
    # The squares' check goes through repeated terms, and the strategy's collects them first.
    above = _squares_seconds(total, game.terms, scenario)
    below = _strategy_seconds(strategy, kets, game.plain_terms, scenario)
    for seconds, name in (above, f"a sum of squares of {len(total.rows)} words"), (below, "this strategy's score"):
        if seconds > _MOST_SECONDS:
            raise InputError(f"{name} would take Coq {duration(seconds)}, past its limit of {duration(_MOST_SECONDS)}")
    return (numbers + game.lines * scenario.parties) * _NUMBER_SECONDS + above + below


def _bracketed(items: list[str]) -> str:
    return "[" + "; ".join(items) + "]"


def _effect_text(effect: Effect) -> str:
    kets = [(weight, [f"({i}, ({integer(a)}, {integer(b)}))" for i, a, b in ket]) for weight, ket in effect]
    return in_lines([f"({integer(weight)}, {_bracketed(entries)})" for weight, entries in kets])


def _strategy_text(strategy: Strategy) -> str:
    apparatuses = [
        f"Apparatus {dimension} {in_lines([in_lines(list(map(_effect_text, effects))) for effects in inputs])}"
        for dimension, inputs in zip(strategy.dimensions, strategy.effects, strict=True)
    ]
    amplitudes = [
        f"({listed(born.digits_of(index, strategy.dimensions))}%nat, ({integer(a)}, {integer(b)}))"
        for index, a, b in strategy.state
    ]
    return f"QuantumStrategy {integer(strategy.scale)} {in_lines(apparatuses)} {in_lines(amplitudes)}"


def _squares_text(total: Squares, algebra: Algebra) -> str:
    names = [
        f"Sign {letter.input}" if letter.is_sign else f"Projector {letter.input} {n - algebra.letters.index(letter)}"
        for n, letter in enumerate(algebra.letters)
    ]
    rows = [
        f"({_bracketed([_bracketed([names[n] for n in run]) for run in word])}, {listed(row)})"
        for word, row in total.rows
    ]
    width = max((len(row) for _, row in total.rows), default=0)
    return f"Squares {_fraction(total.unit)} {width} {in_lines(rows)}"


def _fraction(number: Fraction) -> str:
    return f"{argument(number.numerator)} {integer(number.denominator)}"


def theorem(certificate: Certificate, claim: GameClaim, run: Run) -> Theorem:
    """A minimum is checked as the maximum of the negated game."""
    scenario, is_maximum = claim.scenario, claim.sense == "max"
    require_shape_of(certificate.matrix, scenario)
    if (entries := math.prod(scenario.shape)) > _MOST_ENTRIES:
        raise InputError(f"a quantum game of {entries} entries is past Coq's limit of {_MOST_ENTRIES}")
    matrix = certificate.matrix if is_maximum else matrix_of(("negate", "M"), certificate.matrix)
    low, high = (claim.lower_bound, claim.upper_bound) if is_maximum else (-claim.upper_bound, -claim.lower_bound)
    quantity, algebra = Quantity.quantum_value(scenario), Algebra(scenario)
    kinds = parts.MeasurementsEvidence | parts.VectorsEvidence | parts.SquaresEvidence | parts.DualEvidence
    pieces: list[Evidence] = [
        piece
        for piece in certificate.evidence
        if isinstance(piece, kinds) and piece.quantity == quantity and matrix_of(piece.of, certificate.matrix) == matrix
    ]
    strategy, total = _strategy(pieces, matrix, scenario, run), _squares(pieces, matrix, algebra, high, run)
    game = written_game(certificate.matrix, scenario, certificate.about)
    seconds = _seconds(game, scenario, strategy, total)
    setting = "the_scenario the_game" if is_maximum else "the_scenario (negated the_game)"
    text = (
        f"{HEAD}\n"
        f"Definition the_scenario : scenario := {scenario_text(scenario)}.\n\n"
        f"Definition the_game : game := {game.text}.\n\n"
        f"{EVIDENCE}\n"
        f"Definition strategy := {_strategy_text(strategy)}.\n\n"
        f"Definition sum_of_squares := {_squares_text(total, algebra)}.\n\n"
        f"Lemma reached : strategy_reaches {setting} strategy {_fraction(low)} = true.\n{BY_COMPUTING}\n"
        f"Lemma not_beaten : squares_bound {setting} sum_of_squares {_fraction(high)} = true.\n{BY_COMPUTING}\n"
        f"Theorem claim : {claim.sense}imum_between (quantum_behaviour the_scenario) the_game "
        f"{real(claim.lower_bound)} {real(claim.upper_bound)}.\n"
        f"Proof. eapply quantum_{claim.sense}imum; [exact reached|exact not_beaten|lra..]. Qed.\n"
    )
    return Theorem(text, workload=Workload(kernel_seconds=seconds))
