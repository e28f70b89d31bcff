"""certpm as a separate process."""

import json
import os
import subprocess
import sys
import time

COMMAND = [sys.executable, "-m", "certpm"]

# Only guards against a hang. Nothing asserts a speed.
PATIENCE = 240


def certpm(*words, **environment):
    return subprocess.run(
        [*COMMAND, *map(str, words)], capture_output=True, text=True, timeout=PATIENCE, env=os.environ | environment
    )


def start(*words):
    return subprocess.Popen([*COMMAND, *map(str, words)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def wait_until(condition, process):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert process.poll() is None, "the process ended too soon"
        assert time.monotonic() < deadline
        time.sleep(0.02)


def entries(checkpoint):
    return json.loads(checkpoint.read_text())["entries"] if checkpoint.exists() else {}


def shards_done(checkpoint):
    ledgers = [entry for name, entry in entries(checkpoint).items() if name.startswith("shards")]
    return sum(end - first for ledger in ledgers for first, end in ledger["done"])
