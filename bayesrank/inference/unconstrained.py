"""Numbers under a ``ScalarPrior``, as positions on the whole line."""

import math

import numpy as np

from bayesrank.inference.scalar_prior import ScalarPrior, log_prior
from bayesrank.kernels.compiled import Floats, jit

_NUDGE = 1e-6


@jit
def _at(prior: ScalarPrior, position: float) -> tuple[float, float, float]:
    """The log density of a position; its number, and the derivative of that."""
    number, stretch = position, 1.0
    if prior.high < math.inf:
        share, span = 1 / (1 + math.exp(min(-position, 700))), prior.high - prior.low
        number, stretch = prior.low + span * share, span * share * (1 - share)
    elif prior.low == 0:
        number = stretch = math.exp(min(position, 300))
    return log_prior(prior, number) + np.log(stretch), number, stretch


@jit
def constrain(prior: ScalarPrior, positions: Floats) -> tuple[float, Floats]:
    """The log density of independent positions, and their numbers."""
    total, numbers = 0.0, np.empty(len(positions))
    for index in range(len(positions)):
        height, numbers[index], _ = _at(prior, positions[index])
        total += height
    return total, numbers


@jit
def rough_gradient(prior: ScalarPrior, positions: Floats, slopes: Floats) -> Floats:
    """Of that density times a likelihood with these slopes by the numbers; for searches only."""
    gradient = np.empty(len(positions))
    for index in range(len(positions)):
        x = positions[index]
        rise = _at(prior, x + _NUDGE)[0] - _at(prior, x - _NUDGE)[0]
        gradient[index] = slopes[index] * _at(prior, x)[2] + rise / (2 * _NUDGE)
    return gradient


def unconstrain(prior: ScalarPrior, numbers: Floats) -> Floats:
    if prior.high < math.inf:
        return np.log(numbers - prior.low) - np.log(prior.high - numbers)
    return np.log(numbers) if prior.low == 0 else numbers
