"""Plackett–Luce on the fields of ``ListedRows``, in time that follows their entries."""

import math

import numpy as np

from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.logspace import log_add
from bayesrank.likelihoods.plackett_luce.row_probs import SAFE_SPREAD, row_log_probs

# The worth of a row's unlisted items is the whole less the listed, if that loses few digits.
_LEAST_SHARE_LEFT = 1e-4


@jit
def log_prob_matrix(starts: Ints, item: Ints, rank: Ints, rest: Ints, utilities: Floats) -> Floats:
    """Draws × rows."""
    log_probs, nothing = np.empty((len(utilities), len(rest))), np.zeros(0)
    for draw in range(len(utilities)):
        checkpoint_every(16, draw)
        log_probs[draw] = log_probs_of(starts, item, rank, rest, nothing, utilities[draw], nothing)
    return log_probs


@jit
def log_probs_of(
    starts: Ints,
    item: Ints,
    rank: Ints,
    rest: Ints,
    counts: Floats,
    utility: Floats,
    gradient: Floats,
) -> Floats:
    """Each row's log probability. Unless ``gradient`` is empty, adds that of their counted sum."""
    peak, worths, whole = utility.max(), np.empty(len(utility)), 0.0
    for at in range(len(utility)):
        worths[at] = math.exp(utility[at] - peak)
        whole += worths[at]
    is_safe = peak - utility.min() < SAFE_SPREAD / 2
    log_probs, pulls, pull_on_all = np.zeros(len(rest)), np.empty(len(utility)), 0.0
    for row in range(len(rest)):
        first, stop = starts[row], starts[row + 1]
        if first == stop:
            continue
        count = counts[row] if len(gradient) else 0.0
        n_chosen, left = max(rest[row], rank[stop - 1]) - 1, 0.0
        is_simple = is_safe
        for place in range(n_chosen):
            is_simple &= rank[first + place] == place + 1
        if rest[row]:
            left = whole
            for entry in range(first, stop):
                left -= worths[item[entry]]
            is_simple &= left > _LEAST_SHARE_LEFT * whole
        if not is_simple:
            log_probs[row] = _any_row(
                item[first:stop], rank[first:stop], rest[row], count, utility, gradient
            )
            continue
        on_offer, product, total = left, 1.0, 0.0
        for place in range(stop - first - 1, -1, -1):
            worth = worths[item[first + place]]
            on_offer += worth
            if place < n_chosen:
                pulls[place] = 1 / on_offer
                product *= worth * pulls[place]
                if product < 1e-150:
                    total, product = total + math.log(product), 1.0
        log_probs[row] = total + math.log(product)
        if len(gradient):
            carried = 0.0
            for place in range(stop - first):
                carried += pulls[place] if place < n_chosen else 0.0
                at = item[first + place]
                gradient[at] += count * ((place < n_chosen) - carried * worths[at])
            if rest[row]:  # The unlisted items' part is charged to all, and paid back to these.
                pull_on_all += count * carried
                for entry in range(first, stop):
                    gradient[item[entry]] += count * carried * worths[item[entry]]
    for at in range(len(gradient)):
        gradient[at] -= pull_on_all * worths[at]
    return log_probs


@jit
def _any_row(
    item: Ints, rank: Ints, rest: int, count: float, utility: Floats, gradient: Floats
) -> float:
    """As a dense row of its own items, in which one more stands for all the unlisted ones."""
    size = len(item) + (rest > 0)
    row, own = np.full((1, size), rest), np.full(size, -np.inf)
    is_unlisted = np.ones(len(utility) if rest else 0, np.bool_)
    for place in range(len(item)):
        row[0, place], own[place] = rank[place], utility[item[place]]
        if rest:
            is_unlisted[item[place]] = False
    for at in range(len(is_unlisted)):
        if is_unlisted[at]:
            own[-1] = log_add(own[-1], utility[at])
    log_probs, slopes = row_log_probs(row, own)
    if len(gradient):
        for place in range(len(item)):
            gradient[item[place]] += count * slopes[0, place]
        for at in range(len(is_unlisted)):
            if is_unlisted[at]:
                gradient[at] += count * slopes[0, -1] * math.exp(utility[at] - own[-1])
    return log_probs[0]
