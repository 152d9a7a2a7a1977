"""Each item's density and distribution function on a grid, and the gradient that they give.

With covariates or small subsets, nearly every row has a table of its own, and filling it is most
of the work. So these loops avoid logarithms, and are written for vector instructions.
"""

import math

import numpy as np

from bayesrank.kernels.compiled import Floats, vectorized_jit
from bayesrank.likelihoods.thurstone.noise import GUMBEL, LOGISTIC, NORMAL

_ROOT_2_PI = math.sqrt(2 * math.pi)
_LEAST_EXPONENT = -700.0
_TAYLOR = tuple(1 / math.factorial(power) for power in range(15, -1, -1))


@vectorized_jit
def tabulate_densities(
    noise: int, utility: Floats, scale: Floats, points: Floats, needs_cdf: np.ndarray
) -> tuple[Floats, Floats]:
    """``[kind, item, point]`` for the density (kind 0) and, where needed, the distribution function
    (kind 1): the value, and the derivative of its logarithm by the standardized point."""
    size = len(points)
    values, slopes = np.zeros((2, len(utility), size)), np.zeros((2, len(utility), size))
    z, work = np.empty(size), np.empty(size)
    for item in range(len(utility)):
        pdf, slope, inverse = values[0, item], slopes[0, item], 1 / scale[item]
        cdf, hazard, n_cdf = values[1, item], slopes[1, item], size * needs_cdf[item]
        center = utility[item]
        for at in range(size):
            z[at] = (points[at] - center) * inverse
        if noise == NORMAL:
            for at in range(size):
                pdf[at], slope[at] = _exp(-0.5 * z[at] * z[at]) * (1 / _ROOT_2_PI), -z[at]
            for at in range(n_cdf):
                cdf[at] = 0.5 * math.erfc(-z[at] * math.sqrt(0.5))
                hazard[at] = pdf[at] / cdf[at] if cdf[at] > 0 else 0.0
        elif noise == LOGISTIC:
            for at in range(size):
                work[at] = _exp(-abs(z[at]))
            for at in range(size):
                larger = 1 / (1 + work[at])
                smaller = work[at] * larger
                pdf[at] = larger * smaller
                cdf[at], hazard[at] = (larger, smaller) if z[at] > 0 else (smaller, larger)
                slope[at] = hazard[at] - cdf[at]
        else:
            sign = 1.0 if noise == GUMBEL else -1.0
            for at in range(size):
                work[at] = _exp(min(-sign * z[at], 10.0))
            for at in range(size):
                cdf[at] = _exp(-work[at])
            for at in range(size):
                pdf[at], slope[at], hazard[at] = work[at] * cdf[at], sign * (work[at] - 1), work[at]
            for at in range(0 if noise == GUMBEL else n_cdf):
                cdf[at] = -math.expm1(-work[at])
                hazard[at] = pdf[at] / cdf[at] if cdf[at] > 0 else 0.0
        for at in range(size):
            pdf[at] *= inverse
    return values, slopes


@vectorized_jit
def add_gradient(
    masses: Floats,
    slopes: Floats,
    points: Floats,
    weights: Floats,
    parameters: Floats,
    gradient: Floats,
) -> None:
    """By the utilities and then the scales, from the posterior density of each tabulated value."""
    n_items = masses.shape[1]
    for kind in range(2):
        for item in range(n_items):
            utility, scale = parameters[item], parameters[n_items + item]
            whole = slope = moment = 0.0
            for at in range(len(points)):
                mass = masses[kind, item, at] * weights[at]
                whole += mass
                slope += mass * slopes[kind, item, at]
                moment += mass * slopes[kind, item, at] * (points[at] - utility)
            gradient[item] -= slope / scale
            gradient[n_items + item] += ((kind - 1) * whole - moment / scale) / scale


@vectorized_jit
def _exp(x: float) -> float:
    """To a relative error of 1e-12, by a series and ten squarings. A call to the C library's would
    keep the loop around it from being vectorized."""
    small, value = max(x, _LEAST_EXPONENT) / 1024, 0.0
    for coefficient in _TAYLOR:
        value = value * small + coefficient
    for _ in range(10):
        value *= value
    return value if x > _LEAST_EXPONENT else 0.0
