"""Slice moves by shrinking (Neal, 2003), in parts, so that a caller weighs values its own way.

A compiled function that took the density as an argument could not be cached on disk.
"""

import numpy as np

from bayesrank.kernels.compiled import jit

MOST_SHRINKS = 200
_WIDTH_PER_STEP = 12.0


@jit
def bracket(
    rng: np.random.Generator, x: float, width: float, lowest: float, highest: float
) -> tuple[float, float]:
    """The first interval around ``x``. Now and then it is wide, for a posterior of two scales."""
    width *= 30.0 if rng.random() < 0.05 else 1.0
    low = x - width * rng.random()
    return max(low, lowest), min(low + width, highest)


@jit
def shrunk(low: float, high: float, x: float, refused: float) -> tuple[float, float]:
    return (refused, high) if refused < x else (low, refused)


@jit
def adapted(width: float, step: float) -> float:
    return width + 0.1 * (_WIDTH_PER_STEP * min(abs(step), width) - width)
