"""The maximum of a smooth function of real numbers."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from bayesrank.inference.maxima.differences import UNBOUNDED, Bounds
from bayesrank.kernels.compiled import Floats

type ValueAndGradient = Callable[[Floats], tuple[float, Floats]]

_OPTIONS = {"ftol": 1e-15, "gtol": 1e-10, "maxiter": 5000, "maxcor": 20}


def maximize(log_likelihood: ValueAndGradient, start: Floats, bounds: Bounds = UNBOUNDED) -> Floats:
    """By L-BFGS-B. Where there is no maximum, the value at the result is close to the supremum."""
    if not len(start) or not np.isfinite(first := log_likelihood(start)[0]):
        return start
    scale = 1 + abs(first)

    def loss(point: Floats) -> tuple[float, Floats]:
        value, gradient = log_likelihood(point)
        if value > first - scale and np.isfinite(gradient).all():
            return -value / scale, -gradient / scale
        return 1 - first / scale, np.zeros_like(point)  # The line search cannot take infinity.

    limits = None if bounds is UNBOUNDED else optimize.Bounds(*bounds)
    return optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=limits, options=_OPTIONS
    ).x
