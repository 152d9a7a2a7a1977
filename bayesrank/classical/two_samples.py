"""Critchlow's two-sample tests: Nikolov (2020), chapter 5."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr
from scipy.stats import mannwhitneyu

from bayesrank.affordable import check_time
from bayesrank.classical import two_sample_kernels as two_samples
from bayesrank.classical.results import Result, check_choice, check_count, simulated_pvalue
from bayesrank.distances import DistanceLike, as_distance
from bayesrank.errors import DataError, DiagnosticWarning, warn
from bayesrank.kernels.compiled import Floats
from bayesrank.progress import progress

_WORTH_A_WARNING = 0.1


def two_sample_test(
    x: ArrayLike,
    y: ArrayLike,
    distance: DistanceLike = "lee",
    *,
    alternative: str = "less",
    method: str = "auto",
    n_resamples: int = 9999,
    random_seed: Any = None,
    progressbar: bool = True,
) -> Result:
    """Test that two samples of numbers share one distribution, against a shift.

    The statistic is the distance from the pooled ranks to the nearest ranking with all of ``x``
    below all of ``y``, so a *small* one speaks for the alternative.

    Parameters
    ----------
    distance : str or Distance
        ``"lee"`` suits heavy tails and samples of like size; its statistic is the thesis's L, which
        is half the distance.
        ``"kendall"`` and ``"footrule"`` give the rank-sum test. With samples of one size,
        ``"ulam"`` gives Kolmogorov–Smirnov, and ``"hamming"`` and ``"cayley"`` Mood's median test.
        Your own distance takes at most 9 values in all.
    alternative : {"less", "greater", "two-sided"}
        Where ``x`` tends to lie. The last doubles the smaller p-value, and has its statistic.
    method : {"auto", "exact", "normal", "permutation"}
        ``"auto"`` is exact while that takes a few seconds, and then normal. Ties need
        ``"permutation"``, and get it; the statistic is then the mean of the two extreme ways to
        break them.
    n_resamples, random_seed
        For permutations.
    progressbar : bool
        Report on work that takes long.
    """
    own = as_distance(distance).two_sample
    check_choice("alternative", alternative, ("less", "greater", "two-sided"))
    check_choice("method", method, ("auto", "exact", "normal", "permutation"))
    first, second = _sample("x", x), _sample("y", y)
    pooled = np.concatenate([first, second])
    if len(np.unique(pooled)) < len(pooled):
        if method in ("exact", "normal"):
            raise DataError(f'The {method} method needs untied values. Use method="permutation".')
        method = "permutation"
    elif method == "auto":
        is_small = two_samples.is_affordable(distance, len(first), len(second))
        method = "exact" if is_small else "normal"
    sides = [(first, second)] * (alternative != "greater")
    sides += [(second, first)] * (alternative != "less")
    rng = np.random.default_rng(random_seed)
    with progress("Testing", shown=progressbar):
        pvalue, statistic = min(_one_side(*x, distance, method, n_resamples, rng) for x in sides)
    if own and own.caution and len(sides) == 1 and pvalue <= _WORTH_A_WARNING:
        lower, upper = sides[0]
        if mannwhitneyu(lower, upper, method="asymptotic").statistic > len(lower) * len(upper) / 2:
            warn(
                "The p-value is small, but the rank sum points against the alternative. "
                f"{own.caution}",
                DiagnosticWarning,
            )
    return Result(statistic, min(1.0, len(sides) * pvalue), method)


def two_sample_null(
    m: int, n: int, distance: DistanceLike = "lee", *, progressbar: bool = True
) -> pd.Series:
    """The exact null probability of each value of the statistic, for samples of these sizes."""
    as_distance(distance)
    check_count("m", m)
    check_count("n", n)
    with progress("Computing the exact null", shown=progressbar):
        values, probs = two_samples.null(distance, int(m), int(n))
    return pd.Series(probs, pd.Index(values, name="statistic"), name="probability")[probs > 0]


def _one_side(
    x: Floats,
    y: Floats,
    distance: DistanceLike,
    method: str,
    n_resamples: int,
    rng: np.random.Generator,
) -> tuple[float, float]:
    pooled, is_x = np.concatenate([x, y]), np.arange(len(x) + len(y)) < len(x)

    def statistic(is_x: np.ndarray) -> float:
        patterns = is_x[np.array([np.lexsort((late, pooled)) for late in (is_x, ~is_x)])]
        return float(two_samples.statistic(distance, patterns).mean())

    observed = statistic(is_x)
    if method == "permutation":
        check_count("n_resamples", n_resamples)
        subject = f"Permuting {len(pooled):,} values {n_resamples:,} times"
        check_time(
            n_resamples * (5e4 + 300 * len(pooled)), subject, "Ask for a smaller n_resamples=."
        )
        pvalue = simulated_pvalue(-observed, lambda: -statistic(rng.permutation(is_x)), n_resamples)
    elif method == "exact":
        values, probs = two_samples.null(distance, len(x), len(y))
        pvalue = probs[values <= observed].sum()
    else:
        mean, variance = two_samples.null_moments(distance, len(x), len(y))
        own = as_distance(distance).two_sample
        half_step = own.step / 2 if own else 0.0
        pvalue = ndtr((observed + half_step - mean) / np.sqrt(variance))
    return float(pvalue), observed


def _sample(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.asarray(values)
    except ValueError:
        raise DataError(
            f"{name} must be one list of numbers, not lists of unequal lengths."
        ) from None
    if array.ndim != 1 or not len(array) or array.dtype.kind not in "iuf":
        raise DataError(f"{name} must be a list of numbers, with at least one.")
    if np.isnan(array).any():
        raise DataError(f"{name} has NaN at position {np.isnan(array).argmax()}. Leave it out.")
    return array
