"""Tables with a column per item, from the ways people write ranks into the encoding."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrank.errors import DataError, DataWarning, warn
from bayesrank.rows.ballots import (
    IN_MEMORY,
    Ballots,
    Source,
    Unranked,
    check_counts,
    check_items,
    check_unranked,
    item_name,
    numbered_items,
    quote_names,
    warn_unranked_are_last,
)
from bayesrank.rows.encoding import best_positions, first_positions, format_row, opens_group
from bayesrank.rows.frames import from_polars
from bayesrank.rows.sparse import SparseRows


def ballots_from_ranks(
    table: Any,
    items: Iterable[Any] | None = None,
    counts: ArrayLike | None = None,
    unranked: Unranked | None = None,
    source: Source = IN_MEMORY,
) -> Ballots:
    """Check and encode a table of ranks, in which NaN is a blank and 0 an unseen item."""
    check_unranked(unranked)
    cells, names = _cells_and_names(table, items, source)
    judges = check_counts(counts, len(cells), source)
    values = as_numbers(cells, names, source)
    if unranked != "unseen":
        _refuse_zero_based(values, source)
    _refuse_invalid(values, names, source)

    blank = np.isnan(values)
    unseen = (values == 0) | blank if unranked == "unseen" else values == 0
    if unranked is None:
        warn_unranked_are_last(judges, blank.any(axis=1), source)
    elif unranked == "last" and unseen.any() and not blank.any():
        warn(
            source.about(
                'unranked="last" applies to blanks, and there are none; the zeros are read as '
                "items the judge never saw. If they stand for last place, make them blank (NaN)."
            ),
            DataWarning,
        )
    ranks = best_positions(np.where(unseen, np.inf, np.where(blank, len(names) + 1, values)))
    ranks[unseen] = 0
    return Ballots(names, SparseRows.canonical_from_dense(ranks), judges)


def ballots_from_scores(
    table: Any, items: Iterable[Any] | None, counts: ArrayLike | None, higher_is_better: bool
) -> Ballots:
    """Rank each row's scores. Equal scores tie, and NaN is an unseen item."""
    cells, names = _cells_and_names(table, items, IN_MEMORY)
    judges = check_counts(counts, len(cells))
    scores = as_numbers(cells, names, IN_MEMORY, noun="score")
    # NaN sorts after every score, infinite ones included.
    ranks = best_positions(-scores if higher_is_better else scores)
    ranks[np.isnan(scores)] = 0
    return Ballots(names, SparseRows.canonical_from_dense(ranks), judges)


def valid_rows(values: np.ndarray, dense_ties: bool = True) -> np.ndarray:
    """Which rows are ranks, with ties as 1, 2, 2, 4 or 1, 2.5, 2.5, 4 or (dense) 1, 2, 2, 3."""
    ascending = np.sort(np.where(values == 0, np.nan, values), axis=1)
    valid = ((ascending == first_positions(ascending)) | np.isnan(ascending)).all(axis=1)
    others = ascending[~valid]
    _, dense, midranks = _tie_styles(others)
    styles = [midranks, dense] if dense_ties else [midranks]
    fits = [((others == style) | np.isnan(others)).all(axis=1) for style in styles]
    valid[~valid] = np.any(fits, axis=0)
    return valid


def _tie_styles(ascending: np.ndarray) -> list[np.ndarray]:
    first = first_positions(ascending)
    last = ascending.shape[1] + 1 - first_positions(ascending[:, ::-1])[:, ::-1]
    return [first, np.cumsum(opens_group(ascending), axis=1), (first + last) / 2]


def _cells_and_names(
    table: Any, items: Iterable[Any] | None, source: Source
) -> tuple[np.ndarray, tuple[str, ...]]:
    names = None if items is None else check_items(items, source)
    table = from_polars(table)
    if isinstance(table, pd.Series):
        table = table.to_frame().T
    if hasattr(table, "columns") and not isinstance(table.columns, pd.RangeIndex):
        header = check_items(table.columns, source)
        if names is not None and not set(names).isdisjoint(header):
            return _matrix(table)[:, _columns_by_name(names, header)], names
        names = names or header
    cells = _matrix(table)
    names = names or check_items(numbered_items(cells.shape[1]), source)
    if len(names) != cells.shape[1]:
        raise DataError(
            f"items= has {len(names)} names, but the table has {cells.shape[1]} columns. "
            "Give one name per column."
        )
    return cells, names


def _columns_by_name(names: tuple[str, ...], header: tuple[str, ...]) -> np.ndarray:
    columns = pd.Index(header).get_indexer(names)
    if (columns < 0).any():
        raise DataError(
            f"items= names some of the table's columns, but also "
            f"{quote_names(np.array(names)[columns < 0])}. Name columns only, or rename them first."
        )
    return columns


def _matrix(table: Any) -> np.ndarray:
    if isinstance(table, np.ma.MaskedArray):
        table = np.ma.filled(table.astype(float if table.dtype.kind in "iuf" else object), np.nan)
    try:
        cells = np.asarray(table)
    except ValueError:
        lengths = [len(row) if hasattr(row, "__len__") else 1 for row in table]
        row = next((row for row, length in enumerate(lengths) if length != lengths[0]), None)
        if row is None:
            raise DataError("A cell holds a list. Write tied items with equal ranks.") from None
        raise DataError(
            f"{IN_MEMORY.at(row)} has {lengths[row]} entries, but the first row has {lengths[0]}. "
            "Give every row one rank per item, with NaN for a blank; for lists of items, best "
            "first, use Rankings.from_orderings."
        ) from None
    if cells.size == 0:
        raise DataError("The table is empty. Give a row per judge and a column per item.")
    if cells.ndim not in (1, 2):
        raise DataError(
            f"Ranks must be a table of judges x items, but this {type(table).__name__} has shape "
            f"{cells.shape}. Pass a matrix or a DataFrame; for a file, use bayesrank.read."
        )
    return np.atleast_2d(cells)


def as_numbers(
    cells: np.ndarray, names: tuple[str, ...], source: Source, noun: str = "rank"
) -> np.ndarray:
    """A matrix of floats, with NaN for a blank."""
    if cells.dtype.kind in "iuf":
        return np.ascontiguousarray(cells, dtype=np.float64)
    flat = cells.astype(object).ravel()
    codes, labels = pd.factorize(flat)
    numbers = np.full(len(labels) + 1, np.nan)  # The code of a missing cell is -1.
    for code, label in enumerate(labels):
        try:
            numbers[code] = float(item_name(label).strip() or "nan")
        except ValueError:
            row, column = divmod(int((codes == code).argmax()), len(names))
            raise DataError(
                f"{source.at(row)}, column {names[column]!r}: {label!r} is not a {noun}. Write a "
                "number or leave it blank; if the cells name items, use Rankings.from_orderings."
            ) from None
    return numbers[codes].reshape(cells.shape)


def _refuse_zero_based(values: np.ndarray, source: Source) -> None:
    zeros = (values == 0).sum(axis=1)
    answered = ~np.isnan(values).all(axis=1)
    if not zeros.any() or not zeros[answered].all() or not valid_rows(values + 1).all():
        return
    # Several zeros in a row are ordinary subset data, unless they only make sense as a tie.
    if zeros.max() == 1 or not valid_rows(values).all():
        raise DataError(
            source.about(
                f"The ranks seem to start at 0: every row has one, as in "
                f"{format_row(values[answered.argmax()])}. Add 1 to every rank, so that 1 is best. "
                'If 0 marks an item that the judge never saw, pass unranked="unseen".'
            )
        )


def _refuse_invalid(values: np.ndarray, names: tuple[str, ...], source: Source) -> None:
    invalid = ~valid_rows(values)
    if not invalid.any():
        return
    row = int(invalid.argmax())
    ranks = values[row]
    outside = (ranks != 0) & ((ranks < 1) | (ranks > len(names)))
    if outside.any():
        column = int(outside.argmax())
        fault = f"is outside 1 to {len(names)}. Correct it, or leave it blank if it is no rank."
    else:
        column = _first_misfit(ranks)
        fault = (
            f"does not follow from the others in {format_row(ranks)}. Number the ranked items "
            "from 1 without gaps, with ties as 1, 2, 2, 4 or 1, 2, 2, 3 or 1, 2.5, 2.5, 4."
        )
    others = int(invalid.sum()) - 1
    raise DataError(
        f"{source.at(row)}, column {names[column]!r}: the rank {ranks[column]:.15g} {fault}"
        + (f" Later rows with a fault: {others:,}." if others else "")
    )


def _first_misfit(ranks: np.ndarray) -> int:
    """The column at which the tie style that fits longest stops fitting."""
    order = np.argsort(np.where(ranks == 0, np.nan, ranks))
    ascending = ranks[None, order]
    return int(order[max((ascending != style).argmax() for style in _tie_styles(ascending))])
