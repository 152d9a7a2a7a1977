"""A maximum likelihood estimate, and how much of the data's structure it explains."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayesrank.kernels.likelihood import Likelihood
from bayesrank.results.posterior import CountedRows
from bayesrank.rows.sparse import SparseRows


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


def explained(likelihood: Likelihood, rows: CountedRows) -> dict[str, Any]:
    """The fields ``log_likelihood``, ``lrs``, ``r2`` and ``chi2``, under one draw.

    The saturated fit and the expected counts are within each form of row and value of the
    covariates.
    """
    patterns, _, counts, draws = rows
    patterns = SparseRows.from_dense(patterns) if isinstance(patterns, np.ndarray) else patterns
    log_probs, forms = likelihood.log_probs(rows.patterns, draws)[:, 0], patterns.forms()
    shares = np.log(counts / np.bincount(forms, counts)[forms])
    fitted, saturated = float(counts @ log_probs), float(counts @ shares)
    uniform = float(counts @ patterns.uniform_log_probs())
    with np.errstate(over="ignore"):
        chi2 = float(counts @ np.expm1(shares - log_probs))
    lrs, total = 2 * (fitted - uniform), 2 * (saturated - uniform)
    r2 = lrs / total if total > 1e-9 else math.nan
    return {"log_likelihood": fitted, "lrs": lrs, "r2": r2, "chi2": chi2}
