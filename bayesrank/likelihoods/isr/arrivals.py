"""Sampling the order in which a judge met the items, given their ranking.

Items are known by their places in that ranking. ``factors[upper, lower]`` is twice the chance that
a comparison of the two comes out as the judge has it.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, jit, vectorized_jit
from bayesrank.likelihoods.isr.polynomials import Polynomials, discords

MOST_ITEMS = 32
_BURN_IN = 16


class Sample(NamedTuple):
    """Orders of arrival for each ranking, weighted to stand for all N!."""

    compared: np.ndarray
    """``[ranking, order, place]``: a 32-bit mask of the earlier places compared with this one."""
    weights: Floats


@jit
def _uniform(state: np.ndarray) -> float:
    """Knuth's 64-bit congruential generator: an estimate must be a function of its arguments."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (state[0] >> np.uint64(11)) * 2.0**-53


@jit
def _begin(ranks: Ints, log_chances: Floats, seed: int) -> tuple[np.ndarray, Ints, Floats]:
    """A generator, a first order, and the logarithms of the factors."""
    state, logs = np.full(1, seed, np.uint64), np.zeros_like(log_chances)
    for item in range(len(ranks)):
        state[0] += np.uint64(ranks[item])
        _uniform(state)
        for other in range(len(ranks)):
            if ranks[item] < ranks[other]:
                logs[ranks[item] - 1, ranks[other] - 1] = log_chances[item, other] + math.log(2)
    return state, np.arange(len(ranks) - 1, -1, -1), logs


@jit
def _sweep(state: np.ndarray, factors: Floats, order: Ints, weights: Floats) -> None:
    """Draw each item's time of arrival in turn, given the order of the others."""
    n_items = len(order)
    for item in range(n_items):
        passed, earlier, weight = False, 0, 1.0
        weights[0] = 1.0
        for time in range(n_items - 1):
            passed |= order[time] == item
            other = order[time] = order[time + passed]
            # The gain if the upper of the two comes first: the lower then passes it. But if none
            # lies between, they meet either way, and the upper meets the next one down as well.
            upper, lower = min(item, other), max(item, other)
            below = earlier >> upper
            following = upper + trailing_zeros(below) if below else n_items
            if following < lower:
                gain = factors[upper, lower] / 2
            else:
                gain = factors[upper, following] / 2 if below else 1.0
            weight = weight / gain if item == upper else weight * gain
            weights[time + 1], earlier = weights[time] + weight, earlier | 1 << other
        threshold, time = _uniform(state) * weights[n_items - 1], n_items - 1
        while time and weights[time - 1] > threshold:
            order[time], time = order[time - 1], time - 1
        order[time] = item


@jit
def _compare(order: Ints, logs: Floats, compared: np.ndarray) -> float:
    """Write the pairs that an order compares, and return the sum of their logarithms."""
    earlier, total = 0, 0.0
    for place in order:
        above, below = earlier & ((1 << place) - 1), earlier >> place
        compared[place], earlier = above, earlier | 1 << place
        if below:
            compared[place + trailing_zeros(below)] |= 1 << place
            total += logs[place, place + trailing_zeros(below)]
        while above:
            total, above = total + logs[trailing_zeros(above), place], above & (above - 1)
    return total


@vectorized_jit
def _anneal(
    state: np.ndarray, order: Ints, logs: Floats, factors: Floats, steps: int, direction: int
) -> float:
    """Carry the factors from 1 to their values, or back, and return the mean log weight."""
    growth, total = np.exp(logs * (direction / steps)), 0.0
    weights, compared = np.empty(len(order)), np.empty(len(order), np.uint32)
    for _ in range(steps):
        total += _compare(order, logs, compared)
        for upper in range(len(order)):
            for lower in range(len(order)):
                factors[upper, lower] *= growth[upper, lower]
        _sweep(state, factors, order, weights)
    return total / steps


@partial(jit, nogil=True)
def sample_orders(rankings: Ints, log_chances: Floats, count: int, seed: int) -> Sample:
    """``log_chances[i, j]`` is for a comparison that puts item i above item j.

    The orders give the ratio of probabilities under nearby parameters. The level comes from
    thermodynamic integration from fair coins and back, whose two biases cancel.
    """
    n_items = rankings.shape[1]
    compared = np.empty((len(rankings), count, n_items), np.uint32)
    weights, scratch = np.empty((len(rankings), count)), np.empty(n_items)
    for index in range(len(rankings)):
        checkpoint_every(16, index)
        state, order, logs = _begin(rankings[index], log_chances, seed)
        factors = np.ones((n_items, n_items))
        for _ in range(_BURN_IN):
            _sweep(state, factors, order, scratch)
        level = _anneal(state, order, logs, factors, count, 1) / 2
        for point in range(count):
            _sweep(state, factors, order, scratch)
            weights[index, point] = _compare(order, logs, compared[index, point])
        level += _anneal(state, order, logs, factors, count, -1) / 2
        for point in range(count):
            weights[index, point] = math.exp(level - weights[index, point]) / count
    return Sample(compared, weights)


@jit
def _ones(mask: np.int64) -> np.int64:
    mask -= mask >> 1 & 0x55555555
    mask = (mask & 0x33333333) + (mask >> 2 & 0x33333333)
    return ((mask + (mask >> 4) & 0x0F0F0F0F) * 0x01010101) >> 24 & 0xFF


@partial(jit, nogil=True)
def sampled_polynomials(sample: Sample, rankings: Ints, center: Ints) -> Polynomials:
    right, wrong = np.empty((2, *sample.weights.shape), np.uint16)
    for index in range(len(rankings)):
        masks = discords(rankings[index], center)
        for point in range(sample.weights.shape[1]):
            made = mistakes = np.int64(0)
            for place in range(len(center)):
                compared = np.int64(sample.compared[index, point, place])
                made, mistakes = made + _ones(compared), mistakes + _ones(compared & masks[place])
            right[index, point], wrong[index, point] = made - mistakes, mistakes
    return Polynomials(sample.weights, right, wrong)


@jit
def meeting_chances(rankings: Ints, log_chances: Floats, count: int, seed: int) -> Floats:
    """``[ranking, i, j]``: the chance that the judge compared item i with j, where i is above."""
    n_items = rankings.shape[1]
    chances, met = np.zeros((len(rankings), n_items, n_items)), np.empty((n_items, n_items))
    compared, scratch = np.empty(n_items, np.uint32), np.empty(n_items)
    for index in range(len(rankings)):
        checkpoint_every(16, index)
        ranks = rankings[index]
        state, order, logs = _begin(ranks, log_chances, seed)
        factors, met = np.exp(logs), np.zeros_like(met)
        for point in range(-_BURN_IN, count):
            _sweep(state, factors, order, scratch)
            _compare(order, logs, compared)
            for lower in range(n_items * (point >= 0)):
                for upper in range(lower):
                    met[upper, lower] += compared[lower] >> upper & 1
        for item in range(n_items):
            for other in range(n_items):
                chances[index, item, other] = met[ranks[item] - 1, ranks[other] - 1] / count
    return chances
