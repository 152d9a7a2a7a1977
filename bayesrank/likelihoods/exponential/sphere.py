"""The von Mises–Fisher approximation: scores spread evenly over their whole sphere."""

import math

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.completions import COMPLETE, collect, expand, impossible
from bayesrank.likelihoods.exponential.scores import SPEARMAN, score_length

_LONGEST = 1e6


@jit
def _log_mean_exp(dimensions: int, squared_length: float) -> tuple[float, float]:
    """Of ``theta @ x`` over the unit sphere, and its derivative by the squared length of theta.

    This is the series of a Bessel function, whose terms are all positive.
    """
    term, total, slope, log_scale, power = 1.0, 1.0, 0.0, 0.0, 0
    while term > 1e-17 * total:
        slope += term / (2 * dimensions + 4 * power)
        term *= squared_length / ((2 * dimensions + 4 * power) * (power + 1))
        total, power = total + term, power + 1
        if total > 1e200:
            log_scale, term, slope, total = (
                log_scale + math.log(total),
                term / total,
                slope / total,
                1.0,
            )
    return log_scale + math.log(total), slope / total


@jit
def row_log_probs(
    rows: Ints, setup: Ints, table: Floats, parameters: Floats, with_gradient: bool
) -> tuple[Floats, Floats]:
    """``setup`` holds the model. Spearman's scores sum to zero, so their sphere lacks one axis."""
    n_items, spearman = rows.shape[1], setup[0] == SPEARMAN
    level, squared_length = parameters.mean() if spearman else 0.0, 0.0
    for value in parameters:
        squared_length += (value - level) ** 2
    if not squared_length < _LONGEST**2:
        return impossible(len(rows), len(parameters))
    log_mean, slope = _log_mean_exp(max(len(parameters) - spearman, 1), squared_length)
    complete, starts = expand(rows, COMPLETE)
    log_probs, gradients = impossible(len(complete), len(parameters) * with_gradient)
    length, score = score_length(setup[0], n_items), np.empty(len(parameters))
    for index in range(len(complete)):
        ranks, pair = complete[index], 0
        for i in range(n_items):
            if spearman:
                score[i] = (ranks[i] - (n_items + 1) / 2) / length
                continue
            for j in range(i + 1, n_items):
                score[pair], pair = (1 if ranks[i] < ranks[j] else -1) / length, pair + 1
        log_probs[index] = -log_mean - math.lgamma(n_items + 1)
        for at in range(len(parameters)):
            log_probs[index] += parameters[at] * score[at]
            if with_gradient:
                gradients[index, at] = score[at] - 2 * slope * (parameters[at] - level)
    return collect(rows, starts, log_probs, gradients)


def leading_error(model: int, n_items: int, theta: Floats) -> float:
    """The true log normalizer less the approximate one, by the first cumulant that differs."""
    n, length = n_items, score_length(model, n_items)
    if model != SPEARMAN:
        upper = np.zeros((n, n))
        upper[np.triu_indices(n, 1)] = theta
        margins = (upper - upper.T).sum(axis=1)
        return float((margins @ margins - 2 * theta @ theta) / (6 * length**2))

    def sums(x: Floats) -> Floats:
        """Of products of a centred vector's entries, over each pattern of equal indices."""
        second, fourth = (x**2).sum() ** 2, (x**4).sum()
        return np.array(
            [fourth, -fourth, second - fourth, 2 * fourth - second, 3 * second - 6 * fourth]
        )

    centered, places = theta - theta.mean(), (np.arange(n) - (n - 1) / 2) / length
    ways = np.array([1, 4, 3, 6, 1]) / [math.perm(n, k) for k in (1, 2, 2, 3, 4)]
    on_the_sphere = 3 * (centered @ centered) ** 2 / (n * n - 1)
    return float((ways @ (sums(centered) * sums(places)) - on_the_sphere) / 24)
