"""One number of each class under a ``ScalarPrior``, as a position on the whole line."""

import math

import numpy as np

from bayesrank.inference.scalar_prior import ScalarPrior
from bayesrank.kernels.compiled import Floats, jit


def middle_position(prior: ScalarPrior) -> float:
    if prior.high < np.inf:
        return 0.0
    return math.log(prior.start - prior.low) if prior.low > -np.inf else prior.start


@jit
def constrain(prior: ScalarPrior, position: float) -> tuple[float, float, float]:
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
def constrain_each(prior: ScalarPrior, positions: Floats) -> Floats:
    numbers = np.empty(len(positions))
    for at in range(len(positions)):
        numbers[at] = constrain(prior, positions[at])[0]
    return numbers


@jit
def prior_slope(prior: ScalarPrior, x: float) -> float:
    gap = x - prior.location
    slope = -math.copysign(prior.rate, gap) - prior.precision * gap
    slope -= 2 * prior.tail_power * prior.tail_precision * gap / (1 + prior.tail_precision * gap**2)
    if prior.power != 0 or prior.log_precision != 0:
        slope += (prior.power - prior.log_precision * math.log(x)) / x
    return slope
