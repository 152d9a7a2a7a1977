"""Whole runs of draws of a Mallows centre and its ``theta``, without a return to Python."""

from functools import partial

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.mallows.sweeps import Target, log_density, sweep
from bayesrank.kernels.scalar_prior import ScalarPrior, log_prior

THETA, WIDTH = range(2)
FIXED_CENTER = -1
"""In place of a number of proposals."""
_WIDTH_PER_STEP = 12.0


@partial(jit, nogil=True)
def run(
    rng: np.random.Generator,
    target: Target,
    prior: ScalarPrior,
    center: Ints,
    numbers: Floats,
    proposals: int,
    count: int,
    adapt: bool,
) -> tuple[Ints, Floats, Floats]:
    """Centres, thetas and log densities. ``center`` and ``numbers`` are the state, and move on."""
    centers, thetas, heights = (
        np.empty((count, len(center)), np.int64),
        np.empty(count),
        np.empty(count),
    )
    for draw in range(count):
        theta = numbers[THETA]
        if proposals == FIXED_CENTER:
            height = log_density(target, center, theta)
        else:
            height = sweep(rng, target, center, theta, 1.0, proposals)
        height += log_prior(prior, theta)
        # Where the sweep is a Gibbs draw, one slice would leave theta the slower of the two.
        for _ in range((prior.low < prior.high) * (1 + (proposals <= 0))):
            theta = numbers[THETA]
            numbers[THETA], height = _slice(
                rng, target, prior, center, theta, height, numbers[WIDTH]
            )
            if adapt:
                step = min(abs(numbers[THETA] - theta), numbers[WIDTH])
                numbers[WIDTH] += 0.1 * (_WIDTH_PER_STEP * step - numbers[WIDTH])
        for item in range(len(center)):
            centers[draw, item] = center[item]
        thetas[draw], heights[draw] = numbers[THETA], height
    return centers, thetas, heights


@jit
def _slice(
    rng: np.random.Generator,
    target: Target,
    prior: ScalarPrior,
    center: Ints,
    theta: float,
    height: float,
    width: float,
) -> tuple[float, float]:
    """By shrinking (Neal, 2003). Now and then it starts wide, for a posterior of two scales."""
    level = height + np.log(rng.random())
    width *= 30.0 if rng.random() < 0.05 else 1.0
    low = theta - width * rng.random()
    low, high = max(low, prior.low), min(low + width, prior.high)
    for _ in range(200):
        moved = low + (high - low) * rng.random()
        reached = log_density(target, center, moved) + log_prior(prior, moved)
        if reached >= level:
            return moved, reached
        low, high = (moved, high) if moved < theta else (low, moved)
    return theta, height
