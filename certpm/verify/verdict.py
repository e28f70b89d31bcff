"""The verifier: evidence narrows intervals, and the claim must follow from them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from fractions import Fraction
from itertools import islice
from typing import Any, Literal, assert_never

from certpm.core.errors import OutOfTime, Rejected, require
from certpm.core.matrix import Matrix
from certpm.core.quantity import Quantity, S
from certpm.core.running import Run, Tick
from certpm.core.text import enclosure, outward, round_up
from certpm.verify import games
from certpm.verify.claims import experiments, polytopes
from certpm.verify.claims.expressions import matrix_of, operand_text
from certpm.verify.claims.statements import assumptions, check_claim, statement, table_statement
from certpm.verify.evidence import branches, gram, measurements, quantum, squares
from certpm.verify.evidence.reductions import Task, tasks_of
from certpm.verify.evidence.strategies import strategy_value
from certpm.verify.exhaustive.searching import leaf_above, strategy_above, sweep_beats
from certpm.verify.exhaustive.tree import require_size
from certpm.verify.format import certificate as parts
from certpm.verify.interval import Interval

Answer = Literal["verified", "rejected", "undecided"]

CHECKPOINT_NOTE = "  this rests on work that a checkpoint lists as done"
_MOST_REPORTED = 12


@dataclass(frozen=True, repr=False)
class Verdict:
    """The verifier's answer. It is true only if the claim is completely proved."""

    verdict: Answer
    statement: str
    reason: str  # why not; or, if verified, the bounds that it follows from
    bounds: dict[str, Interval]  # what is proved of each quantity that the claim uses
    nodes: int
    rests_on_checkpoint: bool
    assumptions: tuple[str, ...] = ()  # which are part of the statement

    def __bool__(self) -> bool:
        return self.verdict == "verified"

    def __repr__(self) -> str:
        lines = [f"{self.verdict}: {self.statement}"]
        lines.append(f"  {'from' if self else 'because'} {self.reason}")
        if self.assumptions:
            lines += ["  assuming that", *(f"  - {words}" for words in self.assumptions)]
        if self.rests_on_checkpoint:
            lines.append(CHECKPOINT_NOTE)
        return "\n".join(lines)

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"bounds": {name: outward(*interval) for name, interval in self.bounds.items()}}


def plain_bounds(quantity: Quantity, matrix: Matrix) -> Interval:
    """Every quantity is Σ M_xy E_xy for some E with entries in [−1, 1]."""
    size = matrix.absolute_total()
    return Interval(-size, games.plain_upper_bound(matrix, quantity.scenario) if quantity.scenario else size)


class Facts:
    """An interval for each quantity of each matrix."""

    def __init__(self, matrix: Matrix, tick: Tick = lambda: None) -> None:
        self._matrix, self._tick = matrix, tick
        self._intervals: dict[tuple[Quantity, Matrix], Interval] = {}
        self.consulted: dict[tuple[Quantity, parts.Operand], None] = {}
        self._evidenced: dict[tuple[Quantity, parts.Operand], None] = {}

    def interval(self, quantity: Quantity, matrix: Matrix) -> Interval:
        if quantity == S:
            return Interval(matrix.total(), matrix.total())
        return self._intervals.get((quantity, matrix)) or plain_bounds(quantity, matrix)

    def lookup(self, quantity: Quantity, operand: parts.Operand) -> Interval:
        self._tick()
        self.consulted[quantity, operand] = None
        return self.interval(quantity, matrix_of(operand, self._matrix))

    def narrow(self, quantity: Quantity, matrix: Matrix, lower: Fraction | None, upper: Fraction | None) -> None:
        low, high = self.interval(quantity, matrix)
        low, high = low if lower is None else max(low, lower), high if upper is None else min(high, upper)
        require(low <= high, f"the upper bound on {quantity} is below a lower bound, so the evidence is false")
        self._intervals[quantity, matrix] = Interval(low, high)

    def add(self, evidence: parts.Evidence) -> None:
        """Check the evidence and use it. Only a search's bound is taken on trust: the caller must run it."""
        quantity, matrix = evidence.quantity, matrix_of(evidence.of, self._matrix)
        lower = upper = None
        match evidence:
            case parts.StrategyEvidence():
                lower = strategy_value(matrix, quantity, evidence.alice)
            case parts.VectorsEvidence():
                lower = quantum.vectors_value(matrix, evidence, self._tick)
            case parts.StatesEvidence():
                lower = quantum.states_value(matrix, evidence.alice, self._tick)
            case parts.DualEvidence():
                upper = quantum.dual_value(matrix, quantity, evidence.unit, evidence.factor, self._tick)
            case parts.BranchesEvidence():
                upper = branches.branches_value(matrix, evidence, self._tick)
            case parts.MeasurementsEvidence():
                lower = measurements.measurements_value(matrix, evidence, self._tick)
            case parts.PreparationsEvidence():
                lower = measurements.preparations_value(matrix, evidence, self._tick)
            case parts.TracesEvidence() | parts.BlochEvidence():
                upper = squares.moments_value(matrix, evidence, self._tick)
            case parts.SquaresEvidence():
                upper = squares.squares_value(matrix, evidence, self._tick)
            case parts.SearchEvidence():
                upper = evidence.upper_bound
            case _:
                assert_never(evidence)
        self.narrow(quantity, matrix, lower, upper)
        self._evidenced[quantity, evidence.of] = None

    def copy(self) -> "Facts":
        """The same facts, to be narrowed apart. They share the record of what was consulted."""
        twin = Facts(self._matrix, self._tick)
        twin._intervals, twin.consulted = dict(self._intervals), self.consulted
        return twin

    def summary(self, claim: parts.Claim) -> tuple[dict[str, Interval], str]:
        """The first few intervals that the claim consulted, or else that have evidence, and the same in words."""
        # A game's quantity is named without its scenario, so another scenario's would pass for the claim's.
        scenarios = None, getattr(claim, "scenario", None)
        subjects = list(self.consulted) or [term for term in self._evidenced if term[0].scenario in scenarios]
        bounds, described = {}, []
        for quantity, of in sorted(islice(subjects, _MOST_REPORTED), key=lambda term: (term[0].name, repr(term[1]))):
            label = quantity.name if of == "M" else f"{quantity}({operand_text(of)})"
            low, high = bounds[label] = self.interval(quantity, matrix := matrix_of(of, self._matrix))
            trivial = quantity.is_quantum and not quantity.scenario and high == matrix.absolute_total()
            described.append(f"{label} ≥ {outward(low, high)[0]}" if trivial else enclosure(label, low, high))
        if len(subjects) > _MOST_REPORTED:
            described.append("…")
        return bounds, ", ".join(described) or "arithmetic alone"


def _require_within_limits(evidence: parts.Evidence, whole: Matrix) -> None:
    """What the evidence's own checker would refuse, found before the pieces ahead of it have cost any work."""
    match evidence:
        case parts.VectorsEvidence() | parts.StatesEvidence():
            matrix = games.searched_as(matrix_of(evidence.of, whole), evidence.quantity).matrix
            quantum.require_vectors_affordable(matrix, quantum.dimension_of(evidence))
        case parts.DualEvidence():
            gram.require_gram_affordable(evidence.factor)
        case parts.BranchesEvidence():
            branches.require_branches_affordable(evidence)
        case parts.MeasurementsEvidence():
            measurements.require_measurements_affordable(evidence)
        case parts.PreparationsEvidence():
            measurements.require_preparations_affordable(evidence)
        case parts.SquaresEvidence():
            squares.require_squares_affordable(evidence)


def _tasks(evidence: parts.SearchEvidence, whole: Matrix, tick: Tick) -> list[Task]:
    tasks = tasks_of(evidence, matrix_of(evidence.of, whole), tick)
    for matrix, quantity, _, plan in tasks:
        if isinstance(plan, parts.Plan | parts.Sweep):
            require_size(matrix, quantity, plan.side)
    return tasks


def _run_searches(tasks: list[Task], name: str, run: Run) -> None:
    for matrix, quantity, bound, plan in dict.fromkeys(tasks):
        run.tick()
        label = f"verifying {name}"
        if isinstance(plan, parts.Sweep):
            beaten = sweep_beats(bound, matrix, quantity, plan, run)
        elif isinstance(plan, parts.NestedPlan):
            beaten = strategy_above(bound, matrix, quantity, plan, run, stop_at_leaf=True, label=label)[1] is not None
        else:
            beaten = leaf_above(bound, matrix, quantity, plan, run, stop_at_leaf=True, label=label)[1] is not None
        require(not beaten, f"a strategy beats the upper bound on {name}")


def _check_model(claim: parts.CeilingClaim, matrix: Matrix, model: parts.ModelEvidence, run: Run) -> str:
    """What the claim follows from, in words."""
    # Imported late, so that small jobs start sooner.
    from certpm.verify.evidence.models.bounds import proved_bound
    from certpm.verify.evidence.models.harmonics import degree_of

    bound = proved_bound(matrix, model, claim.constant == "KD", run)
    shown = round_up(bound, 8) if bound < 10**9 else "over 10⁹"
    require(bound <= claim.upper_bound, f"the evidence gives only {shown}")
    terms = "1 term" if len(model.sizes) == 1 else f"{len(model.sizes)} terms"
    return f"a classical model of degree {degree_of(matrix.shape[1])} with {terms}, which gives {shown}"


def _check_evidence(certificate: parts.Certificate, facts: Facts, run: Run) -> None:
    """Narrow the facts by every piece of evidence, and check that the claim follows from them."""
    claim, matrix, evidence = certificate.claim, certificate.matrix, certificate.bounding_evidence
    searches = [piece for piece in evidence if isinstance(piece, parts.SearchEvidence)]
    if isinstance(claim, parts.SignificanceClaim):
        experiments.require_countable(claim.experiment.counts)
    for piece in evidence:
        _require_within_limits(piece, matrix)
        if isinstance(piece, parts.SearchEvidence):
            _tasks(piece, matrix, run.tick)
        run.tick()
    for piece in evidence:
        if not isinstance(piece, parts.SearchEvidence):
            facts.add(piece)
            run.tick()
    # Searches are slow, so first see that the claim would follow if they succeeded.
    hoped = facts.copy()
    for search in searches:
        run.tick()
        hoped.add(search)
    check_claim(claim, matrix, hoped.lookup, run.tick)
    for search in searches:
        _run_searches(_tasks(search, matrix, run.tick), search.quantity.name, run)
        facts.add(search)
    check_claim(claim, matrix, facts.lookup, run.tick)


def _check_on_polytopes(certificate: parts.Certificate, proved: Sequence[parts.Certificate], run: Run) -> str:
    """What the claim follows from, in words."""
    for number, lemma in enumerate(certificate.lemmas, 1):
        verdict = _judge_one(lemma, (), run)
        if verdict.verdict == "undecided":
            raise OutOfTime("the time limit passed")
        require(bool(verdict), f"lemma {number} is rejected: {verdict.reason}")
    return polytopes.check(certificate, polytopes.Lemmas([*proved, *certificate.lemmas]), run.tick)


def _judge_one(certificate: parts.Certificate, proved: Sequence[parts.Certificate], run: Run) -> Verdict:
    """The certificates in `proved` are verified already."""
    claim, matrix = certificate.claim, certificate.matrix
    facts, nodes_before = Facts(matrix, run.tick), run.nodes

    def answer(verdict: Answer, bounds: dict[str, Interval], reason: str) -> Verdict:
        work = run.nodes - nodes_before, run.rests_on_checkpoint
        return Verdict(verdict, statement(claim, matrix), reason, bounds, *work, assumptions(claim))

    try:
        if isinstance(claim, parts.CeilingClaim) and isinstance(model := certificate.evidence[0], parts.ModelEvidence):
            return answer("verified", {}, _check_model(claim, matrix, model, run))
        if certificate.is_on_polytopes:
            return answer("verified", {}, _check_on_polytopes(certificate, proved, run))
        _check_evidence(certificate, facts, run)
    except Rejected as error:
        return answer("rejected", {}, str(error))
    except OutOfTime as error:
        if isinstance(claim, parts.CeilingClaim) or certificate.is_on_polytopes:
            return answer("undecided", {}, str(error))
        bounds, described = facts.summary(claim)
        return answer("undecided", bounds, f"{error}; proved so far: {described}")
    return answer("verified", *facts.summary(claim))


def are_about_one_inequality(cells: Sequence[parts.Certificate]) -> bool:
    subjects = [(c.matrix, getattr(c.claim, "scenario", None), getattr(c.claim, "sense", None)) for c in cells]
    return all(subject == subjects[0] for subject in subjects)


def _judge_table(table: parts.TableCertificate, run: Run) -> Verdict:
    nodes_before, words = run.nodes, table_statement(table)

    def answer(verdict: Answer, reason: str) -> Verdict:
        return Verdict(verdict, words, reason, {}, run.nodes - nodes_before, run.rests_on_checkpoint)

    for number, cells in enumerate(table.rows, 1):
        if not are_about_one_inequality(cells):
            return answer("rejected", f"the cells of row {number} are not about one inequality")
        for place, cell in enumerate(cells):
            if not (verdict := _judge_one(cell, cells[:place], run)):
                reason = f"in row {number}, cell {place + 1}, {verdict.reason}; it claims that {verdict.statement}"
                return answer(verdict.verdict, reason)
    return answer("verified", "the evidence of each cell")


def judge(certificate: parts.Certificate | parts.TableCertificate, run: Run) -> Verdict:
    """Decide a certificate that `syntax.loads_any` has read."""
    if isinstance(certificate, parts.TableCertificate):
        return _judge_table(certificate, run)
    return _judge_one(certificate, (), run)
