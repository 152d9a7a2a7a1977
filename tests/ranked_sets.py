"""Ranked set sampling as the thesis writes it and as a field worker does it, without bayesrank."""

import itertools
from functools import cache
from math import comb, prod

import numpy as np


@cache
def perfect_prob(ranks, size):
    """Formula (4.1), for any true ranks."""

    @cache
    def rest(level, below):
        if level == len(ranks):
            return 1.0
        rank = ranks[level]
        return sum(
            comb(level * size, j)
            * comb(size, rank)
            / comb((level + 1) * size, j + rank)
            * rank
            / (j + rank)
            * rest(level + 1, j)
            for j in range(below + ranks[level - 1], level * size + 1)
        )

    return rest(1, 0)


def order_prob(order, errors):
    """Formula (4.2)."""
    size = len(errors)
    return sum(
        prod(errors[i - 1, j - 1] for i, j in zip(order, true, strict=True))
        * perfect_prob(true, size)
        for true in itertools.product(range(1, size + 1), repeat=len(order))
    )


def measure(rng, errors, n_cycles):
    """Draw whole sets of uniform numbers, and measure one of each."""
    size = len(errors)
    sets = np.sort(rng.random((n_cycles, size, size)))
    true = np.column_stack([rng.choice(size, n_cycles, p=row) for row in errors])
    return np.take_along_axis(sets, true[..., None], axis=2)[..., 0]
