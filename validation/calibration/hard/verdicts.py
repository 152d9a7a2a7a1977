"""Whether a posterior is right, and whether it said that it might not be."""

import warnings
from typing import Any, NamedTuple

import arviz as az
import numpy as np
import pymc as pm
import xarray as xr

import bayesrank as br
from bayesrank.results.diagnostics import SMALLEST_ESS, sampling_problems
from validation.calibration.hard.exact import Posterior

QUIET = {"cores": 1, "progressbar": False}
_STANDARD_ERRORS = 4.5
_LEVELS = (0.1, 0.3, 0.5, 0.7, 0.9)
# For the grid of the exact answer; and for a rank that changes only once or twice in the draws.
_SLACK_IN_PROBABILITY, _SLACK_IN_RANK = 0.005, 0.01
# These doubt the model, and not the draws, so they excuse no wrong posterior.
_OF_THE_MODEL = {"conflict", "empty", "duplicate"}


class Outcome(NamedTuple):
    faults: list[str]
    """How the posterior differs from the known answer."""
    problems: set[str]
    """The kinds that ``diagnose`` reports."""

    @property
    def verdict(self) -> str:
        if self.problems - _OF_THE_MODEL:
            return "flagged"
        return "silent and wrong" if self.faults else "right"


def by_fit(family: Any, data: br.Rankings, seed: int) -> tuple[br.Fit, set[str]]:
    with warnings.catch_warnings(action="ignore"):
        fit = family.fit(data, random_seed=seed, **QUIET)
    return fit, {problem.kind for problem in fit.diagnose().problems}


def by_pymc(model: pm.Model, seed: int) -> tuple[xr.DataTree, set[str]]:
    """With the draws of a default ``fit``, and its checks."""
    options = {"quiet": True, "compute_convergence_checks": False, **QUIET}
    with model, warnings.catch_warnings(action="ignore"):
        idata = pm.sample(tune=500, chains=4, random_seed=seed, **options)
    items = list(map(str, range(idata["posterior"]["center"].shape[-1])))
    return idata, {problem.kind for problem in sampling_problems(idata, items)}


def differences(idata: xr.DataTree, exact: Posterior) -> list[str]:
    """In five quantiles of each spread, and in each item's mean rank."""
    posterior, faults = idata["posterior"], []
    for name, (values, weights) in exact.grids.items():
        edges, below = (values[1:] + values[:-1]) / 2, weights.cumsum()[:-1]
        for at in np.searchsorted(below, _LEVELS):
            is_below, prob = posterior[name].values < edges[at], below[at]
            if _is_off(is_below, prob, prob * (1 - prob), _SLACK_IN_PROBABILITY):
                faults.append(
                    f"P({name} < {edges[at]:.3g}) is {is_below.mean():.3f}, not {prob:.3f}"
                )
    for item, (mean, square) in enumerate(
        [] if exact.rank_moments is None else exact.rank_moments.T
    ):
        ranks = posterior["center"].values[..., item]
        if _is_off(ranks, mean, max(square - mean**2, 0), _SLACK_IN_RANK):
            faults.append(f"the mean rank of item {item} is {ranks.mean():.3f}, not {mean:.3f}")
    return faults


def _is_off(chains: np.ndarray, mean: float, variance: float, slack: float) -> bool:
    """Poor mixing earns no wider margin than a fit that passes ``diagnose`` could have."""
    ess = float(az.ess(chains.astype(float), method="mean")) if np.ptp(chains * 1) else chains.size
    margin = _STANDARD_ERRORS * np.sqrt(variance / max(ess, SMALLEST_ESS))
    return abs(chains.mean() - mean) > margin + slack
