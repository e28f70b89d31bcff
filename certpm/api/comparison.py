"""Whether a certificate is about the user's own game or data.

`about` proves nothing, so it only suggests how to read the user's file. Whatever is taken from it is said.
"""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from certpm.api.differences import Rescaling, difference, entries_differ, rescaling
from certpm.api.experiments import spread_functional
from certpm.api.game import game_of, readable
from certpm.api.inputs import given
from certpm.api.origins import ON_A_GAME, ON_A_TABLE, cells_of, table_in
from certpm.api.results.classical import StatedBound
from certpm.core.errors import InputError
from certpm.core.matrix import Integers, Matrix
from certpm.core.notation import Notation
from certpm.core.progress import Progress
from certpm.core.scenario import Scenario
from certpm.core.tables import Behaviour, Functional
from certpm.core.text import exact, printable
from certpm.reading import ReadOptions, games, read_table
from certpm.reading.experiments import read_data, read_experiment
from certpm.reading.options import counted
from certpm.reading.scalars import parse_number
from certpm.reading.sources import Reading, Source, is_path
from certpm.verify.claims.experiments import input_distribution, totals_of
from certpm.verify.format.certificate import (
    Certificate,
    GameClaim,
    SeparationClaim,
    SignificanceClaim,
    TableCertificate,
)

Cells = tuple[Certificate, ...]
_STATED = {"right": "right", "loose": "valid, but not tight", "undecided": "not decided by this claim"}


class Against(NamedTuple):
    """What a claim must be about, and how to read that."""

    source: Any
    options: ReadOptions
    message: int | None = None
    witness: Any = None  # of a p-value
    row: int | None = None  # of a table of inequalities


@dataclass
class _Comparison:
    """Each method gives what differs, or None. `remarks` say what the certificate supplied, and not the file."""

    certificate: Certificate
    rows: tuple[Cells, ...]  # of a table of inequalities; or the one certificate
    source: Any
    witness: Any
    options: ReadOptions
    message: int | None
    remarks: list[str] = field(default_factory=list)

    def differs(self) -> str | None:
        claim = self.certificate.claim
        if isinstance(claim, ON_A_GAME):
            return self._game()
        if isinstance(claim, SeparationClaim | ON_A_TABLE):
            return self._table()
        return self._counts() if isinstance(claim, SignificanceClaim) else self._matrix()

    def _message(self, found: Reading[Any], usual: int, own: Scenario) -> int:
        """A file that states no message may be about any."""
        if not (self.message or found.message) and usual != own.message:
            self.remarks.append(f"the file states no message, and the certificate's is {own.message}")
        return self.message or found.message or own.message

    def _one_game(self, cells: Cells, found: Reading[Functional]) -> str | None:
        own = table_in(cells[0], "game")[0]
        assert isinstance(own, Functional)
        usual = found.value.scenario.message
        theirs = found.value.with_message(self._message(found, usual, own.scenario))
        if theirs.scenario != own.scenario:
            return f"its scenario is {theirs.scenario}"
        if (scale := rescaling(theirs, own)) is None:
            return difference(theirs, own)
        # A file's bound is for its own message.
        is_its_message = own.scenario.message == (self.message or found.message or usual)
        return self._stated_bound(theirs, scale, cells if is_its_message else ())

    def _stated_bound(self, theirs: Functional, scale: Rescaling, cells: Cells) -> str | None:
        """A game with another scale or constant is the same inequality only if its bound has moved with it."""
        claims = [cell.claim for cell in cells if isinstance(cell.claim, GameClaim) and cell.claim.set == "classical"]
        stated = {"max": theirs.at_most, "min": theirs.at_least}
        claim = next((claim for claim in claims if stated[claim.sense] is not None), None)
        if claim is None and scale != Rescaling():
            return f"the coefficients differ: {scale}"
        if scale != Rescaling():
            self.remarks.append(str(scale))
        for sense, bound in stated.items():
            if bound is None:
                continue
            words = f"its bound {'<=' if sense == 'max' else '>='} {printable(exact(bound), 40)}"
            if claim is None or claim.sense != sense:
                self.remarks.append(f"{words} was not compared")
                continue
            verdict = StatedBound.judged((bound - scale.constant) / scale.factor, claim).verdict
            if verdict == "wrong":
                best = scale.factor * (claim.lower_bound if sense == "max" else claim.upper_bound) + scale.constant
                score = printable(exact(best), 40)
                return f"{words} is wrong by the certificate's claim, in which a strategy scores {score}"
            self.remarks.append(f"{words} is {_STATED[verdict]}")
        return None

    def _game(self) -> str | None:
        readings = games.read_games(self.source, self.options)
        if len(self.rows) > 1:
            return self._rows(readings)
        for found in readings:
            self.remarks = [f"only its inequality {printable(found.name, 40)}"] if found.name else []
            if (fault := self._one_game(self.rows[0], found)) is None:
                break
        return fault

    def _rows(self, readings: list[Reading[Functional]]) -> str | None:
        """A verdict numbers the rows, so they must be the file's, in its order."""
        rows = [cells[0] for cells in self.rows]
        # A witness has a row for each number of levels, which rises.
        firsts = {1: self.certificate}
        for number, (before, row) in enumerate(pairwise(rows), 2):
            own, earlier = (table_in(each, "game")[0].scenario for each in (row, before))
            if row.matrix != before.matrix or own != replace(earlier, message=earlier.message + 1) or self.message:
                firsts[number] = row
        if len(firsts) != len(readings):
            sizes = f"the certificate has {len(firsts)} inequalities, and the file has {len(readings)}"
            return f"{sizes}; give all of them in their order, or choose one row to compare"
        faults = []
        for number, found in zip(firsts, readings, strict=True):
            unbound = found if len(firsts) == len(rows) else replace(found, message=None)
            place = f"row {number} ({printable(found.title, 40)})" if found.title else f"row {number}"
            said = len(self.remarks)
            if fault := self._one_game(self.rows[number - 1], unbound):
                faults.append(f"for {place}, {fault}")
            self.remarks[said:] = [f"for {place}, {remark}" for remark in self.remarks[said:]]
        if faults:
            return "; and ".join(faults)
        if len(firsts) < len(rows):
            self.remarks = [remark for remark in self.remarks if "states no message" not in remark]
            self.remarks.append("with each of the certificate's messages")
        return None

    def _table(self) -> str | None:
        own, claim = table_in(self.certificate, "data")[0], self.certificate.claim
        assert isinstance(own, Behaviour) and isinstance(claim, SeparationClaim | ON_A_TABLE)
        found = read_data(self.source, self.options, Progress(False))
        theirs = found.value.behaviour
        theirs = theirs.with_message(self._message(found, theirs.scenario.message, own.scenario))
        if theirs.scenario != own.scenario:
            return f"its scenario is {theirs.scenario}"
        if lacking := set(found.value.conditions) - set(claim.conditions):
            return f"the certificate lacks the condition {min(lacking)}"
        if not isinstance(claim, SeparationClaim) and theirs.is_correlation_tensor and own.is_correlation_tensor:
            return entries_differ("tables", theirs.matrix, own.matrix, theirs)
        probabilities = theirs.probabilities()
        if isinstance(claim, SeparationClaim):
            # `separate` moves probabilities that rounding has put outside [0, 1], by no more than the claim tolerates.
            entries, one = probabilities.integers(), probabilities.denominator
            if Fraction(abs(entries - entries.clip(0, one)).max(), one) <= claim.tolerance:
                probabilities = Matrix.over(entries.clip(0, one), one)
        if probabilities == own.probabilities():
            return None
        # The file's notation may lack the marginals in which they differ.
        written = entries_differ("tables", theirs.matrix, own.written(theirs.notation).matrix, theirs)
        return written or "the tables differ in their marginals"

    def _counts(self) -> str | None:
        claim = self.certificate.claim
        assert isinstance(claim, SignificanceClaim)
        for_counts, for_witness = replace(self.options, notation=None), ReadOptions(outcomes=self.options.outcomes)
        if self.witness is None:
            # The certificate's labels are the data's own, in its order.
            witness = readable(game_of(table_in(self.certificate, "game")[0], claim.scenario.message))
        else:
            witness, for_witness = self.witness, replace(for_witness, notation=self.options.notation)
        found = read_experiment(self.source, witness, None, for_counts, for_witness, Progress(False))
        counts, experiment = found.value.counts, claim.experiment
        if self._message(found, counts.scenario.message, claim.scenario) != claim.scenario.message:
            return "the message differs"
        if lacking := set(found.value.conditions) - set(experiment.conditions):
            return f"the certificate lacks the condition {min(lacking)}"
        self.remarks.append(f"with {claim.scenario.without_message}, matched as {'; '.join(found.value.match)}")
        tested = self._held_out(counts.matrix) if "held-out" in experiment.conditions else counts.matrix
        if counts.scenario.outcomes != claim.scenario.outcomes:
            return f"its scenario is {counts.scenario.without_message}"
        if fault := entries_differ("counts", tested, experiment.counts, counts):
            return f"{fault}; in all, it has {tested.total()} rounds, and the certificate {experiment.counts.total()}"
        distribution = input_distribution(experiment, totals_of(experiment, claim.scenario))
        if unseen := int(((distribution.ravel() > 0) & (counts.totals().ravel() == 0)).sum()):
            self.remarks.append(
                f"the file has no rounds for {counted(unseen, 'setting')} that the claim takes as drawn"
            )
        if self.witness is None or found.value.witness is None:
            return None
        return self._tested_witness(found.value.witness, distribution)

    def _tested_witness(self, theirs: Functional, distribution: Integers) -> str | None:
        """Another form of one inequality gives another p-value, so it must be the same term by term."""
        spread, name = spread_functional(theirs, distribution), Source(self.witness).name or "the given one"
        own = Functional(theirs.scenario, Notation.PROBABILITY, self.certificate.matrix)
        if own.matrix == spread:
            self.remarks.append(f"its witness is {name}")
        elif own.matrix == Matrix.over(-spread.integers(), spread.denominator):
            self.remarks.append(f"its witness is {name}, negated, as for one that is violated from below")
        elif rescaling(theirs, own):
            return f"its witness is the inequality of {name}, but in another scale or form"
        else:
            return f"its witness is not {name}: {difference(theirs, own)}"
        if (theirs.at_least, theirs.at_most) != (None, None):
            self.remarks.append("the witness's stated bound was not compared")
        return None

    def _held_out(self, counts: Matrix) -> Matrix:
        from certpm.api.significance import FIT_SHARE, held_out_rounds

        about = self.certificate.about or {}
        seed, share = parse_number(about.get("seed", "0")), parse_number(about.get("fit_share", FIT_SHARE))
        if not (0 < share < 1 and 0 <= seed < 2**64):
            raise InputError("the recorded seed or share is out of range")
        tested = held_out_rounds(counts, share, int(seed))[1]
        share_of = f"only {tested.total()} of its {counts.total()} rounds"
        self.remarks.append(f"{share_of}, chosen by the seed {int(seed)} and the share {share}")
        return tested

    def _matrix(self) -> str | None:
        if self.options.notation or self.message:
            self.remarks.append("as a plain matrix, whatever its notation and message")
        matrix = read_table(self.source, replace(self.options, notation=None)).value
        return entries_differ("matrices", matrix, self.certificate.matrix)


def _recorded_options(certificate: Certificate) -> dict[str, Any]:
    about = certificate.about or {}
    with contextlib.suppress(KeyError, TypeError, ValueError, RecursionError):
        return given(ReadOptions(**json.loads(about["read_with"])))
    return {"notation": about["notation"]} if "notation" in about else {}


def _ways_to_read(rows: tuple[Cells, ...], options: ReadOptions, faults: list[str]) -> Iterator[dict[str, Any]]:
    """What to add to the user's options: at first nothing, and then what the certificate records.

    `faults` grows as the caller finds that a way gives another game.
    """
    certificate = rows[0][0]
    yield {}
    recorded = {key: value for key, value in _recorded_options(certificate).items() if key not in given(options)}
    if isinstance(certificate.claim, SignificanceClaim):
        # Counts need no notation, and that of the witness is not recorded.
        recorded.pop("notation", None)
    if recorded:
        yield recorded
    # A formula cannot always show its outcomes. A file that could be read without them has other ones.
    if not faults and len(rows) == 1 and isinstance(certificate.claim, ON_A_GAME) and options.outcomes is None:
        yield {"outcomes": certificate.claim.scenario.outcomes}


def _require_fitting(certificate: Certificate, against: Against) -> None:
    if against.witness is not None and not isinstance(certificate.claim, SignificanceClaim):
        raise InputError("--witness is for the certificate of a p-value; give a game with --against")
    value = against.source.value if isinstance(against.source, Source) else against.source
    if isinstance(certificate.claim, ON_A_GAME) and isinstance(value, tuple) and all(map(is_path, value)):
        raise InputError("only counts may be in several files; put the inequalities in one, or compare --row N alone")


def compared(whole: Certificate | TableCertificate, against: Against) -> tuple[bool, str]:
    """Whether the claim is about this source, and a line that says so, or why not."""
    source, options, name = against.source, against.options, Source(against.source).name or "the given value"
    if isinstance(whole, TableCertificate) and against.row is None:
        rows, subject = whole.rows, "it"
    else:
        rows, subject = (cells_of(whole, against.row),), "it" if against.row is None else f"row {against.row}"
    certificate = rows[0][0]
    _require_fitting(certificate, against)
    faults, errors = list[str](), list[InputError]()
    for more in _ways_to_read(rows, options, faults):
        taken = ", ".join(f"{key} = {printable(value, len(str(value)))}" for key, value in more.items())
        how = f", read as the certificate records ({taken})" if more else ""
        try:
            comparison = _Comparison(
                certificate, rows, source, against.witness, replace(options, **more), against.message
            )
            if (fault := comparison.differs()) is None:
                remarks = "".join(f" ({remark})" for remark in dict.fromkeys(comparison.remarks))
                return True, f"{subject} is about {name}{how}{remarks}"
        except InputError as error:
            errors.append(error)
            continue
        if "notation" in more and "differ" in fault:
            fault += "; if the file is in another notation, give it"
        faults.append(f"{subject} is not about {name}{how}: {fault}")
    if faults:
        # A game is read with no options only if it states its notation. Data have a default, which may be wrong.
        return False, faults[0 if isinstance(certificate.claim, ON_A_GAME) else -1]
    if against.witness is not None:
        raise errors[-1]
    as_counts = isinstance(certificate.claim, SignificanceClaim)
    _require_readable(source, replace(options, **_recorded_options(certificate) | given(options)), as_counts, errors[0])
    return False, f"{subject} is not about {name}: {errors[-1]}"


def _require_readable(source: Any, options: ReadOptions, as_counts: bool, error: Any) -> None:
    """A file that can be read, but does not fit the certificate's scenario, is a mismatch and no bad input."""
    try:
        if as_counts:
            read_data(source, options, Progress(False))
        elif options.notation is None:
            raise error
        else:
            read_table(source)
    except InputError:
        raise error from None
