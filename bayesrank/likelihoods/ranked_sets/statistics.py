"""The exact distribution of the distance between a cycle's order and the judged one."""

import itertools

import numpy as np

from bayesrank.distances import CHEBYSHEV, counts_pairs, from_code
from bayesrank.kernels.compiled import Floats, as_floats
from bayesrank.likelihoods.ranked_sets.orders import add_unit, binomials

MOST_UNITS = 11


def distance_probs(code: int, chances: Floats) -> Floats:
    """By distance, from each unit's chances of the true ranks, with the units in judged order.

    The distance is Chebyshev's, or adds up pairs or costs per item.

    The units are placed from the smallest measurement up. What the next adds to the distance
    depends only on the set placed, so each set keeps one polynomial for each distance so far.
    """
    n_units, size = chances.shape
    choose, level = binomials(n_units * size), {0: np.ones((1, 1))}
    for place in range(n_units):
        degree = place * size
        operators = np.zeros((n_units, degree + 1, degree + size + 1))
        for unit, (at, basis) in itertools.product(range(n_units), enumerate(np.eye(degree + 1))):
            add_unit(basis, degree, as_floats(chances[unit]), choose, operators[unit, at])
        following: dict[int, Floats] = {}
        for (placed, polynomials), unit in itertools.product(level.items(), range(n_units)):
            if placed >> unit & 1:
                continue
            moved = _add_cost(code, polynomials @ operators[unit], placed, unit, n_units)
            known = following.get(placed | 1 << unit, moved[:0])
            shorter, longer = sorted([known, moved], key=len)
            longer[: len(shorter)] += shorter
            following[placed | 1 << unit] = longer
        level = following
    [polynomials] = level.values()
    return polynomials[:, -1]


def _add_cost(code: int, by_distance: Floats, placed: int, unit: int, n_units: int) -> Floats:
    gap, width = abs(unit - placed.bit_count()), by_distance.shape[1]
    if code == CHEBYSHEV:
        merged = by_distance[: gap + 1].sum(axis=0)
        return np.vstack([np.zeros((gap, width)), merged, by_distance[gap + 1 :]])
    if counts_pairs(code):
        cost = (placed >> unit).bit_count()
    else:
        cost = from_code(code).item_cost(gap, n_units)
    return np.vstack([np.zeros((cost, width)), by_distance])
