"""Rankings reduced to each item's wins and the count of each set that a choice was made from."""

import math
from typing import NamedTuple

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints, jit
from bayesrank.kernels.logspace import all_finite, log_add
from bayesrank.kernels.plackett_luce.row_probs import (
    SAFE_SPREAD,
    largest_inner_ties,
    row_log_probs,
)


class Tally(NamedTuple):
    """Set 0 is empty, and each later one is an earlier set with one item added."""

    wins: Floats
    parents: Ints
    added: Ints
    choices: Floats
    rows: Ints
    """The distinct rows with a tie above the last place, which have no such statistic."""
    row_counts: Floats


def make_tally(rows: Ints, counts: np.ndarray) -> Tally:
    """Reduce valid rows with their counts."""
    weights = as_floats(counts)
    tied = largest_inner_ties(rows) > 1
    simple, simple_weights = rows[~tied], weights[~tied]
    chosen = (simple > 0) & (simple < simple.max(axis=1, keepdims=True))
    worst_first = np.argsort(-simple, axis=1, kind="stable")

    numbers = {0: 0}
    parents, added, choices = [0], [0], [0.0]
    for order, seen, n_chosen, weight in zip(
        worst_first,
        (simple > 0).sum(axis=1).tolist(),
        chosen.sum(axis=1).tolist(),
        simple_weights.tolist(),
        strict=True,
    ):
        members = parent = 0
        for size, item in enumerate(order[:seen].tolist(), start=1):
            members |= 1 << item
            number = numbers.setdefault(members, len(numbers))
            if number == len(parents):
                parents.append(parent)
                added.append(item)
                choices.append(0.0)
            if size > seen - n_chosen:
                choices[number] += weight
            parent = number
    return Tally(
        as_floats(simple_weights @ chosen),
        as_ints(parents),
        as_ints(added),
        as_floats(choices),
        as_ints(rows[tied]),
        weights[tied],
    )


@jit
def total_log_prob(
    wins: Floats,
    parents: Ints,
    added: Ints,
    choices: Floats,
    rows: Ints,
    row_counts: Floats,
    utility: Floats,
) -> tuple[float, Floats]:
    """The sum of ``row_log_probs`` and of its gradients, from the fields of a ``Tally``."""
    n_items, gradient = len(utility), np.zeros(len(utility))
    if n_items != len(wins) or not all_finite(utility):
        return -np.inf, gradient
    peak, total = utility.max(), 0.0
    worth = np.empty(n_items)
    for item in range(n_items):
        worth[item] = math.exp(utility[item] - peak)
        total += wins[item] * (utility[item] - peak)
        gradient[item] = wins[item]

    on_offer, pulls = np.zeros(len(parents)), np.zeros(len(parents))
    if peak - utility.min() < SAFE_SPREAD:
        for node in range(1, len(parents)):
            on_offer[node] = on_offer[parents[node]] + worth[added[node]]
        for node in range(len(parents) - 1, 0, -1):
            if choices[node] > 0:
                total -= choices[node] * math.log(on_offer[node])
                pulls[node] += choices[node] / on_offer[node]
            gradient[added[node]] -= pulls[node] * worth[added[node]]
            pulls[parents[node]] += pulls[node]
    else:  # The same in logarithms, with each pull scaled by the worth of its set.
        on_offer[0] = -np.inf
        for node in range(1, len(parents)):
            on_offer[node] = log_add(on_offer[parents[node]], utility[added[node]] - peak)
        for node in range(len(parents) - 1, 0, -1):
            total -= choices[node] * on_offer[node]
            pull = pulls[node] + choices[node]
            gradient[added[node]] -= pull * math.exp(utility[added[node]] - peak - on_offer[node])
            pulls[parents[node]] += pull * math.exp(on_offer[parents[node]] - on_offer[node])

    if len(rows):
        log_probs, gradients = row_log_probs(rows, utility)
        for index in range(len(rows)):
            total += row_counts[index] * log_probs[index]
            for item in range(n_items):
                gradient[item] += row_counts[index] * gradients[index, item]
    return total, gradient
