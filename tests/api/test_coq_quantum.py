"""Exported theorems on the quantum value of a Bell game."""

import math
import random
import re
from dataclasses import replace
from fractions import Fraction

import pytest
import test_coq
from certificate_builders import FOLDERS
from test_coq import ASSUMPTIONS, assumed, call, coq, make, succeeded
from test_export import in_each_notation

import certpm
from certpm.api.export import quantum
from certpm.api.export.claims import theorem_of
from certpm.core.quantity import Quantity
from certpm.core.running import Run
from certpm.core.scenario import Scenario
from certpm.verify.evidence.measurements import measurements_value
from certpm.verify.evidence.quantum import dual_value, vectors_value
from certpm.verify.evidence.squares import squares_value
from certpm.verify.format.certificate import (
    DualEvidence,
    GameClaim,
    MeasurementsEvidence,
    SquaresEvidence,
    VectorsEvidence,
)
from certpm.verify.games import plain_upper_bound

needs_coq, pytestmark = test_coq.needs_coq, pytest.mark.slow

BELL = Scenario(((2, 2), (2, 2)))
CHSH = certpm.Matrix.of([[1, -1, 1, -1], [-1, 1, -1, 1], [1, -1, -1, 1], [-1, 1, 1, -1]])
HAIR = Fraction(1, 10**70)


@pytest.fixture(scope="module")
def chsh():
    return certpm.quantum([[1, 1], [1, -1]], "correlation").certificate


@pytest.fixture(scope="module")
def first(chsh, tmp_path_factory):
    """An export that is compiled exactly as it says. The other tests borrow its library."""
    certificate = between(chsh, Fraction("2.828427124"), Fraction("2.828427125"))
    result = certpm.export(certificate, tmp_path_factory.mktemp("coq") / "chsh.v")
    return result, succeeded(call(*result.commands["kernel"]))


@pytest.fixture(scope="module")
def library(first):
    return first[0].folder / "library"


def between(certificate, low, high):
    return replace(certificate, claim=replace(certificate.claim, lower_bound=low, upper_bound=high))


def text_of(certificate):
    with Run(threads=1) as run:
        return theorem_of(certificate, run).text.removeprefix(quantum.HEAD)


def run_together(texts, library, folder):
    return coq(
        quantum.HEAD + "".join(f"Module Case{n}.\n{text}End Case{n}.\n" for n, text in enumerate(texts)),
        library,
        folder,
    )


def computations(text):
    """The same two checks, printed where they would be asserted."""
    return re.sub(
        r"Lemma \w+ : (.*) = true\.\nProof\..*", r"Eval vm_compute in \1.", text.partition("Theorem claim")[0]
    )


def nothing():
    pass


def numbers(rng, count, size=3):
    return tuple(rng.randint(-size, size) for _ in range(count))


def random_matrix(rng, scenario):
    n, m = scenario.shape
    return certpm.Matrix.of([[Fraction(entry, 6) for entry in numbers(rng, m, 9)] for _ in range(n)])


def random_ket(rng, dimension):
    indices = rng.sample(range(dimension), rng.randint(1, min(dimension, 4)))
    return tuple((index, rng.randint(1, 3), rng.randint(-3, 3)) for index in indices)


def random_factor(rng, rows):
    return tuple(numbers(rng, rng.randint(0, rows)) for _ in range(rows))


def random_measurements(rng, scenario):
    """Complex and far from projective. The last outcome takes much that the kets leave."""
    dimensions = tuple(rng.randint(1, 3) for _ in scenario.outcomes)
    kets = tuple(
        tuple(tuple(tuple(random_ket(rng, size) for _ in range(rng.randint(0, 2))) for _ in range(k)) for k in party)
        for party, size in zip(scenario.outcomes, dimensions, strict=True)
    )
    state = random_ket(rng, math.prod(dimensions))
    return MeasurementsEvidence(Quantity.quantum_value(scenario), dimensions, state, 500, kets)


def random_squares(rng, scenario):
    """Its words repeat, are not reduced, and may be zero."""
    letters = sum(count - 1 for party in scenario.outcomes for count in party)
    words = tuple(tuple(rng.choices(range(letters), k=rng.randint(0, 4))) for _ in range(10))
    return SquaresEvidence(Quantity.quantum_value(scenario), words, Fraction(2, 7), random_factor(rng, len(words)))


def tight(matrix, scenario, sense, below, above):
    """It claims exactly what the verifier finds from the evidence. `above` may be None."""
    score = vectors_value if isinstance(below, VectorsEvidence) else measurements_value
    low, high = score(matrix, below, nothing), plain_upper_bound(matrix, scenario)
    if isinstance(above, DualEvidence):
        high = dual_value(matrix, above.quantity, above.unit, above.factor, nothing)
    elif above:
        high = squares_value(matrix, above, nothing)
    evidence = (below, above) if above else (below,)
    if sense == "max":
        return certpm.Certificate(GameClaim(scenario, sense, low, high, "quantum"), matrix, evidence)
    evidence = tuple(replace(piece, of=("negate", "M")) for piece in evidence)
    negated = certpm.Matrix.over(-matrix.integers(), matrix.denominator)
    return certpm.Certificate(GameClaim(scenario, sense, -high, -low, "quantum"), negated, evidence)


@needs_coq
def test_shorthands_have_the_verifiers_bounds_and_no_tighter(library, tmp_path, monkeypatch):
    # Random squares are so poor that export would set them aside.
    monkeypatch.setattr(quantum, "plain_upper_bound", lambda *_: math.inf)
    rng, true, false = random.Random(2), [], []
    for functional, sense in in_each_notation():
        if (scenario := functional.scenario).message == 1:
            evidence = random_measurements(rng, scenario), random_squares(rng, scenario)
            certificate = tight(functional.coefficients(), scenario, sense, *evidence)
            certificate, claim = replace(certificate, about={"notation": functional.notation.value}), certificate.claim
            true.append(text_of(certificate))
            false.append(
                computations(text_of(between(certificate, claim.lower_bound + HAIR, claim.upper_bound - HAIR)))
            )
    assert not any("Term" in text for text in true)
    assert re.findall(r"= (true|false)", run_together(true + false, library, tmp_path)) == ["false"] * 2 * len(false)


def correlations(rng, scenario):
    """No marginals, so an input with one outcome counts for nothing."""
    signs = [
        [(x, s) for x, k in enumerate(party) for s in ((1, -1) if k == 2 else (0,))] for party in scenario.outcomes
    ]
    block = [numbers(rng, len(scenario.bob), 9) for _ in scenario.alice]
    return certpm.Matrix.of([[1 + block[x][y] * s * t for y, t in signs[1]] for x, s in signs[0]])


def tight_cases():
    rng, senses = random.Random(1), ["max", "min"]
    for n, outcomes in enumerate([((2, 2), (2, 2)), ((3, 2), (4, 1, 3)), ((2, 3), (2,), (3, 2)), ((2,),) * 4]):
        scenario = Scenario(outcomes)
        evidence = random_measurements(rng, scenario), random_squares(rng, scenario)
        yield tight(random_matrix(rng, scenario), scenario, senses[n % 2], *evidence)
    for n, outcomes in enumerate([((3, 2), (2, 3)), ((2, 1), (2, 2))]):
        scenario = Scenario(outcomes)
        yield tight(random_matrix(rng, scenario), scenario, senses[n], random_measurements(rng, scenario), None)
    scenario = Scenario(((2, 2), (2, 2)))
    dual = DualEvidence(quantity := Quantity.quantum_value(scenario), Fraction(1, 5), random_factor(rng, 5))
    yield tight(random_matrix(rng, scenario), scenario, "min", random_measurements(rng, scenario), dual)
    for coordinates in 1, 4:
        alice, bob = (tuple((1, *numbers(rng, coordinates - 1)) for _ in range(2)) for _ in range(2))
        dual = DualEvidence(quantity, Fraction(1, 5), random_factor(rng, 4))
        yield tight(correlations(rng, scenario), scenario, "max", VectorsEvidence(quantity, alice, bob), dual)


@needs_coq
def test_tsirelsons_bound_is_proved_from_the_axioms_of_the_real_numbers_alone(first):
    result, printed = first
    statement = "maximum_between (quantum_behaviour Claim.the_scenario) Claim.the_game 2.828427124 2.828427125 Proved"
    assert statement in " ".join(printed.split())
    assert assumed(result) == {name for name in ASSUMPTIONS if "int63" not in name.lower()}


@needs_coq
@pytest.mark.parametrize(
    ("low", "high", "check"), [("2.828427125", "3", "strategy_reaches"), ("2", "2.828427124", "squares_bound")]
)
def test_a_false_end_does_not_compile(low, high, check, chsh, library, tmp_path):
    finished = make(certpm.export(between(chsh, Fraction(low), Fraction(high)), tmp_path / "false.v"), library)
    assert finished.returncode != 0 and "Proved" not in finished.stdout
    assert re.search(f'"true = true" while .* type "{check} ', " ".join(finished.stderr.split()))


@needs_coq
def test_coq_proves_just_what_the_verifier_finds(library, tmp_path, monkeypatch):
    # Random squares are so poor that export would set them aside.
    monkeypatch.setattr(quantum, "plain_upper_bound", lambda *_: math.inf)
    true = list(tight_cases())
    narrower = [between(each, each.claim.lower_bound + HAIR, each.claim.upper_bound - HAIR) for each in true]
    printed = run_together(
        [*map(text_of, true), *(computations(text_of(each)) for each in narrower)], library, tmp_path
    )
    assert re.findall(r"= (true|false)", printed) == ["false"] * 2 * len(true)


@needs_coq
def test_stored_certificates_idle_inputs_and_bounds_without_evidence_are_proved(library, tmp_path):
    stored = map(certpm.load_certificate, sorted((FOLDERS / "correct").glob("quantum-*.json")))
    games = [each for each in stored if isinstance(each.claim, GameClaim) and each.claim.set == "quantum"]
    assert games
    idle = Scenario(((2, 1, 2), (1, 2, 2)))
    scenario = Scenario(((2,), (3,), (1, 2)))
    matrix = random_matrix(random.Random(3), scenario)
    most = matrix.absolute_total()
    certificates = [
        *games,
        certpm.quantum(correlations(random.Random(2), idle), "probability", outcomes=idle.outcomes).certificate,
        certpm.Certificate(GameClaim(BELL, "max", Fraction(-16), Fraction(4), "quantum"), CHSH, ()),
        certpm.Certificate(GameClaim(scenario, "min", -most, most, "quantum"), matrix, ()),
    ]
    run_together(map(text_of, certificates), library, tmp_path)


@needs_coq
def test_the_checkers_refuse_what_export_never_writes(library, tmp_path):
    """Each is a true check, and then the same with one change that would prove something false."""
    one = "Apparatus 1 [[[(1, [(0, (1, 0))])]; []]]"

    def reaches(scale=1, first=one, index=0, outcome=0, divisor=1, bound="1 1"):
        game = f"(Game ({divisor}) [Term 1 [{outcome}; 0] [0; 0]]%nat)"
        strategy = f"(QuantumStrategy ({scale}) [{first}; {one}] [([{index}; 0]%nat, (1, 0))])"
        return f"strategy_reaches [[2]; [2]]%nat {game} {strategy} {bound}"

    def bounds(unit="0 1", outcome=0, divisor=1, bound="1 1"):
        game = f"(Game ({divisor}) [Term 1 [{outcome}; 0] [0; 0]]%nat)"
        return f"squares_bound [[2]; [2]]%nat {game} (Squares {unit} 1 [([], [1])]) {bound}"

    false = [
        reaches(first="Apparatus 1 [[[(2, [(0, (1, 0))])]; []]]", bound="2 1"),
        reaches(first="Apparatus 1 [[[(2, [(0, (1, 0))])]; [(-1, [(0, (1, 0))])]]]", bound="2 1"),
        reaches(first="Apparatus 1 [[[(1, [(0, (1, 0))])]; []; [(2, [(0, (1, 0))])]]]", outcome=2, bound="2 1"),
        reaches(first="Apparatus 0 []", bound="0 1"),
        reaches(index=1, bound="0 1"),
        reaches(divisor=-1),
        reaches(bound="(-2) (-1)"),
        bounds(unit="(-1) 1", bound="0 1"),
        bounds(unit="0 0", bound="0 1"),
        bounds(outcome=2),
        bounds(bound="1 (-1)"),
    ]
    checks = [f"Eval vm_compute in {check}.\n" for check in [reaches(), bounds(), *false]]
    printed = run_together(["".join(checks)], library, tmp_path)
    assert re.findall(r"= (true|false)", printed) == ["true"] * 2 + ["false"] * len(false)


def refusal(certificate, folder):
    with pytest.raises(certpm.InputError) as caught:
        certpm.export(certificate, folder / "p.v")
    assert not list(folder.iterdir())
    return str(caught.value)


def test_what_is_out_of_reach_is_refused_by_name(chsh, tmp_path, monkeypatch):
    def game(scenario, *evidence):
        claim = GameClaim(scenario, "max", Fraction(0), Fraction(0), "quantum")
        return certpm.Certificate(claim, certpm.Matrix.of([[0] * scenario.shape[1]] * scenario.shape[0]), evidence)

    long = VectorsEvidence(Quantity.quantum_value(BELL), ((1,) * 20,) * 2, ((1,) * 20,) * 2)
    assert "cannot state the quantum value of a game with a message" in refusal(
        game(Scenario(((1,), (2,)), 2)), tmp_path
    )
    assert "strategy of dimension 1024 is past Coq's limit" in refusal(game(BELL, long), tmp_path)
    assert "game of 16641 entries is past Coq's limit" in refusal(game(Scenario(((129,), (129,)))), tmp_path)
    assert "without squares is past Coq's limit" in refusal(game(Scenario(((33,), (33,)))), tmp_path)
    assert "is malformed" in refusal(game(BELL, replace(long, alice=((1,),))), tmp_path)
    assert "is malformed" in refusal(replace(chsh, matrix=certpm.Matrix.of([[1]])), tmp_path)
    monkeypatch.setattr(quantum, "_MOST_SECONDS", 0)
    assert "a sum of squares of 4 words would take Coq" in refusal(chsh, tmp_path)
    monkeypatch.setattr(quantum, "_MOST_NUMBERS", 10)
    assert "numbers are past Coq's limit" in refusal(chsh, tmp_path)
