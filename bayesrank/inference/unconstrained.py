"""Numbers under a ``ScalarPrior``, as positions on the whole line."""

import math

import numpy as np

from bayesrank.inference.scalar_prior import ScalarPrior, log_prior
from bayesrank.kernels.compiled import Floats, jit


@jit
def constrain_one(prior: ScalarPrior, position: float) -> tuple[float, float, float]:
    """The number; its derivative by the position; and that of the derivative's logarithm."""
    if prior.low == prior.high:
        return prior.low, 1.0, 0.0
    if prior.low == -np.inf:
        return position, 1.0, 0.0
    if prior.high == np.inf:
        gap = math.exp(position)
        return prior.low + gap, gap, 1.0
    share, span = 1 / (1 + math.exp(-position)), prior.high - prior.low
    return prior.low + span * share, span * share * (1 - share), 1 - 2 * share


@jit
def constrain(prior: ScalarPrior, positions: Floats) -> tuple[float, Floats]:
    """The log density of independent positions, and their numbers."""
    total, numbers = 0.0, np.empty(len(positions))
    for index in range(len(positions)):
        numbers[index], stretch, _ = constrain_one(prior, positions[index])
        total += log_prior(prior, numbers[index]) + np.log(stretch)
    return total, numbers


@jit
def position_gradient(prior: ScalarPrior, positions: Floats, slopes: Floats) -> Floats:
    """Of that density times a likelihood with these slopes by the numbers."""
    gradient = np.empty(len(positions))
    for index in range(len(positions)):
        number, stretch, bend = constrain_one(prior, positions[index])
        gradient[index] = (slopes[index] + prior_slope(prior, number)) * stretch + bend
    return gradient


def unconstrain(prior: ScalarPrior, numbers: Floats) -> Floats:
    if prior.high < math.inf:
        return np.log(numbers - prior.low) - np.log(prior.high - numbers)
    return np.log(numbers - prior.low) if prior.low > -math.inf else numbers


def middle_position(prior: ScalarPrior) -> float:
    return 0.0 if prior.high < math.inf else unconstrain(prior, np.array([prior.start]))[0]


@jit
def prior_slope(prior: ScalarPrior, x: float) -> float:
    gap = x - prior.location
    slope = -math.copysign(prior.rate, gap) - prior.precision * gap
    slope -= 2 * prior.tail_power * prior.tail_precision * gap / (1 + prior.tail_precision * gap**2)
    if prior.power != 0 or prior.log_precision != 0:
        slope += (prior.power - prior.log_precision * math.log(x)) / x
    return slope
