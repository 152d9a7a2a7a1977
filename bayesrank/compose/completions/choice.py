"""What it costs to complete rows by sampling, for a likelihood to weigh against its sums."""

import numpy as np

from bayesrank.compose.completions.state import ISR
from bayesrank.distances import CAYLEY, ULAM
from bayesrank.errors import DataError
from bayesrank.kernels.compiled import Floats, Ints

_MOST_PAIRS = 2e7


def sweep_work(code: int, n_items: int) -> float:
    """Of one sweep over one completion, in about nanoseconds."""
    return (3 if code in (CAYLEY, ULAM, ISR) else 1) * n_items * (100.0 + 3 * n_items)


def ordered_shares(rows: Ints) -> Floats:
    """The share of all pairs of items that each row puts in order."""
    n_items = rows.shape[1]
    return np.maximum(rows - 1, 0).sum(axis=1) / max(n_items * (n_items - 1) / 2, 1)


def checked_choice(rows: Ints, counts: Ints, is_sampled: np.ndarray) -> np.ndarray:
    """The mask of the distinct rows to sample, unless they are too many."""
    n_judges, n_items = int(counts[is_sampled].sum()), rows.shape[1]
    if n_judges * n_items**2 > _MOST_PAIRS:
        raise DataError(
            f"{n_judges:,} partial rows agree with too many complete rankings to sum over, and "
            f"sampling them would take hours: with {n_items:,} items, the limit is "
            f"{int(_MOST_PAIRS / n_items**2):,} such rows. Use PlackettLuceModel or "
            "ThurstoneModel, or select fewer items."
        )
    return is_sampled
