"""A maximum likelihood estimate, and how much of the data's structure it explains."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayesrank.kernels.compiled import as_ints
from bayesrank.kernels.likelihood import Likelihood
from bayesrank.kernels.nonuniformity import log_shares
from bayesrank.kernels.rows import uniform_log_probs
from bayesrank.results.groups import Group


@dataclass(frozen=True, eq=False)
class MaximumLikelihood:
    """The result of a family's ``mle``."""

    params: dict[str, Any]
    """By name. A vector follows the order of ``items``, and a centre holds ranks."""
    standard_errors: dict[str, Any]
    """Of the free continuous parameters, from the observed information, given the centre."""
    log_likelihood: float
    """The maximum; where that is not attained, the value that it approaches."""
    lrs: float
    """The likelihood-ratio statistic against uniform rankings."""
    r2: float
    """``lrs`` as a share of the total non-uniformity (Nikolov, 2020, section 2.3)."""
    chi2: float
    """Pearson's statistic over every possible ranking."""
    finite: bool
    """Whether the maximum is attained at one finite point."""
    items: tuple[str, ...]
    notes: tuple[str, ...]
    """What else to know: why the maximum is not finite, or how it may fall short."""
    terms: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """With covariates: for each effect in ``params``, the terms along its last axis."""


def explained(likelihood: Likelihood, groups: list[Group]) -> dict[str, Any]:
    """The fields ``log_likelihood``, ``lrs``, ``r2`` and ``chi2``, where the groups have one draw.

    The saturated fit and the expected counts are within each form of row and value of the
    covariates.
    """
    fitted = uniform = saturated = chi2 = 0.0
    for group in groups:
        patterns, counts = group.patterns, group.counts
        log_probs = likelihood.log_probs(patterns, group.draws)[:, 0]
        if isinstance(patterns, np.ndarray):
            shares, at_random = (
                log_shares(patterns, counts),
                uniform_log_probs(as_ints(patterns))[0],
            )
        else:
            forms, at_random = patterns.forms(), patterns.uniform_log_probs()
            shares = np.log(counts / np.bincount(forms, counts)[forms])
        fitted += float(counts @ log_probs)
        saturated += float(counts @ shares)
        uniform += float(counts @ at_random)
        with np.errstate(over="ignore"):
            chi2 += float(counts @ np.expm1(shares - log_probs))
    lrs, total = 2 * (fitted - uniform), 2 * (saturated - uniform)
    r2 = lrs / total if total > 1e-9 else math.nan
    return {"log_likelihood": fitted, "lrs": lrs, "r2": r2, "chi2": chi2}
