"""Undoing label switching, by the method of Stephens (2000)."""

import numpy as np
import xarray as xr
from scipy.optimize import linear_sum_assignment
from scipy.special import log_softmax

from bayesrank.data.rankings import Rankings
from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.kernels.mixture import MixtureLikelihood
from bayesrank.results.posterior import CLASS_DIM, flat_draws

_MOST_ROWS = 200
_MOST_ROUNDS = 50
_PIVOTS = 4


def typical_rows(data: Rankings) -> tuple[Ints, Floats]:
    """A systematic sample of the judges, as rows with their shares, so that memory is bounded."""
    if len(data.counts) <= _MOST_ROWS:
        return data.patterns, data.counts / data.n_judges
    judges = (np.arange(_MOST_ROWS) + 0.5) * data.n_judges / _MOST_ROWS
    chosen, counts = np.unique(np.searchsorted(data.counts.cumsum(), judges), return_counts=True)
    return data.patterns[chosen], counts / _MOST_ROWS


def relabel(idata: xr.DataTree, likelihood: MixtureLikelihood, data: Rankings) -> None:
    """Give the classes one meaning in all draws of all chains, and order them by mean weight."""
    draws, (rows, shares) = flat_draws(idata, likelihood), typical_rows(data)
    joints = np.maximum(likelihood.log_joints(rows, draws), -1e6)
    chances = np.exp(log_softmax(joints, axis=0))[: likelihood.classes].transpose(2, 0, 1)
    pivots = np.linspace(0, len(chances) - 1, _PIVOTS).astype(int)
    _, orders = max((_align(chances, shares, chances[at]) for at in pivots), key=lambda x: x[0])
    weights = np.take_along_axis(draws["weight"], orders, axis=1).mean(axis=0)
    posterior = idata["posterior"].to_dataset()
    orders = orders[:, np.argsort(-weights, kind="stable")].reshape(posterior["weight"].shape)
    for name, variable in posterior.data_vars.items():
        if CLASS_DIM in variable.dims:
            index = orders.reshape(*orders.shape, *[1] * (variable.ndim - 3))
            idata["posterior"][str(name)] = variable.copy(
                data=np.take_along_axis(variable.values, index, 2)
            )


def _align(chances: Floats, shares: Floats, mean: Floats) -> tuple[float, Ints]:
    """Order each draw's classes so that its memberships diverge least from their mean; in turn."""
    score = -np.inf
    for _ in range(_MOST_ROUNDS):
        gains = (np.log(mean + 1e-12) * shares) @ chances.transpose(0, 2, 1)
        orders = np.array([linear_sum_assignment(gain, maximize=True)[1] for gain in gains])
        before, score = score, np.take_along_axis(gains, orders[:, :, None], axis=2).sum()
        if score < before + 1e-6 * len(orders):
            break
        mean = np.take_along_axis(chances, orders[:, :, None], axis=1).mean(axis=0)
    return float(score), orders
