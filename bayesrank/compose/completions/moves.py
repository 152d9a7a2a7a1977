"""Updates of the completions, alone and together with the centre.

Given the completions, the centre would hardly move: they were drawn around it. So each move of the
centre either carries them along, or sums over their part in it.
"""

import math

import numpy as np

from bayesrank.compose.completions.profiles import allowed_places, by_place, by_time
from bayesrank.compose.completions.state import (
    BY_TIME,
    ISR,
    PLACE,
    TIME,
    all_costs,
    can_exchange,
    costs,
    exchange,
    exchange_cost,
    inner_jit,
    kappa_at,
    new_scratch,
    reposition,
    turn_cost,
)
from bayesrank.distances import CHEBYSHEV, FOOTRULE, KENDALL, LEE, SPEARMAN, ULAM
from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, jit, vectorized_jit
from bayesrank.kernels.logspace import below
from bayesrank.kernels.proposals import accepts

EXCHANGE = 0
"""A proposal is a kind, an item and the rank offered to it. The other kinds are PLACE and TIME."""
_EXCHANGES_PER_ITEM = 3
_SWEEPS_TO_RANDOMIZE = 8
_STEPS_PER_UNIT, _NEGLIGIBLE = 32, 40
_DECAYS = np.append(np.exp(-np.arange(_NEGLIGIBLE * _STEPS_PER_UNIT) / _STEPS_PER_UNIT), 0.0)


@vectorized_jit
def _decay(x: float) -> float:
    """``exp(-x)`` to a relative 3e-10. The library's would be most of a sweep's time."""
    x = min(x, _NEGLIGIBLE)
    step = np.int64(x * _STEPS_PER_UNIT)
    left = x - step / _STEPS_PER_UNIT
    return _DECAYS[np.uint64(step)] * (
        1 - left * (1 - left * (1 / 2 - left * (1 / 6 - left * (1 / 24))))
    )


@inner_jit
def _choose(logs: Floats, low: int, high: int, uniform: float) -> tuple[int, float, float]:
    """An index by weight; and the sum of the weights, as a log scale and a factor."""
    peak, total = -np.inf, 0.0
    for index in range(np.uint64(low), np.uint64(high + 1)):
        peak = max(peak, logs[index])
    for index in range(np.uint64(low), np.uint64(high + 1)):
        total += _decay(peak - logs[index])
        logs[index] = total
    threshold = uniform * total
    chosen = low
    for index in range(np.uint64(low), np.uint64(high)):
        chosen += logs[index] <= threshold
    return chosen, peak, total


@inner_jit
def _redraw(
    code: int,
    state: Ints,
    judge: int,
    layer: int,
    item: int,
    center: Ints,
    theta: float,
    kappa: float,
    uniform: float,
    scratch: Ints,
    logs: Floats,
) -> tuple[int, float, float]:
    if layer == TIME:
        by_time(state, judge, item, center, theta, kappa, logs)
        return _choose(logs, 0, len(center) - 1, uniform)
    low, high = allowed_places(state, judge, item)
    by_place(code, state, judge, item, center, theta, kappa, low, high, scratch, logs)
    return _choose(logs, low, high, uniform)


@inner_jit
def needs_exchanges(code: int) -> bool:
    """Whether an insertion, which shifts many items, may be a long step under this distance."""
    return code not in (KENDALL, FOOTRULE, SPEARMAN, CHEBYSHEV, ULAM, ISR)


@inner_jit
def refresh(
    rng: np.random.Generator,
    code: int,
    state: Ints,
    judge: int,
    center: Ints,
    theta: float,
    scratch: Ints,
    logs: Floats,
) -> None:
    """One sweep over a judge's completion. It runs either way round, which makes it reversible."""
    n_items, kappa, is_backwards = len(center), kappa_at(code, theta), rng.random() < 0.5
    insertions = n_items * (2 if code == ISR else 1)
    turns = insertions + (_EXCHANGES_PER_ITEM * n_items if needs_exchanges(code) else 0)
    for count in range(turns):
        turn = turns - 1 - count if is_backwards else count
        if turn >= insertions:
            a, b = below(rng, n_items), below(rng, n_items)
            if a != b and can_exchange(state, judge, a, b):
                gain = -theta * exchange_cost(code, state, judge, a, b, center, scratch)
                if accepts(rng, gain):
                    exchange(state, judge, PLACE, a, b)
            continue
        item = turn >> 1 if code == ISR else turn
        layer = TIME if code == ISR and turn & 1 else PLACE
        low, high = allowed_places(state, judge, item) if layer == PLACE else (0, n_items)
        if low < high:
            target = _redraw(
                code, state, judge, layer, item, center, theta, kappa, rng.random(), scratch, logs
            )[0]
            reposition(state, judge, layer, item, target)


@jit
def refresh_all(
    rng: np.random.Generator, code: int, state: Ints, centers: Ints, thetas: Floats
) -> None:
    """With a centre and a ``theta`` for each judge."""
    scratch, logs = new_scratch(state.shape[2]), np.empty(state.shape[2] + 1)
    for judge in range(len(state)):
        refresh(rng, code, state, judge, centers[judge], thetas[judge], scratch, logs)


@jit
def anneal(
    rng: np.random.Generator,
    code: int,
    state: Ints,
    centers: Ints,
    starts: Floats,
    ends: Floats,
    sweeps: int,
) -> Floats:
    """Take each judge from one ``theta`` to another. Returns the log weights of Neal (2001).

    The steps are finer near 0, where the cost varies most, and the way back takes the same ones.
    """
    scratch, logs = new_scratch(state.shape[2]), np.empty(state.shape[2] + 1)
    gains = np.zeros(len(state))
    for judge in range(len(state)):
        checkpoint_every(16, judge)
        center, theta, way = centers[judge], starts[judge], ends[judge] - starts[judge]
        bend = 0.5 if abs(ends[judge]) > abs(theta) else -0.5
        for step in range(1, sweeps + 2 if way else 0):
            if step > 1:
                refresh(rng, code, state, judge, center, theta, scratch, logs)
            before, along = theta, step / (sweeps + 1)
            theta = starts[judge] + way * along * (1 - bend * (1 - along))
            cost, made = costs(code, state, judge, center, scratch)
            gains[judge] -= (theta - before) * cost
            gains[judge] -= (kappa_at(code, theta) - kappa_at(code, before)) * made
    return gains


@jit
def randomize(rng: np.random.Generator, code: int, state: Ints) -> None:
    """Draw the completions at ``theta`` = 0, where Kendall's quick sweep serves every distance."""
    scratch, logs = new_scratch(state.shape[2]), np.empty(state.shape[2] + 1)
    center, mixer = np.arange(1, state.shape[2] + 1), ISR if code == ISR else KENDALL
    for judge in range(len(state)):
        for _ in range(_SWEEPS_TO_RANDOMIZE):
            refresh(rng, mixer, state, judge, center, 0.0, scratch, logs)


@jit
def plan_proposals(rng: np.random.Generator, code: int, n_items: int) -> Ints:
    """A sweep's kinds of move, with a number and a signed step for each. They owe nothing to the
    state, and a step is as likely as its reverse."""
    kinds = _EXCHANGES_PER_ITEM + 1 + (code == ISR)
    plan = np.empty((n_items * kinds, 3), np.int64)
    for index in range(len(plan)):
        item, turn = divmod(index, kinds)
        kind = PLACE if turn == 0 else TIME if turn > _EXCHANGES_PER_ITEM else EXCHANGE
        step = int(n_items ** rng.random())
        if kind == EXCHANGE:
            item = below(rng, n_items)
            if needs_exchanges(code) and code != LEE:
                step = 1 + below(rng, n_items - 1)
            elif rng.random() < 0.5:
                step = 1
        plan[index, 0], plan[index, 1] = kind, item
        plan[index, 2] = step if rng.random() < 0.5 else -step
    return plan


@jit
def proposed_center(center: Ints, kind: int, item: int, step: int) -> Ints:
    """An exchange of the item with the one so many places on; or else its insertion there."""
    proposal, origin = center.copy(), center[item]
    target = origin + step
    if kind == EXCHANGE:
        target = (target - 1) % len(center) + 1
    if 1 <= target <= len(center):
        for other in range(len(center)):
            if kind == EXCHANGE:
                proposal[other] = origin if center[other] == target else center[other]
            elif min(origin, target) <= center[other] <= max(origin, target):
                proposal[other] -= 1 if step > 0 else -1
        proposal[item] = target
    return proposal


@jit
def move_center(
    rng: np.random.Generator,
    code: int,
    state: Ints,
    center: Ints,
    thetas: Floats,
    plan: Ints,
    other_gain: float,
) -> None:
    """Try each proposal. ``other_gain`` is its log ratio in the rest of the model."""
    scratch, logs = new_scratch(len(center)), np.empty(len(center) + 1)
    marks, kappas = np.empty((2, len(state)), np.int64), np.empty(len(state))
    for judge in range(len(state)):
        kappas[judge] = kappa_at(code, thetas[judge])
    for index in range(len(plan)):
        kind, item, step = plan[index, 0], plan[index, 1], plan[index, 2]
        proposal = proposed_center(center, kind, item, step)
        if proposal[item] == center[item]:
            continue
        if kind == EXCHANGE:
            other = 0
            while center[other] != proposal[item]:
                other += 1
            gain = _exchange_gain(code, state, item, other, center, thetas, marks, scratch)
            accepted = accepts(rng, gain + other_gain)
            if accepted:
                for judge in range(len(state)):
                    if marks[0, judge]:
                        exchange(state, judge, PLACE, item, other)
                        exchange(state, judge, TIME, item, other)
        else:
            gain = _summed_gain(
                rng, code, state, kind, item, center, proposal, thetas, kappas, marks, scratch, logs
            )
            accepted = accepts(rng, gain + other_gain)
            for judge in range(len(state)):
                reposition(state, judge, kind, item, marks[int(accepted), judge])
        if accepted:
            for other in range(len(center)):
                center[other] = proposal[other]


@inner_jit
def _exchange_gain(
    code: int, state: Ints, a: int, b: int, center: Ints, thetas: Floats, marks: Ints, scratch: Ints
) -> float:
    """Mark the judges in whose completions the two can change names too, at no cost."""
    gain = 0.0
    for judge in range(len(state)):
        marks[0, judge] = can_exchange(state, judge, a, b)
        if not marks[0, judge]:
            gain -= thetas[judge] * exchange_cost(code, state, judge, a, b, center, scratch)
    return gain


@inner_jit
def _summed_gain(
    rng: np.random.Generator,
    code: int,
    state: Ints,
    layer: int,
    item: int,
    center: Ints,
    proposal: Ints,
    thetas: Floats,
    kappas: Floats,
    marks: Ints,
    scratch: Ints,
    logs: Floats,
) -> float:
    """Sum over the item's places or times, and mark a draw of them under each of the centres."""
    gain = 0.0
    for judge in range(len(state)):
        theta, kappa, uniform = thetas[judge], kappas[judge], rng.random()
        marks[0, judge], old_scale, old = _redraw(
            code, state, judge, layer, item, center, theta, kappa, uniform, scratch, logs
        )
        marks[1, judge], new_scale, new = _redraw(
            code, state, judge, layer, item, proposal, theta, kappa, uniform, scratch, logs
        )
        gain += new_scale - old_scale + math.log(new / old)
        for other in range(len(center) * (layer == TIME)):
            if (center[item] < center[other]) != (proposal[item] < proposal[other]):
                gain -= theta * turn_cost(code, state, judge, item, other, center)
    return gain


@jit
def neighbour_gains(code: int, state: Ints, center: Ints, thetas: Floats) -> Floats:
    """Judges × places: the log ratio in the exchange of that place with the next."""
    order, scratch = np.empty(len(center), np.int64), new_scratch(len(center))
    for item in range(len(center)):
        order[center[item] - 1] = item
    gains = np.zeros((len(state), len(center) - 1))
    for judge in range(len(state)):
        for place in range(len(center) - 1):
            a, b = order[place], order[place + 1]
            if not can_exchange(state, judge, a, b):
                change = exchange_cost(code, state, judge, a, b, center, scratch)
                gains[judge, place] = -thetas[judge] * change
    return gains


def compile_moves() -> None:
    """Compile or load the kernels now, so that forked chains need not each do it."""
    rng, center, nothing = np.random.default_rng(0), np.arange(1, 3), np.zeros(0)
    state = np.zeros((0, BY_TIME + 1, 2), np.int64)
    move_center(rng, 0, state, center, nothing, plan_proposals(rng, 0, 2), 0.0)
    refresh_all(rng, 0, state, center[None], nothing)
    randomize(rng, 0, state)
    neighbour_gains(0, state, center, nothing)
    all_costs(0, state, center[None])
    anneal(rng, 0, state, center[None], nothing, nothing, 1)
