"""Commands on certificates."""

import glob
import json
import os
from contextlib import ExitStack
from typing import Any

import click

import certpm
from certpm.cli import common, terminal
from certpm.core.errors import CertpmError, InputError, OutOfTime
from certpm.core.files import shipped
from certpm.core.text import printable

_STATUS = {"verified": 0, "rejected": 1, "undecided": common.UNDECIDED}


def _expanded(source: str) -> list[str]:
    """The shells of Windows leave *.json to the program."""
    return [source] if os.path.lexists(source) else sorted(glob.glob(source)) or [source]


@click.command(epilog=f"\b\nThe checkers that need no certpm, such as check.py, are in\n{shipped('proofs')}")
@click.argument("sources", metavar="CERT...", nargs=-1, required=True)
@click.option(
    "--against", metavar="FILE", multiple=True, help="Also check that the claim is about this game or these data."
)
@click.option("--witness", metavar="FILE", help="With the counts of a p-value: also check that it tested this witness.")
@common.row_option
@common.run_options
@common.game_options
@common.count_options
@common.read_options
def verify(sources: tuple[str, ...], against: tuple[str, ...], witness: str | None, **flags: Any) -> int:
    """Check certificates: paths, or names of shipped ones such as kd-1.5682.

    The options from --notation on describe the file of --against. With --witness, --notation is the witness's.
    """
    from certpm.api.certificates import against_of, as_checkpointed, judged, verification
    from certpm.core.running import is_overdue
    from certpm.reading.sources import Source

    read_with = common.reading(flags, "notation", "outcomes", "axes", *common.COUNT_FLAGS)
    sources = tuple(path for source in sources for path in _expanded(source))
    statuses, readable = set[int](), list[tuple[str, Any]]()

    def no_verdict(message: str, error: CertpmError) -> None:
        terminal.note(f"certpm: {message}")
        statuses.add(error.exit_status)

    with common.running(flags, *against, witness) as options, ExitStack() as stack:
        files = Source(against) if len(against) > 1 else next(iter(against), None)
        own = against_of(files, witness, flags["row"], flags["message"], read_with)
        for source in sources:
            try:
                if (readable or statuses) and is_overdue():
                    raise OutOfTime("the time limit passed before it was read")
                readable.append((source, certpm.load_certificate(source)))
            except InputError as error:
                no_verdict(str(error), error)
            except OutOfTime as error:
                no_verdict(f"{printable(source)}: {error}", error)
        certificates = as_checkpointed([certificate for _, certificate in readable], flags["checkpoint"])
        run = stack.enter_context(verification(certificates, **options))
        for (source, _), certificate in zip(readable, certificates, strict=True):
            try:
                verdict = judged(certificate, run, own)
            except (InputError, OutOfTime) as error:
                no_verdict(f"{printable(source)}: {error}", error)
                continue
            statuses.add(_STATUS[verdict.verdict])
            if flags["as_json"]:
                terminal.say(json.dumps({"file": source} | verdict.as_json()))
            else:
                terminal.say(f"{printable(source)}: {verdict}" if len(sources) > 1 else verdict)
    return min(statuses - {0}, default=0)


@click.command()
@click.argument("source", metavar="CERT")
@common.output_option("The picture: .png, .pdf or .svg.", required=True, metavar="FILE")
def plot(source: str, output: str) -> int:
    """A picture of a certificate. It does not verify it."""
    common.protect_input(source, {"output": output})
    certpm.plot(source, output)
    return 0
