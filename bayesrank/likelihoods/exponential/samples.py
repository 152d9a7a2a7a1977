"""Two samples of judges, told apart by a covariate."""

import numpy as np
import pandas as pd

from bayesrank.data.rankings import Rankings
from bayesrank.errors import DataError
from bayesrank.kernels.compiled import as_ints
from bayesrank.terms.regression import Profiles


class TwoSamples:
    """It serves where a ``terms.design.Design`` does."""

    group_variable, is_observed_apart = "judge_group", True

    def __init__(self, data: Rankings, by: str, cut: float | None) -> None:
        self._by, self._cut, self._n_items = by, cut, data.n_items
        self.groups = _names(data.covariates, by, cut)
        self.fitted = self.profiles(data)

    def profiles(self, judges: Rankings | pd.DataFrame) -> Profiles:
        frame = judges.covariates if isinstance(judges, Rankings) else judges
        labels = _labels(frame, self._by, self._cut)
        if strangers := sorted(set(labels.tolist()) - set(self.groups)):
            raise DataError(
                f"{self._by!r} has {strangers} here, but the fit knows only {list(self.groups)}."
            )
        return Profiles.of_groups(as_ints(labels == self.groups[1]), self._n_items)

    def with_items_alike(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame

    def with_unseen_drawn(self, frame: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        return frame


def _names(frame: pd.DataFrame | None, by: str, cut: float | None) -> tuple[str, ...]:
    """The higher number first; other values in the order of their categories, or as they come."""
    column, labels = _column(frame, by), _labels(frame, by, cut)
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels = labels[np.argsort(column.cat.codes.to_numpy(), kind="stable")]
    elif pd.api.types.is_numeric_dtype(column):
        labels = labels[np.argsort(-column.to_numpy(float), kind="stable")]
    names = tuple(pd.unique(labels).tolist())
    if len(names) != 2:
        mend = "Choose another cut=" if cut is not None else "Split a number with cut="
        raise DataError(
            f"{by!r} must split the judges in two, but gives {len(names)}: {list(names[:5])}. "
            f"{mend}, or use another covariate."
        )
    return names


def _labels(frame: pd.DataFrame | None, by: str, cut: float | None) -> np.ndarray:
    column = _column(frame, by)
    if cut is None:
        return column.to_numpy().astype(str)
    if not pd.api.types.is_numeric_dtype(column):
        raise DataError(f"cut= is for numbers, but {by!r} holds values like {column.iloc[0]!r}.")
    return np.where(column >= cut, f"{by} >= {cut:g}", f"{by} < {cut:g}")


def _column(frame: pd.DataFrame | None, by: str) -> pd.Series:
    covariates = pd.DataFrame() if frame is None else frame
    if by not in covariates:
        raise DataError(f"by= names {by!r}, but the covariates are {list(covariates)}.")
    if (missing := covariates[by].isna()).any():
        raise DataError(
            f"{by!r} is missing for {missing.sum():,} judges, first in row "
            f"{missing.to_numpy().argmax() + 1}. Fill it in, or leave them out."
        )
    return covariates[by]
