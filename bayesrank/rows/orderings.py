"""Lists of items, best first, into the encoding."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrank.errors import DataError
from bayesrank.rows.ballots import (
    IN_MEMORY,
    Ballots,
    Source,
    Unranked,
    check_counts,
    check_items,
    check_unranked,
    item_name,
    warn_unranked_are_last,
)
from bayesrank.rows.frames import from_polars
from bayesrank.rows.item_names import in_natural_order, unknown_item
from bayesrank.rows.sparse import SparseRows

_TIE = (list, tuple, set, frozenset, np.ndarray)
_NO_ORDERING = (str, bytes, set, frozenset, Mapping)


def ballots_from_orderings(
    lists: Any,
    items: Iterable[Any] | None = None,
    counts: ArrayLike | None = None,
    unranked: Unranked | None = None,
    source: Source = IN_MEMORY,
) -> Ballots:
    """Check and encode orderings. A nested list is a tie; None, NaN or "" pads a short list."""
    check_unranked(unranked)
    lengths, cells = _flatten(from_polars(lists), source)
    judges = check_counts(counts, len(lengths), source)
    row = np.repeat(np.arange(len(lengths)), lengths)
    row, cells, opens = _open_ties(row, cells)

    try:
        codes, labels = pd.factorize(cells)
    except TypeError:
        nested = next(i for i, cell in enumerate(cells) if isinstance(cell, (*_TIE, dict)))
        raise DataError(
            f"{source.at(row[nested])}: {cells[nested]!r} is not an item name. "
            "Write a tie as one flat list of names."
        ) from None
    spelled = [item_name(label) for label in labels]
    named = np.array([name != "" for name in spelled] + [False])[codes]
    _refuse_skipped_positions(row, named, source)
    row, codes, opens = row[named], codes[named], opens[named]

    if items is None:
        items = in_natural_order(spelled)
    names = check_items(items, source)
    item = pd.Index(names).get_indexer(spelled)[codes]
    lengths = np.bincount(row, minlength=len(lengths))
    position = np.arange(len(row)) - (np.cumsum(lengths) - lengths)[row] + 1
    if (item < 0).any():
        entry = int((item < 0).argmax())
        raise DataError(
            f"{source.at(row[entry])}, position {position[entry]}: "
            + unknown_item(spelled[codes[entry]], names)
        )
    _refuse_repeats(row, item, position, names, source)

    if unranked is None:
        warn_unranked_are_last(judges, lengths < len(names), source)
    rank = position[np.maximum.accumulate(np.arange(len(row)) * (opens | (position == 1)))]
    last = np.full(len(lengths), unranked != "unseen")
    return Ballots(
        names, SparseRows.canonical_from_entries(len(names), row, item, rank, last), judges
    )


def _flatten(lists: Any, source: Source) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(lists, np.ma.MaskedArray):
        lists = lists.tolist()
    if hasattr(lists, "columns"):
        lists = np.asarray(lists)
        # A frame's only column may hold each judge's whole list.
        if lists.shape[1:] == (1,) and all(isinstance(x, list | np.ndarray) for x in lists[:, 0]):
            lists = lists[:, 0]
    if isinstance(lists, np.ndarray) and lists.ndim == 2:
        return np.full(len(lists), lists.shape[1]), lists.ravel()
    if isinstance(lists, _NO_ORDERING) or not isinstance(lists, Iterable):
        raise DataError(
            f"Orderings must be a list with one list of items per judge, not a "
            f"{type(lists).__name__}. For a file, use bayesrank.read."
        )
    lists = list(lists)
    for kind in dict.fromkeys(map(type, lists)):
        if issubclass(kind, _NO_ORDERING) or not hasattr(kind, "__len__"):
            row = list(map(type, lists)).index(kind)
            raise DataError(
                f"{source.at(row)} is {lists[row]!r}, not a list of items. Give one list per "
                "judge, best first: [['tea', 'coffee'], ['coffee', 'tea']]."
            )
    lengths = np.fromiter(map(len, lists), dtype=np.int64, count=len(lists))
    return lengths, np.fromiter(chain.from_iterable(lists), dtype=object, count=lengths.sum())


def _open_ties(row: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One entry per name, and whether each entry opens a group of tied items."""
    if cells.dtype != object or not any(issubclass(kind, _TIE) for kind in set(map(type, cells))):
        return row, cells, np.ones(len(cells), dtype=bool)
    groups = [cell if isinstance(cell, _TIE) else (cell,) for cell in cells]
    group = np.repeat(np.arange(len(groups)), [len(members) for members in groups])
    cells = np.fromiter(chain.from_iterable(groups), dtype=object, count=len(group))
    return row[group], cells, np.diff(group, prepend=-1) != 0


def _refuse_skipped_positions(row: np.ndarray, named: np.ndarray, source: Source) -> None:
    skipped = ~named[:-1] & named[1:] & (row[:-1] == row[1:])
    if skipped.any():
        entry = int(skipped.argmax())
        position = entry - np.searchsorted(row, row[entry]) + 1
        raise DataError(
            f"{source.at(row[entry])}, position {position} is blank, but a later position is "
            "filled. Fill it, or move the later items up."
        )


def _refuse_repeats(
    row: np.ndarray, item: np.ndarray, position: np.ndarray, names: tuple[str, ...], source: Source
) -> None:
    keys = row * len(names) + item
    ascending = np.sort(keys)
    repeated = ascending[1:][ascending[1:] == ascending[:-1]]
    if len(repeated):
        first, second = np.flatnonzero(keys == repeated[0])[:2]
        raise DataError(
            f"{source.at(row[first])}: {names[item[first]]!r} is repeated, at positions "
            f"{position[first]} and {position[second]}. List each item once."
        )
