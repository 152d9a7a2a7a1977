"""Time and peak memory against the number of ranked entries, on simulated data.

Run with no arguments for every workload, or name some. Each runs in a process of its own.
"""

import resource
import subprocess
import sys
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

import bayesrank as br
from validation.benchmarks.clock import timed

# The family, items, judges, and items that each judge sees.
WORKLOADS = {
    "luce-10k": ("luce", 1000, 10_000, 2),
    "luce-100k": ("luce", 1000, 100_000, 2),
    "luce-1m": ("luce", 1000, 1_000_000, 2),
    "luce-wide": ("luce", 5000, 20_000, 5),
    "thurstone-10k": ("thurstone", 1000, 10_000, 2),
}
OPTIONS = {"random_seed": 1, "progressbar": False}


def simulate(n_items: int, n_judges: int, n_seen: int) -> br.Rankings:
    rng = np.random.default_rng(0)
    steps = rng.integers(1, n_items // (n_seen - 1), (n_judges, n_seen))
    steps[:, 0] = np.arange(n_judges)
    item = steps.cumsum(axis=1) % n_items
    values = rng.normal(size=n_items)[item] + rng.gumbel(size=item.shape)
    columns = {
        "judge": np.repeat(np.arange(n_judges), n_seen),
        "item": item.ravel(),
        "rank": np.argsort(np.argsort(-values)).ravel() + 1,
    }
    return br.Rankings.from_long(pd.DataFrame(columns), judge="judge", item="item", rank="rank")


def measured[T](work: Callable[[], T]) -> tuple[T, str]:
    """With its CPU and wall seconds, and the process's peak megabytes so far."""
    result, (cpu, wall) = timed(work)
    unit = 2**20 if sys.platform == "darwin" else 2**10
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
    return result, f"{cpu:.0f} | {wall:.0f} | {peak:,.0f}"


def report(name: str) -> None:
    model, n_items, n_judges, n_seen = WORKLOADS[name]
    family = br.PlackettLuceModel() if model == "luce" else br.ThurstoneModel()
    warnings.simplefilter("ignore", br.BayesrankWarning)
    few = simulate(30, 90, n_seen)
    br.loo(family.fit(few, draws=30, tune=10, chains=1, **OPTIONS))  # Fill the caches.
    data = simulate(n_items, n_judges, n_seen)
    fit, fitting = measured(lambda: family.fit(data, **OPTIONS))
    ess = fit.summary(var_names="utility")[["ess_bulk", "ess_tail"]].min(axis=None)
    problems = ", ".join(problem.kind for problem in fit.diagnose().problems) or "clean"
    start = f"| {model} | {n_items:,} | {n_judges * n_seen:,} | {fitting} | {ess:,.0f} | {problems}"
    print(start, end=" | ", flush=True)
    print(measured(lambda: br.loo(fit, progressbar=False))[1], "|", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        report(sys.argv[2])
    else:
        print(
            "| family | items | entries | fit, CPU s | wall s | peak MB | least ESS | diagnosis "
            "| LOO, CPU s | wall s | peak MB |"
        )
        print("| --- " * 11 + "|", flush=True)
        for name in sys.argv[1:] or WORKLOADS:
            subprocess.run([sys.executable, "-m", __spec__.name, "--one", name], check=True)
