"""The largest cases, with their time and peak memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import bayesrank as br
from validation.benchmarks import sparse_data
from validation.benchmarks.clock import timed
from validation.benchmarks.speed import simulated
from validation.benchmarks.speed.cells import Table, absence, figure, unmeasured, verdict, wait
from validation.benchmarks.speed.jobs import Job, Result, Results
from validation.benchmarks.speed.quality import assess, draws_of
from validation.benchmarks.speed.workloads import fetched, luce, mallows


@dataclass(frozen=True)
class Case:
    title: str
    data: Callable[[], br.Rankings]
    family: Callable[[], Any]
    most_seconds: int
    most_gb: int | None = None
    with_loo: bool = False


CASES = {
    "meath-kendall": Case(
        "Meath (64,081 × 14), Kendall, with LOO", fetched("meath"), mallows("kendall"), 120, 1, True
    ),
    "meath-luce": Case("Meath, Plackett–Luce, with LOO", fetched("meath"), luce(), 120, 1, True),
    "million-pairs": Case(
        "a million pairs among 1,000 items, Plackett–Luce",
        partial(sparse_data.simulate, 1000, 1_000_000, 2),
        luce(),
        most_seconds=600,
        most_gb=2,
    ),
    "1000-items": Case(
        "simulated 100 × 1,000, Kendall, `theta` 0.05",
        partial(simulated.kendall, 100, 1000, 0.05),
        mallows("kendall"),
        most_seconds=300,
    ),
}


def jobs() -> dict[str, Job]:
    # Two cores can spend twice the wait.
    return {
        f"scale/{name}": Job(partial(measure, name), 2 * case.most_seconds + 60)
        for name, case in CASES.items()
    }


def measure(name: str) -> Iterator[Result]:
    case = CASES[name]

    def work(data: br.Rankings, **options: int) -> br.Fit:
        fit = case.family().fit(data, cores=2, random_seed=1, progressbar=False, **options)
        if case.with_loo:
            br.loo(fit, progressbar=False)
        return fit

    work(simulated.luce(30, 5), draws=50, tune=50, chains=1)
    fit, seconds = timed(partial(work, case.data()))
    yield assess(draws_of(fit.idata)) | {"seconds": seconds}


def tables(results: Results) -> dict[str, Table]:
    table = [["case", "CPU s", "wall s", "peak MB", "ESS", "R-hat", "target", "verdict"]]
    for name, case in CASES.items():
        result = results.get(f"scale/{name}", {})
        target = f"{case.most_seconds} s" + (f", {case.most_gb} GB" if case.most_gb else "")
        cells = [absence(result), "–", "–", "–", "–", target, unmeasured(result)]
        if "seconds" in result:
            is_met = (
                wait(result["seconds"]) <= case.most_seconds
                and (not case.most_gb or result["peak_mb"] <= 1000 * case.most_gb)
                and not result["fault"]
            )
            cells = [figure(x) for x in (*result["seconds"], result["peak_mb"], result["ess"])]
            cells += [f"{result['r_hat']:.3f}", target, verdict(is_met)]
        table.append([case.title, *cells])
    return {"scale": table}
