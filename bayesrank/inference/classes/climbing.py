"""The inner loops of the search for a mixture's peaks."""

from functools import partial

import numpy as np

from bayesrank.inference.classes.density import Density, evaluate
from bayesrank.kernels.compiled import Floats, Ints, jit

SETTLED = 3
"""The number of calm iterations in a row that ends a climb."""


@partial(jit, nogil=True)
def ascend(
    density: Density,
    centers: Ints,
    values: Floats,
    covariance: Floats,
    tolerance: float,
    calm: int,
    iterations: int,
) -> tuple[float, int, int]:
    """BFGS, in place. Returns the height, ``calm`` to go on with, and the evaluations made."""
    size = len(values)
    slope, its_slope, step = np.empty(size), np.empty(size), np.empty(size)
    tried, bent = np.empty(size), np.empty(size)
    height, evaluations = evaluate(density, centers, values, slope), 1
    for _ in range(iterations):
        longest, rise = 1.0, 0.0
        for i in range(size):
            step[i] = 0.0
            for j in range(size):
                step[i] += covariance[i, j] * slope[j]
            longest, rise = max(longest, abs(step[i])), rise + step[i] * slope[i]
        for _ in range(20):
            for i in range(size):
                tried[i] = values[i] + step[i] / longest
            reached, evaluations = evaluate(density, centers, tried, its_slope), evaluations + 1
            if reached >= height + 1e-4 * rise / longest:
                break
            longest *= 3
        else:
            return height, SETTLED, evaluations
        calm, height = (calm + 1) * (reached - height < tolerance), reached
        curvature = spread = 0.0
        for i in range(size):
            step[i], values[i], slope[i] = step[i] / longest, tried[i], slope[i] - its_slope[i]
            curvature += step[i] * slope[i]
        if calm == SETTLED:
            break
        for i in range(size):
            bent[i] = 0.0
            for j in range(size):
                bent[i] += covariance[i, j] * slope[j]
            spread += bent[i] * slope[i]
        for i in range(size):
            slope[i] = its_slope[i]
            along = (step[i] * (1 + spread / curvature) - bent[i]) / curvature
            across = step[i] / curvature
            for j in range(size):
                change = along * step[j] - across * bent[j]
                covariance[i, j] += change if curvature > 0 else covariance[i, j]
    return height, calm, evaluations


@partial(jit, nogil=True)
def neighbour_heights(
    density: Density, centers: Ints, values: Floats, moves: Ints, start: int, stop: int
) -> Floats:
    """Neighbours are numbered by class, and then by move. A move is the new rank by the old."""
    heights, no_gradient = np.empty(stop - start), np.empty(0)
    for index in range(start, stop):
        label, move = divmod(index, len(moves))
        other = centers.copy()
        for item in range(centers.shape[1]):
            other[label, item] = moves[move, centers[label, item] - 1]
        heights[index - start] = evaluate(density, other, values, no_gradient)
    return heights
