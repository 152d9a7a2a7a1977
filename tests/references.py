"""The default priors, written out as the manual gives them. Nothing here imports the package."""

import numpy as np
from scipy import stats
from scipy.special import logsumexp

# An orthonormal basis of the vectors that sum to zero, in which ZeroSumNormal is independent.
PLANE = np.array([[1, -1, 0], [1, 1, -2]]) / np.sqrt([[2], [6]])
SPREADS = np.geomspace(1e-7, 1e4, 700)


def log_spread_weights(scale):
    """The prior mass about each of ``SPREADS``, up to a constant."""
    return stats.t(4, scale=scale).logpdf(SPREADS) + np.log(SPREADS)


def log_scattered(length, size, scale=2):
    """The log density, up to a constant, of ``size`` normals that share a learnt spread, at a point
    of this length."""
    lengths = np.geomspace(1e-6, 1e3, 2000)
    by_spread = -((lengths[:, None] / SPREADS) ** 2) / 2 - size * np.log(SPREADS)
    table = logsumexp(by_spread + log_spread_weights(scale), axis=1)
    return np.interp(np.log(np.abs(length)), np.log(lengths), table)


def scattered_line(scale=2, count=100):
    """A grid for one normal of learnt spread, which is fine where that has its spike; and the log
    of the prior mass about each point."""
    half = np.geomspace(1e-4, 100, count)
    points = np.r_[-half[::-1], half]
    return points, log_scattered(points, 1, scale) + np.log(np.abs(points))


def scattered_plane(scale=2, lengths=120, angles=90, shortest=1e-3, longest=100):
    """The same for three such normals that sum to zero, as points × 3."""
    length, angle = np.meshgrid(
        np.geomspace(shortest, longest, lengths), np.arange(angles) * 2 * np.pi / angles
    )
    length, angle = length.ravel(), angle.ravel()
    points = length[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]) @ PLANE
    return points, log_scattered(length, 2, scale) + 2 * np.log(length)
