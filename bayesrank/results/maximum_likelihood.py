"""A maximum likelihood estimate, and how much of the data's structure it explains."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrank.data.rankings import Rankings
from bayesrank.kernels.compiled import as_ints
from bayesrank.kernels.rows import distinct_rows, uniform_log_probs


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
    finite: bool
    """Whether the maximum is attained at one finite point."""
    items: tuple[str, ...]
    notes: tuple[str, ...]
    """What else to know: why the maximum is not finite, or how it may fall short."""


def explained(data: Rankings, log_likelihood: float) -> dict[str, float]:
    """The fields ``log_likelihood``, ``lrs`` and ``r2``.

    A judge's choice of which items to see and how finely to rank them is no part of any model, so
    the saturated fit is within each such form of row.
    """
    patterns, counts = as_ints(data.patterns), data.counts
    uniform = counts @ uniform_log_probs(patterns)[0]
    _, form, _ = distinct_rows(np.hstack([np.sort(patterns), patterns == 0]))
    saturated = counts @ np.log(counts / np.bincount(form, counts)[form])
    lrs, total = 2 * (log_likelihood - uniform), 2 * (saturated - uniform)
    r2 = lrs / total if total > 1e-9 else math.nan
    return {"log_likelihood": float(log_likelihood), "lrs": float(lrs), "r2": float(r2)}
