"""Parameters from the prior, judges from them, and the truth's place among the posterior draws."""

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy.stats import cramervonmises

import bayesrank as br
from bayesrank.kernels.likelihood import Draws, spread_draws
from bayesrank.results.posterior import flat_draws

type Sampler = Callable[[Any, br.Rankings, int], xr.DataTree]
type Coarsening = Callable[[np.ndarray, np.random.Generator], np.ndarray]
type Run = Callable[[Draws, int], dict[str, float]]
"""From the truth and a seed, to the place of each quantity."""

SETTINGS = {"draws": 250, "tune": 150, "chains": 2, "cores": 1, "progressbar": False}
_DRAWS_KEPT = 49


def by_fit(family: Any, data: br.Rankings, seed: int) -> xr.DataTree:
    return family.fit(data, random_seed=seed, **SETTINGS).idata


def by_pymc(family: Any, data: br.Rankings, seed: int) -> xr.DataTree:
    """The step methods that a plain ``pm.sample()`` picks."""
    with family.build(data):
        return pm.sample(random_seed=seed, quiet=True, compute_convergence_checks=False, **SETTINGS)


def counting_twice(family: Any, data: br.Rankings, seed: int) -> xr.DataTree:
    """Biased on purpose: its posterior is too narrow."""
    twice = br.Rankings.from_ranks(data.patterns, counts=2 * data.counts, unranked="unseen")
    return by_fit(family, twice, seed)


@dataclass(frozen=True)
class Case:
    family: Any
    coarsen: Coarsening
    n_items: int = 5
    n_judges: int = 12
    sampler: Sampler = by_fit

    def plan(self, runs: int) -> tuple[Run, list[Draws]]:
        scores = np.random.default_rng(0).random((self.n_judges, self.n_items))
        template = br.Rankings.from_scores(scores)
        likelihood = self.family.specify(template).likelihood
        truths = from_prior(self.family.build(template), likelihood.parameters, runs)
        return partial(_one_run, self, likelihood), truths


def from_prior(model: pm.Model, names: Sequence[str], runs: int) -> list[Draws]:
    """One draw for each run."""
    prior = pm.sample_prior_predictive(
        runs,
        model=model,
        var_names=[x.name for x in model.unobserved_RVs],
        random_seed=0,
        compile_kwargs={"mode": "FAST_COMPILE"},
    )["prior"]
    return [{name: prior[name].values[:, run] for name in names} for run in range(runs)]


def quantiles(case: Any, runs: int, executor: Executor | None = None) -> pd.DataFrame:
    """Runs × quantities. Each column is uniform from 0 to 1 if the sampler is right."""
    work, truths = case.plan(runs)
    places = (executor.map if executor else map)(work, truths, range(runs))
    return pd.DataFrame([x for x in places if x])


def p_value(table: pd.DataFrame) -> tuple[float, str]:
    """Of uniformity, by Bonferroni over the quantities and their folds; and the worst of them.

    A posterior that is too narrow or too wide shows in the fold, and a shifted one in the other.
    """
    columns = pd.concat([table, (2 * table - 1).abs().add_suffix(", folded")], axis=1)
    each = columns.apply(lambda x: cramervonmises(x, "uniform").pvalue)
    return min(1.0, float(each.min()) * len(each)), str(each.idxmin())


def _one_run(case: Case, likelihood: Any, truth: Draws, seed: int) -> dict[str, float]:
    rng = np.random.default_rng([seed, 1])
    ranks = likelihood.draw(rng, {name: x.repeat(case.n_judges, 0) for name, x in truth.items()})
    # Every run counts, whatever its diagnostics say: leaving some out would itself be a bias.
    with warnings.catch_warnings(action="ignore"):
        data = br.Rankings.from_ranks(case.coarsen(ranks, rng), unranked="unseen")
        if len(data.counts) < case.family.classes + case.family.noise_class:
            return {}  # fit refuses these. Leaving out runs by their data alone is no bias.
        idata = case.sampler(case.family, data, seed)
    both = truth_then_draws(truth, flat_draws(idata, likelihood))
    return places_of(_quantities(case, likelihood, data, both), rng)


def truth_then_draws(truth: Draws, draws: Draws) -> Draws:
    kept = spread_draws(draws, _DRAWS_KEPT)
    return {name: np.concatenate([x, kept[name]]) for name, x in truth.items()}


def places_of(quantities: Draws, rng: np.random.Generator) -> dict[str, float]:
    return {
        f"{name}[{at}]" if values.ndim > 1 else name: _place(column, rng)
        for name, values in quantities.items()
        for at, column in enumerate(values.reshape(len(values), -1).T)
    }


def _quantities(case: Case, likelihood: Any, data: br.Rankings, draws: Draws) -> Draws:
    """Where several parameter values give one distribution, only what they share."""
    in_order = np.arange(1, case.n_items + 1)
    first, turned = likelihood.log_probs(np.array([in_order, np.roll(in_order, 2)]), draws)
    found = {
        "log likelihood": data.counts @ likelihood.log_probs(data.patterns, draws),
        "chance of the items in order": first,
        "chance of them turned": turned,
    }
    if "weight" in draws:
        return found | {"largest weight": draws["weight"].max(axis=1)}
    return found if getattr(case.family, "antimode", False) else found | draws


def _place(values: np.ndarray, rng: np.random.Generator) -> float:
    """The quantile of the first value among them all, with ties broken at random."""
    below, level = (values < values[0]).sum(), (values == values[0]).sum()
    return float((below + level * rng.random()) / len(values))
