"""The log weight of a completion for each place, or each time of arrival, of one item.

Each profile takes O(N), or O(N log N) under Ulam. What it leaves out of the weight is the same
wherever the centre has that item, so that profiles under two such centres can be compared.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bayesrank.compose.completions.state import (
    BY_PLACE,
    BY_TIME,
    ISR,
    PLACE,
    ROW,
    TIME,
    costs,
    inner_jit,
    reposition,
)
from bayesrank.distances import CHEBYSHEV, KENDALL, ULAM, adds_item_costs, item_cost
from bayesrank.kernels.compiled import Floats, Ints

_HOMES = 3


@inner_jit
def allowed_places(state: Ints, judge: int, item: int) -> tuple[int, int]:
    """The first and the last place to which an item can move, if the others keep their order."""
    own, last = state[judge, ROW, item], state.shape[2] - 1
    if own == 0:
        return 0, last
    low = high = state[judge, PLACE, item]
    while low > 0 and not 0 < state[judge, ROW, state[judge, BY_PLACE, low - 1]] < own:
        low -= 1
    while high < last and state[judge, ROW, state[judge, BY_PLACE, high + 1]] <= own:
        high += 1
    return low, high


@inner_jit
def by_place(
    code: int,
    state: Ints,
    judge: int,
    item: int,
    center: Ints,
    theta: float,
    kappa: float,
    low: int,
    high: int,
    scratch: Ints,
    logs: Floats,
) -> None:
    """Fill ``logs`` from ``low`` to ``high``."""
    n_items, here, home = len(center), state[judge, PLACE, item], center[item] - 1
    for index in range(n_items - 1):  # The others, in the judge's order.
        other = state[np.uint64(judge), BY_PLACE, np.uint64(index + (index >= here))]
        scratch[_HOMES, index] = center[np.uint64(other)] - 1
    if code == KENDALL:
        cost = home
        logs[0] = -theta * cost
        for index in range(high):
            cost += 1 if scratch[_HOMES, index] > home else -1
            logs[index + 1] = -theta * cost
    elif adds_item_costs(code):
        cost = 0
        for index in range(n_items - 1):
            cost += item_cost(code, index + (index >= low) - scratch[_HOMES, index], n_items)
        logs[low] = -theta * (cost + item_cost(code, low - home, n_items))
        for index in range(low, high):
            gap = index - scratch[_HOMES, index]
            cost += item_cost(code, gap, n_items) - item_cost(code, gap + 1, n_items)
            logs[index + 1] = -theta * (cost + item_cost(code, index + 1 - home, n_items))
    elif code == CHEBYSHEV:
        _chebyshev(home, theta, n_items, scratch, logs)
    elif code == ULAM:
        _ulam(home, theta, n_items, scratch, logs)
    elif code == ISR:
        _isr(state, judge, item, home, theta, kappa, scratch, logs)
    else:  # Right for any distance. Any place on this lattice would give the same lattice.
        stride = 1 + (high - low) // 3
        for place in range(low, high + 1):
            logs[place] = -np.inf
            if (place - here) % stride == 0:
                reposition(state, judge, PLACE, item, place)
                logs[place] = -theta * costs(code, state, judge, center, scratch)[0]
        reposition(state, judge, PLACE, item, here)


@inner_jit
def _chebyshev(home: int, theta: float, n_items: int, scratch: Ints, logs: Floats) -> None:
    scratch[0, n_items - 1] = above = 0
    for index in range(n_items - 2, -1, -1):
        scratch[0, index] = max(scratch[0, index + 1], abs(index + 1 - scratch[_HOMES, index]))
    for place in range(n_items):
        if place:
            above = max(above, abs(place - 1 - scratch[_HOMES, place - 1]))
        logs[place] = -theta * max(above, abs(place - home), scratch[0, place])


@inner_jit
def _deal(scratch: Ints, layer: int, piles: int, card: int) -> int:
    """One step of patience sorting. Returns the number of piles."""
    low, high = 0, piles
    while low < high:
        middle = (low + high) >> 1
        if scratch[layer, middle] < card:
            low = middle + 1
        else:
            high = middle
    scratch[layer, low] = card
    return piles + (low == piles)


@inner_jit
def _ulam(home: int, theta: float, n_items: int, scratch: Ints, logs: Floats) -> None:
    """The longest run leaves the item out, or joins the best before it to the best after it."""
    scratch[0, n_items - 1] = without = after = before = 0
    for index in range(n_items - 2, -1, -1):
        card = -scratch[_HOMES, index]
        without = _deal(scratch, 1, without, card)
        if -card > home:
            after = _deal(scratch, 2, after, card)
        scratch[0, index] = after
    for place in range(n_items):
        if place and scratch[_HOMES, place - 1] < home:
            before = _deal(scratch, 2, before, scratch[_HOMES, place - 1])
        logs[place] = theta * max(without, before + 1 + scratch[0, place])


@inner_jit
def _isr(
    state: Ints,
    judge: int,
    item: int,
    home: int,
    theta: float,
    kappa: float,
    scratch: Ints,
    logs: Floats,
) -> None:
    """An item passes the earlier ones above it, and stops at the first earlier one below."""
    last, here, time = state.shape[2] - 1, state[judge, PLACE, item], state[judge, TIME, item]
    times, stops = 0, 1
    for index in range(last):
        scratch[times, index] = state[judge, TIME, state[judge, BY_PLACE, index + (index >= here)]]
    for place in range(last + 2):
        logs[place] = 0.0
    # First the steps from each place to the next, which are then added up.
    own_stop = 0.0
    for index in range(last - 1, -1, -1):
        stop, other = index + 1, scratch[_HOMES, index]
        while stop < last and scratch[times, stop] > scratch[times, index]:
            stop = scratch[stops, stop]
        scratch[stops, index] = stop
        if_above, if_below = -kappa - theta * (home > other), -kappa - theta * (home < other)
        if scratch[times, index] < time:
            logs[index + 1] += if_below + own_stop - if_above
            own_stop = if_above
        else:
            lost = -kappa - theta * (other > scratch[_HOMES, stop]) if stop < last else 0.0
            logs[0] += if_above
            logs[index + 1] += if_below - lost - if_above
            logs[stop + 1] -= if_below - lost
    logs[0] += own_stop
    for place in range(last):
        logs[place + 1] += logs[place]


@inner_jit
def by_time(
    state: Ints, judge: int, item: int, center: Ints, theta: float, kappa: float, logs: Floats
) -> None:
    """Under ISR, relative to the item's present time."""
    n_items, now, here = len(center), state[judge, TIME, item], state[judge, PLACE, item]
    logs[0] = 0.0
    earlier = np.int64(0)
    for time in range(n_items - 1):
        there = state[judge, PLACE, state[judge, BY_TIME, time + (time >= now)]]
        # The gain if the upper of the two comes first: the lower then passes it. But if none lies
        # between, they meet either way, and the upper meets the next one down as well.
        upper, lower, gain = min(here, there), max(here, there), 0.0
        below = earlier >> upper
        if below:
            met = state[judge, BY_PLACE, max(lower, upper + trailing_zeros(below))]
            gain = -kappa - theta * (center[state[judge, BY_PLACE, upper]] > center[met])
        logs[time + 1] = logs[time] + (gain if upper == there else -gain)
        earlier |= 1 << there
    present = logs[now]
    for time in range(n_items):
        logs[time] -= present
