"""One ranking's chain of integrals in logarithms, for when its probability would underflow."""

import math

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.logspace import log_add
from bayesrank.likelihoods.thurstone.grid import (
    OFFSETS,
    PARTIAL_WEIGHTS,
    POINTS,
    WEIGHTS,
    panel_edges,
    point_weights,
    tabulate,
)
from bayesrank.likelihoods.thurstone.noise import NORMAL

_MOST_PANELS_TIMES_ITEMS = 500_000
_RESOLVED_LOG_RANGE = 20.0


@jit
def log_prob(
    noise: int, order: Ints, n_ranked: int, parameters: Floats, weight: float, gradient: Floats
) -> float:
    """For the first ``n_ranked`` of ``order`` in turn, above the others. Adds to ``gradient``.

    Gives ``-inf`` where even these panels do not suffice, some thousands of scales out.
    """
    n_items, seen = len(parameters) // 2, len(order)
    utility, scale = np.empty(seen), np.empty(seen)
    for place in range(seen):
        utility[place], scale[place] = parameters[order[place]], parameters[n_items + order[place]]
    # Only normal noise has no limit to its slope, and needs panels kept to where the items lie.
    centers, steepest = (
        _likeliest(utility, scale, n_ranked) if noise == NORMAL else (utility, np.inf)
    )
    edges = panel_edges(noise, utility, scale, centers, steepest, _MOST_PANELS_TIMES_ITEMS // seen)
    if len(edges) == 0:
        return -np.inf
    # Logarithms cannot hold the small negative errors that cancel in the other route. Halve them.
    halved = np.empty(2 * len(edges) - 1)
    for index in range(len(halved)):
        halved[index] = (edges[index // 2] + edges[(index + 1) // 2]) / 2
    edges = halved
    logs, slopes = tabulate(noise, utility, scale, edges)
    weights = point_weights(edges)
    size = len(weights)

    # The log density of each ranked item with all above it in order; then of all below it.
    above, running, below = np.empty((n_ranked, size)), np.zeros(size), np.zeros(size)
    for place in range(n_ranked):
        for point in range(size):
            above[place, point] = running[point] + logs[0, place, point]
        _integrate(above[place], edges, 1, running)
    total = -np.inf
    for point in range(size):
        for place in range(n_ranked, seen):
            below[point] += logs[1, place, point]
        total = log_add(total, above[-1, point] + below[point] + math.log(weights[point]))

    for place in range(n_ranked - 1, -1, -1):
        for point in range(size):
            exponent = above[place, point] + below[point] - total
            if exponent > -60:
                mass = weight * weights[point] * math.exp(exponent)
                for other in range(place, seen if place == n_ranked - 1 else place + 1):
                    kind = int(other > place)
                    gradient[order[other]] += mass * slopes[kind, other, 0, point]
                    gradient[n_items + order[other]] += mass * slopes[kind, other, 1, point]
            running[point] = below[point] + logs[0, place, point]
        _integrate(running, edges, -1, below)
    return total


@jit
def _integrate(log_values: Floats, edges: Floats, direction: int, result: Floats) -> None:
    """The log of the running integral, from the top down (1) or from the bottom up (-1)."""
    n_panels, so_far, values = len(edges) - 1, -np.inf, np.empty(POINTS)
    for step in range(n_panels):
        panel = step if direction == 1 else n_panels - 1 - step
        first = panel * POINTS + (0 if direction == 1 else POINTS - 1)
        log_width, peak, least = math.log(edges[panel] - edges[panel + 1]), -np.inf, np.inf
        for point in range(panel * POINTS, (panel + 1) * POINTS):
            peak, least = max(peak, log_values[point]), min(least, log_values[point])
        whole = 0.0
        for point in range(POINTS):
            values[point] = math.exp(log_values[first + direction * point] - peak)
            whole += WEIGHTS[point] * values[point]
        rough = so_far
        for point in range(POINTS):
            part = 0.0
            for other in range(POINTS):
                part += PARTIAL_WEIGHTS[point, other] * values[other]
            # Where no polynomial fits, the ranking has next to no mass. A rough sum of positive
            # terms does there, while the polynomial's error could outgrow the true answer.
            base = max(so_far, peak + log_width)
            fitted = math.exp(so_far - base) + part * math.exp(peak + log_width - base)
            if peak - least < _RESOLVED_LOG_RANGE and fitted > 0:
                rough = base + math.log(fitted)
            else:
                gap = OFFSETS[point] - (OFFSETS[point - 1] if point else 0.0)
                rough = log_add(
                    rough, log_values[first + direction * point] + log_width + math.log(gap)
                )
            result[first + direction * point] = rough
        so_far = log_add(so_far, peak + log_width + math.log(whole))


@jit
def _likeliest(utility: Floats, scale: Floats, n_ranked: int) -> tuple[Floats, float]:
    """Under normal noise, the likeliest values in this order, and the steepest slope there.

    This is isotonic regression by pooling adjacent violators, with the unranked items best first.
    """
    seen = len(utility)
    chain = np.arange(seen)
    for place in range(n_ranked + 1, seen):
        while place > n_ranked and utility[chain[place]] > utility[chain[place - 1]]:
            chain[place], chain[place - 1] = chain[place - 1], chain[place]
            place -= 1
    means, precisions, ends, count = np.empty(seen), np.empty(seen), np.empty(seen, np.int64), 0
    for place in range(seen):
        mean, precision = utility[chain[place]], scale[chain[place]] ** -2.0
        while count and means[count - 1] < mean:
            count -= 1
            mean = (mean * precision + means[count] * precisions[count]) / (
                precision + precisions[count]
            )
            precision += precisions[count]
        means[count], precisions[count], ends[count] = mean, precision, place
        count += 1
    centers, pool, slope, steepest, spread = np.empty(seen), 0, 0.0, 0.0, 0.0
    for place in range(seen):
        pool += place > ends[pool]
        item = chain[place]
        centers[item] = means[pool]
        slope += (means[pool] - utility[item]) / scale[item] ** 2
        steepest, spread = max(steepest, slope), spread + 0.5 / scale[item]
    return centers, steepest + spread
