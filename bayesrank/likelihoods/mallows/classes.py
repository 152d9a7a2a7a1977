"""The log density of Mallows classes.

Under one centre, most rows fall into a few cells of equal probability: a complete row by its
distance, and a top-k row by its entry in the tail table too. The cells of recent centres are kept.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesrank.distances import between, counts_pairs, length_work
from bayesrank.distances.normalizer import Normalizer, evaluate
from bayesrank.inference.classes.marginal import (
    Marginal,
    has_moved,
    make_marginal,
    prob_or_log,
    sum_out_labels,
)
from bayesrank.inference.scalar_prior import ScalarPrior, log_prior
from bayesrank.inference.unconstrained import (
    constrain,
    constrain_one,
    middle_position,
    prior_slope,
)
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints, jit
from bayesrank.likelihoods.mallows.partial_sums import tail_table, tail_table_work, top_k_entry
from bayesrank.likelihoods.mallows.row_sums import add_rows, plan_rows, row_kinds

_MOST_SLOTS, _ROWS_REMEMBERED = 4093, 2_000_000
_MOST_ITEMS_AS_BITS = 40
_CELL_CODES = 1024
_CELL, _ENTRY = range(2)


class Priors(NamedTuple):
    theta: ScalarPrior
    center: Ints
    """The fixed centre; or that of the centre's Mallows prior, whose distance and theta follow."""
    code: int
    center_theta: float
    weight: float
    """1, or 0 for the likelihood alone."""


class MallowsTerms(NamedTuple):
    marginal: Marginal
    normalizer: Normalizer
    priors: Priors
    rows: Ints
    """Those that fall into cells come first."""
    last_ranks: Ints
    """For each of those, its last rank if it is top-k, or else 0."""
    pairs: np.ndarray
    """And its ``_pair_bits``; with no columns unless the distance is Kendall's, on few items."""
    use_table: bool
    slots: Ints
    """A centre, and then the number of its cells."""
    cells: np.ndarray
    """Slots × (each row's cell; each cell's entry, or -1) × rows."""
    lengths: Floats
    """Slots × cells: the fixed distance."""
    slopes: Floats
    """Classes × rows: the derivative of the log probability by theta."""
    results: Floats


class MallowsClasses:
    def __init__(self, rows: Ints, counts: Floats, normalizer: Normalizer, priors: Priors) -> None:
        self._normalizer, self._priors = normalizer, priors
        self._use_table, works = plan_rows(normalizer.code, rows)
        last_ranks = row_kinds(rows, self._use_table)
        order = np.lexsort((counts, last_ranks < 0))
        self._rows, self._counts = as_ints(rows[order]), as_floats(counts[order])
        self._last_ranks = as_ints(last_ranks[order][: (last_ranks >= 0).sum()])
        self.size = int(priors.theta.low < priors.theta.high)
        n_items = rows.shape[1]
        has_bits = counts_pairs(normalizer.code) and n_items <= _MOST_ITEMS_AS_BITS
        n_words = -(-(n_items**2) // 64) * has_bits
        self._pairs = _pair_bits(self._rows[: len(self._last_ranks)], n_words, 1)
        each = length_work(normalizer.code, n_items)
        is_forgetful = math.lgamma(n_items + 1) > math.log(self._n_slots)
        self.work = float(
            40.0 * n_items
            + len(rows) * (4.0 + (2.0 + n_words if has_bits else 0.15 * each) * is_forgetful)
            + works[last_ranks < 0].sum()
            + (tail_table_work(normalizer.code, n_items) if self._use_table else 0)
        )

    @property
    def _n_slots(self) -> int:
        return int(np.clip(_ROWS_REMEMBERED // len(self._rows), 16, _MOST_SLOTS)) | 1

    def terms(self, concentration: Floats, n_classes: int) -> MallowsTerms:
        n_rows, n_items = self._rows.shape
        return MallowsTerms(
            make_marginal(self._rows, self._counts, concentration, n_classes, self.size),
            self._normalizer,
            self._priors,
            self._rows,
            self._last_ranks,
            self._pairs,
            bool(self._use_table),
            np.zeros((self._n_slots, n_items + 1), np.int64),
            np.empty((self._n_slots, 2, len(self._last_ranks)), np.int32),
            np.empty((self._n_slots, len(self._last_ranks))),
            np.empty((n_classes, n_rows)),
            np.empty((n_rows, 3)),
        )

    @property
    def origin(self) -> Floats:
        """The values of one class at the middle of their prior."""
        return np.full(self.size, middle_position(self._priors.theta))

    def report(self, centers: Ints, values: Floats) -> dict[str, np.ndarray]:
        """From draws × classes × the rest."""
        shape = values.shape[:2]
        positions = values.ravel() if self.size else np.zeros(shape).ravel()
        if not centers.shape[-1]:
            centers = np.tile(self._priors.center, (*shape, 1))
        thetas = constrain(self._priors.theta, as_floats(positions))[1]
        return {"center": centers, "theta": thetas.reshape(shape)}


@jit
def _pair_bits(rows: Ints, n_words: int, sign: int) -> np.ndarray:
    """A bit for each ordered pair of items: whether the first is above, or with -1, below."""
    n_items, bits = rows.shape[1], np.zeros((len(rows), n_words), np.uint64)
    for row in range(len(rows) if n_words else 0):
        for first in range(n_items):
            for second in range(n_items):
                at, is_set = (
                    first * n_items + second,
                    sign * (rows[row, second] - rows[row, first]) > 0,
                )
                bits[row, at >> 6] |= np.uint64(is_set) << np.uint64(at & 63)
    return bits


@jit
def _count_bits(word: np.uint64) -> int:
    """LLVM makes one instruction of this."""
    count = 0
    while word:
        word &= word - np.uint64(1)
        count += 1
    return count


@jit
def _slot_of(
    code: int,
    rows: Ints,
    last_ranks: Ints,
    pairs: np.ndarray,
    slots: Ints,
    cells: np.ndarray,
    lengths: Floats,
    center: Ints,
) -> int:
    """Where the centre's cells are, once they have been found if need be."""
    n_items, slot = len(center), 0
    for rank in center:
        slot = (slot * 131 + rank) & 0xFFFFFFFFFFFF
    slot, is_there = slot % len(slots), True
    for item in range(n_items):
        is_there &= slots[slot, item] == center[item]
        slots[slot, item] = center[item]
    if is_there:
        return slot
    places, scratch = np.empty(n_items, np.int64), np.empty(n_items + 1, np.int64)
    latest, count = np.zeros(_CELL_CODES, np.uint32), 0
    row_cells, entries, cell_lengths = cells[slot, _CELL], cells[slot, _ENTRY], lengths[slot]
    against = _pair_bits(center.reshape(1, -1), pairs.shape[1], -1)
    for row in range(len(last_ranks)):
        if pairs.shape[1]:
            opposed, entry = 0, n_items + 1 - last_ranks[row] if last_ranks[row] else -1
            for word in range(pairs.shape[1]):
                opposed += _count_bits(pairs[row, word] & against[0, word])
            fixed = float(opposed)
        elif last_ranks[row]:
            fixed, entry = top_k_entry(code, rows[row], last_ranks[row], center, places, scratch)
        else:
            fixed, entry = between(code, rows[row], center, places, scratch), -1
        key = (int(fixed) + 97 * entry) & (_CELL_CODES - 1)
        cell = latest[key]  # Two cells with one key only make more cells than are needed.
        if not count or cell_lengths[cell] != fixed or entries[cell] != entry:
            cell = latest[key] = np.uint32(count)
            cell_lengths[cell], entries[cell], count = fixed, entry, count + 1
        row_cells[row] = cell
    slots[slot, n_items] = count
    return slot


@jit
def log_density(terms: MallowsTerms, centers: Ints, values: Floats, gradient: Floats) -> float:
    marginal, normalizer, priors, rows, last_ranks, pairs, use_table = terms[:7]
    slots, cells, lengths, slopes, results = terms[7:]
    code, n_items, probs, shares = normalizer.code, rows.shape[1], marginal.probs, marginal.shares
    size, total, n_celled = int(priors.theta.low < priors.theta.high), 0.0, len(last_ranks)
    for label in range(len(centers)):
        theta, stretch, _ = constrain_one(priors.theta, values[label] if size else 0.0)
        prior = log_prior(priors.theta, theta) + math.log(stretch)
        if not abs(theta + prior) < np.inf:
            return -np.inf
        center = centers[label] if centers.shape[1] else priors.center
        if priors.center_theta != 0:
            places, scratch = np.empty(n_items, np.int64), np.empty(n_items + 1, np.int64)
            prior -= priors.center_theta * between(
                priors.code, center, priors.center, places, scratch
            )
        total += priors.weight * prior
        if not has_moved(marginal.known, label, centers, values, size):
            continue
        psi, expected = evaluate(normalizer, theta)
        tails = tail_table(code, n_items, theta, True) if use_table else results[:0]
        slot = _slot_of(code, rows, last_ranks, pairs, slots, cells, lengths, center)
        for cell in range(slots[slot, n_items]):
            fixed, entry = lengths[slot, cell], cells[slot, _ENTRY, cell]
            tail, mean = (tails[entry, 0], tails[entry, 1]) if entry >= 0 else (0.0, 0.0)
            results[cell, 0] = prob_or_log(tail - theta * fixed - psi)
            results[cell, 1] = expected - fixed - mean
        for row in range(n_celled):
            own = np.uint32(cells[slot, _CELL, row])
            probs[label, row], slopes[label, row] = results[own, 0], results[own, 1]
        if n_celled < len(rows):
            add_rows(code, rows[n_celled:], center, theta, psi, tails, results)
            for row in range(n_celled, len(rows)):
                probs[label, row] = prob_or_log(results[row - n_celled, 0])
                informs = results[row - n_celled, 2]
                slopes[label, row] = informs * expected - results[row - n_celled, 1]

    total += sum_out_labels(marginal, values, gradient)
    for label in range(len(centers) if size and len(gradient) else 0):
        theta, stretch, bend = constrain_one(priors.theta, values[label])
        slope = priors.weight * prior_slope(priors.theta, theta)
        for row in range(len(rows)):
            slope += shares[label, row] * slopes[label, row]
        gradient[label] = slope * stretch + priors.weight * bend
    return total
