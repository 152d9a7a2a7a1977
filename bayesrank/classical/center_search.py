"""The few rankings that leave the least total distance from each row to the nearest of them."""

import math
from functools import cache

import numpy as np

from bayesrank.affordable import check_memory, check_time
from bayesrank.distances import between
from bayesrank.distances.enumeration import all_rankings
from bayesrank.inference.maxima.profile import neighbours
from bayesrank.kernels.checkpoints import checkpoint, checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints, jit, vectorized_jit
from bayesrank.kernels.likelihood import ranks_by_value
from bayesrank.progress import tracked

MOST_ITEMS_ENUMERATED = 10
_MOST_DISTANCES = 6e7
_MOST_COMPARISONS = 5e10
_SEARCH_WORK = 3e8
_FEWEST_STARTS, _MOST_STARTS = 2, 100
_PASSES = 10  # Over all the moves of one centre, in a typical descent.


@jit
def distances(code: int, centers: Ints, rows: Ints) -> Floats:
    """Centres × rows."""
    places, scratch = np.empty(rows.shape[1], np.int64), np.empty(rows.shape[1] + 1, np.int64)
    table = np.empty((len(centers), len(rows)))
    for label in range(len(centers)):
        checkpoint()
        for at in range(len(rows)):
            checkpoint_every(4096, at)
            table[label, at] = between(code, rows[at], centers[label], places, scratch)
    return table


def can_try_all(n_items: int, n_rows: int, n_free: int) -> bool:
    count = math.factorial(min(n_items, 20))
    return (
        n_items < MOST_ITEMS_ENUMERATED
        and count * n_rows <= _MOST_DISTANCES
        and math.comb(count, min(n_free, count // 2)) * n_rows <= _MOST_COMPARISONS
    )


def best_of_all(code: int, rows: Ints, counts: Ints, k: int, fix_first: bool = False) -> Ints:
    """With ``fix_first``, one centre is the identity, which costs nothing for uniform rows."""
    candidates = all_rankings(rows.shape[1])
    possible = distances(code, candidates[:1], candidates)
    # Narrow whole numbers let the processor compare many at once.
    is_narrow = (possible % 1 == 0).all() and possible.max() < 2**15
    table = np.empty((len(candidates), len(rows)), np.int16 if is_narrow else float)
    size = 1 + 10**6 // len(rows)
    for start in range(0, len(table), size):
        table[start : start + size] = distances(code, candidates[start : start + size], rows)
    is_wide = is_narrow and counts.sum() * possible.max() >= 2**15
    weights = counts.astype(np.int64 if is_wide else table.dtype)
    return candidates[_best_subset(table, weights, k, 1 if fix_first else len(table))]


@vectorized_jit
def _best_subset(table: np.ndarray, weights: np.ndarray, k: int, n_first: int) -> Ints:
    nearest = np.empty((k, table.shape[1]), table.dtype)
    nearest[0] = table.max()
    chosen, best, least, depth = np.full(k, -1), np.arange(k), np.inf, 0
    steps, period = 0, 1 + 10**7 // table.shape[1]
    while depth >= 0:
        steps += 1
        if steps == period:
            steps = 0
            checkpoint()
        chosen[depth] += 1
        if chosen[depth] >= (len(table) if depth else n_first):
            depth -= 1
            continue
        own, others = table[chosen[depth]], nearest[depth]
        if depth < k - 1:
            for at in range(len(own)):
                nearest[depth + 1, at] = min(own[at], others[at])
            depth += 1
            chosen[depth] = chosen[depth - 1]
            continue
        total = 0
        for at in range(len(own)):
            total += weights.dtype.type(weights[at] * min(own[at], others[at]))
        if total < least:
            least, best = total, chosen.copy()
    return best


def check_search(n_items: int, n_rows: int, k: int, mend: str) -> None:
    """Refuse a `search` that is out of reach."""
    n_moves, subject = 1.5 * n_items**2, f"Searching for {k:,} centres of {n_items:,} items"
    check_memory(16 * n_moves * n_items + 32 * k * n_rows, subject, mend)
    check_time(_FEWEST_STARTS * _PASSES * k * n_moves * n_rows * 10 * n_items, subject, mend)


def search(rng: np.random.Generator, code: int, rows: Ints, counts: Ints, k: int) -> Ints:
    """Local searches from spread starts, and from the best so far with one centre replaced."""
    weights, moves = as_floats(counts), _moves(rows.shape[1])
    best, least = rows[:k], np.inf
    starts = _SEARCH_WORK / (3 * k * len(moves) * rows.size)
    turns = range(int(np.clip(starts, _FEWEST_STARTS, _MOST_STARTS)))
    for turn in tracked(turns, f"Searching for {k:,} centres of {len(rows):,} rankings"):
        centers = list(rng.permutation(best)[1:]) if turn % 2 else []
        while len(centers) < k:
            gaps = distances(code, as_ints(centers), rows).min(axis=0) if centers else 1
            chances = weights * gaps + 1e-12
            centers.append(rows[rng.choice(len(rows), p=chances / chances.sum())])
        start = (
            as_ints(centers) if turn % 4 else _by_mean_ranks(code, as_ints(centers), rows, weights)
        )
        if (cost := _descend(code, start, rows, weights, moves)) < least:
            best, least = start, cost
    return best


def _by_mean_ranks(code: int, centers: Ints, rows: Ints, weights: Floats) -> Ints:
    """A few of Lloyd's rounds, which bring a start much of the way at little cost."""
    for _ in range(5):
        labels = distances(code, centers, rows).argmin(axis=0)
        sums = (labels == np.arange(len(centers))[:, None]) * weights @ rows
        centers = as_ints(ranks_by_value(-sums - 1e-6 * centers))
    return centers


@jit
def _descend(code: int, centers: Ints, rows: Ints, weights: Floats, moves: Ints) -> float:
    """Move the centres, in place, until no exchange or move of an item gains."""
    table, trial = distances(code, centers, rows), centers[:1].copy()
    least, label, idle = np.inf, 0, 0
    while idle < len(centers):
        others = np.full(len(rows), np.inf)
        for other in range(len(centers)):
            for at in range(len(rows) * (other != label)):
                others[at] = min(others[at], table[other, at])
        idle += 1
        for move in moves:
            for item in range(len(move)):
                trial[0, item] = move[centers[label, item] - 1]
            own, cost = distances(code, trial, rows)[0], 0.0
            for at in range(len(rows)):
                cost += weights[at] * min(own[at], others[at])
            if cost < least:
                least, idle = cost, 0
                for item in range(len(move)):
                    centers[label, item] = trial[0, item]
                for at in range(len(rows)):
                    table[label, at] = own[at]
        label = (label + 1) % len(centers)
    return least


@cache
def _moves(n_items: int) -> Ints:
    """The new rank by the old, starting with no change."""
    identity = np.arange(1, n_items + 1)
    return as_ints([identity, *neighbours(identity)])
