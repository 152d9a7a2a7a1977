"""The sum of ``exp(-theta * d)`` over the complete rankings that agree with a row."""

import math

import numpy as np

from bayesrank.distances import (
    CAYLEY,
    FOOTRULE,
    HAMMING,
    KENDALL,
    adds_item_costs,
    between,
    footrule,
    hamming,
    item_cost,
    kendall,
    length,
)
from bayesrank.distances.permanents import subset_sums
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
from bayesrank.likelihoods.mallows import footrule_pairs
from bayesrank.likelihoods.mallows.tail_tables import (
    WORK_LIMIT,
    tail_entry,
    tail_table,
    tail_table_work,
    tie_log_sum,
)

_FEW_ITEMS = 4


@jit
def new_workspace(n_items: int) -> Ints:
    return np.empty((4, n_items + 1), np.int64)


@jit
def block_work(code: int, size: int, n_items: int) -> float:
    """The work of summing over the orders of one tied group, under a cost per item."""
    if code == FOOTRULE:
        return 200.0 + (3.0 if size <= 100 else 15.0) * size * n_items
    if code == HAMMING:
        return 100.0 + 80.0 * size
    return 300.0 + 1.5 * size * 2.0**size


@jit
def _has_pair_formula(code: int, n_items: int) -> bool:
    """The footrule's underflows at an extreme ``theta``, so a few items are enumerated."""
    return code == KENDALL or (code == FOOTRULE and n_items > _FEW_ITEMS)


@jit
def _prepare_pairs(code: int, n_items: int, theta: float) -> tuple[float, float, np.ndarray]:
    """The normalizer with its mean distance, and any table."""
    if code == KENDALL:
        log_sum, mean = kendall.log_sum(n_items, theta)
        return log_sum, mean, np.empty((0, 0), np.complex128)
    log_sum, mean = footrule.block_log_sum(np.arange(n_items), 0, n_items, theta)
    return log_sum, mean, footrule_pairs.pair_table(n_items, theta)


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
    if shape.seen == n_items and (code == KENDALL or (code == CAYLEY and shape.ties == 1)):
        return 30.0 * n_items
    if shape.seen == 2 and _has_pair_formula(code, n_items):
        return 50.0 + 5.0 * n_items
    return 10.0 * n_items * math.exp(log_completions(sizes))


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
        is_tabled_pair[index] = code == FOOTRULE and shape.groups == shape.seen == 2 < n_items
        if shape.top_k:
            saving += work[index]
    use_table = saving > tail_table_work(code, n_items)
    pair_work = footrule_pairs.table_work(n_items) / max(int(is_tabled_pair.sum()), 1)
    for index in range(len(rows)):
        work[index] += pair_work * is_tabled_pair[index]
        if use_table and top_k[index]:
            work[index] = 10.0 * n_items
    return use_table, work


@jit
def block_log_sum(
    code: int, items: Ints, start: int, center: Ints, theta: float
) -> tuple[float, float]:
    """Sum over the orders of ``items`` in the places from ``start``: a permanent."""
    size, n_items = len(items), len(center)
    homes = np.empty(size, np.int64)
    for index in range(size):
        homes[index] = center[items[index]] - 1
    if code == FOOTRULE:
        return footrule.block_log_sum(homes, start, n_items, theta)
    if code == HAMMING:
        return hamming.block_log_sum(homes, start, theta)
    costs = np.empty((size, size), np.int64)
    for index in range(size):
        for place in range(size):
            costs[index, place] = item_cost(code, start + place - homes[index], n_items)
    sums = subset_sums(costs, theta, every_subset=False)
    return sums[-1, 0], sums[-1, 1]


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
            fixed, entry = tail_entry(code, row, shape.last_rank, center, places, scratch)
            log_sum, mean = tails[entry, 0] - theta * fixed, tails[entry, 1] + fixed
        elif all_seen and (code == KENDALL or (code == CAYLEY and shape.ties == 1)):
            for item in range(n_items):
                is_open = code == CAYLEY and sizes[row[item]] > 1
                places[center[item] - 1] = -1 if is_open else row[item] - 1
            fixed = length(code, places, scratch)
            for size in sizes:
                if size > 1:
                    tie_sum, tie_mean = tie_log_sum(code, size, theta)
                    log_sum += tie_sum
                    mean += tie_mean
                    fixed -= size if code == CAYLEY else 0
            log_sum -= theta * fixed
            mean += fixed
        elif shape.seen == 2 and _has_pair_formula(code, n_items):
            if whole_mean < 0:
                whole_sum, whole_mean, pairs = _prepare_pairs(code, n_items, theta)
            winner = loser = 0
            for item in range(n_items):
                winner += (center[item] - 1) * (row[item] == 1)
                loser += (center[item] - 1) * (row[item] == 2)
            if code == KENDALL:
                log_sum, mean = kendall.pair_log_prob(loser - winner, theta)
            else:
                log_sum, mean = footrule_pairs.read_chance(pairs[winner, loser])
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
                    block_sum, block_mean = block_log_sum(code, items, start, center, theta)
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
        d = float(length(code, places, scratch))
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
    order = np.argsort(which, kind="stable")
    return _log_prob_matrix(rows, code, distinct, which, order, thetas, log_normalizers).T


@jit
def _log_prob_matrix(
    rows: Ints,
    code: int,
    centers: Ints,
    which: Ints,
    order: Ints,
    thetas: Floats,
    log_normalizers: Floats,
) -> Floats:
    """Takes the draws by centre: most rows need to be read only once for each."""
    n_items, use_table = rows.shape[1], plan_rows(code, rows)[0]
    workspace = new_workspace(n_items)
    sizes, scratch, places = workspace[0], workspace[1], workspace[2, :n_items]
    # For a row in the table, its last rank; 0 for a complete row; and -1 for any other.
    kinds, others, n_others = np.empty(len(rows), np.int64), np.empty_like(rows), 0
    for index in range(len(rows)):
        shape = read_shape(rows[index], sizes)
        if shape.groups > 1 and (shape.groups == n_items or (shape.top_k and use_table)):
            kinds[index] = shape.last_rank * shape.top_k
        else:
            for item in range(n_items):
                others[n_others, item] = rows[index, item]
            kinds[index], n_others = -1, n_others + 1

    log_probs, results = np.empty((len(thetas), len(rows))), np.empty((n_others, 3))
    fixed, entries, last = np.empty_like(kinds), np.empty_like(kinds), -1
    for draw in order:
        checkpoint()
        center, theta, psi = centers[which[draw]], thetas[draw], log_normalizers[draw]
        if which[draw] != last:
            last = which[draw]
            for index in range(len(rows)):
                if kinds[index] == 0:
                    fixed[index] = between(code, rows[index], center, places, scratch)
                elif kinds[index] > 0:
                    fixed[index], entries[index] = tail_entry(
                        code, rows[index], kinds[index], center, places, scratch
                    )
        tails = tail_table(code, n_items, theta, use_table)
        add_rows(code, others[:n_others], center, theta, psi, tails, results)
        other = 0
        for index in range(len(rows)):
            if kinds[index] < 0:
                log_probs[draw, index], other = results[other, 0], other + 1
            else:
                tail = tails[entries[index], 0] if kinds[index] else 0.0
                log_probs[draw, index] = tail - theta * fixed[index] - psi
    return log_probs
