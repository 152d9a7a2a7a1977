"""Under the footrule, the chance that one item is above another: all pairs in O(N³).

Items, in the centre's order, and places arrive together. Each is matched at once or left open, and
each step costs twice the number then open. That number is a Markov chain, in which the open items
are all alike, and so are the open places.

Chances are complex: the tiny imaginary part carries the derivative by ``theta``.
"""

import math

import numpy as np

from bayesrank.distances.dispatch import inlined
from bayesrank.kernels.compiled import jit
from bayesrank.kernels.logspace import merge

_NUDGE = 1e-20
_SMALLEST = 1e-280
DOWN, LEVEL, UP = range(3)
OPEN, CLOSED, OLDER, NEWER = range(4)


@jit
def table_work(n_items: int) -> float:
    return 40.0 * n_items**2 + 3.0 * n_items**3


@jit
def _steps(n_items: int, theta: float) -> np.ndarray:
    """``[time, open, move]``: the chance of any one way of making that move."""
    most = n_items // 2
    chances = np.zeros((n_items, most + 1, 3), np.complex128)
    logs, means = np.full((n_items + 1, most + 2), -np.inf), np.zeros((n_items + 1, most + 2))
    logs[n_items, 0] = 0.0
    for time in range(n_items - 1, -1, -1):
        for size in range(min(time, n_items - time) + 1):
            for move in range(int(size == 0), 3):
                after, ways = size + move - 1, (size * size, 2 * size + 1, 1)[move]
                log_sum = math.log(ways) - 2 * theta * after + logs[time + 1, after]
                logs[time, size], means[time, size] = merge(
                    logs[time, size], means[time, size], log_sum, means[time + 1, after] + 2 * after
                )
            for move in range(int(size == 0), 3):
                after = size + move - 1
                chance = math.exp(logs[time + 1, after] - 2 * theta * after - logs[time, size])
                excess = means[time + 1, after] + 2 * after - means[time, size]
                chances[time, size, move] = complex(chance, -_NUDGE * chance * excess)
    return chances


@jit
def pair_table(n_items: int, theta: float) -> np.ndarray:
    """``[i, j]``: the chance that the item in the centre's place i is above that in place j.

    One item is followed from its arrival. While it is OPEN, its chance is kept for each number
    open. Once it is CLOSED, so are the expected open places that are OLDER and NEWER than its own.
    """
    steps, table = _steps(n_items, theta), np.zeros((n_items, n_items), np.complex128)
    # Column h + 1 is for h open.
    plain = np.zeros((n_items + 1, n_items // 2 + 3), np.complex128)
    followed = np.empty((n_items + 1, n_items // 2 + 3, 4), np.complex128)
    plain[0, 1] = 1.0
    for first in range(n_items - 1):
        followed[first + 1 :] = 0.0
        for time in range(first, n_items):
            after = followed[time + 1]
            for h in range(min(time, n_items - time) + 1):
                down, level, up = steps[time, h, DOWN], steps[time, h, LEVEL], steps[time, h, UP]
                if time == first:
                    mass = plain[time, h + 1]
                    down, level, up = mass * down, mass * level, mass * up
                    plain[time + 1, h] += h * h * down
                    plain[time + 1, h + 1] += (2 * h + 1) * level
                    plain[time + 1, h + 2] += up
                    pairs = h * (h - 1) / 2
                    after[h, CLOSED] += h * h * down
                    after[h, OLDER] += h * pairs * down
                    after[h, NEWER] += h * pairs * down
                    after[h + 1, OPEN] += h * level
                    after[h + 1, CLOSED] += (h + 1) * level
                    after[h + 1, OLDER] += (h + pairs) * level
                    after[h + 1, NEWER] += (h + pairs) * level
                    after[h + 2, OPEN] += up
                    continue
                waiting, closed = followed[time, h + 1, OPEN], followed[time, h + 1, CLOSED]
                older, newer = followed[time, h + 1, OLDER], followed[time, h + 1, NEWER]
                either, backward = (up + (h - 1) * level) / 2, level + h * down
                table[first, time] += waiting * (either + level) + newer * backward
                table[first, time] += closed * (up + (h + 1) * level)
                table[time, first] += waiting * (either + level + h * backward) + older * backward
                after[h, OPEN] += h * (h - 1) * waiting * down
                after[h, CLOSED] += h * (waiting + h * closed) * down
                after[h, OLDER] += h * (h - 1) * (waiting + older) * down
                after[h, NEWER] += h * (h - 1) * newer * down
                after[h + 1, OPEN] += 2 * h * waiting * level
                after[h + 1, CLOSED] += (waiting + (2 * h + 1) * closed) * level
                after[h + 1, OLDER] += h * (waiting + 2 * older) * level
                after[h + 1, NEWER] += h * (closed + 2 * newer) * level
                after[h + 2, OPEN] += waiting * up
                after[h + 2, CLOSED] += closed * up
                after[h + 2, OLDER] += older * up
                after[h + 2, NEWER] += (closed + newer) * up
    return table


@inlined
def pair_log_prob(table: np.ndarray, winner: int, loser: int) -> tuple[float, float]:
    """The log chance, which stops at -645, and minus its derivative."""
    chance = max(table[winner, loser].real, _SMALLEST)
    return math.log(chance), -table[winner, loser].imag / _NUDGE / chance
