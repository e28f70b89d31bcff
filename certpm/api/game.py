"""A functional or a behaviour as users hold it."""

import json
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple, TypeVar

from numpy.typing import NDArray

from certpm.core import limits
from certpm.core.errors import InputError
from certpm.core.files import PathLike, write_atomically
from certpm.core.matrix import Matrix
from certpm.core.notation import Notation
from certpm.core.scenario import Outcomes, Scenario
from certpm.core.tables import Behaviour, Functional, PartyLabels, Table, usual_scenario
from certpm.core.text import exact, printable

Kind = TypeVar("Kind", bound=Table)


class Labels(NamedTuple):
    alice: PartyLabels
    bob: PartyLabels


@dataclass(frozen=True, repr=False)
class Game:
    """A table in one of the notations: a game, an inequality, a witness, or probabilities.

    `alice` and `bob` hold the number of outcomes of each input, and `others` the same for each further party. The
    table's columns then run through all parties but Alice, the last fastest.

    The other fields are None unless the source has them: the bounds that it states, the name in a list, and the file's
    SHA-256. Of those, only `message` counts in equality.

    Indices: `table` has Alice's rows and Bob's columns. It is [x,y] in correlation and expectation notation, and
    [1+x,1+y] in marginals notation, where index 0 leaves a party out. In probability notation it is [(x,a),(y,b)], with
    the outcome running fastest. Collins–Gisin notation drops each input's last outcome from that, and adds the index 0.
    `numpy.array(game)` is this matrix, and not an array [a,b,x,y].
    Method: docs/terms.md#notations.
    """

    table: Matrix
    notation: str
    alice: Outcomes
    bob: Outcomes
    message: int | None = None
    labels: Labels | tuple[PartyLabels, ...] | None = field(default=None, compare=False)
    others: tuple[Outcomes, ...] = field(default=(), kw_only=True)
    at_least: Fraction | None = field(default=None, compare=False, kw_only=True)
    at_most: Fraction | None = field(default=None, compare=False, kw_only=True)
    name: str | None = field(default=None, compare=False, kw_only=True)
    source: str | None = field(default=None, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.table, Matrix):
            raise InputError(f"a Game's table must be a Matrix, not of type {type(self.table).__name__}")
        if not isinstance(self.others, tuple):
            raise InputError(f"others must be a tuple of the further parties, not {printable(self.others, 40)}")
        for name, outcomes in ("alice", self.alice), ("bob", self.bob), *(("a party", each) for each in self.others):
            if not isinstance(outcomes, tuple) or any(type(count) is not int for count in outcomes):
                raise InputError(f"{name} must be a tuple with an int for each input, not {printable(outcomes, 40)}")
        if self.message is not None and not (type(self.message) is int and 1 <= self.message <= limits.LEVELS):
            raise InputError(f"a message has from 1 to {limits.LEVELS} levels, not {printable(repr(self.message), 40)}")
        if self.others and isinstance(self.labels, tuple):
            if [isinstance(each, PartyLabels) for each in self.labels] != [True] * len(self.outcomes):
                raise InputError("a Game's labels must have a PartyLabels for each party")
        elif not isinstance(self.labels, Labels | None):
            raise InputError(f"a Game's labels must be Labels or None, not of type {type(self.labels).__name__}")
        if not (self.alice and self.bob):
            raise InputError("each party needs an input, and each input an outcome")
        table_of(self, Table)

    @property
    def outcomes(self) -> tuple[Outcomes, ...]:
        """Of every party."""
        return self.alice, self.bob, *self.others

    @staticmethod
    def written(functional: Matrix, notation: str, scenario: Scenario) -> "Game":
        """The functional in this notation. The terms that the notation lacks are dropped.

        Indices: `functional` is [(x,a),(y,b)], for Alice's and Bob's inputs x, y and outcomes a, b. The outcome runs
        fastest.
        Method: docs/terms.md#notations.
        """
        table = Functional(scenario, Notation.PROBABILITY, functional).written(Notation.named(notation))
        return game_of(table, scenario.message)

    def scenario(self, message: int | None = None) -> Scenario:
        """By default there is no message if Alice has outcomes, and a bit if she has none."""
        return table_of(self, Table).with_message(message).scenario

    def functional(self) -> Matrix:
        """The coefficient of each p(a,b|x,y).

        Indices: [(x,a),(y,b)], for Alice's and Bob's inputs x, y and outcomes a, b. The outcome runs fastest.
        Method: docs/terms.md#notations.
        """
        return table_of(self, Functional).coefficients()

    def behaviour(self) -> Matrix:
        """The probabilities p(a,b|x,y) that the table describes. Correlations alone get uniform marginals.

        Indices: [(x,a),(y,b)], for Alice's and Bob's inputs x, y and outcomes a, b. The outcome runs fastest.
        Method: docs/terms.md#notations.
        """
        return table_of(self, Behaviour).probabilities()

    def save(self, path: PathLike) -> None:
        """Write it as text that states its notation, and that `read_game` and every command read back exactly.

        Indices: those of `table`.
        Method: docs/files.md#files-that-state-their-notation.
        """
        write_atomically(path, f"{self}\n")

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return self.table.__array__(dtype)

    def __str__(self) -> str:
        """Text that states its notation, and that `read_game` reads back exactly."""
        notation, lines = Notation(self.notation), [f"# notation: {self.notation}"]
        if self.others:
            # The matrix's shape does not tell each party's inputs.
            lines.append("# outcomes: " + ",".join("+".join(map(str, party)) for party in self.outcomes))
        elif not notation.has_signs:
            # An input with one outcome has no row in Collins–Gisin notation, so such inputs must be listed.
            least = 2 if notation.has_border else 1
            sides = ("+".join(map(str, s[:1] if min(s) == max(s) >= least else s)) for s in (self.alice, self.bob))
            lines.append("# outcomes: {},{}".format(*sides))
        if self.message is not None:
            lines.append(f"# message: {self.message}")
        if self.labels:
            lines.append(f"# labels: {json.dumps(self.labels)}")
        bounds = (">=", self.at_least), ("<=", self.at_most)
        lines += [f"# bound: {relation} {exact(bound)}" for relation, bound in bounds if bound is not None]
        return "\n".join([*lines, str(self.table)])

    def __repr__(self) -> str:
        return f"<Game in {self.notation} notation: {Scenario(self.outcomes).without_message}>"

    def _repr_html_(self) -> str:
        from certpm.api import display

        notation = Notation(self.notation)
        alice, *others = (_axis(notation, party, own) for party, own in enumerate(self.outcomes))
        title = f"{self.scenario()}; {notation} notation"
        notes = ["Inputs and outcomes count from 0. B1 is Bob's input 1, and B1=0 is its outcome 0."]
        if notation.has_border:
            notes.append("The label 1 leaves a party out.")
        if self.labels:
            notes.append(f"The source's own labels: {json.dumps(self.labels, ensure_ascii=False)}")
        bounds = (">=", self.at_least), ("<=", self.at_most)
        notes += [f"Stated, and not proved: {sign} {exact(bound)}" for sign, bound in bounds if bound is not None]
        sides = alice, map(" ".join, product(*others))
        return display.of_matrix(self.table, f"{self.name}: {title}" if self.name else title, sides, notes)


def _axis(notation: Notation, party: int, outcomes: Outcomes) -> list[str]:
    """A label for each of the party's rows or columns."""
    letter, labels = chr(ord("A") + party), ["1"] if notation.has_border else []
    for x, count in enumerate(outcomes):
        if notation.has_signs:
            labels.append(f"{letter}{x}")
        else:
            labels += [f"{letter}{x}={a}" for a in range(count - 1 if notation.has_border else count)]
    return labels


def table_of(game: Game, kind: type[Kind]) -> Kind:
    notation = Notation.named(game.notation)
    scenario = usual_scenario(game.outcomes, notation, game.message)
    return kind(scenario, notation, game.table, game.labels, game.source)


def game_of(table: Table, message: int | None, name: str | None = None) -> Game:
    alice, bob, *others = table.scenario.outcomes
    labels = Labels(*table.labels) if table.labels and not others else table.labels or None
    stated: dict[str, Any] = {bound: getattr(table, bound, None) for bound in ("at_least", "at_most")}
    stated["others"] = tuple(others)
    return Game(
        table.matrix, table.notation.value, alice, bob, message, labels, **stated, name=name, source=table.source
    )


def is_minimised(functional: Functional, minimise: bool | None) -> bool:
    """Unless the caller says, an inequality that is written with ≥ alone is violated from below."""
    return functional.at_most is None and functional.at_least is not None if minimise is None else minimise


def require_quantum_scenario(scenario: Scenario) -> None:
    if scenario.message > 1 and not scenario.prepare_and_measure:
        raise InputError(
            "a quantum message is bounded only in prepare and measure, where Alice has no outcomes; "
            f"but this was read as {scenario}"
        )
    if scenario.message > limits.LOCAL_DIMENSION:
        raise InputError(f"a quantum message is past the limit of {limits.LOCAL_DIMENSION} levels")


def readable(value: Any) -> Any:
    """A Game as the dict that the reader takes, and anything else as it is."""
    if not isinstance(value, Game):
        return value
    return vars(value) | {"matrix": value.table, "outcomes": value.outcomes}
