"""The nested logit for any nests, as a mixture of Plackett–Luce models over fixed points.

With ``spread = 1 - association``, an item's value is its utility plus ``spread`` times the sum of
Gumbel noise and the logarithm of a positive stable variable that its nest shares. Given those
variables, rankings are Plackett–Luce. So whatever the points, the probabilities sum to one.
"""

import math

import numpy as np

from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, jit, vectorized_jit
from bayesrank.kernels.completions import SUBSETS, collect, expand, impossible
from bayesrank.kernels.logspace import all_finite
from bayesrank.kernels.rows import read_shape, sort_items

_LEAST_LOG_WORTH = -300.0


@jit
def log_stable(spread: float, angle: float, exponential: float) -> tuple[float, float]:
    """By Kanter's formula, from a uniform angle below pi; and its derivative by ``spread``."""
    rest = max(1 - spread, 1e-12)
    ratio = math.log(math.sin(rest * angle) / exponential)
    whole = math.log(math.sin(angle))
    value = math.log(math.sin(spread * angle)) + (rest * ratio - whole) / spread
    slope = angle / math.tan(spread * angle) + (whole - ratio) / spread**2
    return value, slope - rest / spread * angle / math.tan(rest * angle)


@jit
def draw(rng: np.random.Generator, nests: Ints, parameters: Floats) -> Floats:
    """The items' values for each row of parameters."""
    values, shared = np.empty((len(parameters), len(nests))), np.empty(nests.max() + 1)
    for row in range(len(values)):
        spread = 1 - parameters[row, -1]
        for nest in range(len(shared)):
            shared[nest] = log_stable(
                spread, math.pi * (1 - rng.random()), -math.log1p(-rng.random())
            )[0]
        for item in range(len(nests)):
            gumbel = -math.log(-math.log1p(-rng.random()))
            values[row, item] = parameters[row, item] + spread * (shared[nests[item]] + gumbel)
    return values


@jit
def row_log_probs(
    rows: Ints, setup: Ints, table: Floats, parameters: Floats, with_gradient: bool
) -> tuple[Floats, Floats]:
    """``setup`` is each item's nest, and ``table`` has two uniform columns for each nest.

    The parameters are the utilities, and then the association.
    """
    n_items, spread = rows.shape[1], 1 - parameters[-1]
    if not (all_finite(parameters) and 0 < spread <= 1):
        return impossible(len(rows), len(parameters))
    worths, by_spread = np.empty((n_items, len(table))), np.empty((n_items, len(table)))
    shared = np.empty((table.shape[1] // 2, 2))
    for point in range(len(table)):
        checkpoint_every(256, point)
        for nest in range(len(shared)):
            angle, exponential = (
                math.pi * table[point, 2 * nest],
                -math.log(table[point, 2 * nest + 1]),
            )
            shared[nest, 0], shared[nest, 1] = log_stable(spread, angle, exponential)
        peak = -np.inf
        for item in range(n_items):
            worths[item, point] = parameters[item] / spread + shared[setup[item], 0]
            by_spread[item, point] = shared[setup[item], 1] - parameters[item] / spread**2
            peak = max(peak, worths[item, point])
        for item in range(n_items):
            worths[item, point] = math.exp(max(worths[item, point] - peak, _LEAST_LOG_WORTH))
    simple, starts = expand(rows, SUBSETS)
    return collect(rows, starts, *_mix(simple, worths, by_spread, spread, with_gradient))


@vectorized_jit
def _mix(
    rows: Ints, worths: Floats, by_spread: Floats, spread: float, with_gradient: bool
) -> tuple[Floats, Floats]:
    n_items, size = worths.shape
    log_probs, gradients = impossible(len(rows), n_items + 1)
    sizes, order = np.empty(n_items + 1, np.int64), np.empty(n_items, np.int64)
    inverses, running, probs = np.empty((n_items, size)), np.empty(size), np.empty(size)
    for index in range(len(rows)):
        shape = read_shape(rows[index], sizes)
        sort_items(rows[index], order, sizes)
        for point in range(size):
            running[point], probs[point] = 0.0, 1.0
        log_scale, total = 0.0, float(size)
        for place in range(shape.seen - 1, -1, -1):
            item = order[place]
            for point in range(size):
                running[point] += worths[item, point]
            if place < shape.last_rank - 1:
                # Dividing by the mean so far keeps a long ranking from underflowing.
                log_scale, factor, total = log_scale + math.log(total / size), size / total, 0.0
                for point in range(size):
                    inverses[place, point] = 1 / running[point]
                    probs[point] *= factor * (worths[item, point] * inverses[place, point])
                    total += probs[point]
        log_probs[index] = log_scale + math.log(total / size)

        for point in range(size):
            running[point] = 0.0
        for place in range(shape.seen * with_gradient):
            item, chosen = order[place], place < shape.last_rank - 1
            for point in range(size * chosen):
                running[point] += inverses[place, point]
            by_worth = by_association = 0.0
            for point in range(size):
                part = probs[point] * (chosen - worths[item, point] * running[point])
                by_worth += part
                by_association -= part * by_spread[item, point]
            gradients[index, item] = by_worth / total / spread
            gradients[index, n_items] += by_association / total
    return log_probs, gradients
