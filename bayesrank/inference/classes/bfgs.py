"""The inner loops of the search for a mixture's modes."""

from functools import partial

import numpy as np

from bayesrank.inference.classes.density import Density, evaluate
from bayesrank.kernels.compiled import Floats, Ints, jit

SETTLED = 3
"""The number of calm iterations in a row that ends a climb."""


@partial(jit, nogil=True)
def bfgs(
    density: Density,
    centers: Ints,
    values: Floats,
    covariance: Floats,
    tolerance: float,
    calm: int,
    iterations: int,
) -> tuple[float, int, int]:
    """BFGS, in place. Returns the log density, ``calm`` to go on with, and the evaluations made."""
    size = len(values)
    gradient, its_gradient, step = np.empty(size), np.empty(size), np.empty(size)
    tried, bent = np.empty(size), np.empty(size)
    logp, evaluations = evaluate(density, centers, values, gradient), 1
    for _ in range(iterations):
        longest, rise = 1.0, 0.0
        for i in range(size):
            step[i] = 0.0
            for j in range(size):
                step[i] += covariance[i, j] * gradient[j]
            longest, rise = max(longest, abs(step[i])), rise + step[i] * gradient[i]
        for _ in range(20):
            for i in range(size):
                tried[i] = values[i] + step[i] / longest
            reached, evaluations = evaluate(density, centers, tried, its_gradient), evaluations + 1
            if reached >= logp + 1e-4 * rise / longest:
                break
            longest *= 3
        else:
            return logp, SETTLED, evaluations
        calm, logp = (calm + 1) * (reached - logp < tolerance), reached
        curvature = spread = 0.0
        for i in range(size):
            step[i], values[i], gradient[i] = (
                step[i] / longest,
                tried[i],
                gradient[i] - its_gradient[i],
            )
            curvature += step[i] * gradient[i]
        if calm == SETTLED:
            break
        for i in range(size):
            bent[i] = 0.0
            for j in range(size):
                bent[i] += covariance[i, j] * gradient[j]
            spread += bent[i] * gradient[i]
        for i in range(size):
            gradient[i] = its_gradient[i]
            along = (step[i] * (1 + spread / curvature) - bent[i]) / curvature
            across = step[i] / curvature
            for j in range(size):
                change = along * step[j] - across * bent[j]
                covariance[i, j] += change if curvature > 0 else covariance[i, j]
    return logp, calm, evaluations


@partial(jit, nogil=True)
def neighbour_logps(
    density: Density, centers: Ints, values: Floats, moves: Ints, start: int, stop: int
) -> Floats:
    """Neighbours are numbered by class, and then by move. A move is the new rank by the old."""
    logps, no_gradient = np.empty(stop - start), np.empty(0)
    for index in range(start, stop):
        label, move = divmod(index, len(moves))
        other = centers.copy()
        for item in range(centers.shape[1]):
            other[label, item] = moves[move, centers[label, item] - 1]
        logps[index - start] = evaluate(density, other, values, no_gradient)
    return logps
