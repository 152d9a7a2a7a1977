"""Measurements as mixtures of a population's order statistics."""

from typing import Any

import numpy as np
from scipy import stats
from scipy.special import gammaln, logsumexp, ndtr

from bayesrank.kernels.compiled import Floats

NAMES = ("normal", "lognormal", "gamma")
LEAST_CHANCE = 1e-300
_SCORES = np.arange(-9, 14, 0.2)


def population(name: str, mu: Any, sigma: Any) -> Any:
    """A frozen SciPy distribution. ``mu`` and ``sigma`` mean what they do in PyMC."""
    if name == "gamma":
        return stats.gamma((mu / sigma) ** 2, scale=sigma**2 / mu)
    return stats.norm(mu, sigma) if name == "normal" else stats.lognorm(sigma, scale=np.exp(mu))


def order_terms(log_below: Any, log_above: Any, set_size: int) -> Any:
    """On a new last axis, each order statistic's log density less the population's."""
    lower = np.arange(set_size)
    log_ways = gammaln(set_size + 1) - gammaln(lower + 1) - gammaln(set_size - lower)
    return log_below[..., None] * lower + log_above[..., None] * lower[::-1] + log_ways


def log_densities(source: Any, values: Floats, chances: Floats) -> Floats:
    """``chances`` has, on its last axis, those of each unit's true rank."""
    below, above = (np.maximum(tail(values), -1e300) for tail in (source.logcdf, source.logsf))
    terms = order_terms(below, above, chances.shape[-1]) + np.log(chances + LEAST_CHANCE)
    return source.logpdf(values) + logsumexp(terms, axis=-1)


def relative_precision(name: str, mu: Floats, sigma: Floats, errors: Floats) -> Floats:
    """The variance of a simple random sample's mean, over that of a balanced ranked-set sample of
    the same size. It is the population's variance over the mean variance within a judged rank."""
    source = population(name, mu[..., None], sigma[..., None])
    lower, upper = ndtr(_SCORES[_SCORES < 0]), ndtr(-_SCORES[_SCORES >= 0])
    values = np.concatenate([source.ppf(lower), source.isf(upper)], axis=-1)
    terms = order_terms(stats.norm.logcdf(_SCORES), stats.norm.logsf(_SCORES), errors.shape[-1])
    weights = np.exp(terms - _SCORES[:, None] ** 2 / 2)
    means = (values - source.mean()) / source.std() @ (weights / weights.sum(axis=0))
    return 1 / (1 - np.einsum("...ij,...j->...i", errors, means).var(axis=-1))


def guess(name: str, values: Floats) -> tuple[float, float]:
    """``mu`` and ``sigma`` by the sample's moments."""
    values = np.log(values) if name == "lognormal" else values
    return float(values.mean()), float(values.std())
