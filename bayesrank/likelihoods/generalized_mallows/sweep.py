"""Updates of the centre and the stages of the generalized Mallows model."""

from functools import partial
from typing import NamedTuple

import numpy as np

from bayesrank import distances
from bayesrank.inference.scalar_prior import ScalarPrior, log_prior
from bayesrank.inference.slices import adapted, bracket, slice_sample
from bayesrank.kernels.compiled import Floats, Ints, as_floats, jit
from bayesrank.kernels.proposals import accepts, propose
from bayesrank.likelihoods.generalized_mallows.likelihood import (
    KENDALL,
    row_log_probs,
    score_stages,
    stage_sum,
    sufficient_statistics,
)
from bayesrank.likelihoods.mallows.sweeps import reinsert


class Stages(NamedTuple):
    """The fields of ``sufficient_statistics``, and two sums over its complete and top-k rows."""

    code: int
    orderings: Ints
    n_ranked: Ints
    counts: Floats
    rows: Ints
    row_counts: Floats
    reached: Floats
    """The judges who make a choice at each stage."""
    passed: Floats
    """Kendall: ``[s, i, j]`` judges choose ``i`` at stage ``s`` while ``j`` is left. Else empty."""


def make_stages(code: int, rows: Ints, counts: Ints) -> Stages:
    orderings, n_ranked, weights, *others = sufficient_statistics(rows, counts)
    n_items = rows.shape[1]
    reached = np.bincount(n_ranked, weights, n_items)[:0:-1].cumsum()[::-1]
    passed = np.zeros((n_items - 1 if code == KENDALL else 0, n_items, n_items))
    for stage, table in enumerate(passed):
        chosen, left = orderings[:, stage, None], orderings[:, stage + 1 :]
        np.add.at(table, (chosen, left), (weights * (n_ranked > stage))[:, None])
    return Stages(code, orderings, n_ranked, weights, *others, as_floats(reached), passed)  # type: ignore[arg-type, call-arg]


@jit
def _total_scores(stages: Stages, center: Ints) -> Floats:
    n_items, passed = len(center), stages.passed
    totals = np.zeros(n_items - 1)
    if len(passed) and len(stages.orderings) > n_items:
        for stage in range(n_items - 1):
            for item in range(n_items):
                for other in range(n_items):
                    totals[stage] += passed[stage, item, other] * (center[item] > center[other])
        return totals
    homes, scores = np.empty_like(center), np.empty_like(center)
    for index in range(len(stages.orderings)):
        for place in range(n_items):
            homes[place] = center[stages.orderings[index, place]]
        score_stages(stages.code, homes, stages.n_ranked[index], scores)
        for stage in range(stages.n_ranked[index]):
            totals[stage] += stages.counts[index] * scores[stage]
    return totals


@jit
def _weigh(stages: Stages, center: Ints, totals: Floats, theta: Floats) -> tuple[float, Floats]:
    total, gradient = 0.0, np.empty(len(theta))
    for stage in range(len(theta)):
        log_sum, mean = stage_sum(stages.code, len(theta) - stage, theta[stage])
        total -= theta[stage] * totals[stage] + stages.reached[stage] * log_sum
        gradient[stage] = stages.reached[stage] * mean - totals[stage]
    if len(stages.rows):
        log_probs, slopes = row_log_probs(stages.rows, stages.code, center, theta)
        for index in range(len(log_probs)):
            total += stages.row_counts[index] * log_probs[index]
            for stage in range(len(theta)):
                gradient[stage] += stages.row_counts[index] * slopes[index, stage]
    return total, gradient


@jit
def log_likelihood(stages: Stages, center: Ints, theta: Floats) -> tuple[float, Floats]:
    """With its gradient."""
    return _weigh(stages, center, _total_scores(stages, center), theta)


@partial(jit, nogil=True)
def move_center(rng: np.random.Generator, stages: Stages, center: Ints, theta: Floats) -> None:
    n_items = len(center)
    if len(stages.passed) and not len(stages.rows):
        costs = np.zeros((n_items, n_items))
        for stage in range(n_items - 1):
            for item in range(n_items):
                for other in range(n_items):
                    costs[item, other] += theta[stage] * stages.passed[stage, item, other]
        reinsert(rng, distances.KENDALL, costs, center, 1.0, np.arange(n_items))
        return
    current, proposal = log_likelihood(stages, center, theta)[0], np.empty_like(center)
    for _ in range(3 * n_items):
        propose(rng, center, proposal)
        proposed = log_likelihood(stages, proposal, theta)[0]
        if accepts(rng, proposed - current):
            current = proposed
            for item in range(n_items):
                center[item] = proposal[item]


@partial(jit, nogil=True)
def move_theta(
    rng: np.random.Generator,
    stages: Stages,
    prior: ScalarPrior,
    center: Ints,
    theta: Floats,
    widths: Floats,
    adapt: bool,
) -> None:
    """Two slices for each stage; or for all together, if there is one width."""
    totals = _total_scores(stages, center)
    for turn in range(2 * len(widths)):
        at = turn % len(widths)
        start, stop = theta[at], at + 1 if len(widths) > 1 else len(theta)
        given = stages, prior, center, totals, theta, at, stop
        span = bracket(rng, start, widths[at], prior.low, prior.high)
        moved = slice_sample(
            rng, _set_and_weigh, given, start, _set_and_weigh(start, *given), span
        )[0]
        for stage in range(at, stop):
            theta[stage] = moved
        if adapt:
            widths[at] = adapted(widths[at], moved - start)


@jit
def _set_and_weigh(
    x: float,
    stages: Stages,
    prior: ScalarPrior,
    center: Ints,
    totals: Floats,
    theta: Floats,
    first: int,
    stop: int,
) -> float:
    """Up to the terms of other stages, which complete and top-k rows keep apart."""
    total = 0.0
    for stage in range(first, stop):
        theta[stage] = x
        log_sum = stage_sum(stages.code, len(theta) - stage, x)[0]
        total -= x * totals[stage] + stages.reached[stage] * log_sum
    if len(stages.rows):
        total = _weigh(stages, center, totals, theta)[0]
    return total + log_prior(prior, x)
