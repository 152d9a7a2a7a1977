"""Two samples of judges, told apart by a covariate."""

import numpy as np
import pandas as pd

from bayesrank.data.rankings import Rankings
from bayesrank.errors import DataError
from bayesrank.kernels.compiled import Ints, as_ints


def sample_names(data: Rankings, by: str, cut: float | None) -> tuple[str, ...]:
    """The higher number first; other values in the order of their categories, or as they come."""
    column, labels = _column(data, by), _labels(data, by, cut)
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


def sample_of_each(data: Rankings, by: str, cut: float | None, names: tuple[str, ...]) -> Ints:
    labels = _labels(data, by, cut)
    if strangers := sorted(set(labels.tolist()) - set(names)):
        raise DataError(f"{by!r} has {strangers} here, but the fit knows only {list(names)}.")
    return as_ints(labels == names[1])


def _labels(data: Rankings, by: str, cut: float | None) -> np.ndarray:
    column = _column(data, by)
    if cut is None:
        return column.to_numpy().astype(str)
    if not pd.api.types.is_numeric_dtype(column):
        raise DataError(f"cut= is for numbers, but {by!r} holds values like {column.iloc[0]!r}.")
    return np.where(column >= cut, f"{by} >= {cut:g}", f"{by} < {cut:g}")


def _column(data: Rankings, by: str) -> pd.Series:
    covariates = pd.DataFrame() if data.covariates is None else data.covariates
    if by not in covariates:
        raise DataError(f"by= names {by!r}, but the covariates are {list(covariates)}.")
    if (missing := covariates[by].isna()).any():
        raise DataError(
            f"{by!r} is missing for {missing.sum():,} judges, first in row "
            f"{missing.to_numpy().argmax() + 1}. Fill it in, or leave them out."
        )
    return covariates[by]
