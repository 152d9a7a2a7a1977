"""Independent noise. A ranking's probability is a chain of one-dimensional integrals.

The parameters are the N utilities and then the N scales. Rows that begin alike share the start of
their chains, if they are next to each other.
"""

import math

import numpy as np

from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, jit, vectorized_jit
from bayesrank.kernels.completions import SUBSETS, collect, expand, impossible
from bayesrank.kernels.logspace import all_finite
from bayesrank.kernels.rows import read_shape, sort_items
from bayesrank.likelihoods.thurstone import unlikely
from bayesrank.likelihoods.thurstone.densities import add_gradient, tabulate_densities
from bayesrank.likelihoods.thurstone.grid import (
    PARTIAL_WEIGHTS,
    POINTS,
    WEIGHTS,
    grid_points,
    panel_edges,
    point_weights,
)

_MOST_SHARED_PANELS = 2000
_LEAST_SAFE_LOG = -550.0


@jit
def row_log_probs(
    rows: Ints, setup: Ints, table: Floats, parameters: Floats, with_gradient: bool
) -> tuple[Floats, Floats]:
    """``setup`` holds the kind of noise."""
    if not (all_finite(parameters) and parameters[rows.shape[1] :].min() > 0):
        return impossible(len(rows), len(parameters))
    simple, starts = expand(rows, SUBSETS)
    batch = 1 if with_gradient else len(simple)
    log_probs, gradients = chains(
        simple, np.ones(len(simple)), setup[0], parameters, batch, with_gradient
    )
    return collect(
        rows, starts, log_probs, gradients if with_gradient else np.zeros((len(simple), 0))
    )


@jit
def chains(
    rows: Ints, counts: Floats, noise: int, parameters: Floats, batch: int, with_gradient: bool
) -> tuple[Floats, Floats]:
    """Each row's log probability, and for each batch of rows the gradient of their counted sum.

    The rows must compare something, and have no tie above the last place.
    """
    n_items, batch = rows.shape[1], max(batch, 1)
    utility, scale = parameters[:n_items], parameters[n_items:]
    edges = panel_edges(noise, utility, scale, utility, np.inf, _MOST_SHARED_PANELS)
    if len(edges) == 0:  # With no panels every row underflows, and gets panels of its own.
        edges = np.zeros(1)
    points, weights = grid_points(edges), point_weights(edges)
    is_ever_last = np.zeros(n_items, np.bool_)
    for index in range(len(rows)):
        last_rank = rows[index].max()
        for item in range(n_items):
            is_ever_last[item] |= rows[index, item] == last_rank
    values, slopes = tabulate_densities(noise, utility, scale, points, is_ever_last)
    log_probs = np.empty(len(rows))
    gradients = np.zeros((max(1, -(-len(rows) // batch)), 2 * n_items))
    for start in range(0, len(rows), batch):
        part, gradient = slice(start, start + batch), gradients[start // batch]
        masses = _walk(
            rows[part], counts[part], values, edges, weights, with_gradient, log_probs[part]
        )
        if with_gradient:
            add_gradient(masses, slopes, points, weights, parameters, gradient)

    sizes, order = np.empty(n_items + 1, np.int64), np.empty(n_items, np.int64)
    for index in range(len(rows)):
        if np.isnan(log_probs[index]):
            shape = read_shape(rows[index], sizes)
            sort_items(rows[index], order, sizes)
            log_probs[index] = unlikely.log_prob(
                noise,
                order[: shape.seen],
                shape.last_rank - 1,
                parameters,
                counts[index],
                gradients[index // batch],
            )
    return log_probs, gradients


@vectorized_jit
def _walk(
    rows: Ints,
    counts: Floats,
    values: Floats,
    edges: Floats,
    weights: Floats,
    with_gradient: bool,
    log_probs: Floats,
) -> Floats:
    """Go through the tree of the rows' beginnings, depth first. A row that underflows gets NaN.

    Returns the posterior density, summed over the rows, of each item's value where it is ranked,
    and of the value that it must stay below where it is not.
    """
    n_items, size = rows.shape[1], len(weights)
    masses = np.zeros((2, n_items, size))
    # For each place on the current path: the chance that those before it are in order above a
    # value, times the factorial that keeps it near 1; and the derivative of the total by the
    # density of that place's value.
    above, adjoints = np.ones((n_items, size)), np.zeros((n_items, size))
    work, tail = np.empty(size), np.empty(size)
    path, order = np.empty(n_items, np.int64), np.empty(n_items, np.int64)
    sizes, depth = np.empty(n_items + 1, np.int64), 0
    for index in range(len(rows) + 1):
        checkpoint_every(1024, index)
        n_ranked = seen = shared = 0
        if index < len(rows):
            shape = read_shape(rows[index], sizes)
            n_ranked, seen = shape.last_rank - 1, shape.seen
            sort_items(rows[index], order, sizes)
            while shared < min(depth, n_ranked) and path[shared] == order[shared]:
                shared += 1
        for place in range(depth - 1, shared - 1 if with_gradient else depth, -1):
            item = path[place]
            for point in range(size):
                work[point] = adjoints[place, point] * values[0, item, point]
                adjoints[place, point] = 0.0
            for point in range(size):
                masses[0, item, point] += work[point] * above[place, point]
            if place:
                _add_running_integral(work, edges, -1, place, adjoints, place - 1)
        for place in range(shared, n_ranked):
            path[place] = order[place]
            if place and (place > shared or place == depth):
                item = path[place - 1]
                for point in range(size):
                    work[point] = values[0, item, point] * above[place - 1, point]
                    above[place, point] = 0.0
                _add_running_integral(work, edges, 1, place, above, place)
        depth = n_ranked
        if index == len(rows):
            break

        last, total = depth - 1, 0.0
        for point in range(size):
            tail[point] = 1.0
        for place in range(n_ranked, seen):
            item = order[place]
            for point in range(size):
                tail[point] *= values[1, item, point]
        item = path[last]
        for point in range(size):
            work[point] = values[0, item, point] * above[last, point] * tail[point]
            total += weights[point] * work[point]
        if not (total > math.exp(_LEAST_SAFE_LOG) and total < np.inf):
            log_probs[index] = np.nan
            continue
        log_probs[index] = math.log(total) - math.lgamma(depth)
        if with_gradient:
            share = counts[index] / total
            for point in range(size):
                adjoints[last, point] += share * tail[point]
            for place in range(n_ranked, seen):
                item = order[place]
                for point in range(size):
                    masses[1, item, point] += share * work[point]
    return masses


@vectorized_jit
def _add_running_integral(
    values: Floats, edges: Floats, direction: int, factor: int, results: Floats, row: int
) -> None:
    """From the top down (1), or from the bottom up (-1), which is also the adjoint of the other."""
    n_panels, so_far = len(edges) - 1, 0.0
    for step in range(n_panels):
        panel = step if direction == 1 else n_panels - 1 - step
        first = panel * POINTS + (0 if direction == 1 else POINTS - 1)
        width = factor * (edges[panel] - edges[panel + 1])
        # Written out for six points, and unsigned, so that they stay in registers unchecked.
        at = (
            np.uint64(first),
            np.uint64(first + direction),
            np.uint64(first + 2 * direction),
            np.uint64(first + 3 * direction),
            np.uint64(first + 4 * direction),
            np.uint64(first + 5 * direction),
        )
        inside = (
            values[at[0]],
            values[at[1]],
            values[at[2]],
            values[at[3]],
            values[at[4]],
            values[at[5]],
        )
        whole = 0.0
        for point in range(POINTS):
            part = 0.0
            for other in range(POINTS):
                part += PARTIAL_WEIGHTS[point, other] * inside[other]
            results[row, at[point]] += so_far + width * part
            whole += WEIGHTS[point] * inside[point]
        so_far += width * whole
