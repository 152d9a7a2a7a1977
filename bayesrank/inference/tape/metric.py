"""The linear map under which a posterior looks most like a standard normal."""

from typing import NamedTuple

import numpy as np

from bayesrank.kernels.compiled import Floats, as_floats, vectorized_jit

_MOST_DENSE = 100
_SHRINKAGE = 0.05
_MOST_AXES, _MOST_DRAWS_FOR_AXES = 8, 100
_LEAST_STRETCH = 1.5


class Metric(NamedTuple):
    """The map is ``scales * (mixing @ z)``. ``mixing`` is symmetric. Where it is empty, the
    identity plus ``axes.T @ axes`` stands for it, which stretches a few directions."""

    scales: Floats
    mixing: Floats
    axes: Floats

    @classmethod
    def diagonal(cls, scales: Floats) -> "Metric":
        return cls(as_floats(scales), np.zeros((0, 0)), np.zeros((0, 0)))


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
    metric, points, gradients = Metric.diagonal(scales), points / scales, gradients * scales
    if is_known.all() and size > _MOST_DENSE:
        return metric._replace(axes=as_floats(_long_axes(points, gradients)))
    if not (is_known.all() and 1 < size <= count / 2):
        return metric
    spread, curvature = np.cov(points, rowvar=False), np.cov(gradients, rowvar=False)
    ridge = np.diag(np.diag(spread)) * _SHRINKAGE * size / count
    mixing = _power(_geometric_mean(spread + ridge, curvature + ridge), 0.5)
    if not np.isfinite(mixing).all():
        return metric
    return metric._replace(mixing=as_floats((mixing + mixing.T) / 2))


def _long_axes(points: Floats, gradients: Floats) -> Floats:
    """The few directions in which the posterior is much longer than its scales say, as when many
    utilities move with one effect. They are sought in the span of some draws and gradients."""
    step = -(-len(points) // _MOST_DRAWS_FOR_AXES)
    both = [x[::step] - x[::step].mean(axis=0) for x in (points, gradients)]
    basis = np.linalg.qr(np.vstack(both).T)[0]
    ridge = _SHRINKAGE * np.eye(basis.shape[1])
    spread, curvature = (np.cov(x @ basis, rowvar=False) + ridge for x in both)
    variances, axes = np.linalg.eigh(_geometric_mean(spread, curvature))
    kept = np.flatnonzero(variances > _LEAST_STRETCH**2)[-_MOST_AXES:]
    return (basis @ axes[:, kept] * np.sqrt(np.sqrt(variances[kept]) - 1)).T


def _geometric_mean(spread: Floats, curvature: Floats) -> Floats:
    """Of ``spread`` and the inverse of ``curvature``."""
    root, inverse_root = _power(curvature, 0.5), _power(curvature, -0.5)
    return inverse_root @ _power(root @ spread @ root, 0.5) @ inverse_root


def _power(matrix: Floats, exponent: float) -> Floats:
    lengths, axes = np.linalg.eigh(matrix)
    return axes * np.maximum(lengths, 1e-14 * lengths[-1]) ** exponent @ axes.T


@vectorized_jit
def mix(metric: Metric, vector: Floats, result: Floats) -> None:
    mixing, axes = metric.mixing, metric.axes
    if not len(mixing):
        for at in range(len(vector)):
            result[at] = vector[at]
    for axis in range(len(axes)):
        along = 0.0
        for at in range(len(vector)):
            along += axes[axis, at] * vector[at]
        for at in range(len(vector)):
            result[at] += along * axes[axis, at]
    for row in range(len(mixing)):
        total = 0.0
        for column in range(len(vector)):
            total += mixing[row, column] * vector[column]
        result[row] = total
