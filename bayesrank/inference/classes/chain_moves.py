"""Whole runs of draws of all the classes, without a return to Python.

Each move changes ``centers`` and ``values`` in place, and returns their new log density. Each keeps
the posterior whatever the approximations are, which only shape the proposals.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesrank.inference.classes.density import Density, evaluate
from bayesrank.inference.classes.nearest_mode import Laplace, locate, reorder
from bayesrank.inference.slices import slice_sample
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.logspace import below
from bayesrank.kernels.proposals import accepts, propose

LOG_STEP, VISITS = range(2)
_SLICE_WIDTH = 4.0
_MOST_LEAPFROGS = 32
_TARGET_ACCEPTANCE = 0.8


class Effort(NamedTuple):
    """The moves in one draw."""

    jumps: int
    proposals: int
    """For each centre."""
    paths: int
    length: float
    """Of the longest path, in standard deviations."""
    slices: float
    """On average."""


@partial(jit, nogil=True)
def run(
    rng: np.random.Generator,
    density: Density,
    laplace: Laplace,
    effort: Effort,
    centers: Ints,
    values: Floats,
    steps: Floats,
    count: int,
    adapt: bool,
) -> tuple[Ints, Floats, Floats]:
    """Centres, values and log densities. ``steps`` holds each mode's step size, as it is tuned."""
    n_classes, n_items = centers.shape
    all_centers = np.empty((count, n_classes, n_items), np.int64)
    all_values, logps = np.empty((count, len(values))), np.empty(count)
    logp = evaluate(density, centers, values, np.empty(0))
    for draw in range(count):
        if len(laplace.chances) > 1:
            logp = _jump(rng, density, laplace, centers, values, logp, effort.jumps)
        if n_items > 1:
            logp = _move_centers(rng, density, centers, values, logp, effort.proposals)
        for _ in range(effort.paths):
            logp = _hamiltonian(rng, density, laplace, centers, values, steps, effort.length, adapt)
        logp = _slice(rng, density, centers, values, logp, int(effort.slices + rng.random()))
        logp = _relabel(rng, density, centers, values, logp, laplace.means.shape[2] - 1)
        _copy(centers, values, all_centers[draw], all_values[draw])
        logps[draw] = logp
    return all_centers, all_values, logps


@jit
def _copy(centers: Ints, values: Floats, to_centers: Ints, to_values: Floats) -> None:
    for label in range(len(centers)):
        for item in range(centers.shape[1]):
            to_centers[label, item] = centers[label, item]
    for at in range(len(values)):
        to_values[at] = values[at]


@jit
def _shuffled(rng: np.random.Generator, size: int) -> Ints:
    order = np.zeros(size, np.int64)
    for at in range(size):
        other = below(rng, at + 1)
        order[at] = order[other]
        order[other] = at
    return order


@jit
def _inverse(order: Ints) -> Ints:
    back = np.empty(len(order), np.int64)
    for at in range(len(order)):
        back[order[at]] = at
    return back


@jit
def _is_at(laplace: Laplace, centers: Ints, values: Floats, mode: int, order: Ints) -> bool:
    found = np.empty(len(order), np.int64)
    is_same = locate(laplace, centers, values, found) == mode
    for label in range(len(order)):
        is_same &= found[label] == order[label]
    return is_same


@jit
def _add_product(result: Floats, factor: float, vector: Floats, matrix: Floats) -> None:
    for i in range(len(vector)):
        scaled = factor * vector[i]
        for j in range(len(result)):
            result[j] += scaled * matrix[i, j]


@jit
def _jump(
    rng: np.random.Generator,
    density: Density,
    laplace: Laplace,
    centers: Ints,
    values: Floats,
    logp: float,
    count: int,
) -> float:
    """Rename the items and carry the values, so that one mode becomes another."""
    (n_classes, n_items), size, chances = centers.shape, laplace.means.shape[2] - 1, laplace.chances
    order, sources = np.empty(n_classes, np.int64), np.empty(n_items + 1, np.int64)
    new_centers, new_values, ordered = centers.copy(), values.copy(), values.copy()
    here, units = locate(laplace, centers, values, order), np.zeros(len(values))
    back, no_gradient = _inverse(order), np.empty(0)
    reorder(values, size, order, ordered)
    for at in range(len(values)):
        ordered[at] -= laplace.values[here, at]
    _add_product(units, 1.0, ordered, laplace.inverses[here])  # No jump changes these.
    for _ in range(count):
        there, left = 0, rng.random()
        while there < len(chances) - 1 and left >= chances[there]:
            there, left = there + 1, left - chances[there]
        if there == here:
            continue
        for own in range(n_classes):
            for item in range(n_items):
                sources[laplace.centers[here, own, item]] = centers[order[own], item]
            for item in range(n_items):
                new_centers[order[own], item] = sources[laplace.centers[there, own, item]]
        for at in range(len(values)):
            ordered[at] = laplace.values[there, at]
        _add_product(ordered, 1.0, units, laplace.scales[there])
        reorder(ordered, size, back, new_values)
        reached = evaluate(density, new_centers, new_values, no_gradient)
        gain = reached - logp + laplace.log_volumes[there] - laplace.log_volumes[here]
        # From anywhere else there would be no way back.
        if accepts(rng, gain + math.log(chances[here] / chances[there])) and _is_at(
            laplace, new_centers, new_values, there, order
        ):
            _copy(new_centers, new_values, centers, values)
            here, logp = there, reached
    return logp


@jit
def _move_centers(
    rng: np.random.Generator,
    density: Density,
    centers: Ints,
    values: Floats,
    logp: float,
    count: int,
) -> float:
    tried, no_gradient = centers.copy(), np.empty(0)
    for label in range(len(centers)):
        for _ in range(count):
            propose(rng, centers[label], tried[label])
            reached = evaluate(density, tried, values, no_gradient)
            if accepts(rng, reached - logp):
                _copy(tried, values, centers, values)
                logp = reached
        _copy(centers, values, tried, values)
    return logp


@jit
def _hamiltonian(
    rng: np.random.Generator,
    density: Density,
    laplace: Laplace,
    centers: Ints,
    values: Floats,
    steps: Floats,
    length: float,
    adapt: bool,
) -> float:
    """Hamiltonian Monte Carlo in the units of the nearest mode, within its region."""
    order, n_values = np.empty(len(centers), np.int64), len(values)
    mode = locate(laplace, centers, values, order)
    axes, across = np.empty((n_values, n_values)), np.empty((n_values, n_values))
    back, gradient, momentum = _inverse(order), np.empty(n_values), np.empty(n_values)
    for i in range(n_values):
        reorder(laplace.scales[mode, i], laplace.means.shape[2] - 1, back, axes[i])
        for j in range(n_values):
            across[j, i] = axes[i, j]
    step_size = math.exp(steps[mode, LOG_STEP]) * (0.5 + 0.7 * rng.random())
    n_leapfrogs = math.ceil(min((0.3 + 0.7 * rng.random()) * length / step_size, _MOST_LEAPFROGS))
    moved = values.copy()
    start = logp = evaluate(density, centers, moved, gradient)
    gain = 0.0
    for at in range(n_values):
        momentum[at] = rng.standard_normal()
        gain += momentum[at] ** 2 / 2
    _add_product(momentum, step_size / 2, gradient, across)
    for leapfrog in range(n_leapfrogs):
        _add_product(moved, step_size, momentum, axes)
        logp = evaluate(density, centers, moved, gradient)
        _add_product(
            momentum, step_size if leapfrog < n_leapfrogs - 1 else step_size / 2, gradient, across
        )
        if logp == -np.inf:
            break
    for at in range(n_values):
        gain -= momentum[at] ** 2 / 2
    gain = gain + logp - start if logp > -np.inf and gain > -np.inf else -np.inf
    if adapt:
        steps[mode, VISITS] += 1
        miss = math.exp(min(gain, 0.0)) - _TARGET_ACCEPTANCE
        steps[mode, LOG_STEP] += miss * steps[mode, VISITS] ** -0.6
    if not (accepts(rng, gain) and _is_at(laplace, centers, moved, mode, order)):
        return start
    _copy(centers, moved, centers, values)
    return logp


@jit
def _slice(
    rng: np.random.Generator,
    density: Density,
    centers: Ints,
    values: Floats,
    logp: float,
    count: int,
) -> float:
    """One value at a time, by shrinking (Neal, 2003). This owes nothing to the modes."""
    no_gradient = np.empty(0)
    for at in _shuffled(rng, len(values))[:count]:
        low, given = (
            values[at] - _SLICE_WIDTH * rng.random(),
            (density, centers, values, at, no_gradient),
        )
        span = low, low + _SLICE_WIDTH
        values[at], logp = slice_sample(rng, _with_value, given, values[at], logp, span)
    return logp


@jit
def _with_value(
    x: float, density: Density, centers: Ints, values: Floats, at: int, gradient: Floats
) -> float:
    values[at] = x
    return evaluate(density, centers, values, gradient)


@jit
def _relabel(
    rng: np.random.Generator,
    density: Density,
    centers: Ints,
    values: Floats,
    logp: float,
    size: int,
) -> float:
    """The weights' prior need not treat the classes alike, so this can be refused."""
    order, new_centers, new_values = _shuffled(rng, len(centers)), centers.copy(), values.copy()
    reorder(values, size, order, new_values)
    for label in range(len(centers)):
        for item in range(centers.shape[1]):
            new_centers[label, item] = centers[order[label], item]
    reached = evaluate(density, new_centers, new_values, np.empty(0))
    if not accepts(rng, reached - logp):
        return logp
    _copy(new_centers, new_values, centers, values)
    return reached
