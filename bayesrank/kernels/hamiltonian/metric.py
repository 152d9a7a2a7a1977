"""The linear map under which a posterior looks most like a standard normal."""

from typing import NamedTuple

import numpy as np

from bayesrank.kernels.compiled import Floats, as_floats, vectorized_jit

_MOST_DENSE = 100
_SHRINKAGE = 0.05


class Metric(NamedTuple):
    """The map is ``scales * (mixing @ z)``. ``mixing`` is symmetric, or empty for none."""

    scales: Floats
    mixing: Floats

    @classmethod
    def diagonal(cls, scales: Floats) -> "Metric":
        return cls(as_floats(scales), np.zeros((0, 0)))


def estimate_metric(points: Floats, gradients: Floats, previous: Metric) -> Metric:
    """From draws and the gradients there, as nutpie does.

    The draws' covariance and the inverse of the gradients' err in opposite ways. For a normal
    posterior their geometric mean is exact, even from draws that are still on their way to it.
    """
    count, size = points.shape
    with np.errstate(all="ignore"):
        scales = np.sqrt(points.std(axis=0) / gradients.std(axis=0))
    has_moved = np.ptp(points, axis=0) > 0
    is_known = has_moved & (np.ptp(gradients, axis=0) > 0) & (scales > 0) & np.isfinite(scales)
    scales = np.where(is_known, scales, previous.scales)
    if not (is_known.all() and 1 < size <= min(_MOST_DENSE, count / 2)):
        return Metric.diagonal(scales)
    spread, curvature = (
        np.cov(points / scales, rowvar=False),
        np.cov(gradients * scales, rowvar=False),
    )
    ridge = np.diag(np.diag(spread)) * _SHRINKAGE * size / count
    root, inverse_root = _power(curvature + ridge, 0.5), _power(curvature + ridge, -0.5)
    mean = inverse_root @ _power(root @ (spread + ridge) @ root, 0.5) @ inverse_root
    mixing = _power(mean, 0.5)
    if not np.isfinite(mixing).all():
        return Metric.diagonal(scales)
    return Metric(as_floats(scales), as_floats((mixing + mixing.T) / 2))


def _power(matrix: Floats, exponent: float) -> Floats:
    lengths, axes = np.linalg.eigh(matrix)
    return axes * np.maximum(lengths, 1e-14 * lengths[-1]) ** exponent @ axes.T


@vectorized_jit
def mix(mixing: Floats, vector: Floats, result: Floats) -> None:
    if not len(mixing):
        for at in range(len(vector)):
            result[at] = vector[at]
    for row in range(len(mixing)):
        total = 0.0
        for column in range(len(vector)):
            total += mixing[row, column] * vector[column]
        result[row] = total
