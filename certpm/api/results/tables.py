"""A paper's table: a row for each inequality, and in each cell a proved interval."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from numpy.typing import NDArray

from certpm.api.results.classical import StatedBound, understood
from certpm.core.scenario import Scenario
from certpm.core.text import exact, outward, places_for, printable, round_down, round_up
from certpm.verify.claims import noise
from certpm.verify.format import certificate as parts
from certpm.verify.verdict import CHECKPOINT_NOTE

# In the order of a certificate's cells, in which each needs only earlier ones.
COLUMNS = "classical", "quantum", "no_signalling", "facet", "visibility", "efficiency"

_LEGEND = {
    "classical": "the best score with shared randomness",
    "quantum": "the best score with entanglement, in any dimension",
    "no_signalling": "the best score of any behaviour that does not signal",
    "facet": "whether the inequality, at its classical bound, is a facet of the classical polytope",
    "visibility": "the least weight at which a quantum strategy, mixed with uniformly random outcomes, violates it",
    "efficiency": "the least chance of a click at which a quantum strategy violates it. "
    "The lower end holds for all no-signalling tables, and may be far too low",
}
_SIGNIFICANT = 8
_LONGEST_EXACT = 12
_LATEX_SIGNS = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "<": "$<$", ">": "$>$", "|": "$|$"}


def heading(column: str) -> str:
    return column.replace("_", "-")


@dataclass(frozen=True)
class Cell:
    """Proved bounds on a number, or for the column of facets, the answer. With neither, `remark` says why."""

    lower_bound: Fraction | None = None
    upper_bound: Fraction | None = None
    facet: bool | None = None
    complete: bool = True  # a limit did not cut its search short
    remark: str = ""
    success: tuple[Fraction, ...] = ()  # the bounds as probabilities, if the game is won or lost
    unviolated: bool = False  # a threshold for which no violation was found, so that its upper end 1 says nothing
    evidence: parts.MeasurementsEvidence | None = field(default=None, repr=False, compare=False)

    @staticmethod
    def of(claim: parts.Claim, complete: bool) -> "Cell":
        if isinstance(claim, parts.FacetClaim):
            return Cell(facet=claim.kind == "facet")
        if isinstance(claim, parts.GameThresholdClaim):
            meaning = noise.in_words(claim.noise, claim.scenario)[1]
            return Cell(
                claim.lower_bound, claim.upper_bound, None, complete, meaning, unviolated=claim.upper_bound == 1
            )
        assert isinstance(claim, parts.GameClaim)
        return Cell(claim.lower_bound, claim.upper_bound, None, complete)

    @property
    def strategy(self) -> tuple[NDArray[Any], list[NDArray[Any]]] | None:
        """For the efficiency: a state and measurements, as `born` takes them, that violate at the upper end."""
        from certpm.search.quantum.below.strategies import state_and_effects

        if self.evidence is None:
            return None
        state, measurements = state_and_effects(self.evidence)
        return state.ravel(), measurements

    def ends(self) -> tuple[str, ...]:
        """One exact number, or two that are rounded outward."""
        low, high = self.lower_bound, self.upper_bound
        if low is None or high is None:
            return ()
        if low == high and len(short := min(exact(low), str(low), key=len)) <= _LONGEST_EXACT:
            return (short,)
        places = places_for(max(abs(low), abs(high)), _SIGNIFICANT)
        places = min(places, max(4, places_for(high - low, 4))) if low < high else places
        return round_down(low, places), round_up(high, places)

    def __str__(self) -> str:
        if self.facet is not None:
            return "yes" if self.facet else "no"
        ends = self.ends()
        if self.unviolated:
            return f"≥ {ends[0]}"
        text = "[{}, {}]".format(*ends) if len(ends) == 2 else ends[0] if ends else "?"
        return f"{text} ({Cell(self.success[0], self.success[1])})" if self.success else text

    def _repr_html_(self) -> str:
        from certpm.api import display

        notes = [self.remark] if self.complete else [self.remark, "time ran out"]
        return display.table("", [[str(self)]], notes=filter(None, notes))

    def as_json(self) -> dict[str, Any]:
        ends = {"lower_bound": self.lower_bound, "upper_bound": self.upper_bound}
        texts = {name: None if end is None else exact(end) for name, end in ends.items()}
        success = {"success": outward(*self.success)} if self.success else {}
        return texts | success | {"complete": self.complete, "remark": self.remark}


@dataclass(frozen=True, repr=False)
class GameRow(Mapping[str, Cell]):
    """One inequality's cells, by the names of the columns. `dimension` is that of its classical polytope."""

    name: str | None
    scenario: Scenario
    notation: str
    sense: str
    dimension: int
    cells: dict[str, Cell]
    stated: tuple[StatedBound, ...]

    def __getitem__(self, column: str) -> Cell:
        return self.cells[column.replace("-", "_")]

    def __iter__(self) -> Iterator[str]:
        return iter(self.cells)

    def __len__(self) -> int:
        return len(self.cells)

    def __repr__(self) -> str:
        return ", ".join(f"{heading(column)} {cell}" for column, cell in self.cells.items())

    def _repr_html_(self) -> str:
        from certpm.api import display

        rows = [(heading(column), str(cell)) for column, cell in self.cells.items()]
        return display.table(self.name or "", rows, notes=self.remarks())

    @property
    def complete(self) -> bool:
        return all(cell.complete for cell in self.cells.values())

    def remarks(self) -> list[str]:
        lines = [f"{self.scenario}; {self.notation} notation; the score is {self.sense}imised", *map(str, self.stated)]
        for column, cell in self.cells.items():
            if cell.remark and (column != "visibility" or not cell.ends()):
                lines.append(f"{heading(column)}: {cell.remark}")
            if cell.unviolated:
                lines.append(f"{heading(column)}: no violation was found, so there may be no threshold at all")
            if not cell.complete and cell.ends():
                lines.append(f"{heading(column)}: time ran out, and a longer time limit may narrow it")
        return lines

    def as_json(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"name": self.name} if self.name else {}
        fields |= understood(self.scenario, self.notation) | {"sense": self.sense}
        for column, cell in self.cells.items():
            fields[column] = cell.facet if column == "facet" else cell.as_json()
        if self.stated:
            fields["stated"] = [stated.as_json() for stated in self.stated]
        return fields | {"dimension": self.dimension, "complete": self.complete, "remarks": self.remarks()}


def _in_latex(cell: Cell) -> str:
    if not cell.ends():
        return str(cell)
    return "${}$".format(
        re.sub(r"(\d+)/(\d+)", r"\\frac{\1}{\2}", str(cell)).replace(", ", r",\,").replace("≥", r"\ge")
    )


def _escaped(text: str) -> str:
    return re.sub(r"[\\^~<>|&%$#_{}]", lambda sign: _LATEX_SIGNS.get(sign[0], "\\" + sign[0]), printable(text))


def _name_in_latex(name: str) -> str:
    """Mathematics is kept: what stands between dollar signs, or one symbol such as I_{3322} or I_\\alpha."""
    name = printable(name)
    if re.fullmatch(r"\\?[A-Za-z]+([_^](\\[A-Za-z]+|\{[\w\\,+-]+\}))+", name):
        return f"${name}$"
    parts = re.split(r"(\$[^$%#&]+\$)", name)
    is_closed = name.count("{") == name.count("}")
    return "".join(part if number % 2 and is_closed else _escaped(part) for number, part in enumerate(parts))


@dataclass(frozen=True, repr=False)
class GameTable:
    """`table[0]["quantum"]` is a cell. If there is one row, `table["quantum"]` is too."""

    rows: Sequence[GameRow]
    columns: tuple[str, ...]
    certificate: parts.TableCertificate
    rests_on_checkpoint: bool

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return self.rows[key]
        if named := [row for row in self.rows if row.name == key and key not in row]:
            return named[0]
        if len(self.rows) > 1:
            raise KeyError(f"there are {len(self.rows)} rows, so choose one first, as in table[0][{key!r}]")
        return self.rows[0][key]

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def complete(self) -> bool:
        return all(row.complete for row in self.rows)

    def _names(self) -> list[str]:
        return [printable(row.name or number) for number, row in enumerate(self.rows, 1)]

    def _cells(self, row: GameRow) -> list[Cell | None]:
        return [row.get(column) for column in self.columns]

    def notes(self) -> list[str]:
        """What the columns mean, and how each row was understood. A remark that rows share stands once."""
        lines = ["Every entry is proved. [a, b] is an interval that holds the value; ? is not decided."]
        legend = _LEGEND
        if any(row.scenario.message > 1 for row in self.rows):
            legend = legend | {"quantum": f"{legend['quantum']}; or that of a quantum message, with no entanglement"}
        lines += [f"{heading(column)}: {legend[column]}" for column in self.columns]
        if any(cell.success for row in self.rows for cell in row.values()):
            lines.append("In brackets is the probability of success, if the scored pairs of inputs are equally likely.")
        holders: dict[str, list[str]] = {}
        for name, row in zip(self._names(), self.rows, strict=True):
            for remark in row.remarks():
                holders.setdefault(remark, []).append(name)
        for remark, names in holders.items():
            lines.append(remark if len(names) == len(self.rows) else f"{', '.join(names)}: {remark}")
        return [*lines, CHECKPOINT_NOTE.strip()] if self.rests_on_checkpoint else lines

    def _lines(self) -> list[list[str]]:
        lines = [["", *map(heading, self.columns)]]
        for name, row in zip(self._names(), self.rows, strict=True):
            lines.append([name, *(str(cell or "-") for cell in self._cells(row))])
        return lines

    def _repr_html_(self) -> str:
        from certpm.api import display

        head, *rows = self._lines()
        return display.table("", rows, head, self.notes())

    def __repr__(self) -> str:
        lines = self._lines()
        if len(self.rows) == 1:
            lines = [list(pair) for pair in zip(*lines, strict=True)][1:]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([*table, "", *self.notes()])

    def as_latex(self) -> str:
        """A tabular that needs no package, below comments that say what it means."""
        lines = [f"% {note}" for note in self.notes()]
        lines += [r"\begin{tabular}{l" + "c" * len(self.columns) + "}", r"\hline"]
        lines += [
            " & ".join(["Inequality", *(heading(name).capitalize() for name in self.columns)]) + r" \\",
            r"\hline",
        ]
        for name, row in zip(self._names(), self.rows, strict=True):
            cells = (_in_latex(cell) if cell else "--" for cell in self._cells(row))
            # Without the braces, a name that begins with [ or * would be read as part of the line break above it.
            lines.append(" & ".join(["{" + _name_in_latex(name) + "}", *cells]) + r" \\")
        return "\n".join([*lines, r"\hline", r"\end{tabular}"])

    def as_csv(self) -> str:
        """Each number has a column for either bound, in exact decimals or fractions."""
        text, fields = io.StringIO(), ["name"]
        for column in self.columns:
            fields += [column] if column == "facet" else [f"{column}_lower", f"{column}_upper"]
            if any(column in row and row[column].success for row in self.rows):
                fields += [f"{column}_success_lower", f"{column}_success_upper"]
        writer = csv.DictWriter(text, [*fields, "complete", "remarks"], lineterminator="\n")
        writer.writeheader()
        for name, row in zip(self._names(), self.rows, strict=True):
            line = {"name": name, "complete": "yes" if row.complete else "no", "remarks": ". ".join(row.remarks())}
            for column, cell in row.items():
                if cell.facet is not None:
                    line[column] = str(cell)
                elif cell.lower_bound is not None and cell.upper_bound is not None:
                    line |= {f"{column}_lower": exact(cell.lower_bound), f"{column}_upper": exact(cell.upper_bound)}
                if cell.success:
                    line[f"{column}_success_lower"], line[f"{column}_success_upper"] = outward(*cell.success)
            writer.writerow(line)
        return text.getvalue().removesuffix("\n")

    def as_json(self) -> dict[str, Any]:
        """The one row, or else all of them under "rows"."""
        rows = [row.as_json() | {"rests_on_checkpoint": self.rests_on_checkpoint} for row in self.rows]
        return rows[0] if len(rows) == 1 else {"rows": rows, "complete": self.complete}
