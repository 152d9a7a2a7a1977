"""The No-U-Turn sampler (Hoffman and Gelman, 2014), with multinomial draws from each trajectory.

Momenta and forces are in the metric's coordinates, where the mass is 1.
"""

import math
from functools import partial

import numpy as np

from bayesrank.inference.tape.evaluation import Tape, value_and_gradient
from bayesrank.inference.tape.metric import Metric, mix
from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, jit
from bayesrank.kernels.logspace import log_add

STATISTICS = {
    "logp": float,
    "energy": float,
    "energy_error": float,
    "mean_tree_accept": float,
    "step_size": float,
    "n_steps": int,
    "depth": int,
    "maxdepth_reached": bool,
    "diverging": bool,
}
_ACCEPT, _N_STATISTICS = list(STATISTICS).index("mean_tree_accept"), len(STATISTICS)
_MOST_DEPTH = 10
_DIVERGENT_ERROR = 1000.0

# The rows of a state; and of a stretch of trajectory, whose ends are in the order of their making.
_POINT, _GRADIENT, _FORCE, _MOMENTUM = range(4)
_FIRST, _LAST, _SUM = range(3)
# The entries of ``pace``.
_STEP, _ANCHOR, _AVERAGE, _SHORTFALL, _COUNT = range(5)


def new_pace(step: float) -> Floats:
    """The state of dual averaging. Step sizes are held as logarithms."""
    return np.array([math.log(step)] * 3 + [0.0, 0.0])


def settled_step(pace: Floats) -> float:
    return math.exp(pace[_AVERAGE])


@partial(jit, nogil=True)
def run(
    rng: np.random.Generator,
    tape: Tape,
    metric: Metric,
    point: Floats,
    pace: Floats,
    target_accept: float,
    count: int,
) -> tuple[Floats, Floats, Floats]:
    """The next draws, their gradients and their ``STATISTICS``. ``point`` moves with them, and so
    does ``pace`` unless ``target_accept`` is zero."""
    size = len(point)
    points, gradients = np.empty((count, size)), np.empty((count, size))
    statistics = np.empty((count, _N_STATISTICS))
    states, stretches = np.zeros((4, 4, size)), np.empty((_MOST_DEPTH + 2, 3, size))
    here, scratch = states[0], np.empty((2, size))
    _copy(point, here[_POINT])
    logp = _evaluate(tape, metric, here, scratch[0])
    for draw in range(count):
        step = math.exp(pace[_STEP] if target_accept else pace[_AVERAGE])
        row = _transition(rng, tape, metric, step, logp, states, stretches, scratch)
        for at in range(_N_STATISTICS):
            statistics[draw, at] = row[at]
        logp = row[0]
        _copy(here[_POINT], points[draw])
        _copy(here[_GRADIENT], gradients[draw])
        if target_accept:
            _adapt(pace, target_accept - row[_ACCEPT])
    _copy(here[_POINT], point)
    return points, gradients, statistics


@jit
def _adapt(pace: Floats, shortfall: float) -> None:
    pace[_COUNT] += 1
    count = pace[_COUNT]
    pace[_SHORTFALL] += (shortfall - pace[_SHORTFALL]) / (count + 10)
    step = pace[_ANCHOR] - math.sqrt(count) / 0.05 * pace[_SHORTFALL]
    pace[_STEP] = min(max(step, -100.0), 10.0)
    pace[_AVERAGE] += (pace[_STEP] - pace[_AVERAGE]) * count**-0.75


@jit
def _transition(
    rng: np.random.Generator,
    tape: Tape,
    metric: Metric,
    step: float,
    logp: float,
    states: Floats,
    stretches: Floats,
    scratch: Floats,
) -> tuple[float, ...]:
    """``states`` are the draw, the trajectory's two ends, and the draw from its newest half."""
    here, offered, whole, newest = states[0], states[3], stretches[-1], stretches[-2]
    spare, other_spare = scratch[0], scratch[1]
    for at in range(here.shape[1]):
        here[_MOMENTUM, at] = whole[_SUM, at] = rng.standard_normal()
    _copy_rows(here, states[1])
    _copy_rows(here, states[2])
    start = _kinetic(here) - logp
    log_weight = error = accepted = offered_logp = offered_error = 0.0
    n_steps, depth, is_diverging, has_ended = 0, 0, False, False
    while depth < _MOST_DEPTH and not has_ended:
        side = 1 if rng.random() < 0.5 else 2
        end, new_log_weight = states[side], -np.inf
        _copy(states[3 - side, _MOMENTUM], whole[_FIRST])
        _copy(end[_MOMENTUM], whole[_LAST])
        for leaf in range(1 << depth):
            end_logp = _leap(tape, metric, step if side == 1 else -step, end, spare, other_spare)
            end_error = _kinetic(end) - end_logp - start
            checkpoint_every(16, n_steps)
            n_steps += 1
            if not -np.inf < end_error < _DIVERGENT_ERROR:
                is_diverging = has_ended = True
                break
            accepted += math.exp(min(-end_error, 0.0))
            new_log_weight = log_add(new_log_weight, -end_error)
            if leaf == 0 or rng.random() < math.exp(-end_error - new_log_weight):
                _copy_rows(end, offered)
                offered_logp, offered_error = end_logp, end_error
            for at in range(end.shape[1]):
                newest[_FIRST, at] = newest[_LAST, at] = newest[_SUM, at] = end[_MOMENTUM, at]
            # As in counting in binary, a stretch joins the waiting one of its own length.
            level = 0
            while leaf >> level & 1 and not has_ended:
                has_ended = _join(stretches[level], newest)
                level += 1
            if has_ended:
                break
            _copy_rows(newest, stretches[level])
        if has_ended:
            break
        depth += 1
        if rng.random() < math.exp(new_log_weight - log_weight):
            _copy_rows(offered, here)
            logp, error = offered_logp, offered_error
        log_weight = log_add(log_weight, new_log_weight)
        has_ended = _join(whole, newest)
        _copy(newest[_SUM], whole[_SUM])
    return (
        logp,
        start + error,
        error,
        accepted / n_steps,
        step,
        float(n_steps),
        float(depth),
        0.0 if has_ended else 1.0,
        1.0 if is_diverging else 0.0,
    )


@jit
def _join(old: Floats, new: Floats) -> bool:
    """Make ``new`` the two together. Returns whether that turns back, or either does with the
    nearest point of the other; without those two tests, a full orbit would pass unseen."""
    a = b = c = d = e = f = 0.0
    for at in range(old.shape[1]):
        both = old[_SUM, at] + new[_SUM, at]
        early, late = old[_SUM, at] + new[_FIRST, at], old[_LAST, at] + new[_SUM, at]
        a, b = a + both * old[_FIRST, at], b + both * new[_LAST, at]
        c, d = c + early * old[_FIRST, at], d + early * new[_FIRST, at]
        e, f = e + late * old[_LAST, at], f + late * new[_LAST, at]
        new[_FIRST, at], new[_SUM, at] = old[_FIRST, at], both
    return a <= 0 or b <= 0 or c <= 0 or d <= 0 or e <= 0 or f <= 0


@jit
def _leap(
    tape: Tape, metric: Metric, step: float, state: Floats, spare: Floats, velocity: Floats
) -> float:
    for at in range(len(spare)):
        state[_MOMENTUM, at] += step / 2 * state[_FORCE, at]
    mix(metric, state[_MOMENTUM], velocity)
    for at in range(len(spare)):
        state[_POINT, at] += step * metric.scales[at] * velocity[at]
    logp = _evaluate(tape, metric, state, spare)
    for at in range(len(spare)):
        state[_MOMENTUM, at] += step / 2 * state[_FORCE, at]
    return logp


@jit
def _evaluate(tape: Tape, metric: Metric, state: Floats, spare: Floats) -> float:
    logp = value_and_gradient(tape, state[_POINT], state[_GRADIENT])
    for at in range(len(spare)):
        spare[at] = metric.scales[at] * state[_GRADIENT, at]
    mix(metric, spare, state[_FORCE])
    return logp


@jit
def _kinetic(state: Floats) -> float:
    total = 0.0
    for at in range(state.shape[1]):
        total += state[_MOMENTUM, at] ** 2
    return total / 2


@jit
def _copy(source: Floats, target: Floats) -> None:
    """Assigning to a slice takes Numba seconds to compile."""
    for at in range(len(source)):
        target[at] = source[at]


@jit
def _copy_rows(source: Floats, target: Floats) -> None:
    for row in range(source.shape[0]):
        for at in range(source.shape[1]):
            target[row, at] = source[row, at]
