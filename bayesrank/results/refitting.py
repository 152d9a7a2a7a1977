"""Exact leave-one-out, by fitting again."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from bayesrank.data.rankings import Rankings
from bayesrank.errors import BayesrankWarning
from bayesrank.kernels.regression import RegressionLikelihood
from bayesrank.results.diagnostics import Problem
from bayesrank.results.fit import Fit

_SETTINGS = ("tune", "target_accept")


def score_left_out(
    fit: Fit, is_out: np.ndarray, random_seed: Any
) -> tuple[float, tuple[Problem, ...]]:
    """One unit's log probability under a fit to the others, and any problems of that fit."""
    posterior, family = fit.idata["posterior"], fit.family
    options = {name: posterior.attrs[name] for name in _SETTINGS if name in posterior.attrs}
    options |= {"draws": posterior.sizes["draw"], "chains": posterior.sizes["chain"]}
    if isinstance(fit.data, Rankings) and (
        isinstance(fit._likelihood, RegressionLikelihood) or family._group_names(fit.data)
    ):
        # The judge's covariates stay, so that the levels, groups and priors are the fit's own.
        others = _with_all_tied(fit.data, is_out)
    else:
        others = family._take(fit.data, ~is_out)
    # Without this judge an item may be left unconnected. That is no fault of the user's data.
    with warnings.catch_warnings(action="ignore", category=BayesrankWarning):
        again = family.fit(others, **options, random_seed=random_seed, progressbar=False)
    score = again.log_prob(family._take(fit.data, is_out), progressbar=False)
    return float(score.item()), again.diagnose().problems


def _with_all_tied(data: Rankings, is_chosen: np.ndarray) -> Rankings:
    """The chosen judges tie all that they saw, which has probability 1."""
    ballots = data.take(np.arange(data.n_judges))._ballots()
    rows, row = ballots.rows, ballots.rows.row
    rank = np.where(is_chosen[row], 1, rows.rank)
    is_kept = ~(is_chosen & (rows.rest > 0))[row]
    entries = row[is_kept], rows.item[is_kept], rank[is_kept]
    return Rankings(replace(ballots, rows=rows.from_entries(rows.n_items, *entries, rows.rest > 0)))
