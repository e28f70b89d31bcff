"""Options and printing that several commands share."""

import json
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import combinations
from typing import TYPE_CHECKING, Any, Protocol

import click

import certpm
from certpm.cli import cluster, terminal
from certpm.core.errors import InputError
from certpm.core.files import require_writable, write_atomically
from certpm.core.text import printable

if TYPE_CHECKING:
    from certpm.api.game import Game
    from certpm.core.matrix import Matrix
    from certpm.core.running import RunOptions
    from certpm.verify.format.certificate import Certificate

UNDECIDED = 3
_STANDARD_INPUT = 0
_OUTPUT_FLAGS = ("output", "save_matrix", "save_witness", "save_strategy", "report", "checkpoint")

GAME_FLAGS = "notation", "outcomes", "axes", "message"
COUNT_FLAGS = "no_click", "no_click_label", "order", "per_round"

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Result(Protocol):
    def as_json(self) -> dict[str, Any]: ...


def _together(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def writable(_context: click.Context, _option: click.Parameter, path: str | None) -> str | None:
    if path is not None:
        require_writable(path)
    return path


def output_option(description: str, required: bool = False, metavar: str = "CERT") -> Decorator:
    return click.option("-o", "--output", metavar=metavar, required=required, callback=writable, help=description)


json_option = click.option("--json", "as_json", is_flag=True, help="Print each result as one line of JSON.")
quiet_option = click.option("--quiet", "-q", is_flag=True, help="Show no progress and no notes.")
seed_option = click.option("--seed", type=int, default=0, metavar="N", help="Seed of the heuristics.  [default: 0]")
constant_options = _together(
    click.option("--constant", type=click.Choice(["KD", "KPM", "KG"]), required=True, help="The constant to bound."),
    click.option(
        "--dim",
        type=int,
        default=3,
        metavar="D",
        help="For KG, the dimension of the real unit vectors: a qubit's Bloch vectors have 3.  [default: 3]",
    ),
)
run_options = _together(
    json_option,
    click.option("--threads", type=int, metavar="N", help="Threads to use.  [default: all cores]"),
    click.option("--time-limit", type=float, metavar="SECONDS", help="Then stop with what is proved, and exit 3."),
    click.option("--checkpoint", metavar="FILE", help="Save progress here, and resume from it."),
    click.option("--scheduler", metavar="ADDRESS", help="Run the exact search on this dask scheduler."),
    quiet_option,
)
read_options = _together(
    click.option("--header/--no-header", default=None, help="Whether the first row holds labels."),
    click.option("--labels/--no-labels", default=None, help="Whether the first column holds labels."),
    click.option("--header-rows", type=click.IntRange(0), metavar="N", help="The first N rows hold labels."),
    click.option("--label-columns", type=click.IntRange(0), metavar="N", help="The first N columns hold labels."),
    click.option("--value-column", metavar="NAME", help="Read a long table, with its entries in this column."),
    click.option(
        "--column-names", metavar="LIST", help="The columns' names, in place of a header, as in x,y,a,b,count."
    ),
    click.option("--skip-column", metavar="NAME", multiple=True, help="Leave this column out. Repeatable."),
    click.option(
        "--select", metavar="NAME=VALUE", multiple=True, help="Keep only the rows with this value. Repeatable."
    ),
    click.option("--orient", type=click.Choice(["index", "columns"]), help="What a JSON table's outer keys name."),
    click.option("--array", metavar="NAME", help="The variable, key or sheet to read."),
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark."),
    click.option("--encoding", metavar="NAME", help="The text encoding."),
)
game_options = _together(
    click.option("--notation", metavar="N", help="probability, collins-gisin, marginals, correlation or expectation."),
    click.option("--outcomes", metavar="A,B,…", help="Each party's number of outcomes, or each input's, as in 2,4+2."),
    click.option(
        "--axes",
        metavar="ORDER",
        help="The order of an array's axes or a flat list's; xy,ab has a row a setting, and xyz,cba Qiskit's bits.  "
        "[default: abxy, bxy, abcxyz or xyz]",
    ),
    click.option(
        "--message",
        type=int,
        metavar="K",
        help="The levels of Alice's message: 1 is none, 2 a bit.  [default: 1, or 2 if she has no outcomes]",
    ),
)
minimise_option = click.option(
    "--minimise/--maximise",
    "--minimize/--maximize",
    default=None,
    help="Seek the least score.  [default: only if it is written with >=]",
)
set_option = click.option(
    "--set", type=click.Choice(["classical", "quantum"]), help="The models to rule out.  [default: classical]"
)
hybrid_option = click.option(
    "--hybrid", is_flag=True, help="Three or more parties may form any two groups, whose members signal to each other."
)
row_option = click.option(
    "--row", type=int, metavar="N", help="In the certificate of a table of inequalities: this one, counted from 1."
)
lossy_option = click.option(
    "--lossy", metavar="A,B", help="For the efficiency: the parties that lose clicks.  [default: all that measure]"
)
count_options = _together(
    click.option(
        "--no-click",
        default="keep",
        metavar="keep|drop|OUTCOME",
        help="No click is an outcome of its own, is dropped, or counts as this outcome.  [default: keep]",
    ),
    click.option("--no-click-label", metavar="NAME", help="How the counts name it, if that is not plain."),
    click.option("--order", metavar="LIST", multiple=True, help="The order of the counts' names, as in 'x=Z,X;a=H,V'."),
    click.option("--per-round", is_flag=True, help="Each row of the counts is one round."),
)
layout_option = click.option(
    "--layout", type=click.Choice(["rows", "columns"]), help="Whether the vector file lists rows or columns."
)


def _same_file(first: str, second: str | int) -> bool:
    """Links, and names that differ in case, can lead to one file. A file that is yet to be written has only a name."""
    try:
        return os.path.samefile(first, second)
    except OSError:
        return isinstance(second, str) and _full_name(first) == _full_name(second)


def _full_name(path: str) -> str:
    return os.path.normcase(os.path.realpath(path))


def _outputs(flags: dict[str, Any]) -> list[tuple[str, str]]:
    return [(name.replace("_", "-"), flags[name]) for name in _OUTPUT_FLAGS if flags.get(name)]


def protect_input(path: str, flags: dict[str, Any]) -> None:
    for name, output in _outputs(flags):
        if _same_file(output, _STANDARD_INPUT if path == "-" else path):
            raise InputError(f"--{name} would overwrite the input, {printable(output)}")


def reading(flags: dict[str, Any], *names: str) -> dict[str, Any]:
    """The keywords that `read_options` stand for, and those of these other flags that were given."""
    names += ("header", "labels", "array", "decimal", "encoding", "value_column", "orient", "column_names", "select")
    keywords = {name: flags[name] for name in names if flags[name] not in (None, ())}
    counts = {
        "header": flags["header_rows"],
        "labels": flags["label_columns"],
        "skip_column": ",".join(flags["skip_column"]) or None,
    }
    return keywords | {name: count for name, count in counts.items() if count is not None}


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        terminal.note(record.getMessage())


@contextmanager
def showing_notes(flags: dict[str, Any]) -> Iterator[None]:
    logger, handler = logging.getLogger("certpm.reading"), logging.NullHandler() if flags.get("quiet") else _Notes()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)
        logger.propagate = True


def vectors_from(path: str | None, dimension: int, flags: dict[str, Any], array: str | None) -> "Matrix | None":
    from certpm.reading import ReadOptions, read_vectors

    if path is None:
        return None
    protect_input(path, flags)
    with showing_notes(flags):
        return read_vectors(path, dimension, ReadOptions(**reading(flags | {"array": array}, "layout"))).logged()


@contextmanager
def running(flags: dict[str, Any], *inputs: str | None) -> Iterator["RunOptions"]:
    """The keywords that `run_options` stand for, once no output is seen to be one of the inputs."""
    from certpm.core.running import clock_started

    for given in filter(None, inputs):
        protect_input(given, flags)
    for (first, path), (second, other) in combinations(_outputs(flags), 2):
        if _same_file(path, other):
            raise InputError(f"--{first} and --{second} must be different files")
    with (
        clock_started(flags["time_limit"], began=click.get_current_context().obj),
        cluster.connected(flags["scheduler"], flags["time_limit"]) if flags["scheduler"] else nullcontext() as executor,
        showing_notes(flags),
    ):
        yield {
            "threads": flags["threads"],
            "time_limit": flags["time_limit"],
            "checkpoint": flags["checkpoint"],
            "executor": executor,
            "progress": not flags["quiet"],
        }


def files(paths: tuple[str, ...]) -> list[str]:
    """Each as it was typed, and without the setting that may stand before it, as in A0B1=FILE."""
    return [*paths, *(path.partition("=")[2] for path in paths)]


def show(result: Result, as_json: bool, name: str | None = None) -> None:
    """`name` is the result's in a list."""
    if as_json:
        terminal.say(json.dumps(({"name": name} if name else {}) | result.as_json()))
    else:
        terminal.say(f"{printable(name)}: {result}" if name else result)


def write_table(table: "Matrix | Game | str", text: str, flags: dict[str, Any]) -> int:
    from certpm.verify.format.writing import to_json

    if flags["as_json"] and isinstance(table, str):
        text = json.dumps({"formula": table})
    elif flags["as_json"] and isinstance(table, certpm.Game):
        outcomes, message = {"alice": table.alice, "bob": table.bob}, table.scenario().message
        text = json.dumps(
            {"notation": table.notation, "outcomes": outcomes, "message": message, "matrix": to_json(table.table)}
        )
    elif flags["as_json"]:
        text = json.dumps({"matrix": to_json(table)})
    if flags["output"] is None:
        terminal.say(text)
    else:
        write_atomically(flags["output"], text + "\n")
    return 0


def finish(
    result: Result, certificate: "Certificate | None", complete: bool, flags: dict[str, Any], name: str | None = None
) -> int:
    """Print the result, save its certificate, and return the exit status."""
    try:
        if certificate is not None and flags["output"]:
            certificate.save(flags["output"])
    finally:
        show(result, flags["as_json"], name)
    return 0 if complete else UNDECIDED


def save_witness(witness: "certpm.Game | None", flags: dict[str, Any]) -> None:
    if witness is not None and flags["save_witness"]:
        witness.save(flags["save_witness"])
        if not flags["quiet"]:
            terminal.note(f"wrote the witness to {printable(flags['save_witness'])}")
