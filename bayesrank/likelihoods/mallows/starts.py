"""Starting points for the search of a centre."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from bayesrank.cancellation import detached
from bayesrank.distances import counts_pairs, from_code
from bayesrank.kernels.compiled import Ints
from bayesrank.likelihoods.mallows.statistics import SufficientStatistics
from bayesrank.likelihoods.mallows.sweeps import (
    Target,
    log_density,
    plan_sweep,
    sweep,
    uniform_prior,
)
from bayesrank.likelihoods.mallows.theta_grid import ThetaGrid, best_position, weigh

_CLIMB_WORK = 2e7
_GREEDY_POWER = 1e6


class Start(NamedTuple):
    center: Ints
    position: float
    """On a ``ThetaGrid``."""


def best_starts(
    rng: np.random.Generator, target: Target, grid: ThetaGrid, count: int
) -> list[Start]:
    """The tops of climbs from dispersed centres, on each side of 0, best first."""
    signs = [sign for sign in (1, -1) if (sign * grid.thetas > 0).any()] or [1]
    starts, unit = [], from_code(target.statistics.code).unit(target.normalizer.n_items)
    for sign in signs:
        side = grid.side(sign)
        theta = side.thetas[np.abs(side.thetas - 0.1 * sign / unit).argmin()]
        centers = starting_centers(rng, target.statistics, sign, count // len(signs) + 1)
        for at, center in enumerate(centers):
            # At a small theta, a strong prior would draw every climb away from the judges.
            has_prior = at % 2 or len(grid.thetas) == 1
            own = target if has_prior else target._replace(prior=uniform_prior(len(center)))
            climb(rng, own, center, theta)
        if target.prior.theta:
            centers.append(target.prior.center.copy())
        starts += [Start(center, best_position(target, side, center)) for center in centers]
    return sorted(starts, key=lambda start: -weigh(target, grid, *start))[:count]


def starting_centers(
    rng: np.random.Generator, statistics: SufficientStatistics, sign: int, count: int
) -> list[Ints]:
    """Summaries of the data, judges' own rankings, and random ones; reversed for an antimode."""
    n_items = statistics.rows.shape[1]
    scores: list[np.ndarray] = []
    if len(statistics.linear) and counts_pairs(statistics.code):
        scores.append(sign * (statistics.linear.sum(axis=0) - statistics.linear.sum(axis=1)))
    elif len(statistics.linear):
        scores.append(detached(linear_sum_assignment, sign * statistics.linear)[1])
    if len(statistics.rows):
        rows = np.where(statistics.rows > 0, statistics.rows, (n_items + 1) / 2)
        shares = statistics.row_counts / statistics.row_counts.sum()
        placed = np.zeros((n_items, n_items + 1))
        np.add.at(placed, (np.arange(n_items), statistics.rows), shares[:, None])
        scores.append(sign * shares @ rows)
        scores.append(detached(linear_sum_assignment, -sign * placed[:, 1:])[1])
        commonest = np.argsort(-statistics.row_counts, kind="stable")[: count // 6]
        scores.extend(sign * rows[commonest[statistics.row_counts[commonest] > 1]])
        scores.extend(sign * rows[rng.choice(len(rows), count // 3, p=shares)])
    scores.extend(rng.random((count, n_items)))
    tie_breaks = rng.random((count, n_items))
    return list(np.lexsort((tie_breaks, np.array(scores[:count]))).argsort() + 1)


def climb(rng: np.random.Generator, target: Target, center: Ints, theta: float) -> float:
    """Improve ``center`` in place until a few sweeps gain nothing. Returns its log density."""
    proposals, work = plan_sweep(target, _CLIMB_WORK)
    best, idle = log_density(target, center, theta), 0
    for _ in range(max(12, int(_CLIMB_WORK / work))):
        reached = sweep(rng, target, center, theta, _GREEDY_POWER, proposals)
        idle = 0 if reached > best + 1e-9 else idle + 1
        best = reached
        if idle == 3:
            break
    return best
