"""Derivatives by central differences."""

from typing import Any

import numpy as np

from bayesrank.kernels.compiled import Floats

_STEP = 1e-5


def differences(function: Any, raw: Floats) -> list[Floats]:
    """For each of a function's results, its derivatives, with the entries of ``raw`` first."""
    results = [np.zeros((len(raw), *np.shape(result))) for result in function(raw)]
    for index, step in enumerate(_STEP * np.eye(len(raw))):
        for slopes, high, low in zip(
            results, function(raw + step), function(raw - step), strict=True
        ):
            slopes[index] = (high - low) / (2 * _STEP)
    return results
