"""Whole runs of draws of a Mallows centre and its ``theta``, without a return to Python."""

from functools import partial

import numpy as np

from bayesrank.distances.normalizer import Normalizer, evaluate
from bayesrank.inference.scalar_prior import ScalarPrior, log_prior
from bayesrank.inference.slices import adapted, bracket, slice_sample
from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.likelihoods.mallows.cycles import turn_cycle
from bayesrank.likelihoods.mallows.statistics import is_linear, linear_cost, linear_log_sum
from bayesrank.likelihoods.mallows.sweeps import Target, linear_sweep, log_density, sweep

THETA, WIDTH = range(2)
FIXED_CENTER = -1
"""In place of a number of proposals."""
_ITEMS_PER_CYCLE = 20


@partial(jit, nogil=True)
def run(
    rng: np.random.Generator,
    target: Target,
    prior: ScalarPrior,
    reduced: Floats,
    center: Ints,
    numbers: Floats,
    proposals: int,
    count: int,
    adapt: bool,
    draws_between_checkpoints: int,
) -> tuple[Ints, Floats, Floats]:
    """Centres, thetas and log densities. ``center`` and ``numbers`` are the state, and move on.

    ``reduced`` holds the costs for moves along cycles, or is empty.
    """
    centers = np.empty((count, len(center)), np.int64)
    thetas, log_densities = np.empty(count), np.empty(count)
    statistics, normalizer, theta = target.statistics, target.normalizer, numbers[THETA]
    # Handing on the whole target costs more than weighing one total distance.
    is_plain = is_linear(statistics) and target.prior.theta == 0
    cost = linear_cost(statistics.code, statistics.linear, center)
    current = log_density(target, center, theta) + log_prior(prior, theta)
    for draw in range(count):
        checkpoint_every(draws_between_checkpoints, draw)
        if proposals != FIXED_CENTER and is_plain:
            linear_sweep(rng, statistics.code, statistics.linear, center, theta)
            for _ in range(-(-len(reduced) // _ITEMS_PER_CYCLE)):
                turn_cycle(rng, reduced, center, theta)
            before, cost = cost, linear_cost(statistics.code, statistics.linear, center)
            current -= theta * (cost - before)
        elif proposals != FIXED_CENTER:
            current = sweep(rng, target, center, theta, 1.0, proposals) + log_prior(prior, theta)
        # Where the sweep is a Gibbs draw, one slice would leave theta the slower of the two.
        for _ in range((prior.low < prior.high) * (1 + (proposals <= 0))):
            start, span = theta, bracket(rng, theta, numbers[WIDTH], prior.low, prior.high)
            if is_plain:
                totals = cost, statistics.tie_counts, statistics.n_judges, normalizer, prior
                theta, current = slice_sample(rng, _from_totals, totals, start, current, span)
            else:
                whole = target, center, prior
                theta, current = slice_sample(rng, _from_target, whole, start, current, span)
            if adapt:
                numbers[WIDTH] = adapted(numbers[WIDTH], theta - start)
        for item in range(len(center)):
            centers[draw, item] = center[item]
        thetas[draw], log_densities[draw] = theta, current
    numbers[THETA] = theta
    return centers, thetas, log_densities


@jit
def _from_totals(
    theta: float, cost: float, ties: Floats, n_judges: float, psi: Normalizer, prior: ScalarPrior
) -> float:
    total = linear_log_sum(cost, ties, theta)[0] - n_judges * evaluate(psi, theta)[0]
    return total + log_prior(prior, theta)


@jit
def _from_target(theta: float, target: Target, center: Ints, prior: ScalarPrior) -> float:
    return log_density(target, center, theta) + log_prior(prior, theta)
