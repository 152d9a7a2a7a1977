"""The two passes over all the draws that each round of relabelling makes."""

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, jit, vectorized_jit


@jit
def label_gains(chances: Floats, scores: Floats) -> Floats:
    """``[k, j, draw]``: class ``j``'s chances, summed over the rows by the scores of ``k``.

    A matrix product would wake BLAS's threads, which then spin for longer than this takes.
    """
    n_classes, n_rows, n_draws = chances.shape
    gains = np.zeros((n_classes, n_classes, n_draws))
    for label in range(n_classes):
        for row in range(n_rows):
            for own in range(n_classes):
                score = scores[own, row]
                for draw in range(n_draws):
                    gains[own, label, draw] += score * chances[label, row, draw]
    return gains


@vectorized_jit
def mean_chances(chances: Floats, orders: Ints) -> Floats:
    """Classes × rows, once class ``orders[draw, k]`` has become class ``k``."""
    n_classes, n_rows, n_draws = chances.shape
    means, masks = np.zeros((n_classes, n_rows)), np.empty((n_classes, n_draws))
    for label in range(n_classes):
        for own in range(n_classes):
            for draw in range(n_draws):
                masks[own, draw] = orders[draw, own] == label
        for row in range(n_rows):
            for own in range(n_classes):
                total = 0.0
                for draw in range(n_draws):
                    total += masks[own, draw] * chances[label, row, draw]
                means[own, row] += total / n_draws
    return means
