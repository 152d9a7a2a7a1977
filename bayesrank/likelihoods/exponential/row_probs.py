"""The exact probability of any row under the Marginals and score models."""

import numpy as np

from bayesrank.kernels import subsets
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints, jit
from bayesrank.kernels.logspace import all_finite
from bayesrank.kernels.rows import pairwise_wins, read_shape
from bayesrank.likelihoods.exponential import scores


@jit
def _reach(row: Ints, visited: Ints, stamp: int, sets: Ints, choices: Ints) -> tuple[int, int]:
    """List the sets that a row can leave, with the items that may come next, smallest first.

    Those from ``sets[first]`` on are bound by the row. The listing stops at any set that is free,
    and the first ``n_free`` entries are those. Returns ``n_free`` and ``first``.
    """
    n_items, last = len(row), len(sets) - 1
    betters = np.zeros(n_items, np.int64)
    for item in range(n_items):
        for other in range(n_items):
            if 0 < row[other] < row[item]:
                betters[item] |= 1 << other
    binding = 0
    for item in range(n_items):
        binding |= betters[item]
    sets[last], n_free, first, at = last, 0, last, last
    while at >= first:
        left, choices[at] = sets[at], 0
        for item in range(n_items):
            if left >> item & 1 and not left & betters[item]:
                choices[at] |= 1 << item
                rest = left ^ (1 << item)
                if visited[rest] != stamp:
                    visited[rest] = stamp
                    if rest & binding:
                        first -= 1
                        sets[first] = rest
                    else:
                        sets[n_free], n_free = rest, n_free + 1
        at -= 1
    return n_free, first


@jit
def _evaluate(
    rows: Ints, counts: Floats, model: int, parameters: Floats, batch: int
) -> tuple[Floats, Floats]:
    """Each row's log probability; and unless ``batch`` is 0, the gradient of each batch's sum."""
    n_items = rows.shape[1]
    log_probs = np.full(len(rows), -np.inf)
    gradients = np.zeros((-(-len(rows) // batch) if batch else len(rows), len(parameters)))
    if not all_finite(parameters):
        return log_probs, gradients
    steps = subsets.make_steps(
        scores.to_weights(model, n_items, parameters), model == scores.KENDALL
    )
    every_set, free = subsets.free_sums(steps)
    sums, shares, flows = np.empty(len(free)), np.zeros(len(free)), np.zeros_like(steps.terms)
    visited, sizes = np.full(len(free), -1), np.empty(n_items + 1, np.int64)
    sets, choices, judges = np.empty(len(free), np.int64), np.empty(len(free), np.int64), 0.0
    for index in range(len(rows)):
        shape = read_shape(rows[index], sizes)
        if shape.valid:
            log_probs[index] = 0.0
        if shape.valid and shape.groups > 1:
            n_free, first = _reach(rows[index], visited, index, sets, choices)
            for left in sets[:n_free]:
                sums[left] = free[left]
            subsets.sum_over(steps, sets[first:], choices[first:], sums)
            log_probs[index] = sums[-1] - free[-1]
            if batch:
                shares[-1], judges = counts[index], judges + counts[index]
                _pass_bound(steps, sets[first:], choices[first:], sums, shares, flows)
        if batch and ((index + 1) % batch == 0 or index + 1 == len(rows)):
            shares[-1], judges = -judges, 0.0
            subsets.pass_down(steps, every_set, every_set, free, shares, flows)
            scores.add_slopes(model, subsets.weight_slopes(steps, flows), gradients[index // batch])
            flows = np.zeros_like(flows)
    return log_probs, gradients


@jit
def _pass_bound(
    steps: subsets.Steps, sets: Ints, choices: Ints, sums: Floats, shares: Floats, flows: Floats
) -> None:
    """Pass one row's share down, apart from the shares that earlier rows left on free sets."""
    waiting = np.empty(len(sets))
    for at in range(len(sets) - 1):
        waiting[at], shares[sets[at]] = shares[sets[at]], 0.0
    subsets.pass_down(steps, sets, choices, sums, shares, flows)
    for at in range(len(sets) - 1):
        shares[sets[at]] = waiting[at]


@jit
def row_log_probs(
    rows: Ints, setup: Ints, table: Floats, parameters: Floats, with_gradient: bool
) -> tuple[Floats, Floats]:
    """``setup`` holds the model."""
    return _evaluate(rows, np.ones(len(rows)), setup[0], parameters, int(with_gradient))


def sufficient_statistics(model: int, rows: Ints, counts: Ints) -> tuple[Floats, Ints, Floats]:
    """Counts of linear terms, and rows with their counts, that together give the likelihood."""
    n_items, last = rows.shape[1], rows.max(axis=1, keepdims=True)
    ordered = np.sort(rows)
    plain = (ordered == np.minimum(np.arange(1, n_items + 1), last)).all(axis=1) & (last[:, 0] > 1)
    unranked = rows[plain] == last[plain]
    # Rows that leave the same items unranked differ only by linear terms, so one serves for all.
    _, first, which = np.unique(unranked, axis=0, return_index=True, return_inverse=True)
    stand_ins, totals = rows[plain][first], np.bincount(which, counts[plain])
    linear = _count(model, rows[plain], counts[plain]) - _count(model, stand_ins, totals)
    others = as_ints(np.vstack([stand_ins, rows[~plain]]))
    return as_floats(linear), others, as_floats(np.concatenate([totals, counts[~plain]]))


def _count(model: int, rows: Ints, counts: np.ndarray) -> Floats:
    if model == scores.KENDALL:
        return pairwise_wins(as_ints(rows), as_floats(counts))
    placed = np.zeros((rows.shape[1],) * 2)
    np.add.at(placed, (np.arange(rows.shape[1]), rows - 1), counts[:, None])
    return placed


@jit
def total_log_prob(
    linear: Floats, rows: Ints, counts: Floats, model: int, parameters: Floats
) -> tuple[float, Floats]:
    """The sum over the judges and its gradient, from ``sufficient_statistics``."""
    log_probs, gradients = _evaluate(rows, counts, model, parameters, len(rows))
    if not all_finite(parameters):
        return -np.inf, gradients[0]
    total, slopes = 0.0, np.zeros(len(parameters))
    scores.add_slopes(model, linear, slopes)
    for index in range(len(rows)):
        total += counts[index] * log_probs[index]
    for at in range(len(parameters)):
        total += slopes[at] * parameters[at]
        slopes[at] += gradients[0, at]
    return total, slopes
