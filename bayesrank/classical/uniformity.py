"""Likelihood-ratio tests for rankings: Nikolov (2020), section 2.3."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.stats import chi2

from bayesrank.affordable import check_memory
from bayesrank.classical.results import Result, check_choice, count_resamples, simulated_pvalue
from bayesrank.data.rankings import Rankings, check_all_complete, check_rankings
from bayesrank.distances import NAMES, DistanceLike, as_distance, check_complete
from bayesrank.distances.marginals import marginals
from bayesrank.distances.normalizer import ESTIMATE, make_normalizer
from bayesrank.errors import DataError
from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.kernels.nonuniformity import log_shares
from bayesrank.kernels.rows import distinct_rows, uniform_log_probs
from bayesrank.kernels.subsets import expectations
from bayesrank.likelihoods.mallows.draws import draw_mallows
from bayesrank.likelihoods.mallows.estimate import maximize, maximizing_work
from bayesrank.likelihoods.mallows.statistics import check_pair_tables
from bayesrank.likelihoods.mallows.sweeps import Target, target_of_rows
from bayesrank.progress import progress

_MOST_ITEMS_IN_MARGINALS = 16
_LIKE_INFINITY = 60.0
_ENOUGH_IN_A_CELL = 10
_MARGINALS_STEPS = 40


@dataclass(frozen=True, eq=False)
class LikelihoodRatioResult(Result):
    r2: float
    """The statistic as a share of the total non-uniformity."""
    df: int | None
    """Of the chi-squared distribution, where that is used."""
    theta: float | None
    center: Ints | None
    """These two are the Mallows model's estimates. The centre holds ranks."""
    exact: bool
    """False if the centre is the best that a search found, or the normalizer is an estimate."""


def total_nonuniformity(data: Rankings) -> float:
    """The likelihood-ratio statistic of the observed shares against uniform rankings.

    It is the most that any model can explain. Partial rows are set against others of their form.
    """
    check_rankings(data)
    patterns = as_ints(data.patterns)
    gains = log_shares(patterns, data.counts) - uniform_log_probs(patterns)[0]
    return float(2 * data.counts @ gains)


def uniformity_test(
    data: Rankings,
    distance: DistanceLike = "kendall",
    *,
    center: Any = None,
    antimode: bool = True,
    method: str = "auto",
    n_resamples: int | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> LikelihoodRatioResult:
    """Test that all rankings are equally likely, against a Mallows or the Marginals model.

    Parameters
    ----------
    distance : str or Distance
        Any distance, or ``"marginals"``.
    center : ranks, or dict of ranks by item
        A centre known in advance. By default it is estimated.
    antimode : bool
        Let ``theta`` be negative, as the thesis does.
    method : {"auto", "simulated"}
        ``"auto"`` uses chi-squared for a known centre from 30 judges, and for Marginals from ten
        judges an item. It does not hold for an estimated centre. Otherwise the null is simulated.
    n_resamples, random_seed
        For a simulated null. The smallest p-value is 1 / (``n_resamples`` + 1). The default is
        999, but is refused where that would take most of an hour; give a number to wait that long.
    progressbar : bool
        Report on work that takes long.
    """
    if isinstance(distance, str):
        check_choice("distance", distance, (*NAMES, "marginals"))
    check_choice("method", method, ("auto", "simulated"))
    check_rankings(data)
    rng, known = np.random.default_rng(random_seed), _center(center, data)
    if distance == "marginals":
        if known is not None:
            raise ValueError("The Marginals model has no centre. Leave out center=.")
        _check_marginals(data)

    def fit(patterns: Ints, counts: Ints) -> tuple[float, float | None, Ints | None, bool]:
        if distance == "marginals":
            return _marginals_ratio(patterns, counts), None, None, True
        return _mallows_ratio(rng, patterns, counts, distance, known, antimode)

    has_enough = data.n_judges >= _ENOUGH_IN_A_CELL * (data.n_items if known is None else 3)
    is_simulated = method != "auto" or not has_enough or (known is None and distance != "marginals")

    def simulate() -> float:
        """Each judge keeps the items that they saw, and the sizes of their ties."""
        shuffled, keys = np.empty_like(ranks), rng.random(ranks.shape) + (ranks > 0)
        np.put_along_axis(shuffled, np.argsort(keys), np.sort(ranks), axis=1)
        return fit(*distinct_rows(shuffled)[::2])[0]

    with progress("Testing for uniformity", shown=progressbar):
        if is_simulated:
            work = _fitting_work(data, distance, known, antimode)
            count = _count_resamples(data, n_resamples, work)
        statistic, *estimates = fit(as_ints(data.patterns), data.counts)
        if is_simulated:
            ranks = as_ints(data.ranks)
            pvalue = simulated_pvalue(statistic, simulate, count)
            return _result(data, statistic, pvalue, None, *estimates)
    df = (data.n_items - 1) ** 2 if distance == "marginals" else 1
    # With one sign of theta, half of the estimates under the null are 0.
    is_halved = known is not None and not antimode and statistic > 0
    pvalue = float(chi2.sf(statistic, df)) / (1 + is_halved)
    return _result(data, statistic, pvalue, df, *estimates)


def marginals_test(
    data: Rankings,
    distance: DistanceLike = "kendall",
    *,
    center: Any = None,
    antimode: bool = True,
    method: str = "auto",
    n_resamples: int | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> LikelihoodRatioResult:
    """Test a Mallows model against the Marginals model. A small p-value says that it fits worse.

    The arguments are those of :func:`uniformity_test`. Chi-squared holds only for a known centre
    under the footrule, Spearman, Hamming and Lee distances, whose models lie within Marginals,
    and is used where each item expects each rank ten times. Otherwise the null is simulated from
    the fitted Mallows model.
    """
    definition = as_distance(distance)
    check_choice("method", method, ("auto", "simulated"))
    check_rankings(data)
    _check_marginals(data)
    if data.n_items < 3:
        raise DataError("With two items the two models are the same. This test needs three.")
    rng, known = np.random.default_rng(random_seed), _center(center, data)

    def fit(patterns: Ints, counts: Ints) -> tuple:
        ratio, *estimates = _mallows_ratio(rng, patterns, counts, distance, known, antimode)
        return _marginals_ratio(patterns, counts) - ratio, *estimates

    def simulate() -> float:
        return fit(
            *distinct_rows(as_ints(draw_mallows(rng, definition.code, centers, thetas)))[::2]
        )[0]

    with progress("Testing against the Marginals model", shown=progressbar):
        statistic, theta, best, exact = fit(as_ints(data.patterns), data.counts)
        if (
            method == "auto"
            and known is not None
            and definition.has_item_costs
            and np.isfinite(theta)
            and data.n_judges * marginals(theta, data.n_items, distance).min() >= _ENOUGH_IN_A_CELL
        ):
            df = (data.n_items - 1) ** 2 - 1
            return _result(data, statistic, float(chi2.sf(statistic, df)), df, theta, best, exact)
        work = sum(_fitting_work(data, name, known, antimode) for name in (distance, "marginals"))
        count = _count_resamples(data, n_resamples, work)
        centers = np.tile(best, (data.n_judges, 1))
        largest = _LIKE_INFINITY / definition.unit(data.n_items)
        thetas = np.full(data.n_judges, np.clip(theta, -largest, largest))
        pvalue = simulated_pvalue(statistic, simulate, count)
    return _result(data, statistic, pvalue, None, theta, best, exact)


def _fitting_work(
    data: Rankings, distance: DistanceLike, center: Ints | None, antimode: bool
) -> float:
    """Roughly the nanoseconds of one fit."""
    if distance == "marginals":
        return _MARGINALS_STEPS * (1e5 + 10.0 * data.n_items * 2**data.n_items)
    return maximizing_work(_target(as_ints(data.patterns), data.counts, distance), antimode, center)


def _count_resamples(data: Rankings, asked: int | None, fitting_work: float) -> int:
    cells = data.n_judges * data.n_items
    subject = f"Simulating the null for {data.n_judges:,} judges of {data.n_items:,} items"
    mend = (
        "Give center=, or use the footrule, spearman, hamming or lee distance, whose centre needs "
        "no search; or keep fewer items or judges."
    )
    check_memory(64 * cells, subject, "Keep a sample of the judges with data.take.")
    return count_resamples(asked, fitting_work + 100.0 * cells, subject, mend)


def _result(
    data: Rankings, statistic: float, pvalue: float, df: int | None, *estimates: Any
) -> LikelihoodRatioResult:
    total, method = total_nonuniformity(data), "chi-squared" if df else "simulated"
    r2 = statistic / total if total > 1e-9 else math.nan
    return LikelihoodRatioResult(statistic, pvalue, method, r2, df, *estimates)


def _center(center: Any, data: Rankings) -> Ints | None:
    if center is None:
        return None
    if isinstance(center, Mapping) or hasattr(center, "to_dict"):
        center = [dict(center).get(item, 0) for item in data.items]
    if np.shape(center) != (data.n_items,):
        raise DataError(f"center needs a rank for each of the {data.n_items} items, not {center}.")
    return check_complete(center, "center")


def _target(patterns: Ints, counts: Ints, distance: DistanceLike) -> Target:
    check_pair_tables(patterns.shape[1])
    return target_of_rows(make_normalizer(distance, patterns.shape[1], "auto"), patterns, counts)


def _mallows_ratio(
    rng: np.random.Generator,
    patterns: Ints,
    counts: Ints,
    distance: DistanceLike,
    center: Ints | None,
    antimode: bool,
) -> tuple[float, float, Ints, bool]:
    target = _target(patterns, counts, distance)
    (best, theta, log_likelihood), exhaustive = maximize(rng, target, antimode, center, None)
    ratio = 2 * (log_likelihood - counts @ uniform_log_probs(patterns)[0])
    exact = exhaustive and target.normalizer.form != ESTIMATE
    return max(float(ratio), 0.0) if theta else 0.0, float(theta), best, exact


def _check_marginals(data: Rankings) -> None:
    check_all_complete(data, "This test", "or compare br.MarginalsModel by LOO")
    if data.n_items > _MOST_ITEMS_IN_MARGINALS:
        raise DataError(
            f"The Marginals model is for up to {_MOST_ITEMS_IN_MARGINALS} items. Select fewer."
        )


def _marginals_ratio(patterns: Ints, counts: Ints) -> float:
    n_items = patterns.shape[1]
    shares = np.tensordot(counts / counts.sum(), patterns[:, :, None] == np.arange(n_items) + 1, 1)
    # A rank that an item never got has no chance at the maximum. The scale evens the curvature.
    is_used = shares > 0
    scale, logits = shares[is_used] ** -0.5, np.full(shares.shape, -1e4)

    def loss(values: Floats) -> tuple[float, Floats]:
        logits[is_used] = values * scale
        log_sum, chances = expectations(logits, False)
        return log_sum - shares[is_used] @ logits[is_used], (chances - shares)[is_used] * scale

    start, options = np.log(shares[is_used]) / scale, {"ftol": 1e-14, "gtol": 1e-9}
    least = minimize(loss, start, jac=True, method="L-BFGS-B", options=options).fun
    return max(float(2 * counts.sum() * (math.lgamma(n_items + 1) - least)), 0.0)
