"""How long the command keeps its user waiting, with empty caches and then with full ones."""

import os
import pty
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from validation.benchmarks.clock import timed
from validation.benchmarks.speed.cells import Table, absence, figure, unmeasured, verdict, wait
from validation.benchmarks.speed.jobs import Job, Result, Results

# The command, the state of the caches, and the most seconds; in the order in which they run.
CASES = (
    ("describe", "empty", 2),
    ("fit", "empty", 60),
    ("fit", "full", 10),
    ("describe", "full", 2),
)


def jobs() -> dict[str, Job]:
    return {"waits": Job(measure)}


def measure() -> Iterator[Result]:
    with TemporaryDirectory() as folder:
        environment = os.environ | {
            "BAYESRANK_CACHE": f"{folder}/bayesrank",
            "NUMBA_CACHE_DIR": f"{folder}/numba",
            "PYTENSOR_FLAGS": f"base_compiledir={folder}/pytensor",
            "TERM": "xterm",
        }
        for command, caches, _ in CASES:
            shown, seconds = timed(partial(_at_a_terminal, [command, "words"], environment))
            yield {
                f"{command}-{caches}": {"seconds": seconds, "told": b"compiling" in shown.lower()}
            }


def _at_a_terminal(arguments: list[str], environment: dict[str, str]) -> bytes:
    """Progress is drawn only for a terminal, and drawing it is part of the wait."""
    command = [Path(sys.executable).with_name("bayesrank"), *arguments]
    screen, terminal = pty.openpty()
    process = subprocess.Popen(command, stdout=terminal, stderr=terminal, env=environment)
    os.close(terminal)
    shown = b""
    with suppress(OSError):  # How Linux says that the other end has closed.
        while more := os.read(screen, 2**16):
            shown += more
    os.close(screen)
    if process.wait():
        raise RuntimeError(shown.decode(errors="replace"))
    return shown


def tables(results: Results) -> dict[str, Table]:
    result = results.get("waits", {})
    table = [["command", "caches", "CPU s", "wall s", "target", "verdict"]]
    for command, caches, most in CASES:
        must_tell = (command, caches) == ("fit", "empty")
        target = f"{most} s" + ", and says that it is compiling" * must_tell
        cells = [absence(result), "–", target, unmeasured(result)]
        if run := result.get(f"{command}-{caches}"):
            is_met = wait(run["seconds"]) <= most and (run["told"] or not must_tell)
            cells = [*map(figure, run["seconds"]), target, verdict(is_met)]
        table.append([f"`bayesrank {command} words`", caches, *cells])
    return {"waits": table}
