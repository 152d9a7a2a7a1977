"""The Mallows normalizer: the logarithm of the sum of ``exp(-theta * d)`` over all rankings."""

import math
import operator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from bayesrank.affordable import check_memory, check_time
from bayesrank.distances import (
    CAYLEY,
    DISTANCES,
    FOOTRULE,
    HAMMING,
    KENDALL,
    NAMES,
    ULAM,
    cayley,
    distance,
    distance_code,
    footrule,
    hamming,
    kendall,
)
from bayesrank.distances.estimates import counts as estimates
from bayesrank.kernels.compiled import Floats, as_floats, jit
from bayesrank.kernels.logspace import sum_at_distances, sum_by_distance
from bayesrank.progress import progress, tracked

METHODS = ("auto", "exact", "normal", "estimate")
EXACT, NORMAL, ESTIMATE = range(3)
_SIMULATED_RANKINGS = 100_000
_WORK_BETWEEN_REPORTS = 1e8
_FEWER_ITEMS = "Use fewer items, or the kendall or cayley distance."


class Normalizer(NamedTuple):
    """All that compiled code needs to evaluate one normalizer."""

    code: int
    n_items: int
    form: int
    table: Floats
    """Exact: the log counts by distance, where they are used. Normal: the mean and variance.
    Estimate: some distances, and then the log count that each stands for."""


def check_method(method: str) -> None:
    if method not in METHODS:
        raise ValueError(f"Unknown normalizer {method!r}. Choose one of: {', '.join(METHODS)}.")


def is_exact_at(code: int, n_items: int) -> bool:
    limit = DISTANCES[code].exact_limit
    return limit is None or n_items <= limit


def resolve_method(name: str, n_items: int, method: str) -> str:
    """What a method comes to: never ``"auto"``, and ``"estimate"`` only if that has an error."""
    code = distance_code(name)
    check_method(method)
    limit = estimates.ITEM_LIMITS.get(code)
    if method == "normal":
        return method
    if method != "estimate" and is_exact_at(code, n_items):
        return "exact"
    unlimited = ", ".join(other.name for other in DISTANCES if other.exact_limit is None)
    mend = f"use a distance that is exact at any size ({unlimited}), or select fewer items"
    if method == "exact":
        raise ValueError(
            f"The {name} normalizer is exact for at most {DISTANCES[code].exact_limit} items, and "
            f'there are {n_items}. Ask for normalizer="estimate", {mend}. The "normal" '
            "approximation suits only diffuse data."
        )
    if limit and n_items > limit:
        raise ValueError(
            f"The {name} normalizer is estimated for at most {limit} items, and there are "
            f'{n_items}. Instead, {mend}. The "normal" approximation suits only diffuse data.'
        )
    is_counted = code == ULAM and is_exact_at(code, n_items)
    return "estimate" if limit and n_items > 2 and not is_counted else "exact"


@cache
def make_normalizer(name: str, n_items: int, method: str) -> Normalizer:
    code, method = distance_code(name), resolve_method(name, n_items, method)
    definition = DISTANCES[code]
    if method == "normal":
        return Normalizer(code, n_items, NORMAL, as_floats(_uniform_moments(code, n_items)))
    if method == "estimate":
        distances, *runs = estimates.log_counts(code, n_items)
        mean = logsumexp(runs, axis=0) - math.log(len(runs))
        return Normalizer(code, n_items, ESTIMATE, np.concatenate([distances, mean]))
    if code == HAMMING:
        check_memory(24 * n_items, f"The hamming normalizer of {n_items:,} items", _FEWER_ITEMS)
        return Normalizer(code, n_items, EXACT, hamming.log_counts(n_items, n_items))
    counts = definition.counts(n_items) if definition.counts and n_items > 1 else np.ones(1)
    with np.errstate(divide="ignore"):
        return Normalizer(code, n_items, EXACT, np.log(counts))


@jit
def evaluate(normalizer: Normalizer, theta: float) -> tuple[float, float]:
    """The log normalizer, and the expected distance, which is minus its derivative."""
    code, n_items, form, table = normalizer
    if form == ESTIMATE:
        return sum_at_distances(table[: len(table) // 2], table[len(table) // 2 :], theta)
    if form == NORMAL:
        mean, variance = table[0], table[1]
        log_sum = math.lgamma(n_items + 1) - theta * mean + theta * theta * variance / 2
        return log_sum, mean - theta * variance
    if code == KENDALL:
        return kendall.log_sum(n_items, theta)
    if code == CAYLEY:
        return cayley.log_sum(n_items, theta)
    if code == FOOTRULE:
        return footrule.log_sum(n_items, theta)
    return sum_by_distance(table, theta)


@jit
def evaluate_each(
    code: int, n_items: int, form: int, table: Floats, thetas: Floats
) -> tuple[Floats, Floats]:
    """The log normalizer and its derivative at each ``theta``."""
    values, slopes = np.empty(len(thetas)), np.empty(len(thetas))
    for index in range(len(thetas)):
        # A theta for each judge is mostly one for each group, so look back a little for it.
        for earlier in range(index - 1, max(index - 17, -1), -1):
            if thetas[earlier] == thetas[index]:
                values[index], slopes[index] = values[earlier], slopes[earlier]
                break
        else:
            values[index], mean = evaluate(Normalizer(code, n_items, form, table), thetas[index])
            slopes[index] = -mean
    return values, slopes


def log_normalizer(
    theta: ArrayLike,
    n_items: int,
    distance: str = "kendall",
    method: str = "auto",
    *,
    standard_error: bool = False,
    progressbar: bool = True,
) -> Any:
    """The logarithm of the sum of ``exp(-theta * d)`` over all rankings of ``n_items``.

    Parameters
    ----------
    theta : array_like
        Any finite values. The result has the same shape.
    n_items : int
    distance : str
        One of the eight names that :func:`distance` takes.
    method : {"auto", "exact", "estimate", "normal"}
        ``"exact"`` reaches 20 items for Spearman, Lee and Chebyshev, 80 for Ulam, and any number
        for the rest. ``"estimate"`` is seeded Monte Carlo, within 0.05 up to 100 items.
        ``"normal"`` is the approximation (2.4) of Nikolov (2020), good only for small ``theta``.
        ``"auto"`` is exact where it can be, and else the estimate; never ``"normal"``.
    standard_error : bool
        Return a pair, of the values and their Monte Carlo standard errors, which are 0 if exact.
    progressbar : bool
        Report on work that takes long.
    """
    if operator.index(n_items) < 1:
        raise ValueError(f"n_items must be at least 1, not {n_items}.")
    thetas = as_floats(theta)
    if not np.isfinite(thetas).all():
        raise ValueError("theta must be finite.")
    with progress("Computing the normalizer", shown=progressbar):
        normalizer = make_normalizer(distance, int(n_items), method)
        values = _log_sums(normalizer, thetas.ravel()).reshape(thetas.shape)[()]
    if not standard_error:
        return values
    if normalizer.form == NORMAL:
        raise ValueError('The "normal" approximation has a bias, and no standard error.')
    errors = np.zeros(thetas.size)
    if normalizer.form == ESTIMATE:
        errors = np.linalg.norm(estimate_errors(distance, n_items, thetas.ravel()), axis=0)
    return values, errors.reshape(thetas.shape)[()]


def _log_sums(normalizer: Normalizer, thetas: Floats) -> Floats:
    code, n_items, form, table = normalizer
    steps = n_items if form == EXACT and code in (KENDALL, CAYLEY, FOOTRULE) else len(table)
    work = 15.0 * steps * (steps if form == EXACT and code == FOOTRULE else 1)
    subject = (
        f"The {NAMES[code]} normalizer of {n_items:,} items at {len(thetas):,} values of theta"
    )
    check_time(work * len(thetas), subject, "Use fewer of either.")
    size, values = 1 + int(_WORK_BETWEEN_REPORTS / work), np.empty(len(thetas))
    for start in tracked(range(0, len(thetas), size), "Computing the normalizer"):
        values[start : start + size] = evaluate_each(*normalizer, thetas[start : start + size])[0]
    return values


def estimate_errors(name: str, n_items: int, thetas: Floats) -> Floats:
    """Runs × thetas: each independent run's deviation, scaled so that the squares of all add up to
    the estimate's variance."""
    distances, *runs = estimates.log_counts(distance_code(name), n_items)
    values = np.array([[sum_at_distances(distances, run, x)[0] for x in thetas] for run in runs])
    return (values - values.mean(axis=0)) / math.sqrt(len(runs) * (len(runs) - 1))


def normal_error(name: str, n_items: int, thetas: Floats) -> Floats:
    """The normal approximation less the truth; past the exact limit, an estimate of its size.

    The estimate is the size of the third- and fourth-order terms that the approximation drops.
    """
    code = distance_code(name)
    if is_exact_at(code, n_items):
        exact = log_normalizer(thetas, n_items, name)
        return log_normalizer(thetas, n_items, name, "normal") - exact
    deviations = _simulated_distances(code, n_items) - _simulated_distances(code, n_items).mean()
    third = np.mean(deviations**3)
    fourth = np.mean(deviations**4) - 3 * np.mean(deviations**2) ** 2
    return np.abs(third * thetas**3) / 6 + np.abs(fourth * thetas**4) / 24


def _uniform_moments(code: int, n_items: int) -> tuple[float, float]:
    definition = DISTANCES[code]
    if n_items == 1:
        return 0.0, 0.0
    if definition.moments:
        return definition.moments(n_items)
    if definition.counts and is_exact_at(code, n_items):
        counts = definition.counts(n_items)
    else:
        counts = np.bincount(_simulated_distances(code, n_items)).astype(float)
    distances = np.arange(len(counts))
    mean = np.average(distances, weights=counts)
    return float(mean), float(np.average((distances - mean) ** 2, weights=counts))


@cache
def _simulated_distances(code: int, n_items: int) -> np.ndarray:
    """Distances of uniform rankings. The seed is fixed, so that the normalizer is a function."""
    subject = f"Simulating the {NAMES[code]} distances of {n_items:,} items"
    check_memory(32_000 * n_items, subject, _FEWER_ITEMS)
    rng = np.random.default_rng(0)
    identity = np.arange(1, n_items + 1)
    batch = np.tile(identity, (1000, 1))
    return np.concatenate(
        [
            distance(rng.permuted(batch, axis=1), identity, NAMES[code])
            for _ in tracked(range(_SIMULATED_RANKINGS // len(batch)), "Simulating distances")
        ]
    )
