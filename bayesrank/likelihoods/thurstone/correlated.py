"""Correlated normal noise. A ranking is the event that some differences are all positive.

The parameters are the N utilities and then the N × N covariance.
"""

import math

import numpy as np

from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.completions import SUBSETS, collect, expand, impossible
from bayesrank.kernels.logspace import all_finite
from bayesrank.kernels.rows import read_shape, sort_items
from bayesrank.likelihoods.thurstone import ghk, plackett_identity
from bayesrank.likelihoods.thurstone.linear import cholesky


@jit
def row_log_probs(
    rows: Ints, setup: Ints, table: Floats, parameters: Floats, with_gradient: bool
) -> tuple[Floats, Floats]:
    """``table`` has the logarithms of quasi-random points, if there are more than four items."""
    n_items = rows.shape[1]
    cov = parameters[n_items:].reshape(n_items, n_items)
    if not (all_finite(parameters) and cholesky(cov)[1]):
        return impossible(len(rows), len(parameters))
    simple, starts = expand(rows, SUBSETS)
    log_probs, gradients = impossible(len(simple), len(parameters) * with_gradient)
    sizes, order = np.empty(n_items + 1, np.int64), np.empty(n_items, np.int64)
    for index in range(len(simple)):
        checkpoint_every(64, index)
        shape = read_shape(simple[index], sizes)
        sort_items(simple[index], order, sizes)
        size = shape.seen - 1
        # Each item is below the one before it, or, if unranked, below the last ranked one.
        ends, mean = np.empty((size, 2), np.int64), np.empty(size)
        for axis in range(size):
            ends[axis, 0], ends[axis, 1] = order[min(axis, shape.last_rank - 2)], order[axis + 1]
            mean[axis] = parameters[ends[axis, 0]] - parameters[ends[axis, 1]]
        spread = np.zeros((size, size))
        for row in range(size):
            for column in range(size):
                for corner in range(4):
                    i, j = ends[row, corner // 2], ends[column, corner % 2]
                    spread[row, column] += _half_sign(corner) * (cov[i, j] + cov[j, i])

        log_prob, by_mean, by_spread = plackett_identity.log_orthant(mean, spread, with_gradient)
        if math.isnan(log_prob):
            log_prob, by_mean, by_spread = ghk.log_orthant(mean, spread, table, with_gradient)
        if not math.isfinite(log_prob):
            continue
        log_probs[index] = log_prob
        for row in range(size * with_gradient):
            gradients[index, ends[row, 0]] += by_mean[row]
            gradients[index, ends[row, 1]] -= by_mean[row]
            for column in range(row + 1):
                for corner in range(4):
                    i, j = ends[row, corner // 2], ends[column, corner % 2]
                    gradients[index, n_items * (1 + i) + j] += (
                        _half_sign(corner) * by_spread[row, column]
                    )
                    gradients[index, n_items * (1 + j) + i] += (
                        _half_sign(corner) * by_spread[row, column]
                    )
    return collect(rows, starts, log_probs, gradients)


@jit
def _half_sign(corner: int) -> float:
    """For the four covariances within that of two differences."""
    return 0.5 if corner in (0, 3) else -0.5


@jit
def excess(directions: Floats, association: Floats) -> tuple[float, Floats]:
    """The factor by which ``I + sum(association * directions)`` is too strong to be positive
    definite, which is below 1 where it is; and its gradient."""
    size = directions.shape[1]
    total, gradient = np.zeros((size, size)), np.zeros(len(association))
    if not all_finite(association):
        return np.inf, gradient
    for pair in range(len(association)):
        for i in range(size):
            for j in range(size):
                total[i, j] += association[pair] * directions[pair, i, j]
    values, vectors = np.linalg.eigh(total)
    for pair in range(len(association)):
        for i in range(size):
            for j in range(size):
                gradient[pair] -= vectors[i, 0] * directions[pair, i, j] * vectors[j, 0]
    return -values[0], gradient
