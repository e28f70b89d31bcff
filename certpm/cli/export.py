"""The command that writes a certificate as a Coq theorem."""

import click

import certpm
from certpm.cli import common


@click.command()
@click.argument("source", metavar="CERT")
@common.output_option("The theorem. It compiles in a folder beside it, FILE.coq.", required=True, metavar="FILE.v")
@common.row_option
@click.option(
    "--column", metavar="classical|quantum", help="In the certificate of a table of inequalities: this value."
)
@common.json_option
def export(source: str, output: str, row: int | None, column: str | None, as_json: bool) -> int:
    """A certificate as a Coq theorem.

    \b
    It takes:
      the classical bound of a game, unless its models are hybrid
      the quantum value of a Bell game
      that a table is classical, or that it is not
      the value of any norm but C
      a lower bound on a constant

    It does not verify the certificate. It prints how to have Coq do so.
    """
    common.protect_input(source, {"output": output})
    common.show(certpm.export(source, output, row=row, column=column), as_json)
    return 0
