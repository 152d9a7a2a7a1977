"""Summing out the labels, from a table of each class's probability of each row.

The table spares an exponential for every entry. A probability too small to hold is held as its
logarithm, which is negative and so cannot be mistaken for one.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, as_floats, jit
from bayesrank.kernels.logspace import log_add
from bayesrank.kernels.rows import uniform_log_probs

SMALLEST = 1e-200
_SMALLEST_SUM = 1e-180


class Marginal(NamedTuple):
    counts: Floats
    """Neighbouring rows of equal count share a logarithm."""
    concentration: Floats
    """Of the weights' prior, with any noise class last; zeros for no prior."""
    probs: Floats
    """Classes × rows."""
    shares: Floats
    """Classes × rows: the judges that each class is expected to hold."""
    known: Floats
    """For each class, the values and the centre that its ``probs`` are for."""
    scratch: Floats


def make_marginal(
    rows: Ints, counts: Floats, concentration: Floats, n_classes: int, size: int
) -> Marginal:
    probs = np.empty((len(concentration), len(rows)))
    if len(concentration) > n_classes:
        [logs] = uniform_log_probs(rows)
        probs[-1] = np.where(logs < math.log(SMALLEST), logs, np.exp(logs))
    known = np.full((n_classes, 1 + size + rows.shape[1]), np.nan)
    scratch = np.empty(len(rows) + 2 * len(concentration))
    return Marginal(counts, as_floats(concentration), probs, np.empty_like(probs), known, scratch)


@jit
def prob_or_log(log_prob: float) -> float:
    return log_prob if log_prob < math.log(SMALLEST) else math.exp(log_prob)


@jit
def has_moved(known: Floats, label: int, centers: Ints, values: Floats, size: int) -> bool:
    """Whether a class's ``probs`` must be found again. It counts as known from now on."""
    moved, known[label, 0] = known[label, 0] != 0, 0
    for at in range(size):
        moved |= known[label, 1 + at] != values[label * size + at]
        known[label, 1 + at] = values[label * size + at]
    for item in range(centers.shape[1]):
        moved |= known[label, 1 + size + item] != centers[label, item]
        known[label, 1 + size + item] = centers[label, item]
    return moved


@jit
def sum_out_labels(marginal: Marginal, values: Floats, gradient: Floats) -> float:
    """The log likelihood, and the weights' prior. If there is a ``gradient``, this fills its part
    for the weights, and ``shares``."""
    counts, concentration, probs, shares, _, scratch = marginal
    n_weights, n_rows = probs.shape
    first = len(values) - n_weights + 1
    masses, weights = scratch[:n_rows], scratch[n_rows : n_rows + n_weights]
    logs = scratch[n_rows + n_weights :]
    logs[-1] = 0.0
    for label in range(n_weights - 1):
        logs[label] = values[first + label]
        logs[-1] -= logs[label]
    peak, mass, total = -np.inf, 0.0, 0.0
    for label in range(n_weights):
        peak = max(peak, logs[label])
    for label in range(n_weights):
        weights[label] = math.exp(logs[label] - peak)
        mass += weights[label]
    peak += math.log(mass)
    for row in range(n_rows):
        masses[row] = 0.0
    for label in range(n_weights):
        weight = weights[label] = weights[label] / mass
        logs[label] -= peak
        total += concentration[label] * logs[label]
        for row in range(n_rows):
            masses[row] += weight * max(probs[label, row], 0.0)

    product, has_tiny = 1.0, False
    for row in range(n_rows):
        if masses[row] < _SMALLEST_SUM:
            has_tiny = True
        else:
            product *= masses[row]
        if row + 1 == n_rows or counts[row + 1] != counts[row] or not 1e-100 < product < 1e100:
            total, product = total + counts[row] * math.log(product), 1.0
    if len(gradient):
        for label in range(n_weights):
            weight = weights[label]
            for row in range(n_rows):
                shares[label, row] = (
                    counts[row] * weight * max(probs[label, row], 0.0) / masses[row]
                )
    for row in range(n_rows * has_tiny):
        if masses[row] < _SMALLEST_SUM:
            log_mass = -np.inf
            for label in range(n_weights):
                held = probs[label, row]
                shares[label, row] = logs[label] + (held if held < 0 else math.log(held))
                log_mass = log_add(log_mass, shares[label, row])
            for label in range(n_weights):
                shares[label, row] = counts[row] * math.exp(shares[label, row] - log_mass)
            total += counts[row] * log_mass

    if len(gradient):
        everyone = 0.0
        for label in range(n_weights):
            held = concentration[label]
            for row in range(n_rows):
                held += shares[label, row]
            logs[label], everyone = held, everyone + held
        for label in range(n_weights - 1):
            gradient[first + label] = (
                logs[label] - logs[-1] - everyone * (weights[label] - weights[-1])
            )
    return total
