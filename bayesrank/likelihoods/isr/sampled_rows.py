"""Whether rows are cheaper to complete by sampling than to sum over."""

import numpy as np

from bayesrank.compose.completions.choice import checked_choice, sweep_work
from bayesrank.compose.completions.state import ISR
from bayesrank.kernels.compiled import Ints, as_ints
from bayesrank.kernels.completions import COMPLETE, count_completions
from bayesrank.likelihoods.isr import judges

_WORK_ALWAYS_SUMMED = 1e7


def isr_rows_to_sample(rows: Ints, counts: Ints, points: int) -> np.ndarray:
    """All that say anything, or none: one exact row would make each new centre dear to weigh."""
    n_items, completions = rows.shape[1], count_completions(as_ints(rows), COMPLETE)
    extra = completions[completions > 1].sum() * judges.ranking_work(n_items, points)
    is_dear = extra > max(_WORK_ALWAYS_SUMMED, 10 * counts.sum() * sweep_work(ISR, n_items))
    is_wanted = extra > 0 and (is_dear or judges.why_unaffordable(rows, points) is not None)
    return checked_choice(rows, counts, (completions > 0) & is_wanted)
