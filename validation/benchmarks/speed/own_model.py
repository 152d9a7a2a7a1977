"""A model written by hand with our distributions and a plain ``pm.sample()``, beside ``fit``."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import bayesrank as br
from validation.benchmarks.clock import timed
from validation.benchmarks.speed.cells import Table, absence, figure, unmeasured, verdict
from validation.benchmarks.speed.exact import prior_mean
from validation.benchmarks.speed.jobs import Job, Result, Results
from validation.benchmarks.speed.workloads import WORKLOADS

CASES = ("potato-kendall", "potato-footrule", "simulated-luce")
MOST_RATIO = 5
_DRAWS, _MORE_DRAWS, _CHAINS, _REPEATS = 1000, 5000, 4, 5


def jobs() -> dict[str, Job]:
    return {f"own-model/{name}": Job(partial(measure, name)) for name in CASES}


def measure(name: str) -> Iterator[Result]:
    import pymc as pm

    data, family = WORKLOADS[name].data(), WORKLOADS[name].family()
    with pm.Model() as model:
        if isinstance(family, br.MallowsModel):
            center = br.Permutation("center", n_items=data.n_items)
            theta = pm.Exponential("theta", scale=prior_mean(family.distance, data.n_items))
            br.Mallows("y", center, theta, distance=family.distance, observed=data.ranks)
        else:
            utility = pm.ZeroSumNormal("utility", 1 + np.log(data.n_items), shape=data.n_items)
            br.PlackettLuce("y", utility, observed=data.ranks)
    options = {"tune": 500, "chains": _CHAINS, "cores": 1, "random_seed": 1, "progressbar": False}
    yield {"by_hand": _times(partial(pm.sample, model=model, quiet=True, **options))}
    yield {"fit": _times(partial(family.fit, data, **options))}


def _times(sample: Callable[..., Any]) -> dict[str, float]:
    """Sampling is what more draws add, which leaves out the setting up and the compiling."""
    sample(draws=10)
    runs = [partial(sample, draws=x) for x in (_DRAWS, _MORE_DRAWS)]
    usual, longer = np.median([[timed(x)[1].cpu for x in runs] for _ in range(_REPEATS)], axis=0)
    return {"whole": usual, "sampling": (longer - usual) * _DRAWS / (_MORE_DRAWS - _DRAWS)}


def tables(results: Results) -> dict[str, Table]:
    header = ["whole call: by hand", "`fit`", "sampling: by hand", "`fit`", "ratio"]
    table = [["workload", *header, f"at most {MOST_RATIO}×"]]
    for name in CASES:
        result = results.get(f"own-model/{name}", {})
        cells = [absence(result), "–", "–", "–", "–", unmeasured(result)]
        if "fit" in result:
            sides = result["by_hand"], result["fit"]
            cells = [figure(side[part]) for part in ("whole", "sampling") for side in sides]
            by_hand, fit = (side["sampling"] for side in sides)
            if min(by_hand, fit) > 0:
                cells += [f"{figure(by_hand / fit)}×", verdict(by_hand <= MOST_RATIO * fit)]
            else:
                cells += ["lost in the noise", "**not shown**"]
        table.append([f"`{name}`", *cells])
    return {"own-model": table}
