"""Which of a mixture's known modes a state is nearest to, and under which labelling."""

import math
from typing import NamedTuple

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, jit

_COST_OF_ANOTHER_CENTER = 10.0


class Laplace(NamedTuple):
    """Laplace approximations, with the modes along the first axis."""

    centers: Ints
    values: Floats
    scales: Floats
    """The symmetric square root of the covariance."""
    inverses: Floats
    log_volumes: Floats
    chances: Floats
    """Of being proposed."""
    means: Floats
    """Classes × their values, with the log weight last."""
    sds: Floats
    log_spreads: Floats
    """The sum of the logarithms of ``sds``."""


@jit
def log_weight(values: Floats, first: int, label: int) -> float:
    """The centred log weights begin at ``first``, and the last is implied."""
    if first + label < len(values):
        return values[first + label]
    total = 0.0
    for at in range(first, len(values)):
        total -= values[at]
    return total


@jit
def reorder(values: Floats, size: int, order: Ints, result: Floats) -> None:
    """Class ``order[k]`` becomes class ``k``. This is linear, and keeps volumes."""
    first = len(order) * size
    for label in range(len(order)):
        for at in range(size):
            result[label * size + at] = values[order[label] * size + at]
        if first + label < len(values):
            result[first + label] = log_weight(values, first, order[label])


@jit
def locate(laplace: Laplace, centers: Ints, values: Floats, order: Ints) -> int:
    """The mode; and in ``order``, the state's class that answers to each of the mode's.

    Any rule would keep the posterior. This one makes the moves likely to be accepted.
    """
    mode_centers, means, sds = laplace.centers, laplace.means, laplace.sds
    n_modes, n_classes, width = means.shape
    costs, bounds = np.zeros((n_modes, n_classes, n_classes)), laplace.log_spreads.copy()
    for mode in range(n_modes if centers.shape[1] else 0):
        for own in range(n_classes):
            least = np.inf
            for label in range(n_classes):
                apart = 0
                for item in range(centers.shape[1]):
                    apart += abs(centers[label, item] - mode_centers[mode, own, item])
                costs[mode, own, label] = apart + _COST_OF_ANOTHER_CENTER * (apart > 0)
                least = min(least, costs[mode, own, label])
            bounds[mode] += least
    nearest, least, tried, size = 0, np.inf, np.empty(n_classes, np.int64), width - 1
    for label in range(n_classes):
        order[label] = label
    for _ in range(n_modes):
        mode = 0
        for other in range(n_modes):
            mode = other if bounds[other] < bounds[mode] else mode
        if not bounds[mode] < least:
            break
        bounds[mode] = np.inf
        for label in range(n_classes):
            weight = log_weight(values, n_classes * size, label)
            for own in range(n_classes):
                product = 1.0
                for at in range(width):
                    value = values[label * size + at] if at < size else weight
                    product *= 1 + ((value - means[mode, own, at]) / sds[mode, own, at]) ** 2 / 4
                    if product > 1e100 or at == size:
                        costs[mode, own, label] += 2.5 * math.log(product)
                        product = 1.0
        cost = laplace.log_spreads[mode] + assign(costs[mode], tried)
        if cost < least:
            nearest, least = mode, cost
            for label in range(n_classes):
                order[label] = tried[label]
    return nearest


@jit
def halfway(
    centers: Ints, values: Floats, its_centers: Ints, its_values: Floats, size: int
) -> Floats:
    """Between the values of two states, once the second has the labels of the first."""
    n_classes, first = len(centers), len(centers) * size
    costs, order = np.empty((n_classes, n_classes)), np.empty(n_classes, np.int64)
    for own in range(n_classes):
        for its in range(n_classes):
            cost = (log_weight(values, first, own) - log_weight(its_values, first, its)) ** 2
            for at in range(size):
                cost += (values[own * size + at] - its_values[its * size + at]) ** 2
            for item in range(centers.shape[1]):
                cost += 1e6 * (centers[own, item] != its_centers[its, item])
            costs[own, its] = cost
    assign(costs, order)
    middle = np.empty(len(values))
    reorder(its_values, size, order, middle)
    for at in range(len(values)):
        middle[at] = (middle[at] + values[at]) / 2
    return middle


@jit
def assign(costs: Floats, order: Ints) -> float:
    """A cheap column for each row: greedily, and then by exchanges. Returns their total cost."""
    size, total = len(order), 0.0
    for row in range(size):
        order[row] = row
    for row in range(size):
        for other in range(row + 1, size):
            if costs[row, order[other]] < costs[row, order[row]]:
                order[row], order[other] = order[other], order[row]
    for _ in range(size):
        has_gained = False
        for a in range(size):
            for b in range(a):
                kept = costs[a, order[a]] + costs[b, order[b]]
                if costs[a, order[b]] + costs[b, order[a]] < kept:
                    order[a], order[b], has_gained = order[b], order[a], True
        if not has_gained:
            break
    for row in range(size):
        total += costs[row, order[row]]
    return total
