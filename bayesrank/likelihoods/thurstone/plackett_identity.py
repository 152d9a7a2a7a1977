"""The chance that a normal vector of up to four dimensions is positive, by one integral.

The derivative by a correlation is the density of that pair, times the chance for the rest given
the pair (Plackett, 1954). Integrating it up from independence is quick and accurate to about
1e-11, but only absolutely, and only while the correlations are far from singular.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from bayesrank.kernels.compiled import Floats, jit
from bayesrank.likelihoods.thurstone import normal

_MOST_DIMENSIONS = 4
_MOST_NODES = 32
_LEAST_PROBABILITY = 1e-5
_NODES, _WEIGHTS = np.zeros((2, _MOST_NODES + 1, _MOST_NODES))
for _count in range(1, _MOST_NODES + 1):
    _roots, _weights = legendre.leggauss(_count)
    _NODES[_count, :_count], _WEIGHTS[_count, :_count] = (_roots + 1) / 2, _weights / 2


@jit
def _nodes_for(strength: float) -> int:
    """Gauss nodes for an integrand on [0, 1] with a singularity at ``1 / strength``."""
    beyond = 2 / min(max(strength, 0.1), 0.9999) - 1
    return 2 + int(10 / math.log(beyond + math.sqrt(beyond * beyond - 1)))


@jit
def _density(a: float, b: float, rho: float) -> float:
    spread = 1 - rho * rho
    return math.exp((rho * a * b - (a * a + b * b) / 2) / spread) / (
        2 * math.pi * math.sqrt(spread)
    )


@jit
def _given_pair(bounds: Floats, corr: Floats, share: float, i: int, j: int) -> float:
    """The derivative by one correlation, with all of them scaled by ``share``."""
    rho = share * corr[i, j]
    density, spread = _density(bounds[i], bounds[j], rho), 1 - rho * rho
    first, first_bound, first_sd = -1, 0.0, 1.0
    for k in range(len(bounds)):
        if k in (i, j):
            continue
        on_i = share * (corr[k, i] - rho * corr[k, j]) / spread
        on_j = share * (corr[k, j] - rho * corr[k, i]) / spread
        sd = math.sqrt(1 - share * (on_i * corr[k, i] + on_j * corr[k, j]))
        bound = (bounds[k] - on_i * bounds[i] - on_j * bounds[j]) / sd
        if len(bounds) == 3:
            return density * normal.cdf(bound)
        if first >= 0:
            rest = share * (corr[k, first] - on_i * corr[first, i] - on_j * corr[first, j])
            rest /= sd * first_sd
            count, both = min(_nodes_for(abs(rest)), _MOST_NODES), 0.0
            for node in range(count):
                both += _WEIGHTS[count, node] * _density(
                    first_bound, bound, rest * _NODES[count, node]
                )
            return density * (normal.cdf(first_bound) * normal.cdf(bound) + rest * both)
        first, first_bound, first_sd = k, bound, sd
    return density


@jit
def _below(bounds: Floats, corr: Floats, count: int) -> float:
    total = 1.0
    for i in range(len(bounds)):
        total *= normal.cdf(bounds[i])
    for i in range(len(bounds)):
        for j in range(i):
            for node in range(count):
                slope = _given_pair(bounds, corr, _NODES[count, node], i, j)
                total += _WEIGHTS[count, node] * corr[i, j] * slope
    return total


@jit
def log_orthant(mean: Floats, spread: Floats, with_gradient: bool) -> tuple[float, Floats, Floats]:
    """The log probability, or NaN where this method does not suit; and its derivatives by the
    mean and by the lower triangle of the covariance ``spread``."""
    size = len(mean)
    by_mean, by_spread = np.zeros(size), np.zeros((size, size))
    if size > _MOST_DIMENSIONS:
        return np.nan, by_mean, by_spread
    bounds, corr = np.empty(size), np.empty((size, size))
    for i in range(size):
        bounds[i] = mean[i] / math.sqrt(spread[i, i])
        for j in range(size):
            corr[i, j] = spread[i, j] / math.sqrt(spread[i, i] * spread[j, j])
    count = _nodes_for(1 - np.linalg.eigvalsh(corr)[0])
    total = _below(bounds, corr, count) if count <= _MOST_NODES else 0.0
    if not total > _LEAST_PROBABILITY:
        return np.nan, by_mean, by_spread

    rest_bounds, rest_corr = np.empty(size - 1), np.empty((size - 1, size - 1))
    for i in range(size * with_gradient):
        for a in range(size - 1):
            j = a + (a >= i)
            rest_bounds[a] = (bounds[j] - corr[i, j] * bounds[i]) / math.sqrt(1 - corr[i, j] ** 2)
            for b in range(size - 1):
                k = b + (b >= i)
                rest_corr[a, b] = corr[j, k] - corr[i, j] * corr[i, k]
                rest_corr[a, b] /= math.sqrt((1 - corr[i, j] ** 2) * (1 - corr[i, k] ** 2))
        by_bound = (
            math.exp(normal.log_pdf(bounds[i])) * _below(rest_bounds, rest_corr, count) / total
        )
        by_mean[i] = by_bound / math.sqrt(spread[i, i])
        by_spread[i, i] -= by_bound * bounds[i] / (2 * spread[i, i])
        for j in range(i):
            by_corr = _given_pair(bounds, corr, 1.0, i, j) / total
            by_spread[i, j] = by_corr / math.sqrt(spread[i, i] * spread[j, j])
            by_spread[i, i] -= by_corr * corr[i, j] / (2 * spread[i, i])
            by_spread[j, j] -= by_corr * corr[i, j] / (2 * spread[j, j])
    return math.log(total), by_mean, by_spread
