"""Rows of a winner and a loser into the encoding: each is a ranking of two items."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from bayesrank.errors import DataError
from bayesrank.rows.ballots import IN_MEMORY, Ballots, Source, check_counts
from bayesrank.rows.frames import as_frame, other_columns, refuse_blanks
from bayesrank.rows.item_names import index_items
from bayesrank.rows.sparse import SparseRows


def ballots_from_pairs(
    table: Any,
    winner: Hashable,
    loser: Hashable,
    items: Iterable[Any] | None = None,
    count: Hashable | None = None,
) -> Ballots:
    """Check and encode a frame with a row per comparison."""
    frame = as_frame(table, "from_pairs")
    roles = [("winner", winner), ("loser", loser)]
    if count is not None:
        roles.append(("count", count))
    others = other_columns(frame, roles).rename(columns=str).reset_index(drop=True)
    for name in (winner, loser):
        refuse_blanks(frame, name)
    counts = check_counts(None if count is None else frame[count], len(frame))
    cells = np.stack([frame[name].to_numpy(object) for name in (winner, loser)], axis=1)
    ballots = ballots_from_comparisons(cells, np.zeros(len(cells), bool), counts, items, IN_MEMORY)
    return replace(ballots, covariates=others if others.shape[1] else None)


def ballots_from_comparisons(
    cells: np.ndarray,
    drawn: np.ndarray,
    counts: np.ndarray,
    items: Iterable[Any] | None,
    source: Source,
) -> Ballots:
    """Each row of ``cells`` names a winner and a loser, who tie where ``drawn``."""
    row = np.repeat(np.arange(len(cells)), 2)
    names, item = index_items(cells.ravel(), items, source, row)
    if (same := item[::2] == item[1::2]).any():
        first = int(same.argmax())
        raise DataError(
            f"{source.at(first)}: {names[item[2 * first]]!r} is compared with itself. Correct the "
            "row, or delete it."
        )
    rank = np.stack([np.ones(len(cells), dtype=np.int64), 2 - drawn], axis=1).ravel()
    rows = SparseRows.canonical_from_entries(
        len(names), row, item, rank, np.zeros(len(cells), dtype=bool)
    )
    return Ballots(names, rows, counts)
