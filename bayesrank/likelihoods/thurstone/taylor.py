"""The normal model to first order around equal, independent items (Dansie, 1988, section 4.3).

The parameters are the N utilities and then the N × N covariance.
"""

import math

import numpy as np
from scipy.special import gammaln, log_ndtr, ndtr

from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.completions import COMPLETE, collect, expand, impossible
from bayesrank.kernels.logspace import all_finite
from bayesrank.kernels.rows import next_arrangement
from bayesrank.likelihoods.thurstone.linear import cholesky


def order_moments(n_items: int) -> Floats:
    """Of standard normals, largest first: the N × N product moments, and a last row of means."""
    nodes, weights = np.polynomial.legendre.leggauss(120)
    x, gap = 8 * nodes, 6 * (nodes + 1)
    places = np.arange(n_items)
    log_ways = gammaln(n_items + 1) - gammaln(places + 1) - gammaln(n_items - places)
    log_tails = np.outer(places, log_ndtr(-x)) + np.outer(n_items - 1 - places, log_ndtr(x))
    densities = np.exp(log_ways[:, None] + log_tails - x**2 / 2) * 8 * weights / np.sqrt(2 * np.pi)
    moments = np.diag(densities @ x**2)
    high, low = x[:, None] + gap / 2, x[:, None] - gap / 2
    pair = (
        high * low * np.exp(-(high**2 + low**2) / 2) * 48 * np.outer(weights, weights) / (2 * np.pi)
    )
    for i, j in zip(*np.triu_indices(n_items, 1), strict=True):
        counts = np.array([i, j - i - 1, n_items - 1 - j])
        ways = np.exp(gammaln(n_items + 1) - gammaln(counts + 1).sum())
        around = (
            ndtr(-high) ** counts[0]
            * (ndtr(high) - ndtr(low)) ** counts[1]
            * ndtr(low) ** counts[2]
        )
        moments[i, j] = moments[j, i] = ways * (pair * around).sum()
    return np.vstack([moments, densities @ x])


@jit
def _relative_probability(
    ranks: Ints, moments: Floats, parameters: Floats, slopes: Floats
) -> float:
    """N! times the probability. Leaves its derivatives in ``slopes``."""
    n_items, total = len(ranks), 1.0
    for i in range(n_items):
        slopes[i] = moments[n_items, ranks[i] - 1]
        total += slopes[i] * parameters[i]
        for j in range(n_items):
            at = n_items * (1 + i) + j
            slopes[at] = (moments[ranks[i] - 1, ranks[j] - 1] - (i == j)) / 2
            total += slopes[at] * (parameters[at] - (i == j))
    return total


@jit
def row_log_probs(
    rows: Ints, setup: Ints, table: Floats, parameters: Floats, with_gradient: bool
) -> tuple[Floats, Floats]:
    """``table`` is ``order_moments``. Parameters that make any probability negative are invalid."""
    n_items, slopes = rows.shape[1], np.empty(len(parameters))
    valid = all_finite(parameters) and cholesky(parameters[n_items:].reshape(n_items, n_items))[1]
    ranks, more = np.arange(1, n_items + 1), True
    while valid and more:
        valid = _relative_probability(ranks, table, parameters, slopes) > 0
        more = next_arrangement(ranks, 0, n_items)
    if not valid:
        return impossible(len(rows), len(parameters))
    complete, starts = expand(rows, COMPLETE)
    log_probs, gradients = impossible(len(complete), len(parameters))
    for index in range(len(complete)):
        checkpoint_every(1024, index)
        relative = _relative_probability(complete[index], table, parameters, slopes)
        log_probs[index] = math.log(relative) - math.lgamma(n_items + 1)
        for at in range(len(slopes)):
            gradients[index, at] = slopes[at] / relative
    return collect(rows, starts, log_probs, gradients)
