"""The standard normal distribution, accurate far into its tails."""

import math

from bayesrank.kernels.compiled import jit

_LOG_ROOT_2_PI = 0.5 * math.log(2 * math.pi)


@jit
def log_pdf(z: float) -> float:
    return -0.5 * z * z - _LOG_ROOT_2_PI


@jit
def cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2))


@jit
def log_cdf(z: float) -> float:
    if z > -30:
        return math.log(cdf(z))
    return log_pdf(z) - math.log(hazard(z))


@jit
def hazard(z: float) -> float:
    """The density over the distribution function: the derivative of ``log_cdf``."""
    if z > -30:
        return math.exp(log_pdf(z)) / cdf(z)
    fraction = -z
    for term in range(8, 0, -1):
        fraction = -z + term / fraction
    return fraction


@jit
def lower_quantile(log_p: float) -> float:
    """The z with this ``log_cdf``, for a probability of at most one half."""
    # Hastings's approximation is within about 5e-4.
    t = math.sqrt(-2 * log_p)
    z = (2.515517 + t * (0.802853 + t * 0.010328)) / (
        1 + t * (1.432788 + t * (0.189269 + t * 0.001308))
    ) - t
    # One step of fourth order, by inverting the series of log_cdf.
    reached = log_cdf(z)
    slope = math.exp(log_pdf(z) - reached)
    step, bend = (log_p - reached) / slope, z + slope
    return z + step * (1 + step * (bend / 2 + step * (2 * bend * bend + 1 - bend * slope) / 6))
