"""The cost of a default fit with LOO against judges and items, and what a second fit compiles."""

import resource
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import bayesrank as br
from validation.benchmarks.clock import timed
from validation.benchmarks.speed import simulated
from validation.benchmarks.speed.cells import Table, absence, figure, unmeasured, verdict
from validation.benchmarks.speed.compilations import compiled_during
from validation.benchmarks.speed.jobs import Job, Result, Results


@dataclass(frozen=True)
class Family:
    title: str
    make: Callable[[], Any]
    items: tuple[int, ...]
    """The first is so few that rankings repeat; among the second's, they seldom do."""


_PAIR = [("item 1", "item 2")]
FAMILIES = {
    "kendall": Family("Kendall", lambda: br.MallowsModel(), (4, 10, 25, 60)),
    "footrule": Family("footrule", lambda: br.MallowsModel("footrule"), (4, 10, 25, 60)),
    "luce": Family("Plackett–Luce", lambda: br.PlackettLuceModel(), (4, 10, 25, 60)),
    "generalized": Family("generalized Mallows", lambda: br.GeneralizedMallowsModel(), (4, 10, 25)),
    "isr": Family("ISR", lambda: br.ISRModel(), (4, 8, 11)),
    "thurstone": Family("Thurstone", lambda: br.ThurstoneModel(), (4, 8, 16)),
    "score": Family("Spearman score", lambda: br.ScoreModel(), (4, 8, 11)),
    "marginals": Family("marginals", lambda: br.MarginalsModel(), (4, 8)),
    "morgenstern": Family("Morgenstern", lambda: br.MorgensternModel(pairs=_PAIR), (4, 8, 16)),
    "hierarchy": Family("Plackett hierarchy", lambda: br.PlackettHierarchyModel(2), (4, 8)),
    "additive": Family("additive", lambda: br.AdditiveModel(1), (4, 8, 16)),
    "nested": Family("nested logit", lambda: br.NestedLogitModel(_PAIR), (4,)),
    "cross-nested": Family("cross-nested logit", lambda: br.CrossNestedLogitModel(), (3,)),
    "bivariate": Family("bivariate logistic", lambda: br.BivariateLogisticModel(), (3,)),
}
FEW_JUDGES = 100
_REPEATING_JUDGES = (1000, 100_000)
_CHEAP_CPU_SECONDS = 2


def jobs() -> dict[str, Job]:
    return {f"growth/{name}": Job(partial(measure, name)) for name in FAMILIES}


def measure(name: str) -> Iterator[Result]:
    """Each series is a list of sizes, each with its CPU seconds and the peak megabytes so far."""
    family, sizes = FAMILIES[name].make(), FAMILIES[name].items

    def work(data: br.Rankings, **options: int) -> None:
        fit = family.fit(data, cores=1, random_seed=1, progressbar=False, **options)
        br.loo(fit, progressbar=False)

    def cost(n_judges: int, n_items: int) -> tuple[float, float]:
        return timed(partial(work, simulated.luce(n_judges, n_items)))[1].cpu, _peak_megabytes()

    short = {"draws": 50, "tune": 50, "chains": 1}
    work(simulated.luce(FEW_JUDGES, sizes[0]), **short)
    # Unseeded data, which no cache on the disk can have met.
    unseen = simulated.luce(FEW_JUDGES + 7, sizes[0], seed=None)
    yield {"compiled_again": len(compiled_during(partial(work, unseen, **short))[1])}

    by_items = [(sizes[0], *cost(FEW_JUDGES, sizes[0]))]
    if len(sizes) > 1:  # This comes before anything large, since a peak of memory never falls.
        work(simulated.luce(FEW_JUDGES, sizes[1]), **short)
        distinct = [(x, *cost(x, sizes[1])) for x in (FEW_JUDGES, 10 * FEW_JUDGES)]
        if distinct[-1][1] < _CHEAP_CPU_SECONDS:
            distinct.append((100 * FEW_JUDGES, *cost(100 * FEW_JUDGES, sizes[1])))
        by_items.append((sizes[1], *distinct[0][1:]))
        yield {"distinct": distinct}
    yield {"repeating": [(x, *cost(x, sizes[0])) for x in _REPEATING_JUDGES]}
    yield {"items": by_items + [(x, *cost(FEW_JUDGES, x)) for x in sizes[2:]]}


def _peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def tables(results: Results) -> dict[str, Table]:
    repeating = ["repeating rows, 100× the judges: time", "under 2×"]
    distinct = ["distinct rows, 10× the judges: time, memory", "at most 11×"]
    table = [["family", *repeating, *distinct, "functions that a second fit compiles", "none"]]
    for name, family in FAMILIES.items():
        result = results.get(f"growth/{name}", {})
        cells = [[absence(result), unmeasured(result)] for _ in range(3)]
        if series := result.get("repeating"):
            time = series[-1][1] / series[0][1]
            cells[0] = [f"{time:.1f}×", verdict(time < 2)]
        if series := result.get("distinct"):
            time, memory = (series[-1][part] / series[-2][part] for part in (1, 2))
            shown = f"{time:.1f}×, {memory:.1f}× (to {figure(series[-1][0])})"
            cells[1] = [shown, verdict(max(time, memory) <= 11)]
        elif len(family.items) == 1:
            cells[1] = ["–", "–"]
        if (count := result.get("compiled_again")) is not None:
            cells[2] = [str(count), verdict(count == 0)]
        table.append([family.title, *(cell for pair in cells for cell in pair)])
    return {"growth": table}
