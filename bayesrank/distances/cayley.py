"""Cayley's distance: the fewest exchanges of two items, which is N less the number of cycles."""

import math

import numpy as np
from scipy.special import expit

from bayesrank.distances.definition import Definition, even_marginals
from bayesrank.distances.dispatch import inlined
from bayesrank.distances.two_samples import by_strays
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.logspace import below, log_add


@inlined
def length(places: Ints, scratch: Ints) -> int:
    """N less the closed cycles. A place of -1 is open: no cycle through it is counted."""
    size = len(places)
    for item in range(size):
        scratch[item] = places[item]
    cycles = 0
    for first in range(size):
        item = first
        while scratch[item] >= 0:
            following = scratch[item]
            scratch[item] = -1
            item = following
            cycles += item == first
    return size - cycles


@jit
def log_sum(n_items: int, theta: float) -> tuple[float, float]:
    """The normalizer: the product over j below N of ``1 + j * exp(-theta)``."""
    total = mean = 0.0
    decay = math.exp(-abs(theta))
    for earlier in range(1, n_items):
        if theta >= 0:
            total += math.log1p(earlier * decay)
            mean += earlier * decay / (1 + earlier * decay)
        else:
            total += math.log(earlier + decay) - theta
            mean += earlier / (earlier + decay)
    return total, mean


@inlined
def tied_log_sum(
    row: Ints, sizes: Ints, center: Ints, theta: float, places: Ints, scratch: Ints
) -> tuple[float, float]:
    """For one tie. Each chain of the relative ranking that it leaves open acts as one item."""
    for item in range(len(row)):
        places[center[item] - 1] = -1 if sizes[row[item]] > 1 else row[item] - 1
    fixed, size = tail_entry(places, scratch)
    total, mean = log_sum(size, theta)
    return total - theta * fixed, mean + fixed


@jit
def tail_sums(n_items: int, theta: float) -> Floats:
    """By the number of unranked items."""
    sums = np.empty((n_items + 1, 2))
    for size in range(n_items + 1):
        sums[size, 0], sums[size, 1] = log_sum(size, theta)
    return sums


@inlined
def tail_entry(places: Ints, scratch: Ints) -> tuple[int, int]:
    unranked = 0
    for home in range(len(places)):
        unranked += places[home] < 0
    return length(places, scratch) - unranked, unranked


@jit
def tail_work(n_items: int) -> float:
    return 10.0 * n_items**2


@jit
def _draw(rng: np.random.Generator, thetas: Floats, n_items: int) -> Ints:
    """Each item in turn starts a cycle, or joins one behind an earlier item."""
    draws = np.zeros((len(thetas), n_items), np.int64)
    for row in range(len(thetas)):
        for item in range(1, n_items):
            draws[row, item] = item
            if rng.random() >= math.exp(-log_add(0.0, math.log(item) - thetas[row])):
                earlier = below(rng, item)
                draws[row, item], draws[row, earlier] = draws[row, earlier], item
    return draws


def _moments(n: int) -> tuple[float, float]:
    new_cycle = 1 / np.arange(1, n + 1)
    return n - new_cycle.sum(), (new_cycle * (1 - new_cycle)).sum()


DISTANCE = Definition(
    "cayley",
    length=length,
    exact_limit=None,
    log_sum=log_sum,
    estimated=range(0),
    moments=_moments,
    draw=_draw,
    marginals=lambda n, theta: even_marginals(n, expit(math.log(n - 1) - theta)),
    tail_sums=tail_sums,
    tail_entry=tail_entry,
    tail_work=tail_work,
    tied_log_sum=tied_log_sum,
    most_ties=1,
    two_sample=by_strays(1),
)
