"""The chance that one item beats another under independent noise, in closed form."""

import math

from bayesrank.kernels.compiled import jit
from bayesrank.likelihoods.thurstone import normal
from bayesrank.likelihoods.thurstone.noise import LOGISTIC, NORMAL, log_cdf


@jit
def pair_log_prob(
    noise: int, gap: float, first_scale: float, second_scale: float
) -> tuple[float, float, float, float]:
    """With its derivatives by the gap in utility and by each scale.

    Noise that is not normal must have equal scales, and gets no derivative by them.
    """
    if noise == NORMAL:
        variance = first_scale**2 + second_scale**2
        scale = math.sqrt(variance)
        value = normal.log_cdf(gap / scale)
        slope = normal.hazard(gap / scale) / scale
        stretch = -slope * gap / variance
        return value, slope, stretch * first_scale, stretch * second_scale
    z = gap / first_scale
    # The difference of two Gumbel variables of either kind is logistic.
    value, slope = _logistic_difference(z) if noise == LOGISTIC else log_cdf(LOGISTIC, z)
    return value, slope / first_scale, 0.0, 0.0


@jit
def _logistic_difference(z: float) -> tuple[float, float]:
    """The log distribution function of a difference of two logistics, and its derivative."""
    if abs(z) < 0.05:  # The closed form cancels here.
        cdf = 0.5 + z / 6 - z**3 / 180 + z**5 / 5040
        return math.log(cdf), (1 / 6 - z**2 / 60 + z**4 / 1008) / cdf
    far = abs(z)
    less = math.expm1(-far)
    tail, density = (less + far) / less**2, -((far + 2) * less + 2 * far) / less**3
    if z < 0:
        return z + math.log(tail), density / tail
    tail, density = tail * math.exp(-far), density * math.exp(-far)
    return math.log1p(-tail), density / (1 - tail)
