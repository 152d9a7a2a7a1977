"""A maximum likelihood estimate, and how much of the data's structure it explains."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrank.data.rankings import Rankings
from bayesrank.kernels.compiled import Floats, as_ints
from bayesrank.kernels.rows import row_forms, uniform_log_probs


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


def explained(data: Rankings, log_probs: Floats) -> dict[str, float]:
    """The fields ``log_likelihood``, ``lrs``, ``r2`` and ``chi2``, from the distinct rows.

    A judge's choice of which items to see and how finely to rank them is no part of any model, so
    the saturated fit and the expected counts are within each such form of row.
    """
    patterns, counts = as_ints(data.patterns), data.counts
    uniform, form = counts @ uniform_log_probs(patterns)[0], row_forms(patterns)
    log_shares = np.log(counts / np.bincount(form, counts)[form])
    lrs, total = 2 * (counts @ log_probs - uniform), 2 * (counts @ log_shares - uniform)
    with np.errstate(over="ignore"):
        chi2 = counts @ np.expm1(log_shares - log_probs)
    return {
        "log_likelihood": float(counts @ log_probs),
        "lrs": float(lrs),
        "r2": float(lrs / total) if total > 1e-9 else math.nan,
        "chi2": float(chi2),
    }
