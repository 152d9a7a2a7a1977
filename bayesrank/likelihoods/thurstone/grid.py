"""Panels of Gauss points, on which the chain of integrals for any ranking is accurate.

Running integrals within a panel come from the polynomial through its points. That is Gauss
collocation, whose error in a chain is of order 12 in the panel's width.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial, legendre

from bayesrank.kernels.compiled import Floats, jit
from bayesrank.likelihoods.thurstone.noise import NORMAL, log_cdf, log_pdf, reach

POINTS = 6
_roots, _weights = legendre.leggauss(POINTS)
OFFSETS, WEIGHTS = (_roots + 1) / 2, _weights / 2
_BASES = [Polynomial.fromroots(np.delete(OFFSETS, point)) for point in range(POINTS)]
PARTIAL_WEIGHTS = np.column_stack(
    [basis.integ()(OFFSETS) / basis(offset) for basis, offset in zip(_BASES, OFFSETS, strict=True)]
)
"""``[i, j]``: the weight of point ``j`` in the integral from the panel's edge to point ``i``."""

_LOG_CHANGE_PER_PANEL = 3.5
_WIDTH_NEAR_AN_ITEM = 1.0
_WIDENING = 0.35
_WINDOW = 8.0


@jit
def panel_edges(
    noise: int, utility: Floats, scale: Floats, centers: Floats, steepest: float, most_panels: int
) -> Floats:
    """Edges from the top down, or none if that takes more than ``most_panels``.

    With the utilities as ``centers`` and no limit on the slope, the panels suit every ranking. For
    one ranking, pass where its items most likely lie, and the ``steepest`` log integrand there.
    """
    below, above = reach(noise)
    top, bottom = -np.inf, np.inf
    for item in range(len(utility)):
        top = max(top, centers[item] + above * scale[item])
        bottom = min(bottom, centers[item] - below * scale[item])
    edges = np.empty(most_panels + 1)
    edges[0], count = top, 0
    width = _widest(noise, utility, scale, centers, steepest, top)
    while edges[count] > bottom:
        if count == most_panels:
            return edges[:0]
        # Shrink the panel until its middle allows it, so that no narrow item is stepped over.
        width *= 2
        while True:
            allowed = _widest(noise, utility, scale, centers, steepest, edges[count] - width / 2)
            if width <= 1.05 * allowed:
                break
            width = max(allowed, width / 2)
        edges[count + 1] = edges[count] - width
        count += 1
    return edges[: count + 1]


@jit
def _widest(
    noise: int, utility: Floats, scale: Floats, centers: Floats, steepest: float, x: float
) -> float:
    """The widest panel around ``x``.

    Where a ranking forces items together, integrands change at the rate of the summed slopes of
    their log densities. That is no more than the sum of the rising slopes, nor of the falling ones.
    A crowd of items adds its density to the rate.
    """
    width, up, down, crowd, near = np.inf, 0.0, 0.0, 0.0, steepest == np.inf
    for item in range(len(utility)):
        gap, z = abs(x - centers[item]), (x - utility[item]) / scale[item]
        width = min(width, _WIDTH_NEAR_AN_ITEM * scale[item] + _WIDENING * gap)
        near |= gap < _WINDOW * scale[item]
        up += max(log_pdf(noise, z - 0.5)[1], 0.0) / scale[item]
        down += max(-log_pdf(noise, z + 0.5)[1], 0.0) / scale[item]
        crowd += math.exp(log_pdf(noise, (x - centers[item]) / scale[item] / 1.5)[0]) / scale[item]
    rate = (min(up, down, steepest) if near else 0.0) + (1.2 if noise == NORMAL else 1.8) * crowd
    return min(width, _LOG_CHANGE_PER_PANEL / rate)


@jit
def tabulate(noise: int, utility: Floats, scale: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """``[kind, item, point]`` for the density (kind 0) and the distribution function (kind 1): the
    logarithm; and ``[kind, item, 0 or 1, point]``, its derivative by the utility or the scale."""
    points = grid_points(edges)
    size = len(points)
    logs, slopes = np.empty((2, len(utility), size)), np.empty((2, len(utility), 2, size))
    for item in range(len(utility)):
        log_scale = math.log(scale[item])
        for point in range(size):
            z = (points[point] - utility[item]) / scale[item]
            for kind in range(2):
                value, slope = log_cdf(noise, z) if kind else log_pdf(noise, z)
                logs[kind, item, point] = value if kind else value - log_scale
                slopes[kind, item, 0, point] = -slope / scale[item]
                slopes[kind, item, 1, point] = (kind - 1 - z * slope) / scale[item]
    return logs, slopes


@jit
def grid_points(edges: Floats) -> Floats:
    points = np.empty(POINTS * (len(edges) - 1))
    for panel in range(len(edges) - 1):
        width = edges[panel] - edges[panel + 1]
        for point in range(POINTS):
            points[panel * POINTS + point] = edges[panel] - OFFSETS[point] * width
    return points


@jit
def point_weights(edges: Floats) -> Floats:
    weights = np.empty(POINTS * (len(edges) - 1))
    for point in range(len(weights)):
        weights[point] = WEIGHTS[point % POINTS] * (
            edges[point // POINTS] - edges[point // POINTS + 1]
        )
    return weights
