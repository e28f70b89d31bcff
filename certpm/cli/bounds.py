"""The command for a paper's whole table."""

import json
import logging
from typing import TYPE_CHECKING, Any

import click

import certpm
from certpm.cli import common, terminal
from certpm.core.errors import InputError

if TYPE_CHECKING:
    from certpm.api.results.tables import GameTable


def _text(table: "GameTable", flags: dict[str, Any]) -> str:
    if flags["as_json"]:
        found = table.as_json()
        return "\n".join(map(json.dumps, found.get("rows", [found])))
    if flags["latex"]:
        return table.as_latex()
    return table.as_csv() if flags["csv"] else str(table)


@click.command()
@click.argument("matrix", metavar="FILE")
@common.game_options
@common.minimise_option
@click.option(
    "--columns",
    metavar="LIST",
    help="Some of classical,quantum,no-signalling,facet,visibility,efficiency.  [default: all]",
)
@common.lossy_option
@click.option(
    "--no-click",
    metavar="OUTCOME",
    help="No click counts as this outcome, or as one for each input: 'A=+1,-1;B=+1'.  [default: the best found]",
)
@click.option("--width", metavar="W", help="Stop once the quantum bounds are this close.  [default: about 1e-7]")
@click.option("--latex", is_flag=True, help="Print a LaTeX tabular.")
@click.option("--csv", is_flag=True, help="Print comma-separated values.")
@click.option(
    "--dim",
    type=int,
    default=3,
    metavar="D",
    help="For a bare matrix: the dimension of the real vectors in q/L, not of a Hilbert space: a qubit has 3.  "
    "[default: 3]",
)
@common.output_option("Write one certificate of the whole table; for a bare matrix, of the enclosure of q.")
@common.seed_option
@common.run_options
@common.read_options
def bounds(matrix: str, dim: int, **flags: Any) -> int:
    """A paper's whole table, for an inequality or a list: its three values, whether it is a facet, and critical noise.

    Each cell takes at most a minute. A time limit takes the place of that, and the cells share it.

    A bare matrix with no --notation is a prepare-and-measure witness: this gives its classical and qubit scores, and
    the noise at which a qubit still wins.
    """
    from certpm.api.results.constants import Bounds

    if flags["latex"] + flags["csv"] + flags["as_json"] > 1:
        raise InputError("give only one of --latex, --csv and --json")
    keywords = common.reading(flags, *common.GAME_FLAGS, "minimise", "columns", "lossy", "no_click", "width", "seed")
    if flags["latex"] or flags["csv"]:
        keywords.setdefault("columns", "all")
    with common.running(flags, matrix) as options:
        result = certpm.bounds(matrix, dim=dim, **keywords, **options)
        if isinstance(result, Bounds):
            logging.getLogger("certpm.reading").info("for the table of a Bell inequality, give its --notation")
            return common.finish(result, result.certificates[f"q{dim}"], result.complete, flags)
        terminal.say(_text(result, flags))
        for number, row in enumerate(result.rows, 1):
            for stated in row.stated if flags["latex"] or flags["csv"] else ():
                if stated.verdict == "wrong":
                    terminal.note(f"row {number}: {stated}")
        if flags["output"]:
            result.certificate.save(flags["output"])
    return 0 if result.complete else common.UNDECIDED
