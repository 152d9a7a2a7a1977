"""Morgenstern's exponential model (Dansie, 1988, section 5.4).

Its density is a signed mixture of independent exponentials, in which one or both rates of an
associated pair are doubled. So its probabilities are the same mixture of Plackett–Luce's.
"""

import math

import numpy as np

from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.completions import impossible
from bayesrank.kernels.logspace import all_finite
from bayesrank.likelihoods.plackett_luce.row_probs import as_entries, sparse_log_probs


@jit
def excess(pairs: Ints, association: Floats) -> tuple[float, Floats]:
    """The factor by which the associations are too strong for the density to stay positive, which
    is at most 1 where it does; and its gradient. ``pairs`` lists two items for each."""
    bits, count = np.full(pairs.max() + 1, -1), 0
    for item in pairs:
        if bits[item] < 0:
            bits[item], count = count, count + 1
    worst, gradient, signs = -np.inf, np.zeros(len(association)), np.empty(len(association))
    for corner in range(1 << (count - 1)):
        total = 0.0
        for pair in range(len(association)):
            differ = (corner >> bits[pairs[2 * pair]] ^ corner >> bits[pairs[2 * pair + 1]]) & 1
            signs[pair] = 2 * differ - 1
            total += signs[pair] * association[pair]
        if total > worst:
            worst, gradient = total, signs.copy()
    return worst, gradient


@jit
def row_log_probs(
    rows: Ints, setup: Ints, table: Floats, parameters: Floats, with_gradient: bool
) -> tuple[Floats, Floats]:
    """``setup`` lists the pairs. The parameters are the utilities, and then their associations."""
    n_items = rows.shape[1]
    utility, association = parameters[:n_items], parameters[n_items:]
    log_probs, gradients = impossible(len(rows), len(parameters))
    if not (all_finite(parameters) and excess(setup, association)[0] <= 1):
        return log_probs, gradients
    (starts, listed, rank, rest), no_counts = as_entries(rows), np.zeros(0)
    plain_slopes = np.zeros(rows.shape)
    plain = sparse_log_probs(starts, listed, rank, rest, no_counts, utility, plain_slopes)
    relative = np.ones(len(rows))
    for pair in range(len(association)):
        for doubled in range(1, 4):
            raised = utility.copy()
            raised[setup[2 * pair]] += math.log(2) * (doubled & 1)
            raised[setup[2 * pair + 1]] += math.log(2) * (doubled >> 1)
            slopes = np.zeros(rows.shape)
            terms = sparse_log_probs(starts, listed, rank, rest, no_counts, raised, slopes)
            sign = 1.0 if doubled == 3 else -1.0
            for index in range(len(rows)):
                ratio = math.exp(terms[index] - plain[index])
                gradients[index, n_items + pair] += sign * (ratio - 1)
                relative[index] += association[pair] * sign * (ratio - 1)
                for item in range(n_items):
                    change = slopes[index, item] - plain_slopes[index, item]
                    gradients[index, item] += association[pair] * sign * ratio * change
    for index in range(len(rows)):
        checkpoint_every(4096, index)
        possible = relative[index] > 0
        if possible:
            log_probs[index] = plain[index] + math.log(relative[index])
        for at in range(len(parameters)):
            gradients[index, at] = gradients[index, at] / relative[index] if possible else 0.0
            gradients[index, at] += plain_slopes[index, at] if at < n_items else 0.0
    return log_probs, gradients
