"""The probability that a cycle's measurements fall in a given order: Nikolov (2020), (4.7).

On the scale of the population's quantiles, the density of a unit is a polynomial, so the chance of
an order is a chain of integrals of polynomials. In Bernstein's basis every term is positive, and
the rarest orders keep their digits.

A *cycle* lists judged ranks by rising measurement, and is padded with zeros. A rank may repeat, and
a negative one is tied with the one before it.
"""

import math

import numpy as np

from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, jit

LARGEST_SET = 25
LARGEST_DEGREE = 900
"""Of units in a cycle times the set size. Binomial coefficients overflow soon after."""
LONGEST_CYCLE = 60
"""The probability of a longer order could underflow."""
LARGEST_TIE = 10


@jit
def binomials(largest: int) -> Floats:
    table = np.zeros((largest + 1, largest + 1))
    for n in range(largest + 1):
        table[n, 0] = 1.0
        for r in range(1, n + 1):
            table[n, r] = table[n - 1, r - 1] + table[n - 1, r]
    return table


@jit
def add_unit(source: Floats, degree: int, chances: Floats, choose: Floats, target: Floats) -> None:
    """Add to ``target`` the integral from 0 of ``source`` times the density of a unit whose true
    rank has these chances. The degree rises by the set size."""
    size = len(chances)
    top, running = degree + size, 0.0
    for at in range(top):
        term = 0.0
        for rank in range(max(0, at - degree), min(size, at + 1)):
            own = chances[rank] * choose[size - 1, rank]
            term += own * choose[degree, at - rank] * source[at - rank]
        running += term / choose[top - 1, at] * size / top
        target[at + 1] += running


@jit
def _plan(cycle: Ints) -> Ints:
    """Steps of (source, target, judged rank, units so far). A tie takes a node for each subset."""
    steps, start, base = [], 0, 0
    while start < len(cycle) and cycle[start] != 0:
        size = 1
        while start + size < len(cycle) and cycle[start + size] < 0:
            size += 1
        for subset in range(1, 1 << size):
            depth = start - 1
            for member in range(size):
                depth += subset >> member & 1
            for member in range(size):
                if subset >> member & 1:
                    rank = abs(cycle[start + member]) - 1
                    steps.append((base + (subset ^ (1 << member)), base + subset, rank, depth))
        start, base = start + size, base + (1 << size) - 1
    plan = np.empty((len(steps), 4), np.int64)
    for at, step in enumerate(steps):
        plan[at, 0], plan[at, 1], plan[at, 2], plan[at, 3] = step
    return plan


@jit
def cycle_log_probs(cycles: Ints, errors: Floats) -> tuple[Floats, Floats]:
    """Each valid cycle's log probability, and its derivative by the error matrix."""
    size = len(errors)
    log_probs, gradients = np.zeros(len(cycles)), np.zeros((len(cycles), size, size))
    choose = binomials(cycles.shape[1] * size)
    for index in range(len(cycles)):
        plan = _plan(cycles[index])
        if len(plan) == 0:
            continue
        last, end = plan[-1, 1], (plan[-1, 3] + 1) * size
        nodes, pulls = np.zeros((last + 1, end + 1)), np.zeros((last + 1, end + 1))
        nodes[0, 0] = 1.0
        for source, target, judged, depth in plan:
            add_unit(nodes[source], depth * size, errors[judged], choose, nodes[target])
        if not nodes[last, end] > 0:
            log_probs[index] = -np.inf
            continue
        log_probs[index], pulls[last, end] = math.log(nodes[last, end]), 1 / nodes[last, end]
        for step in range(len(plan) - 1, -1, -1):
            source, target, judged, depth = plan[step]
            degree, top, running = depth * size, (depth + 1) * size, 0.0
            for at in range(top - 1, -1, -1):
                running += pulls[target, at + 1]
                share = size / top / choose[top - 1, at]
                for rank in range(max(0, at - degree), min(size, at + 1)):
                    flow = share * choose[size - 1, rank] * choose[degree, at - rank] * running
                    pulls[source, at - rank] += flow * errors[judged, rank]
                    gradients[index, judged, rank] += flow * nodes[source, at - rank]
    return log_probs, gradients


@jit
def is_ordering(row: Ints) -> bool:
    """Distinct judged ranks, and then a zero for each that is missing."""
    seen = np.zeros(len(row) + 1, np.bool_)
    for rank in row:
        if not 0 <= rank <= len(row) or (rank > 0 and (seen[rank] or seen[0])):
            return False
        seen[rank] = True
    return True


@jit
def ordering_log_probs(rows: Ints, errors: Floats) -> tuple[Floats, Floats]:
    """The same for orderings, where any other row has no probability."""
    cycles, is_valid = np.zeros_like(rows), np.zeros(len(rows), np.bool_)
    for index in range(len(rows)):
        is_valid[index] = rows.shape[1] == len(errors) and is_ordering(rows[index])
        for place in range(rows.shape[1] * is_valid[index]):
            cycles[index, place] = rows[index, place]
    log_probs, gradients = cycle_log_probs(cycles, errors)
    for index in range(len(rows)):
        if not is_valid[index]:
            log_probs[index] = -np.inf
    return log_probs, gradients


@jit
def log_prob_matrix(cycles: Ints, errors: Floats) -> Floats:
    """Draws × cycles."""
    log_probs = np.empty((len(errors), len(cycles)))
    for draw in range(len(errors)):
        checkpoint_every(16, draw)
        own = cycle_log_probs(cycles, errors[draw])[0]
        for index in range(len(cycles)):
            log_probs[draw, index] = own[index]
    return log_probs


def draw_quantiles(rng: np.random.Generator, chances: Floats) -> Floats:
    """Where in the population units fall, from the chances of their true ranks on the last axis."""
    bounds = chances.cumsum(axis=-1)
    below = (bounds[..., :-1] < rng.random(bounds[..., -1:].shape) * bounds[..., -1:]).sum(axis=-1)
    return rng.beta(below + 1, chances.shape[-1] - below)
