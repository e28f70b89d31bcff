"""The command on an experiment's counts."""

from typing import Any

import click

import certpm
from certpm.cli import common


@click.command()
@click.argument("counts", nargs=-1, required=True)
@click.option("--witness", metavar="FILE", help="Chosen beforehand. Without it, one is fitted on part of the rounds.")
@common.game_options
@click.option("--witness-array", metavar="NAME", help="The variable, key or sheet of the witness's file.")
@common.minimise_option
@common.hybrid_option
@common.set_option
@click.option(
    "--inputs",
    metavar="uniform|observed|FILE",
    help="The distribution that the inputs were drawn from.  [default: uniform; observed for over two parties]",
)
@click.option("--bias", metavar="T", help="Each probability may be up to 1 + T times that.  [default: 0]")
@click.option("--open-ended", is_flag=True, help="The number of rounds was not fixed beforehand.")
@click.option(
    "--counts-axes",
    metavar="ORDER",
    help="The order of the counts' axes; xy,ab has a row a setting, and xyz,cba reverses its bits.  [default: abxy]",
)
@common.count_options
@click.option("--fit-share", metavar="X", help="The share of the rounds to fit a witness on.  [default: 0.25]")
@common.output_option("Write the certificate.")
@click.option("--save-witness", metavar="FILE", callback=common.writable, help="Write the witness that was tested.")
@common.seed_option
@common.run_options
@common.read_options
def significance(counts: tuple[str, ...], witness: str | None, **flags: Any) -> int:
    """A proved bound on the p-value of an experiment's counts.

    COUNTS may be a file for each setting, named as in A0B1.json or given as A0B1=FILE.
    --notation, --outcomes and --axes are the witness's.
    """
    names: tuple[str, ...] = (
        "witness_array",
        "counts_axes",
        "inputs",
        "bias",
        "open_ended",
        "minimise",
        "fit_share",
        "seed",
    )
    names += "hybrid", "set"
    keywords = common.reading(flags, *common.GAME_FLAGS, *common.COUNT_FLAGS, *names)
    distribution = None if flags["inputs"] in ("uniform", "observed") else flags["inputs"]
    with common.running(flags, *common.files(counts), witness, distribution) as options:
        result = certpm.significance(counts if len(counts) > 1 else counts[0], witness, **keywords, **options)
        status = common.finish(result, result.certificate, result.complete, flags)
    common.save_witness(result.witness, flags)
    return status
