"""The log density of Plackett–Luce classes, with a zero-sum normal prior on the utilities.

Rows that begin with the same choices share them, in a tree. A row's probability is that of its
node, and its share of judges flows back to the root as the gradient.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesrank.kernels.classes.blend import SMALLEST, Blend, blended, has_moved, hold, make_blend
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints, jit
from bayesrank.kernels.plackett_luce.row_probs import SAFE_SPREAD, row_log_probs

_UTILITY, _WORTH, _SLOPE = range(3)


class LuceTerms(NamedTuple):
    blend: Blend
    precision: float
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
    def __init__(self, rows: Ints, counts: Floats, precision: float) -> None:
        ordered, places = np.sort(rows), np.arange(1, rows.shape[1] + 1)
        places = places - (rows == 0).sum(axis=1, keepdims=True)
        is_tied = ((ordered > 0) & (ordered != places) & (ordered < ordered[:, -1:])).any(axis=1)
        order = np.lexsort((counts, is_tied))
        self._rows, self._counts = as_ints(rows[order]), as_floats(counts[order])
        self._leaves, self._nodes, self._sets = _tree(self._rows[: (~is_tied).sum()])
        self._precision, self.size = float(precision), rows.shape[1] - 1
        self.origin = np.zeros(self.size)
        self.work = (
            3.0 * (len(rows) + len(self._nodes) + len(self._sets))
            + (20.0 + 25.0 * int(is_tied.sum())) * rows.shape[1]
        )

    def terms(self, concentration: Floats, n_classes: int) -> LuceTerms:
        return LuceTerms(
            make_blend(self._rows, self._counts, concentration, n_classes, self.size),
            self._precision,
            self._rows,
            self._leaves,
            self._nodes,
            self._sets,
            np.empty((n_classes, 3, self.size + 1)),
            np.empty((n_classes + 1, len(self._sets))),
            np.empty(len(self._nodes)),
            np.zeros(n_classes, np.int64),
            np.empty((n_classes, *self._rows.shape)),
        )

    def report(self, centers: Ints, values: Floats) -> dict[str, np.ndarray]:
        """From draws × classes × the rest."""
        root, total = math.sqrt(self.size + 1), values.sum(axis=-1, keepdims=True)
        return {"utility": np.concatenate([values - total / (root + root**2), -total / root], -1)}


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
    """The values are the coordinates of the utilities in an orthonormal basis, as in PyMC."""
    blend, precision, rows, leaves, nodes, sets, by_item, by_set, by_node, in_tree, slopes = terms
    probs, shares, n_items = blend.probs, blend.shares, rows.shape[1]
    size, root, total = n_items - 1, math.sqrt(n_items), 0.0
    for label in range(len(centers)):
        summed = 0.0
        for at in range(label * size, (label + 1) * size):
            summed += values[at]
            total -= precision * values[at] ** 2 / 2
        if not abs(total + summed) < np.inf:
            return -np.inf
        if not has_moved(blend.known, label, centers, values, size):
            continue
        utility, worth, scales = by_item[label, _UTILITY], by_item[label, _WORTH], by_set[label]
        utility[size] = low = high = -summed / root
        for item in range(size):
            utility[item] = values[label * size + item] - summed / (root + n_items)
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
                probs[label, row] = hold(log_probs[row - served])
                for item in range(n_items):
                    slopes[label, row, item] = by_row[row - served, item]

    total += blended(blend, values, gradient)
    for label in range(len(centers) if len(gradient) else 0):
        slope, worth, pulls = by_item[label, _SLOPE], by_item[label, _WORTH], by_set[-1]
        slope[:], pulls[:], by_node[:] = 0.0, 0.0, 0.0
        if in_tree[label]:
            for row in range(len(leaves)):
                by_node[leaves[row]] += shares[label, row]
            for at in range(len(nodes) - 1, 0, -1):
                judges = by_node[at]
                by_node[nodes[at, 0]] += judges
                slope[nodes[at, 1]] += judges
                pulls[nodes[at, 2]] += judges
            for at in range(1, len(sets)):
                pulls[at] *= by_set[label, at]
            for at in range(len(sets) - 1, 0, -1):
                slope[sets[at, 1]] -= pulls[at] * worth[sets[at, 1]]
                pulls[sets[at, 0]] += pulls[at]
        for row in range(in_tree[label], len(rows)):
            for item in range(n_items):
                slope[item] += shares[label, row] * slopes[label, row, item]
        # The slopes sum to zero, which folds the change of basis into one term.
        for item in range(size):
            at = label * size + item
            gradient[at] = slope[item] - slope[size] / (root + 1) - precision * values[at]
    return total
