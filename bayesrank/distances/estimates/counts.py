"""Estimates of the number of rankings at each distance.

A normalizer is then a sum of exponentials, so it is smooth and convex at every ``theta``.
"""

import math

import numpy as np
from scipy.special import logsumexp

from bayesrank.distances.estimates import assignments
from bayesrank.kernels.compiled import Floats, Ints, as_floats

RUNS, DRAWS_PER_RUN = 16, 1000
_STEP_IN_SDS = 1.5
_LARGEST_THETA = 12.0
_LOG_CHANGE_PER_BIN = 0.1


def by_cost(rng: np.random.Generator, item_costs: Ints) -> Floats:
    """Sample at a grid of ``theta``, and let each grid point count the distances that suit it.

    The costs are symmetric, and 0 only at home.
    """
    costs, n_items = as_floats(item_costs), len(item_costs)
    grid = [*_walk(rng, costs, -1)[:0:-1], *_walk(rng, costs, 1)]
    thetas, log_ratios, found = (np.array(column) for column in zip(*grid, strict=True))
    psis = logsumexp(log_ratios, axis=1) - math.log(log_ratios.shape[1])
    distances, which = np.unique(found, return_inverse=True)
    # Multiple-histogram reweighting: a draw counts by the chance of its distance at all points.
    overall = logsumexp(-np.outer(thetas, distances) - psis[:, None], axis=0)
    weights = np.exp(log_ratios - psis[:, None]) / DRAWS_PER_RUN
    cells = which.reshape(found.shape) * RUNS + np.arange(found.shape[1]) % RUNS
    shares = np.bincount(cells.ravel(), weights.ravel(), len(distances) * RUNS).reshape(-1, RUNS)

    shares[0] = np.exp(overall[0])  # The centre alone is at distance 0.
    # The total is known to be N!. Mend it where the distances of uniform rankings lie.
    uniform = np.exp(-psis[thetas == 0] - overall)[:, None]
    missing = np.exp(math.lgamma(n_items + 1) - psis[thetas == 0]) - (shares * uniform).sum(axis=0)
    shares[1:] *= 1 + uniform[1:] * missing / (shares * uniform**2)[1:].sum(axis=0)

    # Merge distances too close for any theta that makes them likely to tell apart.
    means = (weights * found).sum(axis=1) / RUNS
    steepness = (
        np.interp(-distances, -np.minimum.accumulate(means), np.abs(thetas))
        + 1 / found[thetas == 0].std()
    )
    bins = np.cumsum(np.diff(distances, prepend=0) * steepness) // _LOG_CHANGE_PER_BIN
    starts = np.flatnonzero(np.diff(bins, prepend=-1))
    with np.errstate(divide="ignore"):
        logs = np.log(shares) - overall[:, None]
        merged = np.logaddexp.reduceat(logs, starts)
        moments = np.logaddexp.reduceat(logsumexp(logs, axis=1) + np.log(distances), starts)
    table = np.vstack([np.exp(moments - logsumexp(merged, axis=1)), merged.T])
    return table[:, np.isfinite(table[0])]


def _walk(rng: np.random.Generator, costs: Floats, sign: int) -> list[tuple[float, Floats, Floats]]:
    """From 0 outwards, in steps so short that the distances at neighbouring points overlap."""
    theta, terms, grid = 0.0, np.zeros(len(costs)), []
    while abs(theta) < _LARGEST_THETA:
        terms = assignments.balance(-theta * costs, terms)
        log_ratios, places = assignments.sample(rng, -theta * costs, terms, RUNS * DRAWS_PER_RUN)
        distances = costs[np.arange(len(costs)), places].sum(axis=1)
        grid.append((theta, log_ratios, distances))
        step = min(_STEP_IN_SDS / (distances.std() + 1e-9), 0.3 + 0.3 * abs(theta))
        terms = terms * (1 + step / abs(theta)) if sign < 0 and theta else terms
        theta += sign * step
    return grid
