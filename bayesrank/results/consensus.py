"""Summaries of draws of a ranking."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.kemeny import kemeny_ranks
from bayesrank.kernels.rows import distinct_rows, pairwise_wins

_INTERVAL = (0.025, 0.975)


def rank_shares(draws: Ints) -> Floats:
    """Items × ranks."""
    return np.array([np.bincount(ranks - 1, minlength=draws.shape[1]) for ranks in draws.T]) / len(
        draws
    )


def pairwise_shares(draws: Ints) -> Floats:
    """``[i, j]``: the share of the draws with item ``i`` above item ``j``."""
    patterns, _, counts = distinct_rows(as_ints(draws))
    return pairwise_wins(patterns, as_floats(counts)) / len(draws)


def median_ranks(draws: Ints) -> Ints:
    """The ranking with the fewest pairs in the wrong order, on average over the draws."""
    patterns, _, counts = distinct_rows(as_ints(draws))
    return kemeny_ranks(pairwise_wins(patterns, as_floats(counts)), (patterns[counts.argmax()],))


def consensus_table(draws: Ints, items: Sequence[str]) -> pd.DataFrame:
    ranks = median_ranks(draws)
    lower, upper = np.quantile(draws, _INTERVAL, axis=0, method="inverted_cdf").astype(int)
    table = pd.DataFrame(
        {
            "rank": ranks,
            "probability": (draws == ranks).mean(axis=0),
            "mean_rank": draws.mean(axis=0),
            "lower": lower,
            "upper": upper,
        },
        index=pd.Index(items, name="item"),
    ).sort_values("rank")
    table.attrs["probability"] = float((draws == ranks).all(axis=1).mean())
    return table
