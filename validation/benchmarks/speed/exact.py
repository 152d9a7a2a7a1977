"""The exact posterior of a Mallows model under the default priors, for up to 20 items.

A centre is a path through the subsets of the items, best first. Under Kendall and footrule each
step has a cost of its own, so a programme over subsets sums all N! centres at each ``theta``.
"""

from dataclasses import dataclass

import numba
import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import softmax

import bayesrank as br

_GRID = np.linspace(-9, 9, 37)  # In standard errors; on such a grid, sums are exact to rounding.
_NEGLIGIBLE = 1e-30  # Beside the best centre's weight of 1, even 20! times over.


@dataclass(frozen=True)
class ExactPosterior:
    theta: np.ndarray
    mass: np.ndarray
    """Of each ``theta``."""
    rank_probabilities: np.ndarray
    """Items × ranks."""


def prior_mean(distance: str, n_items: int) -> float:
    """The first edition's default: where the expected distance is 5% of that of random rankings."""

    def expected(theta: float) -> float:
        below, above = br.log_normalizer([theta - 1e-4, theta + 1e-4], n_items, distance)
        return (below - above) / 2e-4

    return brentq(lambda theta: expected(theta) - 0.05 * expected(0), 1e-3, 20)


def mallows_posterior(data: br.Rankings, distance: str) -> ExactPosterior:
    """For complete rows, and under Kendall for top-k rows too."""
    rows, counts, n_items = np.asarray(data.patterns, int), data.counts, data.n_items
    tied_last = (rows == rows.max(axis=1, keepdims=True)).sum(axis=1)
    excess, least = _excess_costs(_step_costs(rows, counts, distance))
    scale = prior_mean(distance, n_items)

    def log_density_at_best_center(theta: float) -> float:
        total = -theta * (least + 1 / scale)
        total -= counts.sum() * br.log_normalizer(theta, n_items, distance)
        for size in np.unique(tied_last[tied_last > 1]):  # The orders of the unranked items.
            total += counts[tied_last == size].sum() * br.log_normalizer(theta, int(size), distance)
        return total

    mode = minimize_scalar(lambda x: -log_density_at_best_center(x), bounds=(0, 10)).x
    around = [log_density_at_best_center(mode * factor) for factor in (0.99, 1, 1.01)]
    thetas = mode + _GRID * 0.01 * mode / np.sqrt(-np.diff(around, 2)[0])
    thetas = thetas[thetas > 0]
    distances = np.arange(excess.max() + 1)
    weights = np.array([_weights_by_rank(excess, np.exp(-x * distances)) for x in thetas])
    totals = weights[:, 0].sum(axis=1)
    mass = softmax(np.log(totals) + [log_density_at_best_center(x) for x in thetas])
    if max(mass[0], mass[-1]) > 1e-6:
        raise ValueError("The grid does not hold the posterior of theta.")
    return ExactPosterior(thetas, mass, np.tensordot(mass / totals, weights, 1))


def _step_costs(rows: np.ndarray, counts: np.ndarray, distance: str) -> np.ndarray:
    """Subsets × items: what all judges add to the distance if the item comes next after those."""
    n_items = rows.shape[1]
    if distance == "footrule":
        by_rank = np.tensordot(counts, abs(rows[:, None] - np.arange(1, n_items + 2)[:, None]), 1)
        return by_rank.astype(np.int32)[np.bitwise_count(np.arange(2**n_items))]
    wins = np.tensordot(counts, rows[:, :, None] < rows[:, None, :], 1).astype(np.int32)
    costs = wins.sum(axis=0, keepdims=True, dtype=np.int32)
    for placed in wins:  # An item that is already placed may beat the later ones at no cost.
        costs = np.concatenate([costs, costs - placed])
    return costs


@numba.njit
def _excess_costs(costs: np.ndarray) -> tuple[np.ndarray, int]:
    """Each step's cost above the best way on, so that weights cannot underflow; the least cost."""
    n_subsets, n_items = costs.shape
    to_go, excess = np.zeros(n_subsets, np.int64), np.zeros_like(costs)
    for subset in range(n_subsets - 2, -1, -1):
        to_go[subset] = 2**62
        for item in range(n_items):
            if not subset >> item & 1:
                to_go[subset] = min(to_go[subset], costs[subset, item] + to_go[subset | 1 << item])
        for item in range(n_items):
            if not subset >> item & 1:
                excess[subset, item] = (
                    costs[subset, item] + to_go[subset | 1 << item] - to_go[subset]
                )
    return excess, to_go[0]


@numba.njit
def _weights_by_rank(excess: np.ndarray, weight_of: np.ndarray) -> np.ndarray:
    """Items × ranks: the total weight of the centres that put the item there."""
    n_subsets, n_items = excess.shape
    before, after = np.zeros(n_subsets), np.zeros(n_subsets)
    before[0] = after[-1] = 1.0
    size = np.zeros(n_subsets, np.int8)
    for subset in range(n_subsets):
        size[subset] = size[subset >> 1] + (subset & 1)
        if before[subset] < _NEGLIGIBLE:
            continue
        for item in range(n_items):
            if not subset >> item & 1:
                before[subset | 1 << item] += before[subset] * weight_of[excess[subset, item]]
    weights = np.zeros((n_items, n_items))
    for subset in range(n_subsets - 2, -1, -1):
        if before[subset] < _NEGLIGIBLE:
            continue
        for item in range(n_items):
            if not subset >> item & 1:
                onward = weight_of[excess[subset, item]] * after[subset | 1 << item]
                after[subset] += onward
                weights[item, size[subset]] += before[subset] * onward
    return weights
