"""Plackett–Luce's maximum likelihood, beside choix."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import bayesrank as br
from validation.benchmarks import sparse_data
from validation.benchmarks.clock import timed
from validation.benchmarks.speed import simulated
from validation.benchmarks.speed.cells import Table, absence, figure
from validation.benchmarks.speed.jobs import Job, Result, Results

CASES: dict[str, tuple[str, Callable[[], br.Rankings]]] = {
    "rankings": ("simulated 5,000 × 10", partial(simulated.luce, 5000, 10)),
    "pairs": ("20,000 pairs among 200 items", partial(sparse_data.simulate, 200, 20_000, 2)),
}


def jobs() -> dict[str, Job]:
    return {f"mle/{name}": Job(partial(measure, name)) for name in CASES}


def measure(name: str) -> Iterator[Result]:
    import choix

    make, family = CASES[name][1], br.PlackettLuceModel()
    family.mle(data := make())
    ours, our_seconds = timed(partial(family.mle, make()))
    orderings = [np.argsort(row)[-np.count_nonzero(row) :].tolist() for row in data.ranks]
    quickest = choix.ilsr_pairwise if name == "pairs" else choix.ilsr_rankings
    theirs, their_seconds = timed(partial(quickest, data.n_items, orderings))
    gap = float(abs(ours.params["utility"] - (theirs - theirs.mean())).max())
    yield {"ours": our_seconds.cpu, "choix": their_seconds.cpu, "gap": gap}


def tables(results: Results) -> dict[str, Table]:
    table = [["data", "`mle`, CPU s", "choix, CPU s", "ratio", "largest gap in a utility"]]
    for name, (title, _) in CASES.items():
        result = results.get(f"mle/{name}", {})
        cells = [absence(result), "–", "–", "–"]
        if "gap" in result:
            ours, theirs = result["ours"], result["choix"]
            cells = [figure(ours), figure(theirs), f"{figure(theirs / ours)}×"]
            cells.append(f"{result['gap']:.0e}")
        table.append([title, *cells])
    return {"mle": table}
