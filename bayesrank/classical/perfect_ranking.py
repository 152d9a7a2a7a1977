"""Tests of perfect ranking in a ranked-set sample: Nikolov (2020), sections 4.2 and 4.6."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrank.affordable import check_time
from bayesrank.classical.results import Result, check_choice, check_count
from bayesrank.data.measurements import signed_orderings
from bayesrank.data.ranked_set_sample import RankedSetSample, check_sample
from bayesrank.distances import distance, distance_code
from bayesrank.errors import DataError
from bayesrank.kernels.compiled import Floats
from bayesrank.likelihoods.ranked_sets.errors import check_matrix, check_set_size
from bayesrank.likelihoods.ranked_sets.statistics import MOST_UNITS, distance_probs
from bayesrank.progress import progress, tracked

STATISTICS = {"N": "kendall", "S": "spearman", "A": "footrule", "M": "chebyshev", "L": "lee"}


@dataclass(frozen=True)
class PerfectRankingResult(Result):
    critical_value: int
    """Reject at this value or above. It is past the largest possible if none is rare enough."""
    size: float
    """The exact level of that test."""
    randomization: float
    """Rejecting with this probability at the next value down makes the level exactly ``alpha``."""


def perfect_ranking_test(
    sample: RankedSetSample, statistic: str = "S", *, alpha: float = 0.05, progressbar: bool = True
) -> PerfectRankingResult:
    """Test that every set was ranked without error, exactly. A large statistic speaks against it.

    A cycle with missing cells counts by the order of the rest. Tied measurements count as in the
    judged order, which errs towards not rejecting. Groups are pooled: pick one with ``select``.

    Parameters
    ----------
    statistic : {"N", "S", "A", "M", "L"}
        The Kendall, Spearman, footrule, Chebyshev or Lee distance between a cycle's order and the
        judged one, summed over the cycles. S is usually the most powerful.
    alpha : float
        The level for the critical value.
    progressbar : bool
        Report on work that takes long.
    """
    check_sample(sample)
    check_choice("statistic", statistic, tuple(STATISTICS))
    cycles = signed_orderings(sample)
    has_ties = bool((cycles < 0).any())
    if has_ties and statistic == "L":
        raise DataError("L cannot be used with tied measurements. Use N, S, A or M.")
    orders = [abs(cycle[cycle != 0]) for cycle in cycles]
    if any(len(set(order)) < len(order) for order in orders):
        raise DataError(
            "A cycle has several units of one judged rank, so it has no judged order to hold the "
            "measurements against. Give each its own cycle, or fit br.RSSModel, which takes them."
        )
    observed = sum(
        int(distance(np.argsort(order) + 1, np.arange(1, len(order) + 1), STATISTICS[statistic]))
        for order in orders
    )
    designs = Counter(tuple(sorted(order - 1)) for order in orders)
    check_set_size(sample.set_size)
    null = _total(statistic, np.eye(sample.set_size), designs, progressbar)
    critical, size, _, randomization = _region(null, alpha)
    method = "exact" + ", and conservative for the ties" * has_ties
    pvalue = min(1.0, float(null[observed:].sum()))
    return PerfectRankingResult(observed, pvalue, method, critical, size, randomization)


def perfect_ranking_null(
    set_size: int, statistic: str = "S", n_cycles: int = 1, *, progressbar: bool = True
) -> pd.Series:
    """The probability of each possible value of the statistic under perfect ranking."""
    check_count("set_size", set_size)
    _check_units(set_size)
    probs = pd.Series(_balanced(statistic, check_matrix(np.eye(set_size)), n_cycles, progressbar))
    return probs[probs > 0].rename("probability").rename_axis(statistic)


def power(
    errors: ArrayLike,
    statistic: str = "S",
    n_cycles: int = 1,
    *,
    alpha: float = 0.05,
    randomized: bool = True,
    progressbar: bool = True,
) -> float:
    """The chance that :func:`perfect_ranking_test` rejects, in a balanced design.

    It is exact for errors that are independent of the measurements, as in formula (4.2). Ranking
    by a concomitant errs most between close values, so the power against it is somewhat lower.

    Parameters
    ----------
    errors : array_like, shape (k, k)
        The error matrix, such as ``br.error_matrix(5, "bivariate_normal", rho=0.5)``.
    randomized : bool
        Make the level exactly ``alpha``, so that the statistics can be compared.
    progressbar : bool
        Report on work that takes long.
    """
    matrix = check_matrix(errors)
    if matrix.ndim > 2:
        raise ValueError(f"errors is one matrix, but has shape {matrix.shape}.")
    probs = _balanced(statistic, matrix / matrix.sum(axis=1, keepdims=True), n_cycles, progressbar)
    null = _balanced(statistic, np.eye(len(matrix)), n_cycles, progressbar)
    critical, _, below, chance = _region(null, alpha)
    return float(probs[critical:].sum() + randomized * chance * probs[below])


def _balanced(statistic: str, errors: Floats, n_cycles: int, progressbar: bool) -> Floats:
    check_choice("statistic", statistic, tuple(STATISTICS))
    check_count("n_cycles", n_cycles)
    return _total(statistic, errors, {tuple(range(len(errors))): n_cycles}, progressbar)


def _check_units(n_units: int) -> None:
    if n_units > MOST_UNITS:
        raise ValueError(
            f"The exact tests are for cycles of up to {MOST_UNITS} units. For more, compare "
            'br.RSSModel(errors="perfect") with another error model.'
        )


def _total(statistic: str, errors: Floats, designs: dict[tuple, int], progressbar: bool) -> Floats:
    """``designs`` counts the cycles by the judged ranks that they have, from 0."""
    _check_units(max(map(len, designs)))
    probs = np.ones(1)
    with progress("Computing the exact distribution", shown=progressbar):
        for ranks, count in designs.items():
            own = distance_probs(distance_code(STATISTICS[statistic]), errors[list(ranks)])
            subject = f"The exact distribution over {count:,} cycles"
            check_time(0.1 * (int(count) * len(own)) ** 2, subject, "Use fewer cycles.")
            for _ in tracked(range(count), "Adding up the cycles"):
                probs = np.convolve(probs, own)
    return probs


def _region(null: Floats, alpha: float) -> tuple[int, float, int, float]:
    """The critical value and its size; the next value down, and the chance of rejecting there."""
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must be between 0 and 1, not {alpha}.")
    tails = np.append(np.cumsum(null[::-1])[::-1], 0)
    values = np.append(np.flatnonzero(null), len(null))
    at = max(1, int(np.argmax(tails[values] <= alpha)))
    critical, below = int(values[at]), int(values[at - 1])
    return critical, float(tails[critical]), below, float((alpha - tails[critical]) / null[below])
