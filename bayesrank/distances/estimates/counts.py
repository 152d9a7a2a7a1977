"""Estimates of the number of rankings at each distance.

A normalizer is then a sum of exponentials, so it is smooth and convex at every ``theta``.
"""

import math
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import logsumexp

from bayesrank.distances import CHEBYSHEV, FOOTRULE, LEE, NAMES, SPEARMAN, ULAM, item_costs, ulam
from bayesrank.distances.definition import gaps
from bayesrank.distances.estimates import assignments
from bayesrank.distances.tables import on_disk
from bayesrank.kernels.compiled import Floats, source_digest
from bayesrank.progress import tracked

ITEM_LIMITS = {FOOTRULE: 200, SPEARMAN: 200, LEE: 200, CHEBYSHEV: 200, ULAM: 100}
_RUNS, _DRAWS_PER_RUN = 16, 1000
_STEP_IN_SDS = 1.5
_LARGEST_THETA = 12.0
_LOG_CHANGE_PER_BIN = 0.1


@cache
def log_counts(code: int, n_items: int) -> Floats:
    """A row of distances, and under it a row of log counts from each independent run."""
    estimate = {CHEBYSHEV: _by_reach, ULAM: _by_shape}.get(code, _by_cost)
    return on_disk(
        f"{NAMES[code]}-{n_items}-estimate-{source_digest(Path(__file__))}",
        lambda: estimate(np.random.default_rng([code, n_items]), code, n_items),
        lambda table: abs(logsumexp(table[1]) - math.lgamma(n_items + 1)) < 1,
    )


def _by_shape(rng: np.random.Generator, code: int, n_items: int) -> Floats:
    """To 100 items, going through every shape takes less time than sampling them well would."""
    return np.vstack([np.arange(n_items), *[np.log(ulam.count_by_distance(n_items))] * 2])


def _by_reach(rng: np.random.Generator, code: int, n_items: int) -> Floats:
    """Chebyshev's counts are the differences of the permanents of bands."""
    table, first_exact = np.zeros((1 + _RUNS, n_items)), max((n_items - 1) // 2, 1)
    table[0] = np.arange(n_items)
    for reach in tracked(range(1, n_items), "Estimating the normalizer, for the first time only"):
        if reach > first_exact:
            table[1:, reach] = math.log(_within(n_items, reach) - _within(n_items, reach - 1))
            continue
        band = np.where(gaps(n_items) <= reach, 0.0, -np.inf)
        terms = assignments.balance(band, np.zeros(n_items))
        log_ratios, places = assignments.sample(rng, band, terms, _RUNS * _DRAWS_PER_RUN)
        attains = np.abs(places - np.arange(n_items)).max(axis=1) == reach
        by_run = np.where(attains, log_ratios, -np.inf).reshape(_RUNS, -1)
        table[1:, reach] = logsumexp(by_run, axis=1) - math.log(_DRAWS_PER_RUN)
    return table


def _within(n_items: int, reach: int) -> int:
    """By inclusion and exclusion, where the two forbidden corners share no item and no place."""
    rooks = [1]
    for length in range(1, n_items - reach):
        rooks = [
            kept + fewer * (length - count + 1)
            for count, (kept, fewer) in enumerate(zip([*rooks, 0], [0, *rooks], strict=True))
        ]
    both = np.convolve(np.array(rooks, dtype=object), np.array(rooks, dtype=object))
    return sum((-1) ** k * ways * math.factorial(n_items - k) for k, ways in enumerate(both))


def _by_cost(rng: np.random.Generator, code: int, n_items: int) -> Floats:
    """Sample at a grid of ``theta``, and let each grid point count the distances that suit it."""
    costs = item_costs(code, n_items)
    grid = [*_walk(rng, costs, -1)[:0:-1], *_walk(rng, costs, 1)]
    thetas, log_ratios, found = (np.array(column) for column in zip(*grid, strict=True))
    psis = logsumexp(log_ratios, axis=1) - math.log(log_ratios.shape[1])
    distances, which = np.unique(found, return_inverse=True)
    # Multiple-histogram reweighting: a draw counts by the chance of its distance at all points.
    overall = logsumexp(-np.outer(thetas, distances) - psis[:, None], axis=0)
    weights = np.exp(log_ratios - psis[:, None]) / _DRAWS_PER_RUN
    cells = which.reshape(found.shape) * _RUNS + np.arange(found.shape[1]) % _RUNS
    shares = np.bincount(cells.ravel(), weights.ravel(), len(distances) * _RUNS).reshape(-1, _RUNS)

    shares[0] = np.exp(overall[0])  # The centre alone is at distance 0.
    # The total is known to be N!. Mend it where the distances of uniform rankings lie.
    uniform = np.exp(-psis[thetas == 0] - overall)[:, None]
    missing = np.exp(math.lgamma(n_items + 1) - psis[thetas == 0]) - (shares * uniform).sum(axis=0)
    shares[1:] *= 1 + uniform[1:] * missing / (shares * uniform**2)[1:].sum(axis=0)

    # Merge distances too close for any theta that makes them likely to tell apart.
    means = (weights * found).sum(axis=1) / _RUNS
    pulls = (
        np.interp(-distances, -np.minimum.accumulate(means), np.abs(thetas))
        + 1 / found[thetas == 0].std()
    )
    bins = np.cumsum(np.diff(distances, prepend=0) * pulls) // _LOG_CHANGE_PER_BIN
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
        log_ratios, places = assignments.sample(rng, -theta * costs, terms, _RUNS * _DRAWS_PER_RUN)
        distances = costs[np.arange(len(costs)), places].sum(axis=1)
        grid.append((theta, log_ratios, distances))
        step = min(_STEP_IN_SDS / (distances.std() + 1e-9), 0.3 + 0.3 * abs(theta))
        terms = terms * (1 + step / abs(theta)) if sign < 0 and theta else terms
        theta += sign * step
    return grid
