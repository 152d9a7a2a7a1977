"""Each model's parameters as a table of log weights, and back."""

import math

import numpy as np

from bayesrank.kernels.compiled import Floats, jit

MARGINALS, SPEARMAN, KENDALL = range(3)


@jit
def score_length(model: int, n_items: int) -> float:
    """What Alvo and Xu (2017) divide a ranking's scores by, so that they have unit length."""
    squares = n_items * (n_items**2 - 1) / 12 if model == SPEARMAN else n_items * (n_items - 1) / 2
    return math.sqrt(squares) if squares else 1.0


@jit
def to_weights(model: int, n_items: int, parameters: Floats) -> Floats:
    """Items × places; or for Kendall's score, items × the items below them."""
    weights, length, pair = np.zeros((n_items, n_items)), score_length(model, n_items), 0
    for i in range(n_items):
        for j in range(n_items):
            if model == MARGINALS:
                weights[i, j] = parameters[i * n_items + j]
            elif model == SPEARMAN:
                weights[i, j] = parameters[i] * (j - (n_items - 1) / 2) / length
            elif i < j:
                weights[i, j] = parameters[pair] / length
                weights[j, i], pair = -weights[i, j], pair + 1
    return weights


@jit
def add_slopes(model: int, by_weights: Floats, slopes: Floats) -> None:
    """The transpose of ``to_weights``."""
    n_items, pair = len(by_weights), 0
    length = score_length(model, n_items)
    for i in range(n_items):
        for j in range(n_items):
            if model == MARGINALS:
                slopes[i * n_items + j] += by_weights[i, j]
            elif model == SPEARMAN:
                slopes[i] += by_weights[i, j] * (j - (n_items - 1) / 2) / length
            elif i < j:
                slopes[pair] += (by_weights[i, j] - by_weights[j, i]) / length
                pair += 1
