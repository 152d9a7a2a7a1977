"""Undoing label switching, by the method of Stephens (2000)."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import linear_sum_assignment

from bayesrank.compose.completions.likelihood import PairwiseStandIn
from bayesrank.compose.mixture import CLASS_DIM
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.likelihood import Draws
from bayesrank.results.label_gains import label_gains, mean_chances
from bayesrank.results.posterior import flat_draws

_MOST_ROWS = 200
_MOST_ROUNDS = 50
_PIVOTS = 4
_MOST_ENUMERATED = 4


def typical_rows(patterns: Any, counts: Ints) -> tuple[Any, Floats]:
    """A systematic sample of the judges, as rows with their shares, so that memory is bounded."""
    if len(counts) <= _MOST_ROWS:
        return patterns, counts / counts.sum()
    judges = (np.arange(_MOST_ROWS) + 0.5) * counts.sum() / _MOST_ROWS
    chosen, counts = np.unique(np.searchsorted(counts.cumsum(), judges), return_counts=True)
    return patterns[chosen], counts / _MOST_ROWS


def quick_to_score(likelihood: Any, rows: Any, draws: Draws) -> tuple[Any, Any]:
    """These classes and rows; or a stand-in, where they are too dear to score under every draw."""
    if not getattr(core := likelihood.core, "most_draws", 0):
        return likelihood, rows
    thetas = [core.weight_terms(own)[0] for own in likelihood.by_class(draws)]
    stand_in = PairwiseStandIn(core, float(np.median(np.abs(thetas))) or 1.0)
    dense = rows if isinstance(rows, np.ndarray) else rows.dense()
    return replace(likelihood, component=stand_in), dense


def relabel(idata: xr.DataTree, likelihood: Any, patterns: Any, index: Ints) -> None:
    """Give the classes one meaning in all draws of all chains, and order them by mean weight."""
    draws, (rows, shares) = (
        flat_draws(idata, likelihood),
        typical_rows(patterns, np.bincount(index)),
    )
    likelihood, rows = quick_to_score(likelihood, rows, draws)
    chances = np.ascontiguousarray(likelihood.log_joints(rows, draws))
    np.maximum(chances, -1e6, out=chances)
    chances -= chances.max(axis=0)
    np.exp(chances, out=chances)
    chances /= chances.sum(axis=0)
    chances = chances[: likelihood.classes]
    pivots = np.linspace(0, chances.shape[2] - 1, _PIVOTS).astype(int)
    _, orders = max((_align(chances, shares, chances[..., x]) for x in pivots), key=lambda x: x[0])
    weights = np.take_along_axis(draws["weight"], orders, axis=1).mean(axis=0)
    posterior = idata["posterior"].to_dataset()
    orders = orders[:, np.argsort(-weights, kind="stable")].reshape(posterior["weight"].shape)
    for name, variable in posterior.data_vars.items():
        if CLASS_DIM in variable.dims:
            at = orders.reshape(*orders.shape, *[1] * (variable.ndim - 3))
            idata["posterior"][str(name)] = variable.copy(
                data=np.take_along_axis(variable.values, at, 2)
            )


def _align(chances: Floats, shares: Floats, mean: Floats) -> tuple[float, Ints]:
    """Order each draw's classes so that its memberships diverge least from their mean; in turn."""
    score, orders = -np.inf, np.zeros((0, len(chances)), np.int64)
    for _ in range(_MOST_ROUNDS):
        gains = label_gains(chances, as_floats(np.log(mean + 1e-12) * shares))
        last, orders = orders, _best_orders(gains)
        before, score = score, np.take_along_axis(gains, orders.T[:, None], axis=1).sum()
        if score < before + 1e-6 * len(orders) or np.array_equal(orders, last):
            break
        mean = mean_chances(chances, orders)
    return float(score), orders


def _best_orders(gains: Floats) -> Ints:
    """For each draw, the assignment of greatest gain. A few classes are quicker to enumerate."""
    if len(gains) > _MOST_ENUMERATED:
        by_draw = np.moveaxis(gains, 2, 0)
        return as_ints([linear_sum_assignment(gain, maximize=True)[1] for gain in by_draw])
    orders = as_ints(list(itertools.permutations(range(len(gains)))))
    return orders[gains[range(len(gains)), orders].sum(axis=1).argmax(axis=0)]
