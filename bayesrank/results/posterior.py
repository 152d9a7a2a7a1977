"""Posterior draws as arrays, and the log probability of rows under them in bounded memory."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.kernels.likelihood import Draws, Likelihood, spread_draws
from bayesrank.progress import tracked

LIKELIHOOD_ATTRIBUTE = "bayesrank_likelihood"
OBSERVED_NAME = "y"
_ENTRIES_PER_BLOCK = 2_000_000


class CountedRows(NamedTuple):
    patterns: Any
    """Distinct dense rows; or ``SparseRows`` or ``ProfiledRows``, if the likelihood takes those."""
    index: Ints  # type: ignore[assignment]
    """The pattern of each judge."""
    counts: Ints
    draws: Draws
    """Those under which to score them."""


def rows_to_score(patterns: Any, index: Ints, likelihood: Likelihood, draws: Draws) -> CountedRows:
    if most := getattr(likelihood.core, "most_draws", 0):  # Scoring under all of them is too dear.
        draws = spread_draws(draws, most)
    return CountedRows(patterns, index, np.bincount(index), draws)


def few_draws(likelihood: Likelihood, draws: Draws, count: int) -> Draws:
    """For a check, which may take a tenth as long as the scoring."""
    return spread_draws(draws, min(count, getattr(likelihood.core, "most_draws", 0) // 10 or count))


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
