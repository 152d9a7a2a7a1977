"""Descriptive statistics, computed on the stored entries."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrank.rows.sparse import SparseRows

if TYPE_CHECKING:
    from bayesrank.data.rankings import Rankings


def count_kinds(rows: SparseRows, counts: np.ndarray) -> dict[str, int]:
    """The number of judges with each kind of row."""
    subset = rows.rest == 0
    has_inner_tie = np.bincount(rows.row[rows.tie_sizes > 1], minlength=len(rows)) > 0
    ties_every_item = (rows.rest == 1) & (rows.n_items > 1)
    tied = ~subset & (has_inner_tie | ties_every_item)
    strict = ~subset & ~tied
    complete = strict & (rows.rest == rows.n_items)
    kinds = {"complete": complete, "top-k": strict & ~complete, "tied": tied, "subset": subset}
    return {kind: int(counts[chosen].sum()) for kind, chosen in kinds.items()}


def count_uninformative(data: "Rankings") -> int:
    """The number of judges who put no item above another."""
    rows = data._patterns
    has_loser = np.bincount(rows.row[rows.rank > 1], minlength=len(rows)) > 0
    return int(data.counts[~has_loser & (rows.rest <= 1)].sum())


def is_mostly_uninformative(data: "Rankings") -> bool:
    return 2 * count_uninformative(data) > data.n_judges


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun if number == 1 else noun + 's'}"


def uninformative_phrase(count: int) -> str:
    return f"{count:,} {'row carries' if count == 1 else 'rows carry'} no information"


def uninformative_notes(data: "Rankings") -> tuple[str, ...]:
    """A note, if some rows have no bearing on any result."""
    if not (count := count_uninformative(data)):
        return ()
    return (
        f"{uninformative_phrase(count)}, of {data.n_judges:,}: a row whose items are all tied, or "
        "that has fewer than two, has probability 1. A tie is taken as an order that was not "
        "given, and not as a sign that the items are close, so the results rest on the other "
        f"{data.n_judges - count:,} alone.",
    )


def describe_items(rows: SparseRows, counts: np.ndarray, items: tuple[str, ...]) -> pd.DataFrame:
    """A row of statistics per item; see Rankings.describe."""
    row, sizes = rows.row, rows.tie_sizes

    def total(listed: np.ndarray | int, rest: np.ndarray) -> np.ndarray:
        # Give every item its row's value for the rest, then correct the items that are listed.
        rest = rest.astype(np.float64)
        corrections = counts[row] * (listed - rest[row])
        return counts @ rest + np.bincount(rows.item, corrections, minlength=rows.n_items)

    midrank = rows.rank + (sizes - 1) / 2
    rest_midrank = np.where(rows.rest > 0, (rows.rest + rows.n_items) / 2, 0)
    seen = total(1, rows.rest > 0)
    judges = np.where(seen > 0, seen, np.nan)
    mean = total(midrank, rest_midrank) / judges
    squares = np.maximum(total(midrank**2, rest_midrank**2) - judges * mean**2, 0)
    first = total((rows.rank == 1) & (sizes == 1), np.zeros(len(rows)))
    return pd.DataFrame(
        {
            "mean_rank": mean,
            "sd_rank": np.sqrt(squares / np.where(seen > 1, seen - 1, np.nan)),
            "first_places": first.astype(np.int64),
            "times_ranked": total(1, rows.rest == rows.n_items).astype(np.int64),
            "times_seen": seen.astype(np.int64),
        },
        index=pd.Index(items, name="item"),
    )
