"""The one encoding of a judge's answer as a row of ranks.

Entry ``i`` is the rank of item ``i``, and 1 is best. Tied items share the best position of their
group among the items seen, top-k is a tie at the bottom, and 0 is an item the judge never saw.
"""

import numpy as np
from numpy.typing import ArrayLike

from bayesrank.errors import DataError

_MEND = (
    "Pass Rankings.from_ranks(table).ranks, which converts blanks and other ways to write ties; "
    "for lists of items, best first, use Rankings.from_orderings."
)


def check_rows(array: ArrayLike) -> np.ndarray:
    """Return an array of shape (..., N) as int64, or raise DataError at its first invalid row."""
    try:
        masked = np.ma.asarray(array)
        if masked.dtype.kind not in "iufO":
            raise TypeError(f"its type is {masked.dtype}")
        values = np.ma.filled(masked.astype(np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(f"Ranks must be a rectangular array of numbers: {error}. {_MEND}") from None
    if values.ndim == 0 or values.shape[-1] == 0:
        raise DataError(f"Ranks need one entry per item, but have shape {values.shape}. {_MEND}")

    rows = values.reshape(-1, values.shape[-1])
    seen = rows != 0
    expected = np.where(seen, best_positions(np.where(seen, rows, np.inf)), 0)
    bad = (rows != expected).any(axis=1)
    if bad.any():
        first = int(bad.argmax())
        index = ", ".join(str(i) for i in np.unravel_index(first, values.shape[:-1] or (1,)))
        raise DataError(
            f"The row at index {index}, {format_row(rows[first])}, is not a row of ranks: "
            f"{_cause(rows[first], expected[first])}. {_MEND}"
        )
    return values.astype(np.int64, order="C")


def best_positions(keys: np.ndarray) -> np.ndarray:
    """For each entry of a matrix, one more than the number of smaller entries in its row."""
    order = np.argsort(keys, axis=1)
    positions = np.empty(keys.shape, dtype=np.int64)
    ascending = np.take_along_axis(keys, order, axis=1)
    np.put_along_axis(positions, order, first_positions(ascending), axis=1)
    return positions


def opens_group(ascending: np.ndarray) -> np.ndarray:
    """Where each run of equal entries starts, in a matrix with sorted rows."""
    opens = np.ones(ascending.shape, dtype=bool)
    opens[:, 1:] = ascending[:, 1:] != ascending[:, :-1]
    return opens


def first_positions(ascending: np.ndarray) -> np.ndarray:
    """The position, from 1, at which each entry's run starts, in a matrix with sorted rows."""
    positions = np.arange(1, ascending.shape[1] + 1, dtype=np.int32)
    return np.maximum.accumulate(opens_group(ascending) * positions, axis=1)


def format_row(row: np.ndarray, limit: int = 20) -> str:
    """A row of numbers, short enough for a message."""
    cells = ["blank" if np.isnan(value) else f"{value:g}" for value in row[:limit]]
    return "[" + ", ".join([*cells, "..."] if len(row) > limit else cells) + "]"


def _cause(row: np.ndarray, expected: np.ndarray) -> str:
    for wrong, fault in (
        (np.isnan(row), "is missing (NaN or masked)"),
        ((row < 0) | (row > len(row)), f"is outside 0 to {len(row)}"),
        (row != np.round(row), "is not a whole number"),
    ):
        if wrong.any():
            return f"the value {row[wrong][0]:g} at index {wrong.argmax()} {fault}"
    column = int((row != expected).argmax())
    return (
        f"the value {row[column]:g} at index {column} would be {expected[column]}, since ranks "
        "start at 1 and tied items share the best position of their group (1, 2, 2, 4)"
    )
