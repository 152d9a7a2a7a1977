"""Which rows are cheaper to complete by sampling than to sum over."""

import numpy as np

from bayesrank.compose.completions.state import ISR
from bayesrank.distances import CAYLEY, ULAM
from bayesrank.errors import DataError
from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.kernels.completions import COMPLETE, count_completions
from bayesrank.likelihoods.isr import judges
from bayesrank.likelihoods.mallows.row_sums import plan_rows
from bayesrank.likelihoods.mallows.tail_tables import tail_table_work

MOST_WORK_PER_EVALUATION = 1e8
_WORK_ALWAYS_SUMMED = 1e6
_ISR_WORK_ALWAYS_SUMMED = 1e7
_MOST_PAIRS = 2e7


def sweep_work(code: int, n_items: int) -> float:
    """Of one sweep over one completion, in about nanoseconds."""
    return (3 if code in (CAYLEY, ULAM, ISR) else 1) * n_items * (100.0 + 3 * n_items)


def mallows_work(code: int, rows: Ints, shares: np.ndarray) -> Floats:
    """Of each row's sum. The top-k rows divide that of a table among them by ``shares``."""
    n_items, (use_table, work) = rows.shape[1], plan_rows(code, as_ints(rows))
    if not use_table:
        return work
    ranks = np.sort(rows)
    is_top_k = (np.minimum(np.arange(1, n_items + 1), ranks[:, -1:]) == ranks).all(axis=1)
    shares = shares * (is_top_k & (ranks[:, -1] > 1) & (ranks[:, -1] < n_items))
    return work + tail_table_work(code, n_items) * shares / shares.sum()


def mallows_rows_to_sample(code: int, rows: Ints, counts: Ints) -> np.ndarray:
    """A mask of the distinct rows. A sum serves all who gave the row; a completion serves one."""
    n_items, work = rows.shape[1], mallows_work(code, rows, counts)
    is_dear = work > np.minimum(counts * (2000 + 20 * n_items**2), MOST_WORK_PER_EVALUATION)
    return _checked(rows, counts, is_dear & (work[is_dear].sum() > _WORK_ALWAYS_SUMMED))


def isr_rows_to_sample(rows: Ints, counts: Ints, points: int) -> np.ndarray:
    """All that say anything, or none: one exact row would make each new centre dear to weigh."""
    n_items, completions = rows.shape[1], count_completions(as_ints(rows), COMPLETE)
    extra = completions[completions > 1].sum() * judges.ranking_work(n_items, points)
    is_dear = extra > max(_ISR_WORK_ALWAYS_SUMMED, 10 * counts.sum() * sweep_work(ISR, n_items))
    is_wanted = extra > 0 and (is_dear or judges.why_unaffordable(rows, points) is not None)
    return _checked(rows, counts, (completions > 0) & is_wanted)


def ordered_shares(rows: Ints) -> Floats:
    """The share of all pairs of items that each row puts in order."""
    n_items = rows.shape[1]
    return np.maximum(rows - 1, 0).sum(axis=1) / max(n_items * (n_items - 1) / 2, 1)


def _checked(rows: Ints, counts: Ints, is_sampled: np.ndarray) -> np.ndarray:
    n_judges, n_items = int(counts[is_sampled].sum()), rows.shape[1]
    if n_judges * n_items**2 > _MOST_PAIRS:
        raise DataError(
            f"{n_judges:,} partial rows agree with too many complete rankings to sum over, and "
            f"sampling them would take hours: with {n_items:,} items, the limit is "
            f"{int(_MOST_PAIRS / n_items**2):,} such rows. Use PlackettLuceModel or "
            "ThurstoneModel, or select fewer items."
        )
    return is_sampled
