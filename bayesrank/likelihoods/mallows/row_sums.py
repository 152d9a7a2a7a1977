"""The sum of ``exp(-theta * d)`` over the complete rankings that agree with a row."""

import math

import numpy as np

from bayesrank.distances import adds_item_costs, between, item_cost, length, length_work
from bayesrank.distances.normalizer import log_sum as whole_log_sum
from bayesrank.kernels.checkpoints import checkpoint
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.logspace import merge
from bayesrank.kernels.rows import (
    Shape,
    distinct_rows,
    first_completion,
    is_complete,
    log_completions,
    next_completion,
    read_shape,
    sort_items,
)
from bayesrank.likelihoods.mallows.partial_sums import (
    WORK_LIMIT,
    block_work,
    fewest_items_for_pairs,
    group_log_sum,
    most_ties,
    pair_log_prob,
    pair_table,
    pair_table_work,
    tail_table,
    tail_table_work,
    tied_log_sum,
    top_k_entry,
)


@jit
def new_workspace(n_items: int) -> Ints:
    return np.empty((4, n_items + 1), np.int64)


@jit
def row_work(code: int, shape: Shape, sizes: Ints) -> float:
    """The work of one row's sum without a tail table."""
    n_items = len(sizes) - 1
    if shape.groups < 2:
        return 0.0
    if shape.seen == n_items and adds_item_costs(code):
        work = 6.0 * n_items
        for size in sizes:
            if size > 1:
                work += block_work(code, size, n_items)
        return work
    if shape.seen == n_items and 0 < shape.ties <= most_ties(code):
        return 30.0 * n_items
    if shape.seen == 2 and n_items >= fewest_items_for_pairs(code):
        return 50.0 + 5.0 * n_items
    return length_work(code, n_items) * math.exp(log_completions(sizes))


@jit
def plan_rows(code: int, rows: Ints) -> tuple[bool, Floats]:
    """Whether a tail table pays for these rows, and then the work of each."""
    n_items = rows.shape[1]
    sizes = np.empty(n_items + 1, np.int64)
    work, top_k = np.zeros(len(rows)), np.zeros(len(rows), np.bool_)
    saving, is_tabled_pair = 0.0, np.zeros(len(rows), np.bool_)
    for index in range(len(rows)):
        shape = read_shape(rows[index], sizes)
        work[index], top_k[index] = row_work(code, shape, sizes), shape.top_k
        is_tabled_pair[index] = shape.groups == shape.seen == 2 < n_items
        if shape.top_k:
            saving += work[index]
    use_table = saving > tail_table_work(code, n_items)
    pair_work = pair_table_work(code, n_items) / max(int(is_tabled_pair.sum()), 1)
    for index in range(len(rows)):
        work[index] += pair_work * is_tabled_pair[index]
        if use_table and top_k[index]:
            work[index] = 10.0 * n_items
    return use_table, work


@jit
def add_rows(
    code: int,
    rows: Ints,
    center: Ints,
    theta: float,
    log_normalizer: float,
    tails: Floats,
    results: Floats,
) -> None:
    """Write each row's log sum less ``log_normalizer``, its mean distance, and 1 if it informs."""
    n_items = len(center)
    workspace = new_workspace(n_items)
    sizes, scratch = workspace[0], workspace[1]
    places, order = workspace[2, :n_items], workspace[3, :n_items]
    whole_sum, whole_mean, pairs = 0.0, -1.0, np.empty((0, 0), np.complex128)
    for index in range(len(rows)):
        row = rows[index]
        shape = read_shape(row, sizes)
        if not shape.valid or shape.groups < 2:
            results[index, 0] = 0.0 if shape.valid else -np.inf
            results[index, 1] = results[index, 2] = 0.0
            continue
        all_seen = shape.seen == n_items
        log_sum = mean = 0.0
        if shape.groups == n_items:
            mean = between(code, row, center, places, scratch)
            log_sum = -theta * mean
        elif shape.top_k and len(tails):
            fixed, entry = top_k_entry(code, row, shape.last_rank, center, places, scratch)
            log_sum, mean = tails[entry, 0] - theta * fixed, tails[entry, 1] + fixed
        elif all_seen and shape.ties <= most_ties(code):
            log_sum, mean = tied_log_sum(code, row, sizes, center, theta, places, scratch)
        elif shape.seen == 2 and n_items >= fewest_items_for_pairs(code):
            if whole_mean < 0:
                whole_sum, whole_mean = whole_log_sum(code, n_items, theta)
                pairs = pair_table(code, n_items, theta)
            winner = loser = 0
            for item in range(n_items):
                winner += (center[item] - 1) * (row[item] == 1)
                loser += (center[item] - 1) * (row[item] == 2)
            log_sum, mean = pair_log_prob(code, pairs, winner, loser, theta)
            log_sum, mean = log_sum + whole_sum, mean + whole_mean
        elif all_seen and adds_item_costs(code):
            sort_items(row, order, scratch)
            for start in range(n_items):
                size = sizes[start + 1]
                if size == 1:
                    cost = item_cost(code, start + 1 - center[order[start]], n_items)
                    log_sum -= theta * cost
                    mean += cost
                elif size > 1:
                    items = order[start : start + size]
                    block_sum, block_mean = group_log_sum(code, items, start, center, theta)
                    log_sum += block_sum
                    mean += block_mean
        else:
            log_sum, mean = _enumerate(code, row, center, theta, workspace)
        results[index, 0], results[index, 1], results[index, 2] = log_sum - log_normalizer, mean, 1


@jit
def _enumerate(
    code: int, row: Ints, center: Ints, theta: float, workspace: Ints
) -> tuple[float, float]:
    n_items = len(row)
    sizes, scratch = workspace[0], workspace[1]
    places, order = workspace[2, :n_items], workspace[3, :n_items]
    slots = first_completion(row, order, scratch)
    log_sum, mean, more = -np.inf, 0.0, True
    while more:
        placed = 0
        for place in range(n_items):
            item = slots[place]
            if item < 0:
                item = order[placed]
                placed += 1
            places[center[item] - 1] = place
        d = length(code, places, scratch)
        log_sum, mean = merge(log_sum, mean, -theta * d, d)
        more = next_completion(slots, order, sizes, n_items - sizes[0])
    return log_sum, mean


@jit
def row_log_probs(
    rows: Ints, code: int, center: Ints, theta: float, log_normalizer: float
) -> tuple[Floats, Floats, Floats]:
    """Each row's log probability, and its derivatives by ``theta`` and by ``log_normalizer``."""
    log_probs = np.full(len(rows), -np.inf)
    by_theta, by_normalizer = np.zeros(len(rows)), np.zeros(len(rows))
    if rows.shape[1] != len(center):
        raise ValueError("The rows and the centre must rank the same number of items.")
    if not (is_complete(center) and math.isfinite(theta)):
        return log_probs, by_theta, by_normalizer
    use_table, work = plan_rows(code, rows)
    for steps in work:
        if steps > WORK_LIMIT:
            raise ValueError(
                "A row agrees with too many complete rankings to sum over under this distance. "
                "Kendall, footrule and Hamming take ties and top-k rows of any size."
            )
    results = np.empty((len(rows), 3))
    tails = tail_table(code, len(center), theta, use_table)
    add_rows(code, rows, center, theta, log_normalizer, tails, results)
    for index in range(len(rows)):
        log_probs[index] = results[index, 0]
        by_theta[index], by_normalizer[index] = -results[index, 1], -results[index, 2]
    return log_probs, by_theta, by_normalizer


def log_prob_matrix(
    rows: Ints, code: int, centers: Ints, thetas: Floats, log_normalizers: Floats
) -> Floats:
    """Rows × draws, for affordable rows and valid draws."""
    distinct, which, _ = distinct_rows(centers)
    order, use_table = np.argsort(which, kind="stable"), plan_rows(code, rows)[0]
    kinds = row_kinds(rows, use_table)
    draws = distinct, which, order, thetas, log_normalizers
    return _log_prob_matrix(rows, kinds, rows[kinds < 0], use_table, code, *draws).T


@jit
def row_kinds(rows: Ints, use_table: bool) -> Ints:
    """For a row in the tail table, its last rank; 0 for a complete row; and -1 for any other."""
    sizes, kinds = np.empty(rows.shape[1] + 1, np.int64), np.empty(len(rows), np.int64)
    for index in range(len(rows)):
        shape = read_shape(rows[index], sizes)
        is_direct = shape.groups == rows.shape[1] or (shape.top_k and use_table)
        kinds[index] = shape.last_rank * shape.top_k if shape.groups > 1 and is_direct else -1
    return kinds


@jit
def _log_prob_matrix(
    rows: Ints,
    kinds: Ints,
    others: Ints,
    use_table: bool,
    code: int,
    centers: Ints,
    which: Ints,
    order: Ints,
    thetas: Floats,
    log_normalizers: Floats,
) -> Floats:
    """Takes the draws by centre: most rows need to be read only once for each."""
    n_items = rows.shape[1]
    places, scratch = np.empty(n_items, np.int64), np.empty(n_items + 1, np.int64)
    log_probs, results = np.empty((len(thetas), len(rows))), np.empty((len(others), 3))
    fixed, entries, last = np.empty(len(kinds)), np.empty_like(kinds), -1
    for draw in order:
        checkpoint()
        center, theta, psi = centers[which[draw]], thetas[draw], log_normalizers[draw]
        if which[draw] != last:
            last = which[draw]
            for index in range(len(rows)):
                if kinds[index] == 0:
                    fixed[index] = between(code, rows[index], center, places, scratch)
                elif kinds[index] > 0:
                    fixed[index], entries[index] = top_k_entry(
                        code, rows[index], kinds[index], center, places, scratch
                    )
        tails = tail_table(code, n_items, theta, use_table)
        add_rows(code, others, center, theta, psi, tails, results)
        other = 0
        for index in range(len(rows)):
            if kinds[index] < 0:
                log_probs[draw, index], other = results[other, 0], other + 1
            else:
                tail = tails[entries[index], 0] if kinds[index] else 0.0
                log_probs[draw, index] = tail - theta * fixed[index] - psi
    return log_probs
