"""A log normalizer that is slow, or written in Python, as a spline that compiled code can read.

The spline is in ``asinh(theta * span)``. It is refined until it agrees with the function midway
between all its nodes. Past its ends, only the nearest or the farthest rankings count, so the
function is a straight line.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import make_interp_spline

from bayesrank.distances.definition import Definition
from bayesrank.kernels.compiled import Floats, jit
from bayesrank.progress import tracked

_DEGREE, _HEADER = 7, 5
_FIRST_NODES, _MOST_NODES = 129, 20_000
_TOLERANCE = 1e-10
_LARGEST_THETA_IN_UNITS = 1e3


def tabulate(log_sum: Callable[[float], float], definition: Definition, n_items: int) -> Floats:
    """The span, first node, step and slope past each end, and then each piece's coefficients."""
    span = definition.span(n_items)

    def value(theta: float) -> float:
        try:
            with np.errstate(all="ignore"):
                return log_sum(theta) if theta else math.lgamma(n_items + 1)
        except OverflowError:
            return math.inf

    def values_at(nodes: Floats) -> Floats:
        thetas = np.sinh(nodes) / span
        return np.array([value(thetas[at]) for at in tracked(range(len(nodes)), "Tabulating")])

    end = math.asinh(_LARGEST_THETA_IN_UNITS * span / definition.unit(n_items))
    nodes = end * np.linspace(-1, 1, _FIRST_NODES)
    values = values_at(nodes)
    # A formula may overflow at a very negative theta. That is harmless once it runs straight.
    first = np.flatnonzero(~np.isfinite(values) & (nodes < 0)).max(initial=-1) + 1
    nodes, values = nodes[first:], values[first:]
    slopes = np.diff(values[:3]) / np.diff(np.sinh(nodes[:3]))
    is_straight = first == 0 or abs(slopes[1] - slopes[0]) < 1e-5
    while is_straight and np.isfinite(values).all() and len(nodes) < _MOST_NODES:
        spline, middles = make_interp_spline(nodes, values, _DEGREE), (nodes[1:] + nodes[:-1]) / 2
        between = values_at(middles)
        if np.allclose(spline(middles), between, _TOLERANCE, _TOLERANCE):
            terms = [spline(nodes[:-1], k) / math.factorial(k) for k in range(_DEGREE, -1, -1)]
            step = (nodes[-1] - nodes[0]) / len(middles)
            ends = (np.diff(values) / np.diff(np.sinh(nodes) / span))[[0, -1]]
            return np.concatenate([[span, nodes[0], step], ends, np.transpose(terms).ravel()])
        at = np.arange(1, len(nodes))
        nodes, values = np.insert(nodes, at, middles), np.insert(values, at, between)
    raise ValueError(
        f"The {definition} normalizer of {n_items} items overflows, or is not smooth in theta. "
        "Write log_normalizer= as a sum of logarithms that holds for either sign of theta."
    )


@jit
def evaluate(table: Floats, theta: float) -> tuple[float, float]:
    """The function, and minus its derivative."""
    span, first, step = table[0], table[1], table[2]
    pieces, position = (len(table) - _HEADER) // (_DEGREE + 1), math.asinh(theta * span)
    if math.isnan(position):
        return np.nan, np.nan
    inside = min(max(position, first), first + pieces * step)
    piece = min(int((inside - first) / step), pieces - 1)
    offset, value, slope = inside - first - piece * step, 0.0, 0.0
    for term in range(_DEGREE + 1):
        slope = slope * offset + value
        value = value * offset + table[_HEADER + piece * (_DEGREE + 1) + term]
    if inside == position:
        return value, -slope * span / math.cosh(inside)
    slope = table[3] if position < inside else table[4]
    return value + slope * (theta - math.sinh(inside) / span), -slope
