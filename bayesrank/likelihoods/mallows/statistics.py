"""Rankings reduced to what the Mallows likelihood needs of them."""

import math
from typing import NamedTuple

import numpy as np

from bayesrank.affordable import check_memory
from bayesrank.cancellation import detached
from bayesrank.distances import adds_item_costs, counts_pairs, from_code, kendall
from bayesrank.errors import DataError
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints, jit
from bayesrank.kernels.rows import distinct_rows, is_complete, pairwise_wins
from bayesrank.likelihoods.mallows.partial_sums import (
    WORK_LIMIT,
    block_work,
    group_log_sum,
    tail_table,
    tail_table_work,
)
from bayesrank.likelihoods.mallows.row_sums import add_rows, plan_rows

SAMPLING_MEND = "MallowsModel().fit samples such rows instead, but mle and classes= cannot."
_PAIR_TABLES = 4


class SufficientStatistics(NamedTuple):
    """The likelihood's factors. Its cost follows their number, not the number of judges."""

    code: int
    n_judges: float
    """The judges whose rows say anything, each of whom brings one normalizer."""
    linear: Floats
    """By pairs: ``[i, j]`` judges put ``i`` above ``j``. Costs per item: the total cost of item
    ``i``, where it is not tied, if the centre has it in place ``j``. Otherwise empty."""
    tie_counts: Floats
    """By pairs: the number of tied groups of each size."""
    blocks: Ints
    """Costs per item: the distinct tied groups, as first place, size and items."""
    block_counts: Floats
    rows: Ints
    """The distinct rows that have no sufficient statistic."""
    row_counts: Floats
    use_table: bool


def check_affordable(code: int, rows: Ints) -> None:
    """Refuse a row whose exact probability is out of reach."""
    work = plan_rows(code, as_ints(rows))[1]
    if len(work) and work.max() > WORK_LIMIT:
        row = rows[work.argmax()]
        others = "" if (row == 0).any() else "the kendall, footrule or hamming distance, or "
        raise DataError(
            f"The row {row.tolist()} agrees with too many complete rankings to sum over under the "
            f"{from_code(code)} distance. {SAMPLING_MEND} For those, use {others}Plackett–Luce, or "
            "select fewer items."
        )


def check_pair_tables(n_items: int) -> None:
    """Statistics, starts and summaries of a centre each take a few tables of items × items."""
    check_memory(
        _PAIR_TABLES * 8 * n_items**2,
        f"A Mallows model of {n_items:,} items",
        "Use PlackettLuceModel, which needs no table of all pairs, or keep fewer with data.select.",
    )


def sufficient_statistics(code: int, rows: Ints, counts: np.ndarray) -> SufficientStatistics:
    """Reduce valid rows with their counts."""
    n_items, definition = rows.shape[1], from_code(code)
    informs, reducible = rows.max(axis=1) > 1, np.zeros(len(rows), bool)
    if definition.counts_pairs or definition.has_item_costs:
        check_pair_tables(n_items)
        reducible = informs & (rows.min(axis=1) > 0)
        if not (definition.counts_pairs or adds_item_costs(code)):  # Nothing sums over its ties.
            reducible &= rows.sum(axis=1) == n_items * (n_items + 1) // 2
    weights = as_floats(counts)
    reduced, reduced_weights = as_ints(rows[reducible]), weights[reducible]
    left, left_weights = as_ints(rows[informs & ~reducible]), weights[informs & ~reducible]

    judges = np.arange(len(reduced))[:, None]
    sizes = np.zeros((len(reduced), n_items + 1), np.int64)
    np.add.at(sizes, (judges, reduced), 1)
    tied_row, tied_rank = np.nonzero(sizes > 1)
    tied_size = sizes[tied_row, tied_rank]

    linear, tie_counts = np.zeros((0, 0)), np.zeros(0)
    blocks, block_counts = np.zeros((0, n_items + 2), np.int64), np.zeros(0)
    use_table = plan_rows(code, left)[0]
    if counts_pairs(code):
        linear = pairwise_wins(reduced, reduced_weights)
        tie_counts = np.bincount(tied_size, reduced_weights[tied_row])
    elif definition.has_item_costs:
        alone = sizes[judges, reduced] == 1
        placed = np.zeros((n_items, n_items))
        np.add.at(placed, (np.arange(n_items), reduced - 1), alone * reduced_weights[:, None])
        linear = detached(np.matmul, placed, as_floats(definition.item_costs(n_items).T))
        members = np.where(reduced[tied_row] == tied_rank[:, None], np.arange(n_items), n_items)
        blocks, index, _ = distinct_rows(
            np.column_stack([tied_rank - 1, tied_size, np.sort(members, axis=1)])
        )
        block_counts = np.bincount(index, reduced_weights[tied_row])
        tail_sizes = blocks[blocks[:, 0] + blocks[:, 1] == n_items, 1]
        saving = sum(block_work(code, size, n_items) for size in tail_sizes)
        use_table = saving > tail_table_work(code, n_items)
    return SufficientStatistics(
        code,
        float(weights[informs].sum()),
        as_floats(linear),
        as_floats(tie_counts),
        as_ints(blocks),
        as_floats(block_counts),
        left,
        left_weights,
        bool(use_table),
    )


def evaluation_work(statistics: SufficientStatistics) -> tuple[float, float]:
    """The work of trying another centre, and the extra work of trying another ``theta``."""
    code, n_items = statistics.code, statistics.rows.shape[1]
    work = 50.0 + (n_items**2 if counts_pairs(code) else 2 * n_items)
    for start, size in statistics.blocks[:, :2]:
        looked_up = statistics.use_table and start + size == n_items
        work += 10 + 2 * size if looked_up else block_work(code, size, n_items)
    if len(statistics.rows):
        work += 300 + plan_rows(code, statistics.rows)[1].sum()
    return work, tail_table_work(code, n_items) if statistics.use_table else 0.0


@jit
def is_linear(statistics: SufficientStatistics) -> bool:
    """Whether the centre enters through ``linear`` alone."""
    return len(statistics.blocks) == 0 and len(statistics.rows) == 0 and len(statistics.linear) > 0


@jit
def linear_cost(code: int, linear: Floats, center: Ints) -> float:
    cost = 0.0
    for item in range(len(linear)):
        if counts_pairs(code):
            for other in range(len(linear)):
                cost += linear[item, other] * (center[item] > center[other])
        else:
            cost += linear[item, center[item] - 1]
    return cost


@jit
def linear_log_sum(cost: float, tie_counts: Floats, theta: float) -> tuple[float, float]:
    """The part of ``log_sum`` in which the centre enters through its ``linear_cost``."""
    total, mean = -theta * cost, cost
    for size in range(len(tie_counts)):
        if tie_counts[size] > 0:
            tie_sum, tie_mean = kendall.log_sum(size, theta)
            total += tie_counts[size] * tie_sum
            mean += tie_counts[size] * tie_mean
    return total, mean


@jit
def log_sum(
    statistics: SufficientStatistics, center: Ints, theta: float, tails: Floats
) -> tuple[float, float]:
    """The log likelihood before the normalizers, and the expected total distance."""
    code = statistics.code
    total, mean = linear_log_sum(
        linear_cost(code, statistics.linear, center), statistics.tie_counts, theta
    )
    blocks, block_counts = statistics.blocks, statistics.block_counts
    for index in range(len(blocks)):
        start, size = blocks[index, 0], blocks[index, 1]
        if len(tails) and start + size == len(center):
            subset = 0
            for member in range(2, 2 + size):
                subset |= 1 << (center[blocks[index, member]] - 1)
            block_sum, block_mean = tails[subset, 0], tails[subset, 1]
        else:
            items = blocks[index, 2 : 2 + size]
            block_sum, block_mean = group_log_sum(code, items, start, center, theta)
        total += block_counts[index] * block_sum
        mean += block_counts[index] * block_mean
    if len(statistics.rows):
        results = np.empty((len(statistics.rows), 3))
        add_rows(code, statistics.rows, center, theta, 0.0, tails, results)
        for index in range(len(results)):
            total += statistics.row_counts[index] * results[index, 0]
            mean += statistics.row_counts[index] * results[index, 1]
    return total, mean


@jit
def total_log_prob(
    code: int,
    n_judges: float,
    linear: Floats,
    tie_counts: Floats,
    blocks: Ints,
    block_counts: Floats,
    rows: Ints,
    row_counts: Floats,
    use_table: bool,
    center: Ints,
    theta: float,
    log_normalizer: float,
) -> tuple[float, float, float]:
    """The sum of ``row_log_probs`` and of its derivatives, from the statistics' fields."""
    if not (len(center) == rows.shape[1] and is_complete(center) and math.isfinite(theta)):
        return -np.inf, 0.0, 0.0
    statistics = SufficientStatistics(
        code, n_judges, linear, tie_counts, blocks, block_counts, rows, row_counts, use_table
    )
    total, mean = log_sum(
        statistics, center, theta, tail_table(code, len(center), theta, use_table)
    )
    return total - n_judges * log_normalizer, -mean, -n_judges
