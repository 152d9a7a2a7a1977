"""Sums of weights that are held as logarithms.

A sum of ``exp(-theta * d)`` travels as a pair: its logarithm, and the weighted mean of ``d``, which
is minus the derivative of that logarithm.
"""

import math

import numpy as np

from bayesrank.kernels.compiled import Floats, jit


@jit
def all_finite(values: Floats) -> bool:
    total = 0.0
    for value in values:
        total += 0.0 * value
    return total == 0.0


@jit
def log_add(a: float, b: float) -> float:
    high, low = max(a, b), min(a, b)
    return high if low == -np.inf else high + math.log1p(math.exp(low - high))


@jit
def merge(log_a: float, mean_a: float, log_b: float, mean_b: float) -> tuple[float, float]:
    """Add two sums."""
    if log_a < log_b:
        log_a, mean_a, log_b, mean_b = log_b, mean_b, log_a, mean_a
    if log_b == -np.inf:
        return log_a, mean_a
    ratio = math.exp(log_b - log_a)
    return log_a + math.log1p(ratio), (mean_a + ratio * mean_b) / (1 + ratio)


@jit
def sum_by_distance(log_counts: Floats, theta: float) -> tuple[float, float]:
    """The sum over ``d`` of ``counts[d] * exp(-theta * d)``."""
    peak = 0
    for d in range(len(log_counts)):
        if log_counts[d] - theta * d > log_counts[peak] - theta * peak:
            peak = d
    rest, moment = 0.0, float(peak)
    for d in range(len(log_counts)):
        exponent = log_counts[d] - log_counts[peak] - theta * (d - peak)
        if d != peak and exponent > -700:
            weight = math.exp(exponent)
            rest += weight
            moment += weight * d
    return log_counts[peak] - theta * peak + math.log1p(rest), moment / (1 + rest)


@jit
def sum_at_distances(distances: Floats, log_counts: Floats, theta: float) -> tuple[float, float]:
    """The same, for counts at any distances."""
    peak, total, moment = -np.inf, 0.0, 0.0
    for at in range(len(distances)):
        peak = max(peak, log_counts[at] - theta * distances[at])
    for at in range(len(distances)):
        exponent = log_counts[at] - theta * distances[at] - peak
        if exponent > -45:
            weight = math.exp(exponent)
            total += weight
            moment += weight * distances[at]
    return peak + math.log(total), moment / total


@jit
def pick(rng: np.random.Generator, log_weights: Floats, size: int) -> int:
    """Draw one of the first ``size`` indices by weight. Overwrites the weights."""
    peak = -np.inf
    for index in range(size):
        peak = max(peak, log_weights[index])
    total = 0.0
    for index in range(size):
        if log_weights[index] > peak - 50:
            total += math.exp(log_weights[index] - peak)
        log_weights[index] = total
    threshold = rng.random() * total
    for index in range(size - 1):
        if threshold < log_weights[index]:
            return index
    return size - 1


@jit
def below(rng: np.random.Generator, bound: int) -> int:
    """A uniform integer below ``bound``; far quicker to compile and call than ``rng.integers``."""
    return int(rng.random() * bound)


def draw_distances(rng: np.random.Generator, log_counts: Floats, thetas: Floats) -> np.ndarray:
    """For each ``theta``, a distance with probability ``counts[d] * exp(-theta * d)``."""
    log_weights = log_counts - np.outer(thetas, np.arange(len(log_counts)))
    return np.argmax(log_weights + rng.gumbel(size=log_weights.shape), axis=1)
