"""The completions of some rows, and what each costs.

A completion has the weight ``exp(-theta * cost - kappa * made)``. Under Mallows, ``cost`` is its
distance from the centre, and ``made`` is 0. Under ISR it comes with an order of arrival: ``made``
counts the comparisons, and ``cost`` the wrong ones. There ``theta`` is the log odds of ``p``, and
``kappa`` is ``-log(p)``.

A state is judges × layers × items. Kernels take it with a judge's index, as a slice would cost
more than most of them do.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bayesrank.distances import CAYLEY, KENDALL, NAMES, adds_item_costs, item_cost, length
from bayesrank.kernels.compiled import Floats, Ints, as_ints, jit
from bayesrank.kernels.rows import is_complete

ISR = len(NAMES)
"""The code that follows those of the distances."""
LEAST_DOUBT = 1e-12
"""Under ISR, ``p`` is kept so far from 0 and 1, where ``theta`` would be infinite."""
# Each item's place and time, from 0, are followed by their inverses: the item at each.
ROW, PLACE, BY_PLACE, TIME, BY_TIME = range(5)


def inner_jit[F: Callable[..., Any]](function: F) -> F:
    """For a kernel that makes no array. Counting references to its arguments would slow it."""
    return jit(function, _nrt=False)


def first_values(code: int, rows: Ints) -> Ints:
    """Rankings that agree with the rows. Under ISR each is stacked on the times of arrival."""
    last = np.where(rows > 0, rows, rows.shape[1] + 1)
    ranks = np.argsort(np.argsort(last, kind="stable")) + 1
    return np.stack([ranks, ranks], axis=1) if code == ISR else ranks


def to_state(rows: Ints, values: Ints) -> Ints:
    layers = values.reshape(len(rows), -1, rows.shape[1]) - 1
    places, times = layers[:, 0], layers[:, -1]
    return as_ints(np.stack([rows, places, np.argsort(places), times, np.argsort(times)], axis=1))


def to_values(code: int, state: Ints) -> Ints:
    return as_ints(state[:, [PLACE, TIME] if code == ISR else PLACE] + 1)


@jit
def new_scratch(n_items: int) -> Ints:
    return np.empty((4, n_items + 1), np.int64)


@inner_jit
def kappa_at(code: int, theta: float) -> float:
    return math.log1p(math.exp(-theta)) if code == ISR else 0.0


@inner_jit
def costs(code: int, state: Ints, judge: int, center: Ints, scratch: Ints) -> tuple[float, int]:
    """``cost`` and ``made``."""
    n_items = len(center)
    if code != ISR:
        for item in range(n_items):
            scratch[0, center[item] - 1] = state[judge, PLACE, item]
        return float(length(code, scratch[0, :n_items], scratch[1])), 0
    wrong = made = 0
    for place in range(n_items):
        upper, is_searching = state[judge, BY_PLACE, place], True
        for later in range(place + 1, n_items):
            lower = state[judge, BY_PLACE, later]
            came_first = state[judge, TIME, lower] < state[judge, TIME, upper]
            meets = is_searching or not came_first
            is_searching &= not came_first
            made += meets
            wrong += meets and center[upper] > center[lower]
    return float(wrong), made


@jit
def all_costs(code: int, state: Ints, centers: Ints) -> tuple[Floats, Floats]:
    """With a centre for each judge."""
    cost, made, scratch = np.empty(len(state)), np.empty(len(state)), new_scratch(state.shape[2])
    for judge in range(len(state)):
        cost[judge], made[judge] = costs(code, state, judge, centers[judge], scratch)
    return cost, made


@jit
def value_costs(rows: Ints, code: int, values: Ints, center: Ints) -> tuple[Floats, Floats]:
    """The same from judges × layers × items, with a cost of -1 where these do not fit the row."""
    n_items, scratch = len(center), new_scratch(len(center))
    cost, made = np.full(len(rows), -1.0), np.zeros(len(rows))
    state = np.empty((1, BY_TIME + 1, n_items), np.int64)
    for judge in range(len(rows) * is_complete(center)):
        if not (is_complete(values[judge, 0]) and is_complete(values[judge, -1])):
            continue
        for item in range(n_items):
            place, time = values[judge, 0, item] - 1, values[judge, -1, item] - 1
            state[0, PLACE, item], state[0, BY_PLACE, place] = place, item
            state[0, TIME, item] = time
        agrees, worst = True, 0
        for place in range(n_items):
            rank = rows[judge, state[0, BY_PLACE, place]]
            agrees &= not 0 < rank < worst
            worst = max(worst, rank)
        if agrees:
            cost[judge], made[judge] = costs(code, state, 0, center, scratch)
    return cost, made


@inner_jit
def can_exchange(state: Ints, judge: int, a: int, b: int) -> bool:
    """Whether the completion would still agree with its row if two items changed places."""
    first, second = state[judge, ROW, a], state[judge, ROW, b]
    if first == second or min(first, second) > 0:
        return first == second
    here, there = state[judge, PLACE, a], state[judge, PLACE, b]
    for place in range(min(here, there) + 1, max(here, there)):
        if 0 < state[judge, ROW, state[judge, BY_PLACE, place]] != first + second:
            return False
    return True


@inner_jit
def exchange(state: Ints, judge: int, layer: int, a: int, b: int) -> None:
    here, there = state[judge, layer, a], state[judge, layer, b]
    state[judge, layer, a], state[judge, layer, b] = there, here
    state[judge, layer + 1, here], state[judge, layer + 1, there] = b, a


@inner_jit
def reposition(state: Ints, judge: int, layer: int, item: int, target: int) -> None:
    """Move one item to another place, or to another time."""
    here = state[judge, layer, item]
    step = 1 if target > here else -1
    while here != target:
        other = state[judge, layer + 1, here + step]
        state[judge, layer + 1, here], state[judge, layer, other] = other, here
        here += step
    state[judge, layer + 1, target], state[judge, layer, item] = item, target


@inner_jit
def turn_cost(code: int, state: Ints, judge: int, a: int, b: int, center: Ints) -> int:
    """Under Kendall and ISR, the change in cost if the centre turned one pair round."""
    upper, lower = (a, b) if state[judge, PLACE, a] < state[judge, PLACE, b] else (b, a)
    if code == ISR and state[judge, TIME, lower] < state[judge, TIME, upper]:
        for place in range(state[judge, PLACE, upper] + 1, state[judge, PLACE, lower]):
            if state[judge, TIME, state[judge, BY_PLACE, place]] < state[judge, TIME, upper]:
                return 0  # The upper one stopped before it reached the lower.
    return 1 if center[upper] < center[lower] else -1


@inner_jit
def exchange_cost(
    code: int, state: Ints, judge: int, a: int, b: int, center: Ints, scratch: Ints
) -> float:
    """The change in cost if two items changed places in the centre, or in the completion."""
    n_items = len(center)
    if code in (KENDALL, ISR):
        low, high = min(center[a], center[b]), max(center[a], center[b])
        change = turn_cost(code, state, judge, a, b, center)
        for other in range(n_items * (high - low > 1)):
            if low < center[other] < high:
                change += turn_cost(code, state, judge, a, other, center)
                change += turn_cost(code, state, judge, b, other, center)
        return change
    if adds_item_costs(code):
        here, there = state[judge, PLACE, a] + 1, state[judge, PLACE, b] + 1
        change = item_cost(code, here - center[b], n_items)
        change += item_cost(code, there - center[a], n_items)
        change -= item_cost(code, here - center[a], n_items)
        return change - item_cost(code, there - center[b], n_items)
    if code == CAYLEY:  # It splits their cycle, or joins their two.
        item = state[judge, BY_PLACE, center[a] - 1]
        while item != a and item != b:
            item = state[judge, BY_PLACE, center[item] - 1]
        return -1 if item == b else 1
    before = costs(code, state, judge, center, scratch)[0]
    exchange(state, judge, PLACE, a, b)
    after = costs(code, state, judge, center, scratch)[0]
    exchange(state, judge, PLACE, a, b)
    return after - before
