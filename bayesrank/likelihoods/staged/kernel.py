"""Two models with a parameter for each run of items: Plackett's hierarchy and the additive model.

Their parameters are flattened arrays of shape (N,), (N, N) and so on, up to the model's order,
which ``setup`` holds. An entry that repeats an item is never read.
"""

import itertools
import math

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.completions import TOP_K, collect, expand, impossible
from bayesrank.kernels.logspace import all_finite, log_add
from bayesrank.kernels.rows import next_arrangement, read_shape, reverse_slice, sort_items


def runs(n_items: int, length: int) -> Ints:
    """Every sequence of distinct items of this length, in lexicographic order."""
    return np.array(list(itertools.permutations(range(n_items), length)))


def run_positions(n_items: int, length: int) -> Ints:
    """Where each of ``runs`` lies in its flattened array."""
    return np.ravel_multi_index(tuple(runs(n_items, length).T), (n_items,) * length)


@jit
def _position(order: Ints, start: int, stop: int, item: int) -> int:
    """The parameter of the run ``order[start:stop]`` followed by ``item``."""
    position = 0
    for place in range(start, stop):
        position = (position + order[place] + 1) * len(order)
    return position + item


@jit
def hierarchy_log_probs(
    rows: Ints, setup: Ints, table: Floats, parameters: Floats, with_gradient: bool
) -> tuple[Floats, Floats]:
    """An item's log odds of coming next add up its terms with each run of the latest choices."""
    if not all_finite(parameters):
        return impossible(len(rows), len(parameters))
    n_items = rows.shape[1]
    simple, starts = expand(rows, TOP_K)
    log_probs, gradients = (
        np.zeros(len(simple)),
        np.zeros((len(simple), len(parameters) * with_gradient)),
    )
    sizes, order, logits = (
        np.empty(n_items + 1, np.int64),
        np.empty(n_items, np.int64),
        np.empty(n_items),
    )
    for index in range(len(simple)):
        n_ranked = read_shape(simple[index], sizes).last_rank - 1
        sort_items(simple[index], order, sizes)
        for place in range(n_ranked):
            earliest, total = max(0, place + 1 - setup[0]), -np.inf
            for rival in range(place, n_items):
                logits[rival] = 0.0
                for start in range(earliest, place + 1):
                    logits[rival] += parameters[_position(order, start, place, order[rival])]
                total = log_add(total, logits[rival])
            log_probs[index] += logits[place] - total
            for rival in range(place, n_items * with_gradient):
                surprise = (rival == place) - math.exp(logits[rival] - total)
                for start in range(earliest, place + 1):
                    gradients[index, _position(order, start, place, order[rival])] += surprise
    return collect(rows, starts, log_probs, gradients)


@jit
def _relative_probability(order: Ints, depth: int, parameters: Floats, slopes: Floats) -> float:
    """The chance of the first ``depth`` items, over that under uniform rankings."""
    total, ways = 1.0, 1.0
    for place in range(depth):
        ways *= len(order) - place
        position = _position(order, 0, place, order[place])
        total += ways * parameters[position]
        if len(slopes):
            slopes[position] = ways
    return total


@jit
def additive_log_probs(
    rows: Ints, setup: Ints, table: Floats, parameters: Floats, with_gradient: bool
) -> tuple[Floats, Floats]:
    """Dansie (1988), section 3.2, for effects that sum to zero after each run."""
    n_items, valid = rows.shape[1], all_finite(parameters)
    sizes, order, more = np.empty(n_items + 1, np.int64), np.arange(n_items), True
    while valid and more:
        valid = _relative_probability(order, setup[0], parameters, parameters[:0]) > -1e-12
        reverse_slice(order, setup[0], n_items)  # Skip to the next beginning.
        more = next_arrangement(order, 0, n_items)
    if not valid:
        return impossible(len(rows), len(parameters))
    simple, starts = expand(rows, TOP_K)
    log_probs, gradients = impossible(len(simple), len(parameters) * with_gradient)
    for index in range(len(simple)):
        n_ranked = read_shape(simple[index], sizes).last_rank - 1
        sort_items(simple[index], order, sizes)
        relative = _relative_probability(
            order, min(n_ranked, setup[0]), parameters, gradients[index]
        )
        if relative > 0:
            uniform = math.lgamma(n_items - n_ranked + 1) - math.lgamma(n_items + 1)
            log_probs[index] = math.log(relative) + uniform
            for at in range(gradients.shape[1]):
                gradients[index, at] /= relative
    return collect(rows, starts, log_probs, gradients)
