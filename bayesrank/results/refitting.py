"""Exact leave-one-out, by fitting again."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_expit

from bayesrank.data.entries import as_ballots
from bayesrank.data.rankings import Rankings
from bayesrank.errors import BayesrankWarning
from bayesrank.kernels.compiled import Floats
from bayesrank.results.diagnostics import Problem
from bayesrank.results.earlier_draws import SAMPLED_UTILITY
from bayesrank.results.fit import Fit, posterior_of
from bayesrank.results.posterior import log_mean_exp

_SETTINGS = ("tune", "target_accept")
_MARGIN = 30.0


def score_left_out(
    fit: Fit, is_out: np.ndarray, random_seed: Any
) -> tuple[float, tuple[Problem, ...]]:
    """One unit's log probability under a fit to the others, and any problems of that fit."""
    posterior, family = fit.idata["posterior"], fit.family
    options = {name: posterior.attrs[name] for name in _SETTINGS if name in posterior.attrs}
    options |= {"draws": posterior.sizes["draw"], "chains": posterior.sizes["chain"]}
    source = family.specify(fit.data)
    if getattr(source, "design", None) is not None:
        # The judge's covariates stay, so that the levels, groups and priors are the fit's own.
        others = _with_all_tied(fit.data, is_out)
    else:
        others = source.take(~is_out)
    # Without this judge an item may be left unconnected. That is no fault of the user's data.
    with warnings.catch_warnings(action="ignore", category=BayesrankWarning):
        again = family.fit(others, **options, random_seed=random_seed, progressbar=False)
    unit = source.take(is_out)
    if _can_bridge(fit):
        score = _bridge(_log_probs(again, unit), _log_probs(fit, unit))
    else:
        score = float(again.log_prob(unit, progressbar=False).item())
    return score, again.diagnose().problems


def _can_bridge(fit: Fit) -> bool:
    """Whether the two posteriors differ by exactly the likelihood that is scored. A population's
    priors follow its data, an earlier fit's are of other utilities, and estimates are noisy."""
    return (
        isinstance(fit.data, Rankings)
        and SAMPLED_UTILITY not in fit.idata["posterior"]
        and not fit.approximation
    )


def _log_probs(fit: Fit, judge: Rankings) -> Floats:
    patterns, _, _, draws = posterior_of(fit).counted(judge)
    return posterior_of(fit).likelihood.log_probs(patterns, draws)[0]


def _bridge(without: Floats, within: Floats) -> float:
    """The log predictive probability, from a judge's log probabilities under the draws of both
    posteriors (Meng and Wong, 1996). For an outlier, the mean under the first alone would rest on
    the few draws that suit them."""

    def imbalance(score: float) -> float:
        up, down = log_expit(without - score)[None], log_expit(score - within)[None]
        return float(log_mean_exp(up)[0] - log_mean_exp(down)[0])

    both = np.r_[without, within]
    both = both[np.isfinite(both)]
    return float(brentq(imbalance, both.min() - _MARGIN, both.max() + _MARGIN))


def _with_all_tied(data: Rankings, is_chosen: np.ndarray) -> Rankings:
    """The chosen judges tie all that they saw, which has probability 1."""
    ballots = as_ballots(data.take(np.arange(data.n_judges)))
    rows, row = ballots.rows, ballots.rows.row
    rank = np.where(is_chosen[row], 1, rows.rank)
    is_kept = ~(is_chosen & (rows.rest > 0))[row]
    entries = row[is_kept], rows.item[is_kept], rank[is_kept]
    return Rankings(
        replace(ballots, rows=rows.canonical_from_entries(rows.n_items, *entries, rows.rest > 0))
    )
