"""Ranking by a variable that is jointly normal with the measurement (Dell and Clutter, 1972)."""

import math
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri, owens_t
from scipy.stats import qmc

from bayesrank.kernels.compiled import Floats

_LOG2_SETS = 19


def matrix(set_size: int, rho: float) -> Floats:
    """Given one unit's two values, each other unit falls in one of the four quadrants about it."""
    if rho >= 1:
        return np.eye(set_size)
    spacing, spread = 0.6 / math.sqrt(set_size + 2), math.sqrt((1 - rho) * (1 + rho))
    grid = spacing * (np.arange(-math.ceil(8 / spacing), math.ceil(8 / spacing)) + 0.5)
    roots = np.exp(2j * np.pi * np.arange(set_size) / set_size)
    generating = np.zeros((set_size, set_size), complex)
    noise = grid + spacing / 7  # So that no y is 0.
    for x in grid:
        y = rho * x + spread * noise
        both = (ndtr(x) + ndtr(y) - (x * y < 0)) / 2 - owens_t(x, noise / x)
        both -= owens_t(y, (spread * x - rho * noise) / y)
        other = (
            1
            + ndtr(x) * (roots[:, None, None] - 1)
            + ndtr(y) * (roots[:, None] - 1)
            + both * np.outer(roots - 1, roots - 1)[..., None]
        )
        generating += other ** (set_size - 1) @ np.exp(-(x**2 + noise**2) / 2)
    chances = np.maximum(np.fft.fft2(generating).real, 0)
    return chances / chances.sum(axis=1, keepdims=True)


def chance_of_same_order(set_size: int, rhos: Floats) -> Floats:
    """By quasi-Monte Carlo, to about 0.001."""
    limits = _tolerated_angles(set_size)
    return 1 - np.searchsorted(limits, np.arccos(rhos)) / len(limits)


@cache
def _tolerated_angles(set_size: int) -> Floats:
    """For each of many sets, the arccosine of the rho below which two units change places."""
    points = qmc.Sobol(2 * set_size, bits=52, seed=0).random_base2(_LOG2_SETS)
    values, noise = np.split(ndtri(points, out=points), 2, axis=1)
    return np.sort(np.arctan2(np.diff(np.sort(values)), -np.diff(noise)).min(axis=1))
