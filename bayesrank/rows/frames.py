"""Users' frames as checked pandas frames. Polars is taken, and never imported."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesrank.errors import DataError
from bayesrank.rows.ballots import IN_MEMORY, check_counts, quote_names


def from_polars(table: Any) -> Any:
    """A Polars frame or series as its pandas counterpart; anything else as it is."""
    if type(table).__module__.partition(".")[0] != "polars":
        return table
    if hasattr(table, "collect"):
        table = table.collect()
    if hasattr(table, "get_columns"):
        # Polars' own to_pandas needs PyArrow.
        return pd.DataFrame({column.name: _series(column) for column in table.get_columns()})
    return _series(table) if hasattr(table, "to_list") else table


def as_frame(table: Any, subject: str) -> pd.DataFrame:
    """A pandas or Polars frame, a named series, a dict of columns or a list of records."""
    table = from_polars(table)
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, pd.Series) and table.name is not None:
        return table.to_frame()
    if isinstance(table, Mapping):
        table = {name: from_polars(column) for name, column in table.items()}
    elif not (isinstance(table, list) and all(isinstance(row, Mapping) for row in table)):
        raise DataError(
            f"{subject} takes a pandas or Polars DataFrame, or a dict of named columns, not a "
            f"{type(table).__name__}. For a file, use bayesrank.read."
        )
    try:
        return pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        raise DataError(f"{subject} needs columns of one length: {error}.") from None


def other_columns(frame: pd.DataFrame, roles: Sequence[tuple[str, Hashable]]) -> pd.DataFrame:
    """The frame without the columns that the arguments name, once those are checked."""
    header = pd.Index([str(name) for name in frame.columns])
    if header.has_duplicates:
        raise DataError(
            f"Duplicate column names: {quote_names(header[header.duplicated()].unique())}. "
            "Give each column its own name."
        )
    for role, name in roles:
        if not isinstance(name, Hashable) or name not in frame.columns:
            raise DataError(
                f"There is no column {name!r}. Set {role}= to one of {quote_names(header, 40)}."
            )
    named = [name for _, name in roles]
    if len(set(named)) < len(named):
        arguments = ", ".join(f"{role}=" for role, _ in roles)
        raise DataError(f"{arguments} name {quote_names(named)}. Give each its own column.")
    check_counts(None, len(frame))
    return frame.drop(columns=named)


def refuse_blanks(frame: pd.DataFrame, name: Hashable) -> None:
    """Raise at the column's first cell that names nothing."""
    try:
        codes, labels = pd.factorize(frame[name])
    except TypeError:
        raise DataError(f"The column {name!r} holds lists. Give each name its own row.") from None
    blank = np.r_[np.asarray(labels, dtype=object) == "", True][codes]
    if blank.any():
        raise DataError(
            f"{IN_MEMORY.at(int(blank.argmax()))}, column {name!r} is blank. Fill it, or delete "
            "the row. If an item is called NA, read the file with keep_default_na=False."
        )


def _series(column: Any) -> pd.Series:
    kind = column.dtype.base_type().__name__
    if kind == "Enum":
        values = pd.Categorical(column.to_list(), categories=column.dtype.categories.to_list())
    elif kind in ("List", "Array", "Struct"):
        values = np.fromiter(column.to_list(), dtype=object, count=len(column))
    elif kind.startswith(("Int", "UInt")) and column.null_count():
        # As floats, long identifiers would run together.
        values = pd.array(column.to_list(), dtype="Int64")
    else:
        values = column.to_numpy()
    return pd.Series(values, name=column.name)
