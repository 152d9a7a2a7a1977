"""Checks of a table's columns, whose errors name the column, the row and the mend."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.api import types

from bayesrank.errors import DataError
from bayesrank.kernels.compiled import Floats
from bayesrank.rows.ballots import quote_names

_COLLINEAR = 1e-7


def pick_columns(frame: pd.DataFrame | None, names: Sequence[str], option: str) -> pd.DataFrame:
    known = [] if frame is None else [str(name) for name in frame.columns]
    if unknown := [name for name in names if name not in known]:
        if frame is None:
            found = "these rankings have no covariates. Add them with data.with_covariates(frame)"
        else:
            found = f"the columns are {quote_names(known, 30)}" if known else "there are no columns"
        raise DataError(f"{option} needs {quote_names(unknown)}, but {found}.")
    assert frame is not None
    if repeated := [name for name in names if known.count(name) > 1]:
        raise DataError(f"Several columns are called {quote_names(repeated)}. Rename them.")
    return frame.set_axis(known, axis=1)[list(names)]


def check_present(
    name: str, is_missing: np.ndarray, index: pd.Index, fault: str = "missing"
) -> None:
    """``index`` is named "item" for a table of items; any other table is of judges."""
    if not is_missing.any():
        return
    first = int(is_missing.argmax())
    if index.name == "item":
        where, mend = f"items, first for {index[first]!r}", "data.select"
    else:
        where, mend = f"judges, first in row {first + 1} (index {first})", "data.take"
    raise DataError(
        f"{name!r} is {fault} for {is_missing.sum():,} of {len(index):,} {where}. Correct it, or "
        f"leave them out with {mend}."
    )


def is_number(column: pd.Series) -> bool:
    kinds = ("integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty")
    return types.infer_dtype(column, skipna=True) in kinds


def spreads_of(values: Floats) -> Floats:
    """The unit in which a default prior measures each column: its standard deviation, or half the
    gap if it has two values, so that a rare level gets no wider a prior than a common one."""
    low, high = values.min(axis=0), values.max(axis=0)
    has_two_values = ((values == low) | (values == high)).all(axis=0)
    return np.where(has_two_values, (high - low) / 2, values.std(axis=0))


def check_independent(values: Floats, names: Sequence[str], option: str, unit: str) -> None:
    """Refuse a column that is constant, or a constant plus a combination of earlier ones."""
    for name, column in zip(names, values.T, strict=True):
        if np.ptp(column) <= 1e-12 * np.abs(column).max():
            raise DataError(
                f"The term {name!r} is constant: it is the same for every {unit}, so its effect "
                f"cannot be told from the utilities. Leave it out of {option}."
            )
    centered = values - values.mean(axis=0)
    triangle = np.linalg.qr(centered / np.linalg.norm(centered, axis=0), mode="r")
    for at, name in enumerate(names):
        if at >= len(triangle) or abs(triangle[at, at]) < _COLLINEAR:
            weights = np.linalg.solve(triangle[:at, :at], triangle[:at, at])
            others = [
                x for x, weight in zip(names, weights, strict=False) if abs(weight) > _COLLINEAR
            ]
            raise DataError(
                f"The term {name!r} is collinear with {quote_names(others)} among these {unit}s, "
                f"so their effects cannot be told apart. Leave one out of {option}."
            )
