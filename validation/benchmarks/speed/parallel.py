"""Whether chains run side by side, on no more threads than cores, however processes start."""

import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import bayesrank as br
from validation.benchmarks import sparse_data
from validation.benchmarks.clock import timed
from validation.benchmarks.speed import simulated
from validation.benchmarks.speed.cells import Table, absence, figure, unmeasured, verdict
from validation.benchmarks.speed.jobs import Job, Result, Results
from validation.benchmarks.speed.quality import draws_of
from validation.benchmarks.speed.workloads import luce, mallows
from validation.pages import ROOT

CASES = {
    "kendall": (
        "Kendall, 100 × 100",
        partial(simulated.kendall, 100, 100, 0.1),
        mallows("kendall"),
    ),
    "luce": ("Plackett–Luce, 5,000 pairs", partial(sparse_data.simulate, 200, 5000, 2), luce()),
}
METHODS = ("fork", "spawn")
CORES = 2


def jobs() -> dict[str, Job]:
    return {f"parallel/{name}": Job(partial(measure, name)) for name in CASES}


def measure(name: str) -> Iterator[Result]:
    if not psutil.LINUX:
        yield {"skipped": "skipped: threads are watched only on Linux"}
        return
    _, data, family = CASES[name]
    fit = partial(family().fit, data(), random_seed=1, progressbar=False)
    serial = draws_of(fit(cores=1).idata)
    for method in METHODS:
        multiprocessing.set_start_method(method, force=True)
        result, busy, cpu = _watched(partial(fit, cores=CORES))
        is_same = all(np.array_equal(x, serial[k]) for k, x in draws_of(result.idata).items())
        shares = np.bincount(busy, minlength=CORES + 3) / len(busy)
        yield {
            method: {
                "cpu": cpu,
                "is_same": is_same,
                "parallel": shares[CORES:].sum(),
                "crowded": shares[CORES + 2 :].sum(),  # One more may be collecting the draws.
            }
        }


def _watched(fit: Callable[[], br.Fit]) -> tuple[Any, list[int], float]:
    """With the busy threads at each look. A watcher in this process would wait for the GIL."""
    command = [sys.executable, "-m", __name__]
    with psutil.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as watcher:
        watcher.stdout.readline()
        try:
            before = sum(watcher.cpu_times()[:2])
            result, seconds = timed(fit)
            watching = sum(watcher.cpu_times()[:2]) - before
        finally:
            watcher.terminate()
        return result, [int(line) for line in watcher.stdout], seconds.cpu - watching


def _busy_threads(root: psutil.Process) -> int:
    """Running or waiting for a core, so that other work on the machine does not hide any."""
    count = 0
    for process in (root, *root.children(recursive=True)):
        with suppress(OSError):
            for path in Path(f"/proc/{process.pid}/task").glob("*/stat"):
                is_busy = path.read_text().rpartition(")")[2].split()[0] == "R"
                count += is_busy and process.pid != os.getpid()
    return count


def tables(results: Results) -> dict[str, Table]:
    shares = [f"{CORES} or more busy", f"{CORES + 2} or more"]
    table = [["fit", "start method", "CPU s", *shares, "draws as on one core", "verdict"]]
    for name, (title, *_) in CASES.items():
        result = results.get(f"parallel/{name}", {})
        for method in METHODS:
            cells = [absence(result), "–", "–", "–", unmeasured(result)]
            if run := result.get(method):
                is_met = run["is_same"] and run["parallel"] >= 0.25 and run["crowded"] <= 0.05
                cells = [figure(run["cpu"]), f"{run['parallel']:.0%}", f"{run['crowded']:.0%}"]
                cells += ["yes" if run["is_same"] else "no", verdict(is_met)]
            table.append([title, f"`{method}`", *cells])
    return {"parallel": table}


if __name__ == "__main__":
    parent = psutil.Process().parent()
    while parent.is_running():
        print(_busy_threads(parent), flush=True)
        time.sleep(0.03)
