"""Sums over all ways to assign items to places, by a programme over subsets of the items.

``costs[item, place]`` is the cost of one assignment. A subset of ``k`` items, written as a bit
mask, always fills the first ``k`` places.
"""

import math
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bayesrank.kernels.checkpoints import checkpoint
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.logspace import merge, pick

_SMALLEST_SAFE_WEIGHT = 1e-250


@jit
def bit_count(mask: int) -> int:
    count = 0
    while mask:
        mask &= mask - 1
        count += 1
    return count


@jit
def subset_sums(costs: Ints, theta: float, every_subset: bool) -> Floats:
    """For each subset, the log sum of ``exp(-theta * cost)`` and the mean cost.

    Without ``every_subset`` only the last row, for the whole set, may be read.
    """
    size = len(costs)
    factors = np.empty((size, size))
    log_scales = np.zeros(size + 1)
    for place in range(size):
        peak = -np.inf
        for item in range(size):
            peak = max(peak, -theta * costs[item, place])
        for item in range(size):
            factors[item, place] = math.exp(-theta * costs[item, place] - peak)
        log_scales[place + 1] = log_scales[place] + peak

    sums = np.empty((1 << size, 2))
    sums[0, 0], sums[0, 1] = 1.0, 0.0
    for subset in range(1, 1 << size):
        place = bit_count(subset) - 1
        weight = moment = 0.0
        left = subset
        while left:
            item = trailing_zeros(left)
            left &= left - 1
            rest = subset ^ (1 << item)
            weight += factors[item, place] * sums[rest, 0]
            moment += factors[item, place] * (sums[rest, 1] + costs[item, place] * sums[rest, 0])
        sums[subset, 0], sums[subset, 1] = weight, moment

    for subset in range(0 if every_subset else len(sums) - 1, len(sums)):
        weight = sums[subset, 0]
        if weight < _SMALLEST_SAFE_WEIGHT:
            return _subset_sums_in_logs(costs, theta)
        sums[subset, 0] = math.log(weight) + log_scales[bit_count(subset)]
        sums[subset, 1] /= weight
    return sums


@jit
def _subset_sums_in_logs(costs: Ints, theta: float) -> Floats:
    """Ten times slower, but nothing underflows."""
    sums = np.zeros((1 << len(costs), 2))
    for subset in range(1, len(sums)):
        place = bit_count(subset) - 1
        log_sum, mean = -np.inf, 0.0
        for item in range(len(costs)):
            if subset >> item & 1:
                rest, cost = subset ^ (1 << item), costs[item, place]
                log_sum, mean = merge(
                    log_sum, mean, sums[rest, 0] - theta * cost, sums[rest, 1] + cost
                )
        sums[subset, 0], sums[subset, 1] = log_sum, mean
    return sums


@jit
def draw_assignment(rng: np.random.Generator, costs: Ints, theta: float, sums: Floats) -> Ints:
    """The place of each item, drawn by walking the table of ``subset_sums`` backwards."""
    size = len(costs)
    places, log_weights = np.empty(size, np.int64), np.empty(size)
    subset = (1 << size) - 1
    for place in range(size - 1, -1, -1):
        for item in range(size):
            log_weights[item] = -np.inf
            if subset >> item & 1:
                log_weights[item] = sums[subset ^ (1 << item), 0] - theta * costs[item, place]
        item = pick(rng, log_weights, size)
        places[item] = place
        subset ^= 1 << item
    return places


def draw_assignments(rng: np.random.Generator, costs: Ints, thetas: Floats) -> Ints:
    """An exact draw for each ``theta``.

    A table is dear, so one serves every ``theta`` a little above its own, by rejection. Jensen's
    inequality keeps the chance of acceptance above 1/e.
    """
    draws = np.empty((len(thetas), len(costs)), np.int64)
    items = np.arange(len(costs))
    table_theta, sums = -np.inf, np.ones((1, 2))
    for index in np.argsort(thetas):
        theta = thetas[index]
        if (theta - table_theta) * max(sums[-1, 1], 1.0) > 1:
            table_theta, sums = theta, subset_sums(costs, theta, True)
        while True:
            draws[index] = draw_assignment(rng, costs, table_theta, sums)
            if rng.exponential() >= (theta - table_theta) * costs[items, draws[index]].sum():
                break
    return draws


def count_by_cost(costs: Ints) -> Floats:
    """How many assignments have each total cost, for costs that a reversal of both axes keeps.

    The first and the last half of the places are counted apart and convolved. By the symmetry, the
    counts of a set in the last places are those of its mirror image in the first.
    """
    size = len(costs)
    parity = np.add.outer(np.arange(size), np.arange(size))
    # Where a cost has the parity of item + place, every second count of a subset is zero.
    step = 1 if np.any((costs - parity) % 2) else 2
    lowest, widths, subset_sizes = _cost_ranges(costs, step)
    starts = np.zeros(1 << size, np.int64)
    layers = [np.ones(1, np.int32)]
    for count in range(1, (size + 1) // 2 + 1):
        subsets = np.flatnonzero(subset_sizes == count)
        starts[subsets] = np.cumsum(widths[subsets]) - widths[subsets]
        layers = [layers[-1], np.zeros(widths[subsets].sum(), np.int32)]
        _extend(costs, step, subsets, lowest, widths, starts, layers[0], layers[1])
    totals = np.zeros(costs.max(axis=1).sum() // step + 1)
    _convolve(size, step, subsets, lowest, widths, starts, layers[1], layers[1 - size % 2], totals)
    counts = np.zeros(len(totals) * step)
    counts[::step] = totals
    return np.trim_zeros(counts, "b")


@jit
def _cost_ranges(costs: Ints, step: int) -> tuple[Ints, Ints, Ints]:
    count = 1 << len(costs)
    lowest, highest = np.zeros(count, np.int64), np.zeros(count, np.int64)
    widths, sizes = np.ones(count, np.int64), np.zeros(count, np.int64)
    for subset in range(1, count):
        sizes[subset] = bit_count(subset)
        lowest[subset] = 1 << 60
        for item in range(len(costs)):
            if subset >> item & 1:
                rest, cost = subset ^ (1 << item), costs[item, sizes[subset] - 1]
                lowest[subset] = min(lowest[subset], lowest[rest] + cost)
                highest[subset] = max(highest[subset], highest[rest] + cost)
        widths[subset] = (highest[subset] - lowest[subset]) // step + 1
    return lowest, widths, sizes


@jit
def _extend(
    costs: Ints,
    step: int,
    subsets: Ints,
    lowest: Ints,
    widths: Ints,
    starts: Ints,
    previous: Any,
    layer: Any,
) -> None:
    for subset in subsets:
        place = bit_count(subset) - 1
        for item in range(len(costs)):
            if subset >> item & 1:
                rest = subset ^ (1 << item)
                shift = (lowest[rest] + costs[item, place] - lowest[subset]) // step
                source, target = previous[starts[rest] :], layer[starts[subset] + shift :]
                for index in range(widths[rest]):
                    target[index] += source[index]


@jit
def _convolve(
    size: int,
    step: int,
    subsets: Ints,
    lowest: Ints,
    widths: Ints,
    starts: Ints,
    first_half: Any,
    last_half: Any,
    totals: Floats,
) -> None:
    for subset in subsets:
        checkpoint()
        mirrored_rest = 0
        for item in range(size):
            if not subset >> item & 1:
                mirrored_rest |= 1 << (size - 1 - item)
        first = first_half[starts[subset] :]
        last = last_half[starts[mirrored_rest] :]
        shift = (lowest[subset] + lowest[mirrored_rest]) // step
        for index in range(widths[subset]):
            count, target = float(first[index]), totals[shift + index :]
            for other in range(widths[mirrored_rest]):
                target[other] += count * last[other]
