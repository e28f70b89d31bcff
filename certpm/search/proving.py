"""Gathering evidence into certificates, and putting each one before the verifier."""

import contextlib
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from certpm.errors import CertpmError, OutOfTime
from certpm.matrix import Matrix
from certpm.results import ConstantBound
from certpm.running import Run
from certpm.search.quantum import dual_evidence, states_evidence, vectors_evidence
from certpm.search.solver import Solver
from certpm.text import round_down
from certpm.verify import syntax
from certpm.verify.certificate import Certificate, ConstantClaim, Evidence, Operand
from certpm.verify.claims import proved_ratio
from certpm.verify.expressions import matrix_of
from certpm.verify.verdict import Facts, Verdict, judge

CLAIM_PLACES = 6


def sealed(certificate: Certificate, run: Run) -> Verdict:
    """Verify the very bytes that would be saved. A search that this run finished is not run again."""
    with run.unlimited():
        verdict = judge(syntax.loads(syntax.dumps(certificate)), run)
    if not verdict:
        raise CertpmError(f"the verifier did not accept certpm's own certificate: {verdict.reason}")
    return verdict


def facts_from(matrix: Matrix, evidence: Iterable[Evidence]) -> Facts:
    """The intervals that the evidence would give, for choosing a claim."""
    facts = Facts(matrix)
    for piece in evidence:
        facts.add(piece)
    return facts


def solved(matrix: Matrix, norm: str, run: Run, seed: int = 0, guess: Fraction | None = None) -> Solver:
    """A solver whose bounds have met, unless time ran out."""
    solver = Solver(matrix, norm, run, seed)
    with contextlib.suppress(OutOfTime):
        solver.solve(guess)
    return solver


def evidence_for(matrix: Matrix, quantity: str, run: Run, of: Operand = "M", seed: int = 0) -> tuple[Evidence, ...]:
    """Evidence that encloses any quantity of the operand as narrowly as certpm can."""
    operand, rng = matrix_of(of, matrix), np.random.default_rng(seed)
    if quantity == "S":
        return ()
    if quantity == "Q":
        alice = np.array(vectors_evidence(operand, 3, rng, run).alice, dtype=float)
        return (states_evidence(operand, rng, run, alice, of),)
    if quantity.startswith("q"):
        lower = vectors_evidence(operand, int(quantity[1:]), rng, run, of=of)
        upper = dual_evidence(operand, int(quantity[1:]), rng, run, of)
        return (lower,) if upper is None else (lower, upper)
    return solved(operand, quantity, run, seed).evidence(of)


def constant_bound(
    matrix: Matrix,
    constant: str,
    dimension: int | None,
    evidence: tuple[Evidence, ...],
    run: Run,
    *,
    complete: bool = True,
    at_least: Fraction | None = None,
    at_most: Fraction | None = None,
    about: dict[str, str] | None = None,
) -> ConstantBound:
    """The verified claim that the evidence gives, rounded down, though not from above `at_least` to below it."""
    ratio = proved_ratio(constant, dimension, facts_from(matrix, evidence).lookup)
    claimed = Fraction(round_down(ratio, CLAIM_PLACES))
    if at_least is not None and claimed < at_least <= ratio:
        claimed = at_least
    claim = ConstantClaim(constant, min(claimed, at_most or claimed), dimension)
    certificate = Certificate(claim, matrix, evidence, about)
    return ConstantBound(claim.lower_bound, ratio, complete, certificate, sealed(certificate, run), run.nodes)
