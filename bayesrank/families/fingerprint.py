"""Telling whether a user's likelihood is still the one that a saved fit was made with."""

import json
from typing import Any

import numpy as np
import xarray as xr

from bayesrank.distributions.custom import CustomLikelihood
from bayesrank.errors import MissingCodeError
from bayesrank.kernels.likelihood import Likelihood, ranks_by_value
from bayesrank.results.posterior import flat_draws

_ATTRIBUTE = "bayesrank_fingerprint"
_RANKINGS_TRIED = 8


def record_fingerprint(idata: xr.DataTree, likelihood: Likelihood) -> None:
    """One draw, and the log probabilities that it gives to a few rankings."""
    if isinstance(own := likelihood.core, CustomLikelihood):
        first = likelihood.by_class(flat_draws(idata, likelihood))[0]
        draw = {name: first[name][:1].tolist() for name in own.parameters}
        idata["posterior"].attrs[_ATTRIBUTE] = json.dumps([draw, _log_probs(own, draw).tolist()])


def check_same_code(posterior: Any) -> None:
    if (record := posterior.idata["posterior"].attrs.get(_ATTRIBUTE)) is None:
        return
    (draw, then), own = json.loads(record), posterior.likelihood.core
    if not np.allclose(_log_probs(own, draw), then, rtol=1e-6, atol=1e-6):
        raise MissingCodeError(
            f"{type(own.written).__name__} now gives other probabilities than it did for this fit. "
            "Define it as it was, or open the draws alone with arviz.from_netcdf."
        )


def _log_probs(likelihood: CustomLikelihood, draw: dict[str, list]) -> np.ndarray:
    # No generator of random numbers is sure to give the same ones in a later release.
    values = np.sin(np.arange(_RANKINGS_TRIED * likelihood.n_items) ** 2)
    rows = ranks_by_value(values.reshape(_RANKINGS_TRIED, -1))
    return likelihood.log_probs(rows, {name: np.array(x) for name, x in draw.items()})[:, 0]
