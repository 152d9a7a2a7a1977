"""Covariates that are attached by hand."""

from typing import Any

import numpy as np
import pandas as pd

from bayesrank.errors import DataError
from bayesrank.rows.ballots import quote_names
from bayesrank.rows.frames import as_frame


def check_covariates(table: Any, n_judges: int) -> pd.DataFrame:
    """A frame with a row per judge, in the judges' order, and a distinct text for each name."""
    frame = as_frame(table, "with_covariates")
    if len(frame) != n_judges:
        raise DataError(
            f"The covariates have {len(frame):,} rows, for {n_judges:,} judges. Give one row per "
            "judge, in the order of data.ranks: repeat a counted row, and leave out judges who "
            "ranked nothing."
        )
    # This is the index of Rankings.covariates, which says whose each row is even after sorting.
    is_ours = frame.index.name == "judge" and frame.index.dtype.kind in "iu"
    if is_ours and np.array_equal(np.sort(frame.index), np.arange(n_judges)):
        frame = frame.sort_index()
    names = pd.Index([str(name) for name in frame.columns])
    if names.has_duplicates:
        raise DataError(
            f"Duplicate covariate names: {quote_names(names[names.duplicated()].unique())}. "
            "Give each column its own name."
        )
    return frame.set_axis(names, axis=1).reset_index(drop=True)
