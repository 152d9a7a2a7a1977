"""Sums over rankings whose log weight adds up terms for items in places, or for pairs in order.

A ranking is built best first, and the state is the set of items *left*, as a bit mask. What an item
adds by coming next depends only on that set, so a sum over N! rankings takes N 2^N steps.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.logspace import pick

_NEGLIGIBLE = -45.0


class Steps(NamedTuple):
    """An item's term is the sum of two entries, one for each half of the set left. Under a table
    of places, the first is by the size of the set, and the second is zero."""

    by_pairs: bool
    half: int
    terms: Floats
    """``[0 or 1, index, item]``."""


@jit
def make_steps(weights: Floats, by_pairs: bool) -> Steps:
    """``weights[item, other]`` is for ``item`` above ``other``; or else ``[item, place]``."""
    n_items = len(weights)
    half = (n_items + 1) // 2
    terms = np.zeros((2, 1 << half if by_pairs else n_items + 1, n_items))
    for index in range(1, terms.shape[1]):
        for item in range(n_items):
            if not by_pairs:
                terms[0, index, item] = weights[item, n_items - index]
                continue
            for side in range(2):
                other = trailing_zeros(index) + side * half
                own = weights[item, other] if other < n_items and other != item else 0.0
                terms[side, index, item] = terms[side, index & (index - 1), item] + own
    return Steps(by_pairs, half, terms)


@jit
def weight_slopes(steps: Steps, flows: Floats) -> Floats:
    """The derivative by ``weights``, from that by the terms."""
    n_items = flows.shape[2]
    slopes = np.zeros((n_items, n_items))
    for index in range(1, flows.shape[1]):
        for item in range(n_items):
            if not steps.by_pairs:
                slopes[item, n_items - index] = flows[0, index, item]
                continue
            for other in range(n_items):
                side = int(other >= steps.half)
                if other != item and index >> (other - side * steps.half) & 1:
                    slopes[item, other] += flows[side, index, item]
    return slopes


@jit
def locate(by_pairs: bool, half: int, left: int) -> tuple[int, int]:
    """The two indices of the terms for this set."""
    if by_pairs:
        return left & ((1 << half) - 1), left >> half
    size = 0
    while left:
        left, size = left & (left - 1), size + 1
    return size, 0


@jit
def sum_over(steps: Steps, sets: Ints, choices: Ints, sums: Floats) -> None:
    """Write the log sum of each set, in turn, over those of its items that may come next."""
    by_pairs, half, terms = steps
    values = np.empty(terms.shape[2])
    for at in range(len(sets)):
        left, open_items, count, peak = sets[at], choices[at], 0, -np.inf
        low, high = locate(by_pairs, half, left)
        while open_items:
            item = trailing_zeros(open_items)
            open_items &= open_items - 1
            values[count] = terms[0, low, item] + terms[1, high, item] + sums[left ^ (1 << item)]
            peak, count = max(peak, values[count]), count + 1
        total = 0.0
        for index in range(count):
            if values[index] - peak > _NEGLIGIBLE:
                total += math.exp(values[index] - peak)
        sums[left] = peak + math.log(total)


@jit
def pass_down(
    steps: Steps, sets: Ints, choices: Ints, sums: Floats, shares: Floats, flows: Floats
) -> None:
    """The adjoint of ``sum_over``: hand each set's share on to its steps and its subsets."""
    by_pairs, half, terms = steps
    for at in range(len(sets) - 1, -1, -1):
        left, open_items = sets[at], choices[at]
        share, shares[left] = shares[left], 0.0
        if share == 0:
            continue
        low, high = locate(by_pairs, half, left)
        while open_items:
            item = trailing_zeros(open_items)
            open_items &= open_items - 1
            rest = left ^ (1 << item)
            log_chance = terms[0, low, item] + terms[1, high, item] + sums[rest] - sums[left]
            if log_chance > _NEGLIGIBLE:
                flow = share * math.exp(log_chance)
                shares[rest] += flow
                flows[0, low, item] += flow
                flows[1, high, item] += flow


@jit
def free_sums(steps: Steps) -> tuple[Ints, Floats]:
    """Every set but the empty one, and by set the log sum over all its orders."""
    sets, sums = np.arange(1, 1 << steps.terms.shape[2]), np.zeros(1 << steps.terms.shape[2])
    sum_over(steps, sets, sets, sums)
    return sets, sums


@jit
def expectations(weights: Floats, by_pairs: bool) -> tuple[float, Floats]:
    """The log normalizer; and the chance of each item in each place, or above each other item."""
    steps = make_steps(weights, by_pairs)
    sets, sums = free_sums(steps)
    shares, flows = np.zeros(len(sums)), np.zeros_like(steps.terms)
    shares[-1] = 1.0
    pass_down(steps, sets, sets, sums, shares, flows)
    return sums[-1], weight_slopes(steps, flows)


@jit
def draw(rng: np.random.Generator, weights: Floats, by_pairs: bool, count: int) -> Ints:
    steps, n_items = make_steps(weights, by_pairs), len(weights)
    sums, ranks = free_sums(steps)[1], np.empty((count, n_items), np.int64)
    log_weights = np.empty(n_items)
    for judge in range(count):
        checkpoint_every(4096, judge)
        left = len(sums) - 1
        for rank in range(1, n_items + 1):
            low, high = locate(by_pairs, steps.half, left)
            for item in range(n_items):
                term = steps.terms[0, low, item] + steps.terms[1, high, item]
                log_weights[item] = term + sums[left ^ (1 << item)] if left >> item & 1 else -np.inf
            item = pick(rng, log_weights, n_items)
            ranks[judge, item], left = rank, left ^ (1 << item)
    return ranks
