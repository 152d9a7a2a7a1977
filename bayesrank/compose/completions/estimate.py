"""Estimates of the probability of a row: the sum over all its completions.

Each comes as two independent halves, whose difference shows its noise.
"""

import math

import numpy as np

from bayesrank.compose.completions.moves import anneal, randomize, refresh, refresh_all
from bayesrank.compose.completions.state import (
    BY_PLACE,
    PLACE,
    ROW,
    first_values,
    inner_jit,
    new_scratch,
    to_state,
)
from bayesrank.kernels.compiled import Floats, Ints, as_ints, jit
from bayesrank.kernels.rows import uniform_log_probs

_BURN_IN = 64
_LEAST_CHANCE_COUNTED = 1 / 30
_FEWEST_HITS = 30
JUDGES_PER_SWEEP = 32
_FEWEST_DRAWS_TO_SHRINK = 16


def integrate(
    rng: np.random.Generator, code: int, state: Ints, center: Ints, thetas: Floats, sweeps: int
) -> Floats:
    """Thermodynamic integration: the log sum less that at ``theta`` = 0, going up and coming back.

    A chain lags behind a moving ``theta``, and the two lags cancel.
    """
    state, centers, zeros = state.copy(), np.tile(center, (len(state), 1)), np.zeros(len(state))
    randomize(rng, code, state)
    up = anneal(rng, code, state, centers, zeros, thetas, sweeps // 2)
    refresh_all(rng, code, state, centers, thetas)
    return np.array([up, -anneal(rng, code, state, centers, thetas, zeros, sweeps // 2)])


@jit
def _count_hits(
    rng: np.random.Generator,
    code: int,
    state: Ints,
    rows: Ints,
    seen: Ints,
    center: Ints,
    theta: float,
    n_judges: int,
) -> Floats:
    """Simulate judges by one free chain, and count those who agree with each row.

    ``seen`` lists each row's items from the worst, and then the unseen ones.
    """
    scratch, logs = new_scratch(len(center)), np.empty(len(center) + 1)
    hits = np.zeros((2, len(rows)))
    for item in range(len(center)):
        state[0, ROW, item], state[0, PLACE, item] = 0, center[item] - 1
        state[0, BY_PLACE, center[item] - 1] = item
    for judge in range(-_BURN_IN, n_judges):
        refresh(rng, code, state, 0, center, theta, scratch, logs)
        for index in range(len(rows) * (judge >= 0)):
            hits[2 * judge // n_judges, index] += _agrees(state, rows, seen, index)
    return hits


@inner_jit
def _agrees(state: Ints, rows: Ints, seen: Ints, index: int) -> bool:
    rank, agrees = 0, True
    bound = highest = rows.shape[1]
    for at in range(rows.shape[1]):
        item = seen[index, at]
        if rows[index, item] == 0:
            break
        if rows[index, item] != rank:
            rank, bound = rows[index, item], highest
        agrees &= state[0, PLACE, item] < bound
        highest = min(highest, state[0, PLACE, item])
    return agrees


def is_counted(rows: Ints) -> np.ndarray:
    """Rows that say so little that simulated judges often agree with them."""
    return uniform_log_probs(as_ints(rows))[0] > math.log(_LEAST_CHANCE_COUNTED)


def estimate_log_probs(
    rng: np.random.Generator,
    code: int,
    rows: Ints,
    centers: Ints,
    thetas: Floats,
    log_normalizers: Floats,
    sweeps: int,
) -> Floats:
    """Rows × draws. ``log_normalizers`` are less their value at ``theta`` = 0."""
    uniform, counted = uniform_log_probs(rows)[0], np.flatnonzero(is_counted(rows))
    start, seen = to_state(rows, first_values(code, rows)), as_ints(np.argsort(-rows[counted]))
    halves, n_judges = np.empty((2, len(rows), len(thetas))), JUDGES_PER_SWEEP * sweeps
    for draw, (center, theta) in enumerate(zip(centers, thetas, strict=True)):
        is_left = np.ones(len(rows), bool)
        if len(counted):
            hits = _count_hits(
                rng, code, start[:1].copy(), rows[counted], seen, center, theta, n_judges
            )
            is_left[counted] = is_rare = hits.min(axis=0) < _FEWEST_HITS
            logs = np.log(2 * hits[:, ~is_rare] / n_judges)
            # The logarithm of a share is low by half its variance.
            halves[:, ~is_left, draw] = logs + (logs[0] - logs[1]) ** 2 / 4
        rises = integrate(rng, code, start[is_left], center, np.full(is_left.sum(), theta), sweeps)
        halves[:, is_left, draw] = uniform[is_left] + rises - log_normalizers[draw]
    return np.minimum(_without_noise(halves), 0.0)


def _without_noise(halves: Floats) -> Floats:
    """Shrink each row's estimates until their variance over the draws is the true one.

    LOO and WAIC would take the noise for uncertainty, and count it against the model.
    """
    estimates = halves.mean(axis=0)
    if estimates.shape[1] < _FEWEST_DRAWS_TO_SHRINK:
        return estimates
    level, spread = estimates.mean(axis=1, keepdims=True), estimates.var(axis=1, keepdims=True)
    noise = (halves[0] - halves[1]).var(axis=1, keepdims=True) / 4
    return level + (estimates - level) * np.sqrt(np.clip(1 - noise / (spread + 1e-300), 0, 1))
