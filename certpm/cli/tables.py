"""Commands on a table of probabilities."""

from typing import Any

import click

import certpm
from certpm.cli import common

_TABLE_FLAGS = *common.GAME_FLAGS, *common.COUNT_FLAGS, "sum_tolerance", "seed"

_table_argument = click.argument("table", nargs=-1, required=True)
_sum_tolerance_option = click.option(
    "--sum-tolerance", metavar="X", help="By how much probabilities may miss a sum of 1, or signal.  [default: 0.001]"
)
_save_witness_option = click.option(
    "--save-witness", metavar="FILE", callback=common.writable, help="Write the witness, for `classical`."
)


def _source(table: tuple[str, ...]) -> str | tuple[str, ...]:
    return table if len(table) > 1 else table[0]


@click.command()
@_table_argument
@common.game_options
@common.set_option
@common.hybrid_option
@_sum_tolerance_option
@common.count_options
@common.output_option("Write the certificate.")
@_save_witness_option
@common.seed_option
@common.run_options
@common.read_options
def separate(table: tuple[str, ...], **flags: Any) -> int:
    """Prove that no classical model, or no quantum one, gives a table.

    With no notation, the table is read as prepare and measure, against one bit.
    """
    with common.running(flags, *common.files(table)) as options:
        result = certpm.separate(_source(table), **common.reading(flags, *_TABLE_FLAGS, "set", "hybrid"), **options)
        status = common.finish(result, result.certificate, bool(result), flags)
    common.save_witness(result.witness, flags)
    return status


@click.command()
@_table_argument
@common.game_options
@common.hybrid_option
@_sum_tolerance_option
@common.count_options
@common.output_option("Write the certificate of either answer.")
@_save_witness_option
@common.seed_option
@common.run_options
@common.read_options
def decide(table: tuple[str, ...], **flags: Any) -> int:
    """Whether a table is classical, with a model if it is, and a witness if it is not.

    Both answers exit with 0. With no notation, the table is read as prepare and measure, against one bit.
    """
    with common.running(flags, *common.files(table)) as options:
        result = certpm.decide(_source(table), **common.reading(flags, *_TABLE_FLAGS, "hybrid"), **options)
        status = common.finish(result, result.certificate, result.classical is not None, flags)
    common.save_witness(result.witness, flags)
    return status


@click.command()
@_table_argument
@common.game_options
@click.option("--noise", type=click.Choice(["visibility", "efficiency"]), help="What falls.  [default: visibility]")
@click.option(
    "--background",
    metavar="uniform|marginals|FILE",
    help="For the visibility: what is mixed in.  [default: uniform outcomes]",
)
@common.lossy_option
@click.option("--width", metavar="W", help="Stop once the bounds are this close.  [default: 1e-7]")
@_sum_tolerance_option
@common.count_options
@common.output_option("Write a certificate of both bounds.")
@_save_witness_option
@common.seed_option
@common.run_options
@common.read_options
def threshold(table: tuple[str, ...], **flags: Any) -> int:
    """The visibility or the detection efficiency at which a table becomes classical, proved from both sides.

    It stops when the bounds meet, or after about a minute. A time limit takes the place of that minute.
    With --noise efficiency, --no-click says what a lost click counts as: one outcome, or one for each input, as in
    'A=+1,-1;B=+1'.
    """
    keywords = common.reading(flags, *_TABLE_FLAGS, "noise", "background", "lossy", "width")
    background = None if flags["background"] in ("uniform", "marginals") else flags["background"]
    with common.running(flags, *common.files(table), background) as options:
        result = certpm.threshold(_source(table), **keywords, **options)
        status = common.finish(result, result.certificate, not result.ran_out_of_time, flags)
    common.save_witness(result.witness, flags)
    return status
