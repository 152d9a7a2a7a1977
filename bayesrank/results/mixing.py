"""ArviZ's R-hat and ESS of each parameter, with the ranks behind them worked out only once."""

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats
from scipy.special import ndtri

_ROUNDING = 1e-12


def mixing_table(posterior: xr.Dataset) -> pd.DataFrame:
    """A row for each parameter that varies. One that never does is certain, not stuck."""
    records = {}
    for name, variable in posterior.data_vars.items():
        values = variable.transpose(..., "chain", "draw")
        array, axes = values.values, [values[dim].values for dim in values.dims[:-2]]
        for index in np.ndindex(array.shape[:-2]):
            if np.ptp(chains := array[index]) >= _ROUNDING:
                labels = [str(axis[at]) for axis, at in zip(axes, index, strict=True)]
                label = f"{name}[{', '.join(labels)}]" if labels else name
                records[label] = (name, *_r_hat_and_ess(chains))
    return pd.DataFrame(list(records.values()), list(records), ["variable", "r_hat", "ess"])


def _r_hat_and_ess(chains: np.ndarray) -> tuple[float, float]:
    """The worse of the bulk and the folded R-hat; and of the bulk and, for reals, the tail ESS."""
    half = chains.shape[1] // 2
    halves = np.vstack([chains[:, :half], chains[:, -half:]])
    scores = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves)))
    # Chains that each keep to a value of their own have no variance: R-hat is infinite.
    with np.errstate(divide="ignore", invalid="ignore"):
        r_hats = [array_stats.rhat(x, method="identity") for x in (scores, folded)]
        sizes = [array_stats.ess(scores, method="identity")]
        if chains.dtype.kind == "f":
            sizes.append(array_stats.ess(chains, method="tail", prob=0.05))
    return float(np.fmax(*r_hats)), float(min(sizes))


def _normal_scores(values: np.ndarray) -> np.ndarray:
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[index].reshape(values.shape)
