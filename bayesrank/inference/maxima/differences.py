"""Derivatives by central differences."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bayesrank.kernels.compiled import Floats

type Bounds = tuple[Any, Any]
"""The least and the greatest value: each is one number, or one for each entry of a point."""

UNBOUNDED, STEP = (-np.inf, np.inf), 1e-5


def differences(
    function: Callable[[Floats], Sequence],
    point: Floats,
    bounds: Bounds = UNBOUNDED,
    step: float = STEP,
) -> list[Floats]:
    """For each of a function's results, its derivatives, with the entries of ``point`` first."""
    jacobians = [np.zeros((len(point), *np.shape(result))) for result in function(point)]
    lows, highs = np.clip(point - step, *bounds), np.clip(point + step, *bounds)
    for at in range(len(point)):
        below, above = point.copy(), point.copy()
        below[at], above[at] = lows[at], highs[at]
        for jacobian, low, high in zip(jacobians, function(below), function(above), strict=True):
            jacobian[at] = (high - low) / (highs[at] - lows[at])
    return jacobians
