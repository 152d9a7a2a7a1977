"""The log density of Plackett–Luce classes, with a zero-sum normal prior on the utilities.

Rows that begin with the same choices share them, in a tree. A row's probability is that of its
node, and its share of judges flows back to the root as the gradient.

A class's values are the coordinates of its utilities in an orthonormal basis, as in PyMC. If their
spread is free, its position follows them, and their unit is about 1 but shrinks with a spread too
small for the data to see. In a fixed unit, the highest peak would have every utility near 0.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesrank.inference.classes.marginal import (
    SMALLEST,
    Marginal,
    has_moved,
    make_marginal,
    prob_or_log,
    sum_out_labels,
)
from bayesrank.inference.scalar_prior import ScalarPrior, log_prior
from bayesrank.inference.unconstrained import constrain_one, middle_position, prior_slope
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints, jit
from bayesrank.likelihoods.plackett_luce.row_probs import SAFE_SPREAD, row_log_probs

_UTILITY, _WORTH, _SLOPE = range(3)


class Priors(NamedTuple):
    spread: ScalarPrior
    information: float
    """Roughly the data's precision about one utility of one class. It sets only the units."""
    weight: float
    """1, or 0 for the likelihood alone."""


class LuceTerms(NamedTuple):
    marginal: Marginal
    priors: Priors
    rows: Ints
    """Those that have a leaf come first. The rest have a tie above the last place."""
    leaves: np.ndarray
    nodes: np.ndarray
    """After the root: an earlier node, the item chosen next, and the set that it is chosen from."""
    sets: np.ndarray
    """After the empty set: an earlier set, and the item added to it."""
    by_item: Floats
    by_set: Floats
    """For each class, the reciprocal of the set's worth; and a last row of scratch."""
    by_node: Floats
    in_tree: Ints
    """For each class, how many rows the tree served: none, if the worths would underflow."""
    slopes: Floats
    """Classes × rows × items, for the other rows."""


class LuceClasses:
    def __init__(self, rows: Ints, counts: Floats, priors: Priors) -> None:
        ordered, places = np.sort(rows), np.arange(1, rows.shape[1] + 1)
        places = places - (rows == 0).sum(axis=1, keepdims=True)
        is_tied = ((ordered > 0) & (ordered != places) & (ordered < ordered[:, -1:])).any(axis=1)
        order = np.lexsort((counts, is_tied))
        self._rows, self._counts = as_ints(rows[order]), as_floats(counts[order])
        self._leaves, self._nodes, self._sets = _tree(self._rows[: (~is_tied).sum()])
        self._priors, self.origin = priors, np.zeros(rows.shape[1] - 1)
        if priors.spread.low < priors.spread.high:
            self.origin = np.append(self.origin, middle_position(priors.spread))
        self.size = len(self.origin)
        self.work = (
            3.0 * (len(rows) + len(self._nodes) + len(self._sets))
            + (20.0 + 25.0 * int(is_tied.sum())) * rows.shape[1]
        )

    def terms(self, concentration: Floats, n_classes: int) -> LuceTerms:
        return LuceTerms(
            make_marginal(self._rows, self._counts, concentration, n_classes, self.size),
            self._priors,
            self._rows,
            self._leaves,
            self._nodes,
            self._sets,
            np.empty((n_classes, 3, self._rows.shape[1])),
            np.empty((n_classes + 1, len(self._sets))),
            np.empty(len(self._nodes)),
            np.zeros(n_classes, np.int64),
            np.empty((n_classes, *self._rows.shape)),
        )

    def report(self, centers: Ints, values: Floats) -> dict[str, np.ndarray]:
        """From draws × classes × the rest."""
        n_items, shape = self._rows.shape[1], (*values.shape[:2], 1)
        spreads, units = _spreads_and_units(self._priors, as_floats(values[..., -1].ravel()))
        plain = values[..., : n_items - 1] * units.reshape(shape)
        root, total = math.sqrt(n_items), plain.sum(axis=-1, keepdims=True)
        utility = np.concatenate([plain - total / (root + n_items), -total / root], -1)
        return {"utility": utility, "utility_spread": spreads.reshape(shape[:2])}


@jit
def _unit(priors: Priors, spread: float) -> tuple[float, float]:
    """That of the coordinates, and the derivative of its logarithm by the spread's."""
    if priors.spread.low == priors.spread.high:
        return 1.0, 0.0
    share = 1 / (1 + priors.information * spread**2)
    return spread * math.sqrt((1 + priors.information) * share), share


@jit
def _spreads_and_units(priors: Priors, positions: Floats) -> tuple[Floats, Floats]:
    spreads, units = np.empty(len(positions)), np.empty(len(positions))
    for at in range(len(positions)):
        spreads[at] = constrain_one(priors.spread, positions[at])[0]
        units[at] = _unit(priors, spreads[at])[0]
    return spreads, units


def _tree(rows: Ints) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    sets, nodes, leaves = {0: (0, 0, 0)}, {(0, 0, 0): 0}, []
    for ranks, order in zip(rows.tolist(), np.argsort(rows).tolist(), strict=True):
        members, rest, node, choices, last_rank = 0, 0, 0, [], max(ranks)
        for item in reversed(order[ranks.count(0) :]):
            members |= 1 << item
            rest = sets.setdefault(members, (len(sets), rest, item))[0]
            if ranks[item] < last_rank:
                choices.append((item, rest))
        for item, offered in reversed(choices):
            node = nodes.setdefault((node, item, offered), len(nodes))
        leaves.append(node)
    links = [entry[1:] for entry in sets.values()]
    return np.array(leaves, np.uint32), np.array(list(nodes), np.uint32), np.array(links, np.uint32)


@jit
def log_density(terms: LuceTerms, centers: Ints, values: Floats, gradient: Floats) -> float:
    marginal, priors, rows, leaves, nodes, sets, by_item, by_set, by_node, in_tree, slopes = terms
    probs, shares, n_items = marginal.probs, marginal.shares, rows.shape[1]
    last, root, total = n_items - 1, math.sqrt(n_items), 0.0
    size = last + int(priors.spread.low < priors.spread.high)
    for label in range(len(centers)):
        spread, stretch, _ = constrain_one(priors.spread, values[(label + 1) * size - 1])
        unit, summed, squares = _unit(priors, spread)[0], 0.0, 0.0
        for at in range(label * size, label * size + last):
            summed += unit * values[at]
            squares += (unit * values[at] / spread) ** 2
        prior = log_prior(priors.spread, spread) + math.log(stretch)
        total += priors.weight * (prior + last * math.log(unit / spread) - squares / 2)
        if not abs(total + summed) < np.inf:
            return -np.inf
        if not has_moved(marginal.known, label, centers, values, size):
            continue
        utility, worth, scales = by_item[label, _UTILITY], by_item[label, _WORTH], by_set[label]
        utility[last] = low = high = -summed / root
        for item in range(last):
            utility[item] = unit * values[label * size + item] - summed / (root + n_items)
            low, high = min(low, utility[item]), max(high, utility[item])
        served = in_tree[label] = len(leaves) if high - low < SAFE_SPREAD / 2 else 0
        for item in range(n_items):
            worth[item] = math.exp(utility[item] - high)
        scales[0], by_node[0] = 0.0, 1.0
        for at in range(1, len(sets)):
            scales[at] = scales[sets[at, 0]] + worth[sets[at, 1]]
        for at in range(1, len(sets)):
            scales[at] = 1 / scales[at]
        for at in range(1, len(nodes)):
            by_node[at] = by_node[nodes[at, 0]] * (worth[nodes[at, 1]] * scales[nodes[at, 2]])
        for row in range(served):
            probs[label, row] = by_node[leaves[row]]
            if probs[label, row] < SMALLEST:
                node, log_prob = leaves[row], 0.0
                while node:
                    log_prob += math.log(worth[nodes[node, 1]] * scales[nodes[node, 2]])
                    node = nodes[node, 0]
                probs[label, row] = log_prob
        if served < len(rows):
            log_probs, by_row = row_log_probs(rows[served:], utility)
            for row in range(served, len(rows)):
                probs[label, row] = prob_or_log(log_probs[row - served])
                for item in range(n_items):
                    slopes[label, row, item] = by_row[row - served, item]

    total += sum_out_labels(marginal, values, gradient)
    for label in range(len(centers) if len(gradient) else 0):
        slope, worth, charges = by_item[label, _SLOPE], by_item[label, _WORTH], by_set[-1]
        slope[:], charges[:], by_node[:] = 0.0, 0.0, 0.0
        if in_tree[label]:
            for row in range(len(leaves)):
                by_node[leaves[row]] += shares[label, row]
            for at in range(len(nodes) - 1, 0, -1):
                judges = by_node[at]
                by_node[nodes[at, 0]] += judges
                slope[nodes[at, 1]] += judges
                charges[nodes[at, 2]] += judges
            for at in range(1, len(sets)):
                charges[at] *= by_set[label, at]
            for at in range(len(sets) - 1, 0, -1):
                slope[sets[at, 1]] -= charges[at] * worth[sets[at, 1]]
                charges[sets[at, 0]] += charges[at]
        for row in range(in_tree[label], len(rows)):
            for item in range(n_items):
                slope[item] += shares[label, row] * slopes[label, row, item]
        spread, stretch, bend = constrain_one(priors.spread, values[(label + 1) * size - 1])
        unit, share = _unit(priors, spread)
        by_log_spread = priors.weight * last * (share - 1)
        for item in range(last):
            at = label * size + item
            # The slopes sum to zero, which folds the change of basis into one term.
            by_data = unit * (slope[item] - slope[last] / (root + 1))
            by_prior = -priors.weight * values[at] * (unit / spread) ** 2
            gradient[at] = by_data + by_prior
            by_log_spread += values[at] * (share * by_data + (share - 1) * by_prior)
        if size > last:
            by_spread = by_log_spread / spread + priors.weight * prior_slope(priors.spread, spread)
            gradient[label * size + last] = by_spread * stretch + priors.weight * bend
    return total
