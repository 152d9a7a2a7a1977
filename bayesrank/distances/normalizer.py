"""The Mallows normalizer: the logarithm of the sum of ``exp(-theta * d)`` over all rankings."""

import math
import operator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from bayesrank.affordable import check_memory, check_time
from bayesrank.distances import (
    DISTANCES,
    DistanceLike,
    as_distance,
    by_distance,
    distance,
    enumeration,
    from_code,
    interpolation,
)
from bayesrank.distances.definition import MOST_ITEMS_ENUMERATED, Definition
from bayesrank.distances.permanents import subset_sums
from bayesrank.distances.tables import on_disk
from bayesrank.kernels.compiled import Floats, as_floats, jit, source_digest
from bayesrank.kernels.logspace import sum_at_distances, sum_by_distance
from bayesrank.progress import progress, tracked

METHODS = ("auto", "exact", "normal", "estimate")
CLOSED, COUNTED, ENUMERATED, INTERPOLATED, NORMAL, ESTIMATE = range(6)
_MOST_TERMS = 2000
_SIMULATED_RANKINGS = 100_000
_WORK_BETWEEN_REPORTS = 1e8


class Normalizer(NamedTuple):
    """All that compiled code needs to evaluate one normalizer."""

    code: int
    n_items: int
    form: int
    table: Floats
    """Counted: the log counts by distance. Enumerated and estimate: some distances, and then the
    log count that each stands for. Interpolated: a spline. Normal: the mean and variance."""


def check_method(method: str) -> None:
    if method not in METHODS:
        raise ValueError(f"Unknown normalizer {method!r}. Choose one of: {', '.join(METHODS)}.")


def is_exact_at(code: int, n_items: int) -> bool:
    limit = from_code(code).exact_limit
    return limit is None or n_items <= limit


def resolve_method(distance: DistanceLike, n_items: int, method: str) -> str:
    """What a method comes to: never ``"auto"``, and ``"estimate"`` only if that has an error."""
    definition = as_distance(distance)
    check_method(method)
    is_exact = is_exact_at(definition.code, n_items) or definition.closed_form is not None
    if method == "normal":
        return method
    if n_items in definition.estimated and (
        method == "estimate" or (method == "auto" and not is_exact)
    ):
        return "estimate"
    is_past_estimates = bool(definition.estimated) and n_items > definition.estimated[-1]
    if is_exact and not (method == "estimate" and is_past_estimates):
        return "exact"
    unlimited = ", ".join(other.name for other in DISTANCES if other.exact_limit is None)
    mend = (
        f"use a distance that is exact at any size ({unlimited}), or select fewer items. "
        f'{definition.how_to_reach_further}The "normal" approximation suits only diffuse data.'
    )
    if method == "exact" or not definition.estimated:
        raise ValueError(
            f"The {definition} normalizer is exact for at most {definition.exact_limit} items, and "
            f'there are {n_items}. Ask for normalizer="estimate", {mend}'
        )
    raise ValueError(
        f"The {definition} normalizer is estimated for at most {definition.estimated[-1]} items, "
        f"and there are {n_items}. Instead, {mend}"
    )


def make_normalizer(distance: DistanceLike, n_items: int, method: str) -> Normalizer:
    definition, method = as_distance(distance), resolve_method(distance, n_items, method)
    definition.prepare(n_items)
    return Normalizer(definition.code, n_items, *_form_and_table(definition, n_items, method))


@cache
def _form_and_table(definition: Definition, n_items: int, method: str) -> tuple[int, Floats]:
    if method == "normal":
        return NORMAL, as_floats(_uniform_moments(definition, n_items))
    if method == "estimate":
        distances, *runs = estimated_counts(definition, n_items)
        mean = logsumexp(runs, axis=0) - math.log(len(runs))
        return ESTIMATE, np.concatenate([distances, mean])
    if definition.log_sum:
        return CLOSED, np.zeros(1)
    if n_items == 1:
        return COUNTED, np.zeros(1)
    if definition.log_counts:
        return COUNTED, definition.log_counts(n_items)
    at_theta = partial(_in_python, definition, n_items)
    if n_items <= MOST_ITEMS_ENUMERATED:
        counts = exact_counts(definition, n_items)
        if len(counts[0]) <= _MOST_TERMS:
            return ENUMERATED, np.concatenate(counts)
        at_theta = partial(_sum_counts, *counts)
    return INTERPOLATED, interpolation.tabulate(at_theta, definition, n_items)


def _sum_counts(distances: Floats, log_counts: Floats, theta: float) -> float:
    return sum_at_distances(distances, log_counts, theta)[0]


def _in_python(definition: Definition, n_items: int, theta: float) -> float:
    if definition.closed_form:
        return definition.closed_form(theta, n_items)
    return subset_sums(definition.item_costs(n_items), theta, False)[-1, 0]


def exact_counts(definition: Definition, n_items: int) -> tuple[Floats, Floats]:
    """Distances, and the log number of rankings at each."""
    if definition.log_counts:
        log_counts = definition.log_counts(n_items)
        return as_floats(np.arange(len(log_counts))), log_counts
    distances, counts = np.unique(
        enumeration.every(definition, n_items).lengths, return_counts=True
    )
    return distances, np.log(counts)


@cache
def estimated_counts(definition: Definition, n_items: int) -> Floats:
    """As ``Definition.estimate``. Only a built-in distance is kept on disk, by its name."""
    if (estimate := definition.estimate) is None:
        return enumeration.estimate_counts(definition, n_items)
    return on_disk(
        f"{definition}-{n_items}-estimate-{source_digest(Path(__file__))}",
        lambda: estimate(np.random.default_rng([definition.code, n_items]), n_items),
        lambda table: abs(logsumexp(table[1]) - math.lgamma(n_items + 1)) < 1,
    )


@jit
@by_distance
def log_sum(code: int, n_items: int, theta: float) -> tuple[float, float]:
    """``evaluate``, for a distance that has a closed form."""
    return np.nan, np.nan


@jit
def evaluate(normalizer: Normalizer, theta: float) -> tuple[float, float]:
    """The log normalizer, and the expected distance, which is minus its derivative."""
    code, n_items, form, table = normalizer
    if form == CLOSED:
        return log_sum(code, n_items, theta)
    if form == COUNTED:
        return sum_by_distance(table, theta)
    if form == INTERPOLATED:
        return interpolation.evaluate(table, theta)
    if form == NORMAL:
        mean, variance = table[0], table[1]
        total = math.lgamma(n_items + 1) - theta * mean + theta * theta * variance / 2
        return total, mean - theta * variance
    return sum_at_distances(table[: len(table) // 2], table[len(table) // 2 :], theta)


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
    distance: DistanceLike = "kendall",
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
    distance : str or Distance
        As :func:`distance` takes it. See :class:`Distance` for how far your own reaches.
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
    definition = from_code(code)
    work = definition.log_sum_work(n_items) if form == CLOSED else 15.0 * len(table)
    subject = f"The {definition} normalizer of {n_items:,} items at {len(thetas):,} values of theta"
    check_time(work * len(thetas), subject, "Use fewer of either.")
    size, values = 1 + int(_WORK_BETWEEN_REPORTS / work), np.empty(len(thetas))
    for start in tracked(range(0, len(thetas), size), "Computing the normalizer"):
        values[start : start + size] = evaluate_each(*normalizer, thetas[start : start + size])[0]
    return values


def estimate_errors(distance: DistanceLike, n_items: int, thetas: Floats) -> Floats:
    """Runs × thetas: each independent run's deviation, scaled so that the squares of all add up to
    the estimate's variance."""
    distances, *runs = estimated_counts(as_distance(distance), n_items)
    values = np.array([[sum_at_distances(distances, run, x)[0] for x in thetas] for run in runs])
    return (values - values.mean(axis=0)) / math.sqrt(len(runs) * (len(runs) - 1))


def normal_error(distance: DistanceLike, n_items: int, thetas: Floats) -> Floats:
    """The normal approximation less the truth; past the exact limit, an estimate of its size.

    The estimate is the size of the third- and fourth-order terms that the approximation drops.
    """
    definition = as_distance(distance)
    if is_exact_at(definition.code, n_items) or definition.closed_form:
        exact = log_normalizer(thetas, n_items, definition)
        return log_normalizer(thetas, n_items, definition, "normal") - exact
    simulated = _simulated_distances(definition, n_items)
    deviations = simulated - simulated.mean()
    third = np.mean(deviations**3)
    fourth = np.mean(deviations**4) - 3 * np.mean(deviations**2) ** 2
    return np.abs(third * thetas**3) / 6 + np.abs(fourth * thetas**4) / 24


def _uniform_moments(definition: Definition, n_items: int) -> tuple[float, float]:
    if n_items == 1:
        return 0.0, 0.0
    if definition.moments:
        return definition.moments(n_items)
    is_counted = definition.log_counts and is_exact_at(definition.code, n_items)
    if is_counted or n_items <= MOST_ITEMS_ENUMERATED:
        distances, log_counts = exact_counts(definition, n_items)
        counts = np.exp(log_counts)
    else:
        distances, counts = _simulated_distances(definition, n_items), None
    mean = np.average(distances, weights=counts)
    return float(mean), float(np.average((distances - mean) ** 2, weights=counts))


@cache
def _simulated_distances(definition: Definition, n_items: int) -> np.ndarray:
    """Distances of uniform rankings. The seed is fixed, so that the normalizer is a function."""
    subject = f"Simulating the {definition} distances of {n_items:,} items"
    check_memory(32_000 * n_items, subject, "Use fewer items, or the kendall or cayley distance.")
    rng = np.random.default_rng(0)
    identity = np.arange(1, n_items + 1)
    batch = np.tile(identity, (1000, 1))
    return np.concatenate(
        [
            distance(rng.permuted(batch, axis=1), identity, definition)
            for _ in tracked(range(_SIMULATED_RANKINGS // len(batch)), "Simulating distances")
        ]
    )
