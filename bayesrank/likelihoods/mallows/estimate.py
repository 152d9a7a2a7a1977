"""The centre and ``theta`` of greatest likelihood."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, linear_sum_assignment

from bayesrank.cancellation import detached
from bayesrank.distances import counts_pairs, from_code
from bayesrank.distances.normalizer import evaluate
from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, as_ints, jit
from bayesrank.kernels.kemeny import EXACT_LIMIT, kemeny_ranks
from bayesrank.kernels.rows import is_complete, next_arrangement
from bayesrank.likelihoods.mallows.partial_sums import tail_table
from bayesrank.likelihoods.mallows.starts import best_starts, climb
from bayesrank.likelihoods.mallows.statistics import (
    SufficientStatistics,
    evaluation_work,
    is_linear,
    log_sum,
)
from bayesrank.likelihoods.mallows.sweeps import Target
from bayesrank.likelihoods.mallows.tempering import Ladder, ladder_size
from bayesrank.likelihoods.mallows.theta_grid import ThetaGrid
from bayesrank.progress import progress

_ENUMERATION_WORK = 5e9
_SEARCH_WORK = 1e9
_FINALISTS = 20
# At the last of these, a ranking one step further away is rarer by more than doubles resolve.
_MAGNITUDES = np.concatenate([[0], np.geomspace(1e-5, 60, 40)])


class Estimate(NamedTuple):
    center: Ints
    theta: float
    """Infinite where the likelihood never stops rising."""
    log_likelihood: float


def maximize(
    rng: np.random.Generator,
    target: Target,
    antimode: bool,
    center: Ints | None,
    theta: float | None,
) -> tuple[Estimate, bool]:
    """Over whichever of the centre and ``theta`` is None; and whether all centres were weighed."""
    signs = _signs(target, antimode, center, theta)
    if center is None:
        found = [best_center(rng, target, sign, theta) for sign in signs]
    elif theta is None:
        found = [(best_theta(target, center, sign), True) for sign in signs]
    else:
        found = [(Estimate(center, theta, value_and_score(target, center, theta)[0]), True)]
    return max(found, key=lambda result: result[0].log_likelihood)


def maximizing_work(target: Target, antimode: bool, center: Ints | None) -> float:
    """Roughly the nanoseconds that `maximize` takes, with ``theta`` free."""
    statistics, n_items = target.statistics, target.normalizer.n_items
    for_center, for_theta = evaluation_work(statistics)
    work = len(_MAGNITUDES) * (2e4 + for_center + for_theta)
    if center is None and is_linear(statistics) and not counts_pairs(statistics.code):
        work += n_items**3
    elif center is None and is_linear(statistics) and n_items <= EXACT_LIMIT:
        work += n_items**2 * 2**n_items
    elif center is None and _can_enumerate(statistics, n_items):
        work += math.factorial(n_items) * for_center
    elif center is None:
        # The ladder has the budget, and the starts and climbs take about as much again.
        work = _FINALISTS * work + 2 * max(_SEARCH_WORK, _FINALISTS * n_items**2 * for_center / 10)
    return len(_signs(target, antimode, center, None)) * work


def _signs(target: Target, antimode: bool, center: Ints | None, theta: float | None) -> list[int]:
    if theta is not None:
        return [-1 if theta < 0 else 1]
    identity = np.arange(1, target.normalizer.n_items + 1)
    is_mirrored = center is None and opposite_center(target.statistics.code, identity) is not None
    return [1, -1] if antimode and not is_mirrored else [1]


def _unit(target: Target) -> float:
    return from_code(target.statistics.code).unit(target.normalizer.n_items)


def _can_enumerate(statistics: SufficientStatistics, n_items: int) -> bool:
    return math.lgamma(n_items + 1) + math.log(evaluation_work(statistics)[0]) <= math.log(
        _ENUMERATION_WORK
    )


def opposite_center(code: int, ranks: Ints) -> Ints | None:
    """The centre that gives the same distribution under ``-theta``, if there is one."""
    return 3 - ranks if ranks.shape[-1] == 2 else from_code(code).opposite(ranks)


def value_and_score(target: Target, center: Ints, theta: float) -> tuple[float, float]:
    """The log likelihood, and its derivative by ``theta``."""
    statistics = target.statistics
    tails = tail_table(statistics.code, len(center), float(theta), statistics.use_table)
    total, observed = log_sum(statistics, center, float(theta), tails)
    psi, expected = evaluate(target.normalizer, float(theta))
    return total - statistics.n_judges * psi, statistics.n_judges * expected - observed


def best_theta(target: Target, center: Ints, sign: int) -> Estimate:
    """The best ``theta`` of this sign, or 0."""
    thetas = sign * _MAGNITUDES / _unit(target)
    values, scores = np.array([value_and_score(target, center, theta) for theta in thetas]).T
    best = int(values.argmax())
    rounding = 1e-9 * max(target.statistics.n_judges, 1.0)
    if sign * scores[0] <= rounding and values[best] <= values[0] + rounding:
        return Estimate(center, 0.0, values[0])
    if values[-1] >= values[best] - rounding:
        return Estimate(center, sign * np.inf, values[-1])
    neighbour = best + (1 if sign * scores[best] > 0 else -1)
    theta = thetas[best]
    if scores[best] * scores[neighbour] < 0:
        theta = brentq(lambda x: value_and_score(target, center, x)[1], theta, thetas[neighbour])
    return Estimate(center, theta, value_and_score(target, center, theta)[0])


def best_center(
    rng: np.random.Generator, target: Target, sign: int, theta: float | None
) -> tuple[Estimate, bool]:
    """The best estimate with ``theta`` as given or of this sign, and whether all centres were
    weighed."""
    statistics, n_items, unit = target.statistics, target.normalizer.n_items, _unit(target)

    def best_of(centers: list[Ints]) -> Estimate:
        estimates = [
            best_theta(target, center, sign)
            if theta is None
            else Estimate(center, theta, value_and_score(target, center, theta)[0])
            for center in as_ints(centers)
        ]
        return max(estimates, key=lambda estimate: estimate.log_likelihood)

    if is_linear(statistics) and not counts_pairs(statistics.code):
        return best_of([detached(linear_sum_assignment, sign * statistics.linear)[1] + 1]), True
    if is_linear(statistics) and n_items <= EXACT_LIMIT:
        return best_of([kemeny_ranks(sign * statistics.linear)]), True
    if not _can_enumerate(statistics, n_items):
        return best_of(_search(rng, target, sign, theta)), False

    first = sign * 0.1 / unit
    if not len(statistics.linear) and all(map(is_complete, statistics.rows)):
        centers = _top_centers(statistics, n_items, first)
        return best_of([max(centers, key=lambda x: value_and_score(target, x, first)[0])]), True

    # With partial rows the order of the centres depends on theta, so follow the estimate.
    found = best_of(list(_top_centers(statistics, n_items, first if theta is None else theta)))
    while theta is None and found.theta != 0:
        following = float(np.clip(found.theta, -10 / unit, 10 / unit))
        again = best_of(list(_top_centers(statistics, n_items, following)))
        if again.log_likelihood <= found.log_likelihood:
            break
        found = again
    return found, True


@jit
def _top_centers(statistics: SufficientStatistics, n_items: int, theta: float) -> Ints:
    """The best few of all centres at this ``theta``."""
    tails = tail_table(statistics.code, n_items, theta, statistics.use_table)
    centers, values = np.empty((_FINALISTS, n_items), np.int64), np.full(_FINALISTS, -np.inf)
    center, worst, count, more = np.arange(1, n_items + 1), 0, 0, True
    seen, period = 0, 1 + 10**4 // (1 + len(statistics.rows) + len(statistics.blocks))
    while more:
        checkpoint_every(period, seen)
        seen += 1
        value = log_sum(statistics, center, theta, tails)[0]
        if value > values[worst]:
            values[worst] = value
            for item in range(n_items):
                centers[worst, item] = center[item]
            worst, count = int(values.argmin()), count + 1
        more = next_arrangement(center, 0, n_items)
    return centers[:count]


def _search(rng: np.random.Generator, target: Target, sign: int, theta: float | None) -> list[Ints]:
    """The tops of climbs from where a tempered ladder stands, time after time."""
    if theta is None:
        positions: Floats = np.linspace(np.log(1e-6), np.log(10), 1000)
        thetas = sign * np.exp(positions) / _unit(target)
        grid = ThetaGrid(positions, thetas, positions - np.exp(positions))
    else:
        grid = ThetaGrid.fixed(theta)
    with progress("Searching for the centre", 1 + _FINALISTS) as search:
        starts = best_starts(rng, target, grid, ladder_size(target))
        ladder, tops = Ladder(rng, target, grid, starts), {}
        for _ in range(_FINALISTS):
            search.advance()
            center = ladder.rungs.centers[0].copy()
            climb(rng, target, center, float(np.interp(ladder.rungs.positions[0], *grid[:2])))
            tops[tuple(center)] = center
            ladder.advance(rng, 1 + min(500, int(_SEARCH_WORK / _FINALISTS / ladder.round_work)))
    return list(tops.values())
