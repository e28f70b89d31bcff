"""Commands on a game or an inequality, in any scenario."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

import certpm
from certpm.cli import common, terminal
from certpm.core.errors import OutOfTime

if TYPE_CHECKING:
    from certpm.api.results.quantum import QuantumValue
    from certpm.core.running import RunOptions
    from certpm.core.tables import Functional
    from certpm.reading import ReadOptions
    from certpm.reading.sources import Reading


def _numbered(path: str | None, number: int) -> str | None:
    return path and "{0}-{2}{1}".format(*os.path.splitext(path), number)


def _read_with(flags: dict[str, Any]) -> "ReadOptions":
    from certpm.reading import ReadOptions

    return ReadOptions(**common.reading(flags, "notation", "outcomes", "axes"))


def _each_game(
    file: str, read_with: "ReadOptions", flags: dict[str, Any], options: "RunOptions"
) -> Iterator[tuple["Reading[Functional]", dict[str, Any], "RunOptions"]]:
    """The games of a list write to numbered files, and share the time limit."""
    from certpm.core.running import is_overdue
    from certpm.reading.games import read_games

    games = read_games(file, read_with)
    written = [name for name in ("output", "checkpoint", "save_strategy") if name in flags]
    for number, game in enumerate(games, 1):
        own = flags | {name: _numbered(flags[name], number) for name in written if game.name}
        common.protect_input(file, own)
        options["checkpoint"] = own["checkpoint"]
        if number > 1 and is_overdue():
            raise OutOfTime(f"the time limit passed, with {len(games) + 1 - number} of {len(games)} not begun")
        yield game, own, options


@click.command()
@click.argument("file")
@common.game_options
@common.minimise_option
@common.hybrid_option
@click.option("--guess", metavar="V", help="The value that you expect. A wrong guess only costs time.")
@common.output_option("Write a certificate of the value. For a list, CERT-1, CERT-2, … are written.")
@common.seed_option
@common.run_options
@common.read_options
def classical(file: str, **flags: Any) -> int:
    """The exact classical bound of a game, an inequality or each in a list, and an optimal strategy."""
    from certpm.api.games import classical_bound_of

    read_with, statuses = _read_with(flags), []
    choices = flags["message"], flags["minimise"], flags["guess"], flags["seed"]
    with common.running(flags, file) as options:
        for game, own, running in _each_game(file, read_with, flags, options):
            result = classical_bound_of(game.logged(), read_with, *choices, running, flags["hybrid"])
            is_decided = result.complete and all(stated.verdict != "undecided" for stated in result.stated)
            statuses.append(common.finish(result, result.certificate, is_decided, own, game.name))
    return max(statuses)


@click.command()
@click.argument("file")
@common.game_options
@common.minimise_option
@click.option("--level", metavar="L", help="The level of the upper bound, as 3 or 1+AB.  [default: rising]")
@click.option("--local-dim", type=int, metavar="D", help="The most dimensions of a party's system.  [default: rising]")
@click.option("--width", metavar="W", help="Stop once the bounds are this close.  [default: about 1e-7]")
@click.option("--strategy", metavar="FILE", help="Score this .npz file's state and measurements, and seek no others.")
@common.output_option("Write a certificate of both bounds. For a list, CERT-1, CERT-2, … are written.")
@click.option("--save-strategy", metavar="FILE", callback=common.writable, help="Write the strategy, as .npz.")
@common.seed_option
@common.run_options
@common.read_options
def quantum(file: str, **flags: Any) -> int:
    """The quantum value of a Bell game or a dimension witness, proved from both sides, and a strategy.

    For a witness, --message is the dimension of the system that is sent.
    It stops when the bounds meet, or after about a minute. A time limit takes the place of that minute.
    """
    from certpm.api.quantum import Choices, Interrupted, quantum_value_of

    read_with, statuses = _read_with(flags), []
    choices = Choices(*(flags[name] for name in Choices._fields))

    def finish(result: "QuantumValue", own: dict[str, Any], name: str | None) -> int:
        status = common.finish(result, result.certificate, not result.ran_out_of_time, own, name)
        if own["save_strategy"]:
            result.save_strategy(own["save_strategy"])
        return status

    with common.running(flags, file, flags["strategy"]) as options, terminal.patient_with_interrupts():
        for game, own, running in _each_game(file, read_with, flags, options):
            try:
                statuses.append(finish(quantum_value_of(game.logged(), read_with, choices, running), own, game.name))
            except Interrupted as interruption:
                finish(interruption.result, own, game.name)
                raise
    return max(statuses)


@click.command("no-signalling")
@click.argument("file")
@common.game_options
@common.minimise_option
@common.output_option("Write a certificate of the value. For a list, CERT-1, CERT-2, … are written.")
@common.run_options
@common.read_options
def no_signalling(file: str, **flags: Any) -> int:
    """The exact no-signalling value of a Bell game, an inequality or each in a list."""
    from certpm.api.polytopes import no_signalling_value_of

    read_with, statuses = _read_with(flags), []
    with common.running(flags, file) as options:
        for game, own, running in _each_game(file, read_with, flags, options):
            result = no_signalling_value_of(game.logged(), read_with, flags["message"], flags["minimise"], running)
            statuses.append(common.finish(result, result.certificate, result.complete, own, game.name))
    return max(statuses)


@click.command()
@click.argument("file")
@common.game_options
@common.minimise_option
@common.output_option("Write a certificate of either answer. For a list, CERT-1, CERT-2, … are written.")
@common.seed_option
@common.run_options
@common.read_options
def facet(file: str, **flags: Any) -> int:
    """Whether an inequality, at its classical bound, is a facet of the classical polytope.

    Both answers exit with 0.
    """
    from certpm.api.polytopes import facet_of

    read_with, statuses = _read_with(flags), []
    with common.running(flags, file) as options:
        for game, own, running in _each_game(file, read_with, flags, options):
            result = facet_of(game.logged(), read_with, flags["message"], flags["minimise"], flags["seed"], running)
            statuses.append(common.finish(result, result.certificate, result.facet is not None, own, game.name))
    return max(statuses)


@click.command()
@click.argument("file")
@click.option("--to", metavar="N", help="A notation, or formula.  [default: the source's own notation]")
@click.option(
    "--kind", type=click.Choice(["game", "data"]), help="Whether the numbers are coefficients or measured values."
)
@common.row_option
@common.game_options
@common.output_option("Write it here, and print nothing.", metavar="FILE")
@common.json_option
@common.quiet_option
@common.read_options
def convert(file: str, to: str | None, **flags: Any) -> int:
    """A game, a table or what a certificate is about, in another notation or as a formula."""
    common.protect_input(file, flags)
    with common.showing_notes(flags):
        result = certpm.convert(file, to, **common.reading(flags, *common.GAME_FLAGS, "kind", "row"))
    return common.write_table(result, str(result), flags)
