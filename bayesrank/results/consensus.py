"""Summaries of draws of a ranking."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.kemeny import kemeny_ranks
from bayesrank.kernels.rows import distinct_rows, pairwise_wins

_INTERVAL = (0.025, 0.975)
_MOST_ITEMS_BY_PAIRS = 500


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
    if draws.shape[1] > _MOST_ITEMS_BY_PAIRS:
        return _by_neighbors(draws)
    patterns, _, counts = distinct_rows(as_ints(draws))
    return kemeny_ranks(pairwise_wins(patterns, as_floats(counts)), (patterns[counts.argmax()],))


def _by_neighbors(draws: Ints) -> Ints:
    """From the order of the mean ranks, swap neighbours that most draws have the other way round,
    until there are none. This needs no table of items × items."""
    by_item, order = np.ascontiguousarray(draws.T), np.argsort(draws.mean(axis=0), kind="stable")
    doubtful = np.arange(len(order) - 1)
    while len(doubtful):
        swapped = []
        for places in (doubtful[doubtful % 2 == parity] for parity in (0, 1)):
            against = (by_item[order[places]] > by_item[order[places + 1]]).mean(axis=1)
            wrong = places[against > 0.5]
            order[wrong], order[wrong + 1] = order[wrong + 1], order[wrong]
            swapped += [wrong - 1, wrong + 1]
        doubtful = np.intersect1d(np.concatenate(swapped), np.arange(len(order) - 1))
    return np.argsort(order) + 1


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
