"""Timing processes and calls, and printing tables."""

import json
import os
import statistics
import subprocess
import sys
import timeit
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

CERTPM = (sys.executable, "-m", "certpm")


@dataclass(frozen=True)
class Measured:
    seconds: float
    cpu_seconds: float
    megabytes: float
    output: str

    @property
    def result(self) -> Any:
        return json.loads(self.output)


# A process inherits its parent's peak memory, so a small one in between starts it and measures it.
_LAUNCHER = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(f"\\n{time.perf_counter() - began} {usage.ru_utime + usage.ru_stime} {usage.ru_maxrss / 1024}", end="")
sys.exit(os.waitstatus_to_exitcode(status))
"""


def once(command: Sequence[object], statuses: Sequence[int] = (0,), /, **environment: str) -> Measured:
    words = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
    finished = subprocess.run(words, stdout=subprocess.PIPE, text=True, env=os.environ | environment)
    if finished.returncode not in statuses:
        raise SystemExit(f"exit status {finished.returncode} from {command}")
    output, _, figures = finished.stdout.rpartition("\n")
    seconds, cpu_seconds, megabytes = map(float, figures.split())
    return Measured(seconds, cpu_seconds, megabytes, output)


def median(command: Sequence[object], repeats: int) -> Measured:
    runs = [once(command) for _ in range(repeats)]
    middle = statistics.median_low(run.seconds for run in runs)
    return next(run for run in runs if run.seconds == middle)


def beside_numpy(command: Sequence[object], repeats: int = 25) -> tuple[float, float]:
    """The median seconds, and the median ratio to `import numpy`. The two take turns, as the machine's speed drifts."""
    pairs = [(once(command).seconds, once([sys.executable, "-c", "import numpy"]).seconds) for _ in range(repeats)]
    return statistics.median(ours for ours, _ in pairs), statistics.median(ours / numpy for ours, numpy in pairs)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def head(*titles: str) -> None:
    print()
    row(*titles)
    row(*["---"] * len(titles))


def require_equal(ours: object, theirs: object) -> None:
    if str(ours) != str(theirs):
        raise SystemExit(f"the values differ: {ours} and {theirs}")


def solving_seconds(call: Callable[[], object], repeats: int = 5) -> float:
    """The median time of a call in this process."""
    return statistics.median(timeit.repeat(call, number=1, repeat=repeats))
