"""Critchlow's two-sample tests: Nikolov (2020), chapter 5."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr
from scipy.stats import mannwhitneyu

from bayesrank.affordable import check_time
from bayesrank.classical import two_sample_kernels as two_samples
from bayesrank.classical.results import Result, check_choice, check_count, simulated_pvalue
from bayesrank.distances import distance_code
from bayesrank.errors import DataError, DiagnosticWarning, warn
from bayesrank.kernels.compiled import Floats
from bayesrank.progress import progress

_WORTH_A_WARNING = 0.1
# A null can take seconds, and a study of power asks for the same one many times.
_null_probs = lru_cache(maxsize=8)(two_samples.null_probs)


def two_sample_test(
    x: ArrayLike,
    y: ArrayLike,
    distance: str = "lee",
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
    distance : str
        ``"lee"`` suits heavy tails and samples of like size; its statistic is the thesis's L, which
        is half the distance.
        ``"kendall"`` and ``"footrule"`` give the rank-sum test. With samples of one size,
        ``"ulam"`` gives Kolmogorov–Smirnov, and ``"hamming"`` and ``"cayley"`` Mood's median test.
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
    distance_code(distance)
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
    if distance == "lee" and len(sides) == 1 and pvalue <= _WORTH_A_WARNING:
        lower, upper = sides[0]
        if mannwhitneyu(lower, upper, method="asymptotic").statistic > len(lower) * len(upper) / 2:
            warn(
                "The p-value is small, but the rank sum points against the alternative. Lee's "
                "distance wraps round, so it can take the largest values for the smallest, above "
                'all in samples of unequal sizes. Use distance="kendall".',
                DiagnosticWarning,
            )
    return Result(statistic, min(1.0, len(sides) * pvalue), method)


def two_sample_null(
    m: int, n: int, distance: str = "lee", *, progressbar: bool = True
) -> pd.Series:
    """The exact null probability of each value of the statistic, for samples of these sizes."""
    distance_code(distance)
    check_count("m", m)
    check_count("n", n)
    with progress("Computing the exact null", shown=progressbar):
        probs = pd.Series(two_samples.null_probs(distance, int(m), int(n)), name="probability")
    return probs[probs > 0].rename_axis("statistic")


def _one_side(
    x: Floats, y: Floats, distance: str, method: str, n_resamples: int, rng: np.random.Generator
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
        pvalue = _null_probs(distance, len(x), len(y))[: int(observed) + 1].sum()
    else:
        mean, variance = two_samples.null_moments(distance, len(x), len(y))
        half_step = 1 if distance in ("footrule", "spearman", "hamming") else 0.5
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
