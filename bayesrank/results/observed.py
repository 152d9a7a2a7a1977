"""The rankings and covariates in a DataTree, where the sampled model did not hold them."""

import re
from typing import Any

import numpy as np
import xarray as xr

from bayesrank.kernels.compiled import Ints, as_floats, as_ints
from bayesrank.kernels.likelihood import Likelihood
from bayesrank.kernels.rows import distinct_rows
from bayesrank.results.posterior import OBSERVED_NAME
from bayesrank.rows.sparse import SparseRows
from bayesrank.terms.regression import ProfiledLikelihood, ProfiledRows, Profiles

_PATTERN_NAME = f"{OBSERVED_NAME}_pattern"
_SPARSE_DIMS = {"starts": "pattern_bound", "item": "entry", "rank": "entry", "rest": "pattern"}
_PROFILE_DIMS = {
    "centered_terms": ("judge", "term"),
    "centered_judge_item_terms": ("judge", "item", "judge_item_term"),
}
_PART_OF_THE_ROWS = re.compile(rf"{OBSERVED_NAME}(_\d+|_summed)?")
_GROUP_NAMES = ("pooled_group", "judge_group")


def record_rankings(
    idata: xr.DataTree, patterns: SparseRows, index: Ints, items: tuple[str, ...], as_table: bool
) -> None:
    """As the table ``y``; or as the fields of ``patterns``, with each judge's ``y_pattern``."""
    arrays: dict[str, Any]
    if as_table:
        arrays = {OBSERVED_NAME: (("judge", "item"), patterns.dense()[index])}
    else:
        arrays = {
            f"{OBSERVED_NAME}_{field}": (dim, getattr(patterns, field))
            for field, dim in _SPARSE_DIMS.items()
        }
        arrays[_PATTERN_NAME] = ("judge", index)
    coords = {"judge": np.arange(len(index)), "item": list(items)}
    _add(idata, "observed_data", xr.Dataset(arrays, coords))


def record_profiles(idata: xr.DataTree, profiles: Profiles, group_name: str) -> None:
    arrays: dict[str, Any] = {group_name: ("judge", profiles.group)}
    for (name, dims), values in zip(_PROFILE_DIMS.items(), profiles, strict=False):
        if values.size:
            arrays[name] = (dims, values)
    _add(idata, "constant_data", xr.Dataset(arrays))


def _add(idata: xr.DataTree, group: str, own: xr.Dataset) -> None:
    """Any variables that a user has added to the model stay."""
    earlier = idata[group].to_dataset() if group in idata.children else xr.Dataset()
    kept = [
        x for x in earlier.data_vars if x not in own and not _PART_OF_THE_ROWS.fullmatch(str(x))
    ]
    idata[group] = own.merge(earlier[kept]) if kept else own


def recorded_rows(idata: xr.DataTree, likelihood: Likelihood) -> tuple[Any, Ints]:
    """The distinct rows as the likelihood takes them, and which of them each judge gave."""
    is_profiled = isinstance(getattr(likelihood, "component", likelihood), ProfiledLikelihood)
    observed, patterns = idata["observed_data"].dataset, None
    if OBSERVED_NAME in observed:
        table, index, _ = distinct_rows(as_ints(observed[OBSERVED_NAME].values))
        patterns = SparseRows.from_dense(table)
        has_use_for_lists = patterns.is_sparse and likelihood.core.takes_sparse_rows
        if not (has_use_for_lists or is_profiled):
            return table, index
    else:
        fields = (as_ints(observed[f"{OBSERVED_NAME}_{x}"].values) for x in _SPARSE_DIMS)
        patterns = SparseRows(observed.sizes["item"], *fields)
        index = as_ints(observed[_PATTERN_NAME].values)
    if not is_profiled:
        return patterns, index
    if "constant_data" not in idata.children:
        raise ValueError("This DataTree has lost its covariates, in constant_data. Pass the Fit.")
    known = idata["constant_data"].dataset
    empty = (len(index), 0), (len(index), patterns.n_items, 0)
    terms, by_item = (
        as_floats(known[name].transpose(*dims).values if name in known else np.zeros(shape))
        for (name, dims), shape in zip(_PROFILE_DIMS.items(), empty, strict=True)
    )
    [group] = (known[name].values for name in _GROUP_NAMES if name in known)
    profiles = Profiles(terms, by_item, as_ints(group))
    return ProfiledRows.distinct(patterns, index, profiles)
