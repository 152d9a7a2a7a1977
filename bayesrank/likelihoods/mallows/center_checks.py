"""Doubts about a fitted centre that its draws alone do not show."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayesrank.distances import KENDALL
from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.kernels.likelihood import spread_draws
from bayesrank.kernels.rows import distinct_rows
from bayesrank.likelihoods.mallows import conflict
from bayesrank.likelihoods.mallows.statistics import sufficient_statistics
from bayesrank.likelihoods.mallows.target import fixed_prior
from bayesrank.results.diagnostics import Problem
from bayesrank.results.ranking_posterior import RankingPosterior

# Only bayesrank's steps record these, and each of those starts its chains apart.
_OWN_STATISTICS = ("ranking_moved", "stuck_pairs")


def frozen_problems(idata: xr.DataTree) -> Iterator[Problem]:
    """PyMC starts every chain at one ranking, and its own steps cannot move it."""
    posterior = idata["posterior"].dataset
    stats = idata["sample_stats"].dataset if "sample_stats" in idata.children else xr.Dataset()
    is_ours = any(name in stats for name in _OWN_STATISTICS)
    is_apart = is_ours or posterior.attrs.get("inference_library") != "pymc"
    if is_apart and ("started_apart" not in stats or stats["started_apart"].all()):
        return
    centers = posterior["center"].transpose("chain", "draw", ...).values
    if count := int((np.ptp(centers, axis=(0, 1)) == 0).sum()):
        yield Problem(
            "frozen",
            f"{count} of the centre's ranks never moved, and the chains did not start apart, so "
            "nothing shows that those ranks are certain.",
            "Let pm.sample choose the step for the centre, or use a family's fit.",
        )


def conflict_problems(prior: Any, posterior: RankingPosterior) -> Iterator[Problem]:
    """The likelihood of one judge has a ``center`` and one other parameter."""
    likelihood, draws, data = posterior.likelihood, posterior.draws, posterior.data
    rows, one, judges = as_ints(data.patterns), likelihood.core, posterior.counted(data)
    [name] = set(one.parameters) - {"center"}
    shape = posterior.draws_by_class[0][name].shape[1:]
    some = spread_draws(draws, conflict.DRAWS_WEIGHED)

    def log_likelihood(center: Ints, theta: float) -> float:
        value = 1 / (1 + math.exp(-theta)) if name == "p" else theta
        own = {"center": center[None], name: np.full((1, *shape), value)}
        return float(data.counts @ one.log_probs(rows, own)[:, 0])

    mean = float((judges.counts @ likelihood.log_probs(judges.patterns, some)).mean())
    rivals = conflict.find_rivals(
        sufficient_statistics(KENDALL, rows, data.counts), log_likelihood, mean
    )
    centers = draws["center"].reshape(-1, data.n_items)
    if conflict.is_contradicted(_log_odds(prior), centers, rivals, data.n_judges):
        yield Problem("conflict", conflict.CONFLICT, conflict.CONFLICT_REMEDY)
        if "weight" in draws:
            yield Problem(
                "modes",
                "Under such a prior each class has separate modes, which the sampler of latent "
                "classes may weigh wrongly.",
                "Do not use these results until the prior is mended.",
            )


def _log_odds(prior: Any) -> conflict.LogOdds:
    if (mallows := fixed_prior(prior)) is not None:
        return conflict.mallows_log_odds(mallows)

    def against_uniform(centers: Ints) -> Floats:
        distinct, index, _ = distinct_rows(as_ints(centers))
        log_probs = pm.logp(prior, distinct).eval(mode="FAST_COMPILE")
        return -math.lgamma(centers.shape[1] + 1) - log_probs[index]

    return against_uniform
