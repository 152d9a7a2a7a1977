"""Cayley's distance: the fewest exchanges of two items, which is N less the number of cycles."""

import math

import numpy as np

from bayesrank.distances.definition import Distance
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.logspace import below, log_add


@jit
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


DISTANCE = Distance("cayley", _draw, _moments)
