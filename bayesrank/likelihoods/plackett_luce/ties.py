"""The chance that some tied items, in any order, are all chosen before the rest."""

import math

import numpy as np

from bayesrank.kernels.compiled import Floats, jit
from bayesrank.kernels.logspace import log_add

_LARGEST_BY_SUBSETS = 6
_NEGLIGIBLE_LOG = -36.0


@jit
def tie_log_prob(utility: Floats, log_rest: float, gradient: Floats) -> tuple[float, float]:
    """From the tied items' utilities. Adds their gradient, and returns also minus the derivative
    by ``log_rest``, the log of the worth of all that is below them."""
    if len(utility) <= _LARGEST_BY_SUBSETS:
        return by_subsets(utility, log_rest, gradient)
    return by_integral(utility, log_rest, gradient)


@jit
def by_subsets(utility: Floats, log_rest: float, gradient: Floats) -> tuple[float, float]:
    size = len(utility)
    # For each subset still to be chosen: the log worth on offer, and the log chance of finishing.
    log_worths, log_probs = np.full(1 << size, log_rest), np.zeros(1 << size)
    for subset in range(1, 1 << size):
        total, last = -np.inf, 0
        for member in range(size):
            if subset >> member & 1:
                total = log_add(total, utility[member] + log_probs[subset ^ (1 << member)])
                last = member
        log_worths[subset] = log_add(log_worths[subset ^ (1 << last)], utility[last])
        log_probs[subset] = total - log_worths[subset]
    visits, by_rest = np.zeros(1 << size), 0.0
    visits[-1] = 1.0
    for subset in range((1 << size) - 1, 0, -1):
        by_rest += visits[subset] * math.exp(log_rest - log_worths[subset])
        for member in range(size):
            if subset >> member & 1:
                rest, log_share = subset ^ (1 << member), utility[member] - log_worths[subset]
                flow = visits[subset] * math.exp(log_share + log_probs[rest] - log_probs[subset])
                visits[rest] += flow
                gradient[member] += flow - visits[subset] * math.exp(log_share)
    return log_probs[-1], by_rest


@jit
def by_integral(utility: Floats, log_rest: float, gradient: Floats) -> tuple[float, float]:
    """Items arrive at exponential times, at rates equal to their worths. If the first of the rest
    comes at ``t``, each tied item has come by then with the chance ``1 - exp(-rate * t)``.

    In ``s = log t`` the integrand is smooth and log-concave, so the trapezoid rule reaches rounding
    error, and a walk outward from any point can stop where the integrand has become negligible.
    """
    size = len(utility)
    # The peak is at least 1 / sqrt(size + 1) wide, and its left flank 1 / log(size).
    step = min(0.5 / math.sqrt(size + 1), 0.25 / math.log(size + 2))
    slopes, moments = np.empty(size), np.zeros(size)
    start = 1.0
    for value in utility:
        start += value < log_rest
    peak, mass = -np.inf, 0.0
    for direction in (1, -1):
        s = math.log(start) + direction * step / 2
        while True:
            log_value = s - math.exp(s)
            for member in range(size):
                log_prob, slopes[member] = _arrived(utility[member] - log_rest + s)
                log_value += log_prob
            if not log_value - peak > _NEGLIGIBLE_LOG:
                break
            shrink, weight = (
                math.exp(min(peak - log_value, 0.0)),
                math.exp(min(log_value - peak, 0.0)),
            )
            peak, mass = max(peak, log_value), mass * shrink + weight
            for member in range(size):
                moments[member] = moments[member] * shrink + weight * slopes[member]
            s += direction * step
    for member in range(size):
        gradient[member] += moments[member] / mass
    return peak + math.log(mass * step), moments.sum() / mass


@jit
def _arrived(log_x: float) -> tuple[float, float]:
    """``log(1 - exp(-x))``, and its derivative by ``log x``."""
    if log_x < _NEGLIGIBLE_LOG:
        return log_x, 1.0
    if log_x > 4.0:
        return 0.0, 0.0
    x = math.exp(log_x)
    chance = -math.expm1(-x)
    return math.log(chance), x * (1 - chance) / chance
