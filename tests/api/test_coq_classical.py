"""Exported theorems on classical strategies: games, norms as games, and tables."""

import math
import random
import re
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import test_coq
from enumeration import blocks, brute_force, game_bound
from test_coq import ASSUMPTIONS, assumed, call, coq, make, succeeded, with_claim
from test_export import in_each_notation, with_evidence

import certpm
from certpm.api.export.claims import theorem_of
from certpm.api.export.terms import events
from certpm.core.quantity import Quantity
from certpm.core.running import Run
from certpm.core.scenario import Scenario
from certpm.verify.format.certificate import EnclosureClaim, GameClaim, MixtureEvidence, StrategyEvidence

pytestmark = test_coq.pytestmark

HEAD = "From Coq Require Import Reals.\nFrom Certpm Require Import Mixtures.\n"
UNUSED = {"PrimInt63.mul", "Uint63.mul_spec", "Uint63.land_spec", "ClassicalDedekindReals.sig_not_dec"}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """An export that is compiled exactly as it says. The other tests borrow its library."""
    certificate = certpm.classical(certpm.family("i3322")).certificate
    result = certpm.export(certificate, tmp_path_factory.mktemp("coq") / "i3322.v")
    return result, succeeded(call(*result.commands["kernel"]))


@pytest.fixture(scope="module")
def library(first):
    return first[0].folder / "library"


def text_of(certificate):
    with Run(threads=1) as run:
        return theorem_of(certificate, run).text.removeprefix(HEAD)


def in_modules(texts):
    return HEAD + "".join(f"Module Case{number}.\n{text}End Case{number}.\n" for number, text in enumerate(texts))


def prove_all(certificates, library, folder):
    coq(in_modules(map(text_of, certificates)), library, folder)


def failed_checks(certificates, library, folder):
    """For each certificate, the names of the lemmas whose computations give false."""
    texts = [text_of(certificate).partition("Theorem claim")[0] for certificate in certificates]
    lemma = re.compile(r"Lemma (\w+) : (.*) = true\.\nProof\..*")
    printed = coq(in_modules(lemma.sub(r"Eval vm_compute in \2.", text) for text in texts), library, folder)
    answers = iter(re.findall(r"= (true|false)", printed))
    return [[name for name, _ in lemma.findall(text) if next(answers) == "false"] for text in texts]


def test_i3322_is_proved_from_the_standard_axioms_and_its_own_modules_alone(first, library):
    result, printed = first
    assert "maximum_between (classical Claim.the_scenario 1) Claim.the_game 0 0 Proved" in " ".join(printed.split())
    assert assumed(result) == ASSUMPTIONS - UNUSED
    assert (library / "Mixtures.vo").exists() and not (library / "Packed.vo").exists()
    assert list(result.commands) == ["kernel"]
    assert "takes only values of L and L2" in call(*result.commands["kernel"], "extracted").stderr


def best_of_parties(rows, outcomes):
    """The greatest score, and the outcomes of all parties but the last that reach it."""
    tensor = np.array(rows, dtype=object).reshape([sum(party) for party in outcomes])
    strategies = product(*(product(*blocks(party)) for party in outcomes))
    best = max(strategies, key=lambda picks: tensor[np.ix_(*picks)].sum())
    choices = [
        block.index(pick)
        for party, picks in zip(outcomes[:-1], best, strict=False)
        for block, pick in zip(blocks(party), picks, strict=True)
    ]
    return tensor[np.ix_(*best)].sum(), tuple(choices)


def best_with_message(rows, scenario):
    def worth(alice):
        sent = [(choice // len(own), own[choice % len(own)]) for choice, own in zip(alice, inputs, strict=True)]
        return sum(
            max(sum(rows[row][column] for m, row in sent if m == heard) for column in block)
            for heard in range(scenario.message)
            for block in blocks(scenario.bob)
        )

    inputs = blocks(scenario.alice)
    best = max(product(*(range(scenario.useful_levels * count) for count in scenario.alice)), key=worth)
    assert worth(best) == game_bound(rows, scenario.alice, scenario.bob, scenario.message)
    return worth(best), best


def random_game(rng):
    """A true certificate by enumeration, without a search, and the least step between two scores."""
    parties, message, inputs = rng.choice([(2, 1, 4), (2, 2, 3), (2, 3, 3), (3, 1, 2), (4, 1, 2)])
    outcomes = tuple(tuple(rng.randint(1, 3) for _ in range(rng.randint(1, inputs))) for _ in range(parties))
    scenario, sense, step = Scenario(outcomes, message), rng.choice(["max", "min"]), Fraction(1, rng.choice([1, 6]))
    # The middle sizes straddle the limit of machine words.
    size, (n, m) = rng.choice([1, 9, 9, 2 ** rng.randint(44, 60), 10**25]), scenario.shape
    rows = [[rng.randint(-size, size) * step * (rng.random() < 0.8) for _ in range(m)] for _ in range(n)]
    value, alice = best_of_parties(rows, outcomes) if message == 1 else best_with_message(rows, scenario)
    sign, of = (1, "M") if sense == "max" else (-1, ("negate", "M"))
    matrix = certpm.Matrix.of([[sign * entry for entry in row] for row in rows])
    strategy = StrategyEvidence(Quantity.classical_bound(scenario), alice, of)
    return certpm.Certificate(GameClaim(scenario, sense, sign * value, sign * value), matrix, (strategy,)), step


def shifted(certificate, by):
    claim = certificate.claim
    return with_claim(certificate, lower_bound=claim.lower_bound + by, upper_bound=claim.upper_bound + by)


def test_random_games_have_the_bounds_of_enumeration_and_no_others(library, tmp_path):
    rng = random.Random(0)
    games = [random_game(rng) for _ in range(40)]
    prove_all([certificate for certificate, _ in games], library, tmp_path)
    false = [shifted(certificate, sign * step / 2) for certificate, step in games for sign in (1, -1)]
    expected = [
        [check]
        for certificate, _ in games
        for check in (("reached", "exhausted") if certificate.claim.sense == "max" else ("exhausted", "reached"))
    ]
    assert failed_checks(false, library, tmp_path) == expected


def test_shorthands_expand_to_the_certificates_coefficients_and_have_its_bounds(library, tmp_path):
    true, scripts, expected = [], [], []
    for functional, sense in in_each_notation():
        scenario, matrix = functional.scenario, functional.coefficients()
        sign, of = (1, "M") if sense == "max" else (-1, ("negate", "M"))
        rows = (sign * matrix.integers() * Fraction(1, matrix.denominator)).tolist()
        with_message = scenario.message > 1
        value, alice = best_with_message(rows, scenario) if with_message else best_of_parties(rows, scenario.outcomes)
        evidence = (StrategyEvidence(Quantity.classical_bound(scenario), alice, of),)
        claim = GameClaim(scenario, sense, sign * value, sign * value)
        true.append(certpm.Certificate(claim, matrix, evidence, {"notation": functional.notation.value}))
        text = text_of(true[-1])
        assert "Term" not in text
        scripts.append(f"{text}Eval vm_compute in divisor the_game.\nEval vm_compute in terms the_game.\n")
        entries = zip(events(scenario), matrix.integers().flat, strict=True)
        expected.append({a + x: Fraction(c, matrix.denominator) for (a, x), c in entries if c})
    printed = coq("Set Printing Depth 100000.\n" + in_modules(scripts), library, tmp_path)
    for game, coefficients in zip(printed.split(": list term")[:-1], expected, strict=True):
        (divisor,), *terms = (list(map(int, re.findall(r"-?\d+", piece))) for piece in game.split("factor"))
        found = Counter()
        for factor, *event in terms:
            found[tuple(event)] += Fraction(factor, divisor)
        assert {event: c for event, c in found.items() if c} == coefficients
    false = [shifted(certificate, Fraction(sign, 100)) for certificate in true for sign in (1, -1)]
    checks = {"max": [["reached"], ["exhausted"]], "min": [["exhausted"], ["reached"]]}
    assert failed_checks(false, library, tmp_path) == [each for one in true for each in checks[one.claim.sense]]


def test_norms_are_the_bounds_of_their_games(library, tmp_path):
    rng, true, false = random.Random(1), [], []
    for norm in "L", "LM", "L2", "L3", "L5", "Cplus":
        rows = [[Fraction(rng.randint(-9, 9), 2) for _ in range(5)] for _ in range(4)]
        certificate, value = certpm.norm(rows, norm).certificate, brute_force(rows, norm)
        interval = replace(certificate, claim=EnclosureClaim(norm, value, value + Fraction(1, 3)))
        true += [interval] if norm in ("L", "L2") else [interval, certificate]
        false += [shifted(interval, Fraction(-1, 2)), shifted(interval, Fraction(1, 100))]
    prove_all(true, library, tmp_path)
    assert failed_checks(false, library, tmp_path) == [["exhausted"], ["reached"]] * 6


def mermin():
    certificate = certpm.classical([[[1, 0], [0, -1]], [[0, -1], [-1, 0]]], "correlation").certificate
    assert certificate.claim.scenario.correlations and certificate.claim.upper_bound == 2
    return certificate


def decided(table, *notation, **options):
    return certpm.decide(table, *notation, **options).certificate


def chsh_table(strength):
    return decided([[strength, strength], [strength, -strength]], "correlation")


def code_table(strength):
    """Bob guesses either of Alice's two bits."""
    return [[a * strength, b * strength] for a, b in product((1, -1), repeat=2)]


def ghz_table(strength):
    return decided([[[strength, 0], [0, -strength]], [[0, -strength], [-strength, 0]]], "correlation")


def test_tables_are_classical_or_not_and_no_more(library, tmp_path):
    half, more = Fraction(1, 2), Fraction(3, 5)
    inside = [chsh_table(half), ghz_table(half), decided(code_table(half), "expectation")]
    outside = [chsh_table(more), ghz_table(more), certpm.separate(code_table(more)).certificate]
    outside.append(decided(code_table(more), "expectation", message=2))
    assert outside[2].claim.scenario is None
    prove_all([*inside, *outside, mermin()], library, tmp_path)

    def reweighted(certificate, change):
        return with_evidence(certificate, MixtureEvidence, lambda piece: replace(piece, weights=change(piece.weights)))

    false = [reweighted(each, lambda weights: (3 * weights[0], *weights[1:])) for each in inside]
    false += [reweighted(inside[0], lambda weights: tuple(-w for w in weights))]
    false += [reweighted(inside[0], lambda weights: (0,) * len(weights))]
    # A classical table lies exactly this far away: 1/10 in a correlator, spread over its outcomes.
    distances = Fraction(1, 40), Fraction(1, 80), Fraction(1, 10)
    false += [with_claim(each, tolerance=distance) for each, distance in zip(outside, distances, strict=False)]
    assert failed_checks(false, library, tmp_path) == [["close"]] * 5 + [["exhausted"]] * 3


def test_a_mixture_is_as_close_as_it_is_and_has_no_negative_weight(library, tmp_path):
    coin, strategies = [[Fraction(3, 5), 0], [0, Fraction(2, 5)]], (((0,), (0,)), ((1,), (1,)))

    def certificate(rows, weights, distance):
        claim = replace(chsh_table(0).claim, scenario=Scenario(((2,), (2,))), distance=distance)
        return certpm.Certificate(claim, certpm.Matrix.of(rows), (MixtureEvidence(weights, strategies),))

    cases = [certificate(coin, (1, 1), Fraction(n, 1000)) for n in (100, 99)]
    cases.append(certificate([[2, 0], [0, -1]], (2, -1), Fraction(0)))
    assert failed_checks(cases, library, tmp_path) == [[], ["close"], ["close"]]


FALSE = {
    "search_exhausted": lambda: shifted(mermin(), Fraction(-1)),
    "mixture_close": lambda: replace(chsh_table(Fraction(1, 2)), matrix=chsh_table(Fraction(3, 5)).claim.table),
    "witness_exhausted": lambda: with_claim(chsh_table(Fraction(3, 5)), table=chsh_table(Fraction(1, 2)).matrix),
}


@pytest.mark.parametrize("check", FALSE)
def test_a_false_claim_does_not_compile(check, library, tmp_path):
    finished = make(certpm.export(FALSE[check](), tmp_path / "p.v"), library)
    assert finished.returncode != 0 and "Proved" not in finished.stdout
    assert re.search(f'has type "true = true" while .* type "{check} ', " ".join(finished.stderr.split()))


def test_roles_that_leave_a_party_out_or_share_out_nothing_are_refused(library, tmp_path):
    definitions = text_of(mermin()).partition("Lemma")[0]
    roles = [([0], 1, 2, 1), ([], 1, 2, 1), ([1], 1, 2, 1), ([0, 3], 1, 2, 1), ([0], 1, 2, 0), ([0], 1, 2, -1)]
    script = "".join(
        f"Eval vm_compute in search_exhausted the_scenario 1 the_game (Build_roles {str(enumerated).replace(',', ';')}"
        f"%nat {searched} {replying} [{share}; {share}]%Z) (99%Z, 1%positive).\n"
        for enumerated, searched, replying, share in roles
    )
    assert re.findall(r"= (\w+)", coq(HEAD + definitions + script, library, tmp_path)) == ["true"] + ["false"] * 5


def test_the_search_prunes(library, tmp_path):
    """Enumeration would take 2³⁰ steps."""
    chained = np.eye(30, dtype=int) + np.eye(30, k=1, dtype=int) - np.eye(30, k=-29, dtype=int)
    certificate = certpm.classical(chained, "correlation").certificate
    assert certificate.claim.upper_bound == 58
    result = certpm.export(certificate, tmp_path / "p.v")
    assert math.log2(result.workload.nodes) < 22
    succeeded(make(result, library, "proof/Claim.vo"))
