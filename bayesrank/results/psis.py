"""Pareto-smoothed importance sampling for leave-one-out, over many rows at once.

The method and constants are those of Vehtari, Simpson, Gelman, Yao and Gabry (2024), as in ArviZ,
against which this is tested. ArviZ's ``psislw`` loops over the rows in Python, which takes two to
eight times as long, and fails on a row whose likelihood is the same in every draw, such as an empty
ballot's.
"""

import numpy as np
from scipy.special import exprel, softmax

from bayesrank.kernels.compiled import Floats

_SHORTEST_TAIL = 5
_FEWEST_EFFECTIVE_WEIGHTS = 100


def leave_one_out(log_probs: Floats, relative_ess: float) -> tuple[Floats, Floats]:
    """From rows × draws, each row's log predictive probability when left out, and Pareto k."""
    n_draws = log_probs.shape[1]
    n_tail = n_draws // 5
    if n_draws * relative_ess > 225:
        n_tail = min(int(3 * np.sqrt(n_draws / relative_ess)), n_draws - 1)
    if n_tail < _SHORTEST_TAIL:
        raise ValueError(f"LOO needs at least 25 draws, and there are {n_draws}. Draw more.")

    least = log_probs.min(axis=1)
    log_weights = np.partition(least[:, None] - log_probs, -n_tail - 1, axis=1)
    cutoff, log_tail = np.exp(log_weights[:, [-n_tail - 1]]), np.sort(log_weights[:, -n_tail:])
    body, tail = np.exp(log_weights[:, :-n_tail]), np.exp(log_tail)

    # Weights that take only a few values have no tail to fit. They are bounded, so they are
    # harmless unless a few draws hold most of the weight.
    effective = (body.sum(axis=1) + tail.sum(axis=1)) ** 2
    effective /= np.einsum("ij,ij->i", body, body) + np.einsum("ij,ij->i", tail, tail)
    pareto_k = np.where(effective < min(_FEWEST_EFFECTIVE_WEIGHTS, n_draws / 4), np.inf, 0.0)

    excess, smoothed = tail - cutoff, log_tail.copy()
    fitted = _first_quartile(excess) > np.maximum(excess[:, 0], 1e-12 * tail[:, 0] + 1e-300)
    pareto_k[fitted], scale = _fit_generalized_pareto(excess[fitted])
    exponential = -np.log1p(-(np.arange(n_tail) + 0.5) / n_tail)
    quantiles = scale[:, None] * exponential * exprel(pareto_k[fitted, None] * exponential)
    smoothed[fitted] = np.minimum(np.log(cutoff[fitted] + quantiles), 0)

    # A raw weight times its probability is the same in every draw.
    weighted = np.logaddexp.reduce(smoothed - log_tail, axis=1, initial=np.log(n_draws - n_tail))
    return least + weighted - np.log(body.sum(axis=1) + np.exp(smoothed).sum(axis=1)), pareto_k


def _first_quartile(ascending: Floats) -> Floats:
    return ascending[:, int(ascending.shape[1] / 4 + 0.5) - 1]


def _fit_generalized_pareto(excess: Floats) -> tuple[Floats, Floats]:
    """Shape and scale for each ascending row, by Zhang and Stephens (2009)."""
    size = excess.shape[1]
    n_grid = 30 + int(np.sqrt(size))
    offsets = 1 - np.sqrt(n_grid / (np.arange(n_grid) + 0.5))
    rates = 1 / excess[:, [-1]] + offsets / (3 * _first_quartile(excess)[:, None])

    def shape_at(rate: Floats) -> Floats:
        return np.log1p(-rate[:, None] * excess).mean(axis=1)

    shapes = np.column_stack([shape_at(rate) for rate in rates.T])
    with np.errstate(invalid="ignore"):  # A rate of exactly 0 is the exponential limit.
        inverse_scales = np.where(rates == 0, 1 / excess.mean(axis=1)[:, None], -rates / shapes)
    rate = (rates * softmax(size * (np.log(inverse_scales) - shapes - 1), axis=1)).sum(axis=1)
    shape = shape_at(rate)
    return (size * shape + 5) / (size + 10), -shape / rate
