"""Each measurement runs in a process of its own, and is watched from outside."""

import json
import pickle
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil

from validation.benchmarks.clock import cpu_of
from validation.pages import ROOT

type Result = dict[str, Any]
type Results = dict[str, Result]
"""By the job's key, such as ``sampling/potato-kendall/peer``."""

_SECONDS_BETWEEN_LOOKS = 0.2


@dataclass(frozen=True)
class Job:
    measure: Callable[[], Iterator[Result]]
    """It yields as it goes, so that what was measured survives a stop."""
    most_cpu_seconds: float = 240


def run(job: Job) -> Result:
    """What the job yields, its ``peak_mb``, and why it ``stopped`` if it did not finish."""
    with TemporaryDirectory() as folder:
        task, output = Path(folder, "task"), Path(folder, "output")
        task.write_bytes(pickle.dumps(job.measure))
        output.touch()
        worker = psutil.Popen([sys.executable, "-m", __name__, task, output], cwd=ROOT)
        result = _watch(worker, job.most_cpu_seconds)
        for line in output.read_text().splitlines():
            result |= json.loads(line)
    return result


def _watch(worker: psutil.Popen, most_cpu_seconds: float) -> Result:
    result: Result = {"peak_mb": 0.0}
    while worker.poll() is None:
        with suppress(psutil.NoSuchProcess):
            tree = [worker, *worker.children(recursive=True)]
            result["peak_mb"] = max(result["peak_mb"], megabytes(tree))
            if cpu_of(tree) > most_cpu_seconds:
                result["stopped"] = f"stopped at {most_cpu_seconds:.0f} CPU s"
                for process in tree:
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    if worker.returncode:
        result.setdefault("stopped", "failed")
    return result


def megabytes(tree: list[psutil.Process]) -> float:
    """Forked processes share most of their pages, which count once where the system tells."""
    if len(tree) > 1 and psutil.LINUX:
        return sum(process.memory_full_info().pss for process in tree) / 1e6
    return sum(process.memory_info().rss for process in tree) / 1e6


if __name__ == "__main__":
    import bayesrank as br

    warnings.simplefilter("ignore", br.BayesrankWarning)  # The benchmark judges the draws itself.
    for part in pickle.loads(Path(sys.argv[1]).read_bytes())():
        with open(sys.argv[2], "a") as file:
            print(json.dumps(part), file=file)
