"""Posterior draws as arrays, and the log probability of rows under them in bounded memory."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.kernels.likelihood import Draws, Likelihood
from bayesrank.progress import tracked

LIKELIHOOD_ATTRIBUTE = "bayesrank_likelihood"
OBSERVED_NAME = "y"
CLASS_DIM = "latent_class"
GROUP_NAME = "judge_group"
_ENTRIES_PER_BLOCK = 2_000_000


def flat_draws(idata: xr.DataTree, likelihood: Likelihood) -> Draws:
    """The likelihood's parameters, with the chains end to end."""
    posterior = idata["posterior"]
    arrays = {
        name: posterior[name].transpose("chain", "draw", ...).values
        for name in likelihood.parameters
    }
    return {name: array.reshape(-1, *array.shape[2:]) for name, array in arrays.items()}


def blocks(n_rows: int, n_draws: int, progressbar: bool) -> Iterator[slice]:
    """Slices of the rows, each small enough to hold with all its draws."""
    size = max(1, _ENTRIES_PER_BLOCK // n_draws)
    slices = [slice(start, start + size) for start in range(0, n_rows, size)]
    return tracked(slices, "Scoring the judges", shown=progressbar)


def log_prob_blocks(
    likelihood: Likelihood, draws: Draws, rows: Ints, progressbar: bool
) -> Iterator[Floats]:
    """Rows × draws, a block of rows at a time."""
    n_draws = len(draws[likelihood.parameters[0]])
    for block in blocks(len(rows), n_draws, progressbar):
        yield np.ascontiguousarray(likelihood.log_probs(rows[block], draws))


def log_mean_exp(values: Floats) -> Floats:
    peak = values.max(axis=1)
    return peak + np.log(np.exp(values - peak[:, None]).mean(axis=1))
