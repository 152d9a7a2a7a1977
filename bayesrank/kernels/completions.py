"""Rows that a kernel has no formula for, as sums over the rows that it has."""

import math

import numpy as np

from bayesrank.errors import DataError
from bayesrank.kernels.compiled import Floats, Ints, as_ints, jit
from bayesrank.kernels.logspace import log_add
from bayesrank.kernels.rows import first_completion, next_completion, read_shape

MOST_COMPLETIONS = 40_320
# What a kernel takes: complete rankings; top-k rows too; or those of any subset of the items.
COMPLETE, TOP_K, SUBSETS = range(3)


@jit
def _plan(row: Ints, takes: int, sizes: Ints) -> tuple[float, int, int]:
    """The number of completions, the places to fill, and how many of them to put in order."""
    shape = read_shape(row, sizes)
    if not shape.valid or shape.groups < 2:
        return 0.0, 0, 0
    places = shape.seen if takes == SUBSETS else len(row)
    ordered = shape.last_rank - 1 if takes != COMPLETE and places == shape.seen else shape.seen
    log_count = math.lgamma(places + 1) - math.lgamma(shape.seen + 1)
    for rank in range(1, ordered + 1):
        log_count += math.lgamma(sizes[rank] + 1)
    return np.rint(math.exp(log_count)), places, ordered


@jit
def count_completions(rows: Ints, takes: int) -> Floats:
    sizes, counts = np.empty(rows.shape[1] + 1, np.int64), np.empty(len(rows))
    for index in range(len(rows)):
        counts[index] = _plan(rows[index], takes, sizes)[0]
    return counts


def check_completions(rows: Ints, takes: int, model: str) -> None:
    counts = count_completions(as_ints(rows), takes)
    if len(counts) and counts.max() > MOST_COMPLETIONS:
        raise DataError(
            f"The row {rows[counts.argmax()].tolist()} stands for more than {MOST_COMPLETIONS:,} "
            f"rankings, which is too many for the {model} model to sum over. Use Plackett–Luce, or "
            "select fewer items."
        )


@jit
def expand(rows: Ints, takes: int) -> tuple[Ints, Ints]:
    """The completions of all rows, and where those of each start. A row with none is invalid,
    or says nothing."""
    n_items, counts = rows.shape[1], count_completions(rows, takes)
    starts = np.zeros(len(rows) + 1, np.int64)
    for index in range(len(rows)):
        if counts[index] > MOST_COMPLETIONS:
            raise ValueError("A row stands for too many rankings for this model to sum over.")
        starts[index + 1] = starts[index] + int(counts[index])
    completions = np.zeros((starts[-1], n_items), np.int64)
    sizes, scratch = np.empty(n_items + 1, np.int64), np.empty(n_items + 1, np.int64)
    order = np.empty(n_items, np.int64)
    for index in range(len(rows)):
        count, places, ordered = _plan(rows[index], takes, sizes)
        if count == 0:
            continue
        slots = first_completion(rows[index], order, scratch)[:places]
        keeps_last_tie = ordered < n_items - sizes[0]
        for target in range(starts[index], starts[index + 1]):
            placed = 0
            for place in range(places):
                item = slots[place]
                if item < 0:
                    item, placed = order[placed], placed + 1
                completions[target, item] = 1 + (min(place, ordered) if keeps_last_tie else place)
            next_completion(slots, order, sizes, ordered)
    return completions, starts


@jit
def collect(
    rows: Ints, starts: Ints, log_probs: Floats, gradients: Floats
) -> tuple[Floats, Floats]:
    """Add up the completions of each row, with their gradients."""
    totals, slopes = np.full(len(rows), -np.inf), np.zeros((len(rows), gradients.shape[1]))
    sizes = np.empty(rows.shape[1] + 1, np.int64)
    for index in range(len(rows)):
        if starts[index] == starts[index + 1] and read_shape(rows[index], sizes).valid:
            totals[index] = 0.0
        for part in range(starts[index], starts[index + 1]):
            totals[index] = log_add(totals[index], log_probs[part])
        for part in range(starts[index], starts[index + 1]):
            if log_probs[part] > -np.inf:
                share = math.exp(log_probs[part] - totals[index])
                for parameter in range(gradients.shape[1]):
                    slopes[index, parameter] += share * gradients[part, parameter]
    return totals, slopes


@jit
def impossible(n_rows: int, n_parameters: int) -> tuple[Floats, Floats]:
    """Log probabilities and gradients under invalid parameters; and a blank to fill in."""
    return np.full(n_rows, -np.inf), np.zeros((n_rows, n_parameters))
