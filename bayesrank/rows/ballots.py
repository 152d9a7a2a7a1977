"""What every source of rankings yields, and the checks that all sources share."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrank.errors import DataError, DataWarning, warn
from bayesrank.rows.limits import MAX_ITEMS, MAX_JUDGES
from bayesrank.rows.sparse import SparseRows

Unranked = Literal["last", "unseen"]


@dataclass(frozen=True, eq=False)
class Ballots:
    """Checked rows in input order. Row ``r`` stands for ``counts[r]`` judges."""

    items: tuple[str, ...]
    rows: SparseRows
    counts: np.ndarray
    covariates: pd.DataFrame | None = None
    # What a reader recognised, as a sentence.
    source: str | None = None


@dataclass(frozen=True)
class Source:
    """Where rows came from, so that a message can point at one."""

    file: str | None = None
    lines: Sequence[int] = ()
    # The rows' numbers, from 0, if some rows have been left out.
    rows: Sequence[int] = ()

    def at(self, row: int) -> str:
        """The place of a row, to open a message."""
        if self.file is None:
            return f"Row {row + 1} (index {row})"
        number = self.rows[row] if self.rows else row
        return f"{self.file}, row {number + 1} (line {self.lines[row]})"

    def take(self, kept: np.ndarray) -> "Source":
        """The source of the rows where ``kept``, which keep their numbers."""
        rows = np.asarray(self.rows)[kept] if self.rows else np.flatnonzero(kept)
        return Source(self.file, np.asarray(self.lines)[kept].tolist(), rows.tolist())

    def about(self, message: str) -> str:
        """A message about the input as a whole."""
        return message if self.file is None else f"{self.file}: {message}"


IN_MEMORY = Source()


def item_name(label: Any) -> str:
    """An item's label as text. 3 and 3.0 are one item, since padding with NaN makes floats."""
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    return str(label)


def numbered_items(n_items: int) -> tuple[str, ...]:
    """The names of items that have none."""
    return tuple(str(number) for number in range(1, min(n_items, MAX_ITEMS + 1) + 1))


def quote_names(names: Iterable[Any], limit: int = 12, width: int = 60) -> str:
    """A list of names, short enough for a message."""
    names = list(names)
    shown = ", ".join(repr(str(name)[:width]) for name in names[:limit])
    return shown + (f" and {len(names) - limit:,} more" if len(names) > limit else "")


def check_items(items: Iterable[Any], source: Source = IN_MEMORY) -> tuple[str, ...]:
    """Item names as text: at least two, all different."""
    if isinstance(items, str | set | frozenset) or not isinstance(items, Iterable):
        raise DataError(f"The items must be a list of names, in order, but are {items!r}.")
    names = tuple(item_name(label) for label in islice(items, MAX_ITEMS + 1))
    if len(names) > MAX_ITEMS:
        raise DataError(
            source.about(
                f"There are more items than the limit of {MAX_ITEMS:,}. Check that the right "
                "column names them, or leave out the rarest."
            )
        )
    if len(names) < 2:
        found = quote_names(names) or "none"
        raise DataError(source.about(f"A ranking needs at least two items; found {found}."))
    repeated = [name for name, times in Counter(names).items() if times > 1]
    if repeated:
        raise DataError(
            source.about(
                f"Duplicate item names: {quote_names(repeated)}. Give each item its own name."
            )
        )
    return names


def check_counts(counts: ArrayLike | None, n_rows: int, source: Source = IN_MEMORY) -> np.ndarray:
    """The number of judges behind each row, as int64."""
    if n_rows == 0:
        raise DataError(source.about("There are no rankings. Give at least one row."))
    if counts is None:
        return np.ones(n_rows, dtype=np.int64)
    try:
        values = np.ma.asarray(counts, dtype=np.float64).filled(np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise DataError(f"counts= must hold one whole number per row: {error}.") from None
    if values.shape != (n_rows,):
        raise DataError(
            f"counts= has shape {values.shape}, for {n_rows} rows. Give one count per row."
        )
    for wrong, fault in (
        (np.isnan(values), "is blank"),
        (values < 0, "is negative"),
        (values != np.round(values), "is fractional"),
        (values > MAX_JUDGES, f"is past the limit of {MAX_JUDGES:,} judges"),
    ):
        if wrong.any():
            row = int(wrong.argmax())
            value = "" if np.isnan(values[row]) else f" {values[row]:.15g}"
            raise DataError(
                f"{source.at(row)}: the count{value} {fault}. A count is the whole "
                "number of judges who gave the row, not a weight; correct it."
            )
    if not 0 < values.sum() <= MAX_JUDGES:
        raise DataError(
            source.about(
                f"The counts add up to {values.sum():,.0f} judges. Correct them: there must be "
                f"between 1 and {MAX_JUDGES:,}."
            )
        )
    return values.astype(np.int64)


def check_unranked(unranked: str | None) -> None:
    """Refuse an unknown reading of blanks."""
    if unranked not in (None, "last", "unseen"):
        raise DataError(f'unranked= must be "last" or "unseen", not {unranked!r}.')


def warn_unranked_are_last(counts: np.ndarray, has_blanks: np.ndarray, source: Source) -> None:
    """Say how blanks were read, if there are any."""
    affected = counts[has_blanks].sum()
    if affected:
        warn(
            source.about(
                f"{affected:,} of {counts.sum():,} judges left items unranked. These are read as "
                'tied in last place (top-k). Pass unranked="last" to confirm that, or '
                'unranked="unseen" if the judges never saw them.'
            ),
            DataWarning,
        )
