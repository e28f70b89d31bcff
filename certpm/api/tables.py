"""Filling a paper's table. The cells take turns, so that a hard one does not hold up the rest."""

import math
import time
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from certpm.api.arguments import USUAL_SECONDS, as_seed, job_name
from certpm.api.cells import Inequality, game_claim
from certpm.api.inputs import about
from certpm.api.losses import lossy_parties, no_click_outcomes, outcome_remarks, rule_remarks
from certpm.api.results.classical import StatedBound, success_probabilities
from certpm.api.results.tables import COLUMNS, Cell, GameRow, GameTable, heading
from certpm.core.errors import InputError, OutOfTime
from certpm.core.running import Run, RunOptions, end_if_left_behind, is_overdue, preparation
from certpm.core.tables import Functional
from certpm.core.text import printable
from certpm.reading import ReadOptions
from certpm.reading.sources import Reading
from certpm.search.floats import normalised
from certpm.search.polytope.facets import require_testable
from certpm.search.sealing import sealed
from certpm.verify.format import syntax
from certpm.verify.format.certificate import Certificate, GameThresholdClaim, MeasurementsEvidence, TableCertificate
from certpm.verify.format.writing import to_json
from certpm.verify.games import game_value, plain_upper_bound

# The exact cells come first, since they are mostly quick.
_ORDER_OF_WORK = "classical", "no_signalling", "facet", "quantum", "efficiency"
_NEEDS = {"facet": {"classical"}, "visibility": {"classical", "quantum"}, "efficiency": {"classical"}}
_WITH_A_MESSAGE = "classical", "quantum", "facet"
_MOST_LEVELS = 16
_LATE = "time ran out"

# The check of a small cell. What is large in a cell has had time kept for it.
_CELL_SECONDS = 0.006


class Wishes(NamedTuple):
    """The arguments of `bounds` for games that are not about reading or running."""

    message: int | None = None
    minimise: bool | None = None
    columns: Any = None
    lossy: Any = None
    no_click: str | int | None = None
    width: Any = None
    seed: int = 0


def _has(inequality: Inequality, column: str) -> bool:
    scenario = inequality.scenario
    if scenario.message == 1:
        return True
    return column in _WITH_A_MESSAGE and (column != "quantum" or scenario.prepare_and_measure)


def _with_each_message(inequality: Inequality, seed: int) -> list[Inequality]:
    """A witness with 2, 3, … levels, until a classical strategy is seen to score the most that any table does."""
    from certpm.search.polytope.two_parties import TwoParties

    game, found = inequality.game, []
    most, floats = plain_upper_bound(game, inequality.scenario), normalised(game.integers())[0]
    with Run(threads=1) as run:
        for levels in range(2, 1 + max(2, min(_MOST_LEVELS, len(game)))):
            end_if_left_behind()
            found.append(replace(inequality, scenario=(scenario := replace(inequality.scenario, message=levels))))
            strategies = TwoParties(scenario)
            best = strategies.oracle(floats, strategies.first_strategy(), 64, np.random.default_rng(seed), run)[0]
            if game_value(game, scenario, strategies.choices(best[:1])[0][0]) == most:
                break
    return found


def _rows_of(game: Reading[Functional], wishes: Wishes) -> list[tuple[Reading[Functional], Inequality]]:
    inequality = Inequality.of(game.logged(), wishes.message, wishes.minimise)
    if wishes.message is not None or inequality.scenario.message == 1 or not inequality.scenario.prepare_and_measure:
        return [(game, inequality)]
    rows = []
    for each in _with_each_message(inequality, wishes.seed):
        name = ", ".join(filter(None, [game.name, f"D = {each.scenario.message}"]))
        # A bound that the source states is about its own message.
        stated = (
            game.value if each.scenario == inequality.scenario else replace(game.value, at_least=None, at_most=None)
        )
        rows.append((replace(game, value=stated, name=name), each))
    return rows


def _columns(given: Any, inequalities: list[Inequality]) -> tuple[str, ...]:
    is_bell = any(each.scenario.message == 1 for each in inequalities)
    if given is None or given == "all":
        return (
            COLUMNS if is_bell else tuple(filter(lambda name: any(_has(each, name) for each in inequalities), COLUMNS))
        )
    names = given if isinstance(given, list | tuple) else str(given).split(",")
    columns = tuple(dict.fromkeys(str(name).strip().lower().replace("-", "_") for name in names))
    if not columns or not set(columns) <= set(COLUMNS):
        raise InputError(f"--columns takes some of {','.join(map(heading, COLUMNS))}, not '{printable(given, 60)}'")
    if not is_bell and not set(columns) <= set(_WITH_A_MESSAGE):
        raise InputError(f"with a message, the columns are {', '.join(_WITH_A_MESSAGE)}")
    return columns


def _width(cell: Certificate) -> Fraction:
    return Fraction(getattr(cell.claim, "upper_bound", 0) - getattr(cell.claim, "lower_bound", 0))


def _violating(cell: Certificate) -> MeasurementsEvidence | None:
    """The strategy behind the upper end of a threshold."""
    pieces = (piece for lemma in cell.lemmas for piece in lemma.evidence)
    return next((piece for piece in pieces if isinstance(piece, MeasurementsEvidence)), None)


class _Row:
    """`saved` is its part of the checkpoint, which keeps each finished cell."""

    def __init__(
        self, functional: Functional, inequality: Inequality, columns: tuple[str, ...], wishes: Wishes
    ) -> None:
        self.functional, self.inequality, self._wishes = functional, inequality, wishes
        self.shown = [column for column in columns if _has(inequality, column)]
        self.wanted = set(self.shown).union(*(_NEEDS.get(column, ()) for column in self.shown))
        self.cells: dict[str, Certificate] = {}
        self.saved: dict[str, Any] = {}
        self._finished: set[str] = set()
        self._refusals: dict[str, str] = {}
        if "quantum" in self.wanted:
            from certpm.api.quantum import Choices, question_for

            self._question = question_for(inequality, Choices(width=wishes.width, seed=wishes.seed))
        if "efficiency" in self.wanted:
            self._lossy, self._no_click = lossy_parties(wishes.lossy, inequality.scenario), None
            if wishes.no_click in ("keep", "drop"):
                raise InputError("an inequality scores only its own outcomes, so --no-click must name one of those")
            if wishes.no_click is not None:
                self._no_click = no_click_outcomes(wishes.no_click, functional, self._lossy)

    def resume(self, saved: dict[str, Any]) -> None:
        self.saved = saved
        for column in self.wanted & set(saved):
            self.cells[column] = syntax.read_cell(saved[column], "the checkpoint")
            self._finished.add(column)

    def is_pending(self, column: str) -> bool:
        is_settled = column in self._finished or any(
            each in self._refusals for each in (column, *_NEEDS.get(column, ()))
        )
        return column in self.wanted and not is_settled

    def _attempt(self, column: str, run: Run) -> tuple[Certificate, bool]:
        """With whether more time would change nothing."""
        inequality, seed = self.inequality, self._wishes.seed
        if column == "classical":
            return (cell := inequality.classical(seed, run)), _width(cell) == 0
        if column == "no_signalling":
            cell = inequality.no_signalling(run)
            # Without a time limit, a programme that ended in time is too large to be made exact.
            is_usual = run.seconds_left() > 0 and not run.has_a_time_limit
            return cell, _width(cell) == 0 or is_usual
        if column == "quantum":
            from certpm.api.quantum import enclosure_of

            question = self._question._replace(saved=self.saved.setdefault("quantum search", {}))
            cell, found = enclosure_of(inequality, question, run)
            if found.ending == "interrupt":
                raise KeyboardInterrupt
            return cell, found.ending == "searched" or _width(cell) <= question.width
        if column == "facet":
            require_testable(inequality.dimension)
        if "classical" not in self._finished:
            raise OutOfTime("the classical bound is not exact")
        if column == "facet":
            cell = inequality.facet(self.cells["classical"], seed, run)
            if run.has_a_time_limit:
                # Only checking the rank shows how long that takes.
                began = time.monotonic()
                sealed(TableCertificate(((self.cells["classical"], cell),)), run, may_give_up=True)
                if not run.has_time_for(seconds := time.monotonic() - began):
                    raise OutOfTime("the time limit passed")
                run.set_aside(seconds)
            return cell, True
        began, allowed = time.monotonic(), run.seconds_left()
        known = self.cells["classical"], self.cells.get("quantum")
        return inequality.efficiency(
            *known, self._lossy, self._no_click, seed, run
        ), time.monotonic() - began < allowed / 2

    def work_on(self, column: str, run: Run) -> None:
        try:
            cell, is_finished = self._attempt(column, run)
        except OutOfTime:
            return
        except InputError as error:
            self._refusals[column] = str(error)
            return
        if column not in self.cells:
            run.set_aside(_CELL_SECONDS * (1 + len(cell.lemmas)))
        if is_finished or column not in self.cells or _width(cell) < _width(self.cells[column]):
            self.cells[column] = cell
        if is_finished:
            self._finished.add(column)
            self.saved.pop(f"{column} search", None)
            if run.checkpoint.is_kept:
                self.saved[column] = to_json(cell)

    def certificates(self, facts: dict[str, str]) -> tuple[Certificate, ...]:
        if "visibility" in self.wanted and _NEEDS["visibility"] <= set(self.cells):
            self.cells["visibility"] = self.inequality.visibility(self.cells["classical"], self.cells["quantum"])
            if _NEEDS["visibility"] <= self._finished:
                self._finished.add("visibility")
        cells = [self.cells[column] for column in COLUMNS if column in self.cells]
        return tuple(replace(cell, about=facts if cell is cells[0] else None) for cell in cells)

    def _cell(self, column: str) -> Cell:
        if column not in self.cells:
            causes = (
                self._refusals[each] for each in (column, *sorted(_NEEDS.get(column, ()))) if each in self._refusals
            )
            return Cell(complete=False, remark=next(causes, _LATE))
        cell = Cell.of(claim := self.cells[column].claim, column in self._finished)
        if isinstance(claim, GameThresholdClaim) and claim.noise.no_click is not None:
            remarks = [cell.remark, *outcome_remarks(self._wishes.no_click, self.functional)]
            remarks += rule_remarks(claim.noise.no_click, self.functional)
            return replace(cell, remark="; ".join(remarks), evidence=_violating(self.cells[column]))
        if column in ("classical", "quantum") and cell.lower_bound is not None and cell.upper_bound is not None:
            own = self.inequality
            return replace(
                cell, success=success_probabilities(own.matrix, own.scenario, cell.lower_bound, cell.upper_bound)
            )
        return cell

    def result(self, name: str | None) -> GameRow:
        own, classical = self.inequality, self.cells.get("classical")
        stated = StatedBound.on_the_side(self.functional, game_claim(classical)) if classical else ()
        cells = {column: self._cell(column) for column in self.shown}
        return GameRow(name, own.scenario, self.functional.notation.value, own.sense, own.dimension, cells, stated)


def _sweep(rows: list[_Row], run: Run) -> bool:
    """Each pending cell gets an equal share of the time that is left, or else the usual effort. True if one ends."""
    pending = [(row, column) for column in _ORDER_OF_WORK for row in rows if row.is_pending(column)]
    began = time.monotonic()
    for done, (row, column) in enumerate(pending):
        label = f"cell {done + 1} of {len(pending)}, {heading(column)}"
        run.progress.show(label, done / len(pending), time.monotonic() - began, None)
        share = run.seconds_left() / (len(pending) - done)
        # With no time at all, the classical bound is still enclosed, so that the row has a certificate.
        is_owed = not row.cells and (done == 0 or not is_overdue())
        if row.is_pending(column) and (share > 0 or is_owed):
            with run.limited_to(USUAL_SECONDS if share == math.inf else share):
                row.work_on(column, run)
        run.checkpoint.save_if_due()
    return not all(row.is_pending(column) for row, column in pending)


@preparation("writing out the games")
def _prepared(
    games: list[Reading[Functional]], wishes: Wishes
) -> tuple[list[Reading[Functional]], list[_Row], tuple[str, ...]]:
    pairs = [pair for game in games for pair in _rows_of(game, wishes)]
    games, inequalities = [game for game, _ in pairs], [inequality for _, inequality in pairs]
    columns = _columns(wishes.columns, inequalities)
    if "efficiency" not in columns and (wishes.lossy, wishes.no_click) != (None, None):
        raise InputError("--lossy and --no-click are about the efficiency, which is not among the columns")
    rows = [_Row(game.value, inequality, columns, wishes) for game, inequality in pairs]
    return games, rows, columns


def table_of_games(
    games: list[Reading[Functional]], read_with: ReadOptions, wishes: Wishes, options: RunOptions
) -> GameTable:
    wishes = wishes._replace(seed=as_seed(wishes.seed))
    games, rows, columns = _prepared(games, wishes)
    inequalities = [row.inequality for row in rows]
    jobs = [part for each in inequalities for part in each.job]
    job = job_name("table", *jobs, wishes.lossy, wishes.no_click, wishes.width, wishes.seed)
    with Run(job, **options) as run, threadpool_limits(1):
        for number, row in enumerate(rows, 1):
            row.resume(run.checkpoint.entries.setdefault(f"row {number}", {}))
        is_limited = run.seconds_left() < math.inf
        while _sweep(rows, run) and is_limited and run.seconds_left() > 0:
            pass
        proved = []
        for game, row in zip(games, rows, strict=True):
            facts = about(row.functional.source, read_with, row.functional) | ({"name": game.name} if game.name else {})
            if cells := row.certificates(facts):
                sealed(TableCertificate((cells,)), run)
                proved.append(cells)
    results = [row.result(game.name) for game, row in zip(games, rows, strict=True)]
    if not proved:
        remark = next((cell.remark for cell in results[0].values()), "none of these columns applies")
        raise OutOfTime("the time limit passed before any cell was proved") if remark == _LATE else InputError(remark)
    return GameTable(results, columns, TableCertificate(tuple(proved)), run.rests_on_checkpoint)
