"""The Plackett–Luce probability of each row. Unseen items and the last tie drop out."""

import math

import numpy as np

from bayesrank.kernels.checkpoints import checkpoint, checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.logspace import all_finite, log_add
from bayesrank.kernels.rows import read_shape, sort_items
from bayesrank.likelihoods.plackett_luce.ties import tie_log_prob

SAFE_SPREAD = 600.0
"""Utilities closer than this can be exponentiated without loss."""


@jit
def row_log_probs(rows: Ints, utility: Floats) -> tuple[Floats, Floats]:
    """Each row's log probability, and its gradient."""
    n_items = len(utility)
    if rows.shape[1] != n_items:
        raise ValueError("The rows must have one entry for each utility.")
    log_probs, gradients = np.full(len(rows), -np.inf), np.zeros((len(rows), n_items))
    if not all_finite(utility):
        return log_probs, gradients
    sizes, scratch = np.empty(n_items + 1, np.int64), np.empty(n_items + 1, np.int64)
    order = np.empty(n_items, np.int64)
    # From each place down: the log of the summed worths, and what the row loses as it grows.
    log_worths, pulls = np.empty(n_items + 1), np.empty(n_items + 1)
    worths, is_safe = np.empty(n_items), utility.max() - utility.min() < SAFE_SPREAD / 2
    peak = utility.max()
    for item in range(n_items):
        worths[item] = math.exp(utility[item] - peak)
    for index in range(len(rows)):
        checkpoint_every(1024, index)
        shape = read_shape(rows[index], sizes)
        if not shape.valid:
            continue
        sort_items(rows[index], order, scratch)
        if is_safe and shape.groups == shape.last_rank:  # No inner tie: one logarithm will do.
            on_offer, product, total, carried = 0.0, 1.0, 0.0, 0.0
            for place in range(shape.seen - 1, -1, -1):
                on_offer += worths[order[place]]
                if place < shape.last_rank - 1:
                    pulls[place] = 1 / on_offer
                    product *= worths[order[place]] * pulls[place]
                    if product < 1e-150:
                        total, product = total + math.log(product), 1.0
            for place in range(shape.seen):
                is_chosen = place < shape.last_rank - 1
                carried += pulls[place] if is_chosen else 0.0
                gradients[index, order[place]] = is_chosen - carried * worths[order[place]]
            log_probs[index] = total + math.log(product)
            continue
        log_worths[shape.seen] = -np.inf
        for place in range(shape.seen - 1, -1, -1):
            log_worths[place] = log_add(log_worths[place + 1], utility[order[place]])
            pulls[place] = 0.0
        total, gradient = 0.0, gradients[index]
        for place in range(shape.last_rank - 1):
            size = sizes[place + 1]
            if size == 1:
                total += utility[order[place]] - log_worths[place]
                gradient[order[place]] += 1
                pulls[place] += 1
            elif size > 1:
                tied = order[place : place + size]
                log_prob, pull = tie_log_prob(tied, utility, log_worths[place + size], gradient)
                total += log_prob
                pulls[place + size] += pull
        carried = 0.0
        for place in range(shape.seen):
            carried += pulls[place]
            gradient[order[place]] -= carried * math.exp(utility[order[place]] - log_worths[place])
            carried *= math.exp(log_worths[place + 1] - log_worths[place])
        log_probs[index] = total
    return log_probs, gradients


@jit
def log_prob_matrix(rows: Ints, utilities: Floats) -> Floats:
    """Rows × draws. Rows without an inner tie need no gradient and few logarithms."""
    n_items = rows.shape[1]
    worths = np.empty_like(utilities)
    safe = np.ones(len(utilities), np.bool_)
    for draw in range(len(utilities)):
        peak = utilities[draw].max()
        for item in range(n_items):
            worths[draw, item] = math.exp(utilities[draw, item] - peak)
            safe[draw] &= peak - utilities[draw, item] < SAFE_SPREAD / 2
    log_probs = np.empty((len(rows), len(utilities)))
    sizes, scratch = np.empty(n_items + 1, np.int64), np.empty(n_items + 1, np.int64)
    order = np.empty(n_items, np.int64)
    for index in range(len(rows)):
        checkpoint()
        shape = read_shape(rows[index], sizes)
        simple = shape.valid and shape.groups == shape.last_rank
        if simple:
            sort_items(rows[index], order, scratch)
        for draw in range(len(utilities)):
            if not (simple and safe[draw]):
                log_probs[index, draw] = row_log_probs(rows[index : index + 1], utilities[draw])[0][
                    0
                ]
                continue
            on_offer, product, total = 0.0, 1.0, 0.0
            for place in range(shape.seen - 1, -1, -1):
                on_offer += worths[draw, order[place]]
                if place < shape.last_rank - 1:
                    product *= worths[draw, order[place]] / on_offer
                    if product < 1e-150:
                        total, product = total + math.log(product), 1.0
            log_probs[index, draw] = total + math.log(product)
    return log_probs


def draw_plackett_luce(rng: np.random.Generator, utilities: Floats) -> Ints:
    """One ranking for each row of utilities: add Gumbel noise, and sort."""
    if not np.isfinite(utilities).all():
        raise ValueError("Every utility must be finite.")
    return np.argsort(np.argsort(-(utilities + rng.gumbel(size=utilities.shape)))) + 1
