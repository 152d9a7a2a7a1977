"""The generalized Mallows models of Fligner and Verducci (1986).

A judge fills the places in turn, and each stage has a score that is 0 for its best choice. The
scores are independent, so a top-k row has the probability of its first k stages.
"""

import math
from dataclasses import dataclass

import numpy as np

from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints, jit
from bayesrank.kernels.completions import (
    TOP_K,
    check_completions,
    collect,
    count_completions,
    expand,
    impossible,
)
from bayesrank.kernels.likelihood import Draws, Likelihood
from bayesrank.kernels.logspace import all_finite, merge, pick
from bayesrank.kernels.rows import is_complete

STAGES = ("kendall", "indicator", "cayley")
KENDALL, INDICATOR, CAYLEY = range(3)


def stages_code(stages: str) -> int:
    if stages not in STAGES:
        raise ValueError(f"Unknown stages {stages!r}. Choose one of: {', '.join(STAGES)}.")
    return STAGES.index(stages)


@jit
def stage_sum(code: int, others: int, theta: float) -> tuple[float, float]:
    """A stage's log normalizer, which is minus the log chance of its best choice, and its
    expected score."""
    if code != KENDALL:
        return merge(0.0, 0.0, math.log(others) - theta, 1.0)
    decay, term, series, moment = math.exp(-abs(theta)), 1.0, 0.0, 0.0
    for score in range(1, others + 1):
        term *= decay
        series += term
        moment += score * term
    log_sum, mean = math.log1p(series), moment / (1 + series)
    return (log_sum - theta * others, others - mean) if theta < 0 else (log_sum, mean)


@jit
def stage_sums(code: int, theta: Floats) -> tuple[Floats, Floats]:
    log_sums, means = np.zeros(len(theta)), np.zeros(len(theta))
    for stage in range(len(theta)):
        log_sums[stage], means[stage] = stage_sum(code, len(theta) - stage, theta[stage])
    return log_sums, means


@jit
def score_stages(code: int, homes: Ints, n_ranked: int, scores: Ints) -> None:
    """``homes`` has the centre's rank of each of a judge's items, best first."""
    if code == INDICATOR:
        best = len(homes)
        for place in range(len(homes) - 1, -1, -1):
            scores[place], best = homes[place] > best, min(best, homes[place])
        return
    for stage in range(n_ranked):
        home, score = homes[stage], 0
        if code == KENDALL:
            for place in range(stage + 1, len(homes)):
                score += homes[place] < home
        else:
            while home <= stage:  # Does its cycle close among the places filled so far?
                home = homes[home - 1]
            score = int(home > stage + 1)
        scores[stage] = score


@jit
def row_log_probs(rows: Ints, code: int, center: Ints, theta: Floats) -> tuple[Floats, Floats]:
    n_items = rows.shape[1]
    if not (is_complete(center) and all_finite(theta)):
        return impossible(len(rows), len(theta))
    log_sums, means = stage_sums(code, theta)
    simple, starts = expand(rows, TOP_K)
    log_probs, gradients = np.zeros(len(simple)), np.zeros((len(simple), len(theta)))
    homes, scores = np.empty(n_items, np.int64), np.empty(n_items, np.int64)
    for index in range(len(simple)):
        n_ranked = unranked = simple[index].max() - 1
        for item in range(n_items):
            is_ranked = simple[index, item] <= n_ranked
            homes[simple[index, item] - 1 if is_ranked else unranked] = center[item]
            unranked += not is_ranked
        score_stages(code, homes, n_ranked, scores)
        for stage in range(n_ranked):
            log_probs[index] -= theta[stage] * scores[stage] + log_sums[stage]
            gradients[index, stage] = means[stage] - scores[stage]
    return collect(rows, starts, log_probs, gradients)


def sufficient_statistics(rows: Ints, counts: Ints) -> tuple[Ints, Ints, Floats, Ints, Floats]:
    """Complete and top-k rows as orderings, with their numbers of stages and their counts; then
    the other rows with theirs."""
    plain = count_completions(rows, TOP_K) == 1
    return (
        as_ints(np.argsort(rows[plain])),
        as_ints(rows[plain].max(axis=1) - 1),
        as_floats(counts[plain]),
        as_ints(rows[~plain]),
        as_floats(counts[~plain]),
    )


@jit
def total_log_prob(
    orderings: Ints,
    n_ranked: Ints,
    counts: Floats,
    rows: Ints,
    row_counts: Floats,
    code: int,
    center: Ints,
    theta: Floats,
) -> tuple[float, Floats]:
    """The sum over the judges and its gradient, from ``sufficient_statistics``."""
    total, gradient = 0.0, np.zeros(len(theta))
    if not (is_complete(center) and all_finite(theta)):
        return -np.inf, gradient
    log_sums, means = stage_sums(code, theta)
    homes, scores = np.empty_like(center), np.empty_like(center)
    for index in range(len(orderings)):
        for place in range(len(center)):
            homes[place] = center[orderings[index, place]]
        score_stages(code, homes, n_ranked[index], scores)
        for stage in range(n_ranked[index]):
            total -= counts[index] * (theta[stage] * scores[stage] + log_sums[stage])
            gradient[stage] += counts[index] * (means[stage] - scores[stage])
    if len(rows):
        log_probs, slopes = row_log_probs(rows, code, center, theta)
        for index in range(len(rows)):
            total += row_counts[index] * log_probs[index]
            for stage in range(len(theta)):
                gradient[stage] += row_counts[index] * slopes[index, stage]
    return total, gradient


@jit
def draw(rng: np.random.Generator, code: int, centers: Ints, thetas: Floats) -> Ints:
    n_items = centers.shape[1]
    ranks, left, log_weights = (
        np.empty_like(centers),
        np.empty(n_items, np.int64),
        np.empty(n_items),
    )
    for judge in range(len(centers)):
        checkpoint_every(4096, judge)
        for item in range(n_items):
            left[centers[judge, item] - 1] = item
        for stage in range(n_items - 1):
            for passed in range(n_items - stage):
                score = passed if code == KENDALL else min(passed, 1)
                log_weights[passed] = -thetas[judge, stage] * score
            chosen = stage + pick(rng, log_weights, n_items - stage)
            item = left[chosen]
            if code == CAYLEY:
                left[chosen] = left[stage]
            for place in range(chosen, chosen if code == CAYLEY else stage, -1):
                left[place] = left[place - 1]
            ranks[judge, item] = stage + 1
        ranks[judge, left[-1]] = n_items
    return ranks


def check_affordable(rows: Ints) -> None:
    check_completions(rows, TOP_K, "generalized Mallows")


@dataclass(frozen=True)
class GeneralizedMallowsLikelihood(Likelihood):
    name = "generalized_mallows"
    parameters = ("center", "theta")
    stages: str

    def check_affordable(self, rows: Ints) -> None:
        check_affordable(rows)

    def log_probs(self, rows: Ints, draws: Draws) -> Floats:
        check_affordable(rows)
        rows, code = as_ints(rows), stages_code(self.stages)
        pairs = zip(as_ints(draws["center"]), as_floats(draws["theta"]), strict=True)
        return np.array([row_log_probs(rows, code, *pair)[0] for pair in pairs]).T

    def draw(self, rng: np.random.Generator, draws: Draws) -> Ints:
        code = stages_code(self.stages)
        return draw(rng, code, as_ints(draws["center"]), as_floats(draws["theta"]))

    def central_ranks(self, draws: Draws) -> Ints:
        return draws["center"]
