"""The four kinds of noise, each in SciPy's standard form. All are log-concave."""

import math

import numpy as np

from bayesrank.kernels.compiled import Floats, jit
from bayesrank.likelihoods.thurstone import normal

NOISES = ("normal", "logistic", "gumbel", "gumbel_min")
NORMAL, LOGISTIC, GUMBEL, GUMBEL_MIN = range(len(NOISES))
# Far enough out to be nothing, and near enough that products of it stay finite.
_LARGEST_EXPONENT = 200.0


def noise_code(name: str) -> int:
    if name not in NOISES:
        raise ValueError(f"Unknown noise {name!r}. Choose one of: {', '.join(NOISES)}.")
    return NOISES.index(name)


@jit
def log_pdf(noise: int, z: float) -> tuple[float, float]:
    """The log density, and its derivative."""
    if noise == NORMAL:
        return normal.log_pdf(z), -z
    if noise == LOGISTIC:
        return -abs(z) - 2 * math.log1p(math.exp(-abs(z))), -math.tanh(z / 2)
    sign = 1.0 if noise == GUMBEL else -1.0
    growth = math.exp(min(-sign * z, _LARGEST_EXPONENT))
    return -sign * z - growth, sign * (growth - 1)


@jit
def log_cdf(noise: int, z: float) -> tuple[float, float]:
    """The log distribution function, and its derivative."""
    if noise == NORMAL:
        return normal.log_cdf(z), normal.hazard(z)
    if noise == LOGISTIC:
        return min(z, 0.0) - math.log1p(math.exp(-abs(z))), 0.5 - 0.5 * math.tanh(z / 2)
    if noise == GUMBEL:
        growth = math.exp(min(-z, _LARGEST_EXPONENT))
        return -growth, growth
    if z < -_LARGEST_EXPONENT:
        return z, 1.0
    growth = math.exp(min(z, _LARGEST_EXPONENT))
    value = math.log(-math.expm1(-growth))
    return value, math.exp(z - growth - value)


@jit
def reach(noise: int) -> tuple[float, float]:
    """How far below and above 0 all but 1e-11 of the noise lies."""
    if noise == NORMAL:
        return 7.0, 7.0
    return (3.5 if noise == GUMBEL else 25.0), (3.5 if noise == GUMBEL_MIN else 25.0)


def draw_noise(rng: np.random.Generator, noise: int, shape: tuple[int, ...]) -> Floats:
    draw = (rng.normal, rng.logistic, rng.gumbel, rng.gumbel)[noise]
    return (-1 if noise == GUMBEL_MIN else 1) * draw(size=shape)
