"""Draws from the first release, which measured a judge-item covariate from each item's own mean.

Its ``utility`` thus held the effect of that mean. Taking that out is a change of coordinates, and
leaves the probability of every row as it was.
"""

import json
from typing import Any

import numpy as np
import xarray as xr

from bayesrank.kernels.registry import from_json, to_json
from bayesrank.results.observed import record_profiles
from bayesrank.results.posterior import LIKELIHOOD_ATTRIBUTE

SAMPLED_UTILITY = "utility_at_item_means"


def with_common_origin(family: Any, data: Any, idata: xr.DataTree) -> xr.DataTree:
    """``idata`` itself; or a corrected copy, if it needs that."""
    posterior = idata["posterior"]
    record = posterior.attrs.get(LIKELIHOOD_ATTRIBUTE, "{}")
    if "judge_item_effect" not in posterior or "common_origin" in json.loads(record):
        return idata
    design, draws = family.specify(data).design, posterior.to_dataset()
    values = design.by_item_values
    means = np.nansum(values, axis=0) / np.maximum((~np.isnan(values)).sum(axis=0), 1)
    gaps = xr.DataArray(means - means.mean(axis=0), dims=("item", "judge_item_term"))
    utility = draws["utility"] - (draws["judge_item_effect"] * gaps).sum("judge_item_term")
    draws = draws.assign({"utility": utility, SAMPLED_UTILITY: draws["utility"]})
    idata = idata.copy()
    idata["posterior"] = draws.assign_attrs({LIKELIHOOD_ATTRIBUTE: to_json(from_json(record))})
    record_profiles(idata, design.fitted, design.group_variable)
    return idata


def correction_notes(idata: xr.DataTree) -> tuple[str, ...]:
    if SAMPLED_UTILITY not in idata["posterior"]:
        return ()
    return (
        "This fit is from the first release, which held each item at its own mean of the "
        "judge_item_covariates. utility and the consensus have been corrected, but the prior of "
        f"utility, and any item_effect, are still those of {SAMPLED_UTILITY}. Fit again to change "
        "that.",
    )
