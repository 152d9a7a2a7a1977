"""Which rows are cheaper to complete by sampling than to sum over."""

import numpy as np

from bayesrank.compose.completions.choice import checked_choice
from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.likelihoods.mallows.partial_sums import tail_table_work
from bayesrank.likelihoods.mallows.row_sums import plan_rows

MOST_WORK_PER_EVALUATION = 1e8
_WORK_ALWAYS_SUMMED = 1e6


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
    return checked_choice(rows, counts, is_dear & (work[is_dear].sum() > _WORK_ALWAYS_SUMMED))
