"""The Mallows normalizer: the logarithm of the sum of ``exp(-theta * d)`` over all rankings."""

import math
import operator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesrank.kernels.compiled import Floats, as_floats, jit
from bayesrank.kernels.distances import (
    CAYLEY,
    DISTANCES,
    FOOTRULE,
    HAMMING,
    KENDALL,
    NAMES,
    cayley,
    distance,
    distance_code,
    footrule,
    hamming,
    kendall,
)
from bayesrank.kernels.logspace import sum_by_distance

METHODS = ("auto", "exact", "normal")
_SIMULATED_RANKINGS = 100_000


class Normalizer(NamedTuple):
    """All that compiled code needs to evaluate one normalizer."""

    code: int
    n_items: int
    normal: bool
    table: Floats
    """The mean and variance if ``normal``; else the log counts by distance, where they are used."""


def check_method(method: str) -> None:
    if method not in METHODS:
        raise ValueError(f"Unknown normalizer {method!r}. Choose one of: {', '.join(METHODS)}.")


def is_exact_at(code: int, n_items: int) -> bool:
    limit = DISTANCES[code].exact_limit
    return limit is None or n_items <= limit


@cache
def make_normalizer(name: str, n_items: int, method: str) -> Normalizer:
    code = distance_code(name)
    check_method(method)
    definition = DISTANCES[code]
    if method == "normal":
        return Normalizer(code, n_items, True, as_floats(_uniform_moments(code, n_items)))
    if not is_exact_at(code, n_items):
        unlimited = ", ".join(other.name for other in DISTANCES if other.exact_limit is None)
        raise ValueError(
            f"The {name} normalizer is exact for at most {definition.exact_limit} items, and there "
            f"are {n_items}. Use a distance that is exact at any size ({unlimited}), select fewer "
            'items, or ask for the "normal" approximation, which suits only diffuse data.'
        )
    if code == HAMMING:
        return Normalizer(code, n_items, False, hamming.log_counts(n_items, n_items))
    counts = definition.counts(n_items) if definition.counts and n_items > 1 else np.ones(1)
    with np.errstate(divide="ignore"):
        return Normalizer(code, n_items, False, np.log(counts))


@jit
def evaluate(normalizer: Normalizer, theta: float) -> tuple[float, float]:
    """The log normalizer, and the expected distance, which is minus its derivative."""
    code, n_items, normal, table = normalizer
    if normal:
        mean, variance = table[0], table[1]
        log_sum = math.lgamma(n_items + 1) - theta * mean + theta * theta * variance / 2
        return log_sum, mean - theta * variance
    if code == KENDALL:
        return kendall.log_sum(n_items, theta)
    if code == CAYLEY:
        return cayley.log_sum(n_items, theta)
    if code == FOOTRULE:
        return footrule.block_log_sum(np.arange(n_items), 0, n_items, theta)
    return sum_by_distance(table, theta)


@jit
def evaluate_each(
    code: int, n_items: int, normal: bool, table: Floats, thetas: Floats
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
            values[index], mean = evaluate(Normalizer(code, n_items, normal, table), thetas[index])
            slopes[index] = -mean
    return values, slopes


def log_normalizer(
    theta: ArrayLike, n_items: int, distance: str = "kendall", method: str = "auto"
) -> Any:
    """The logarithm of the sum of ``exp(-theta * d)`` over all rankings of ``n_items``.

    Parameters
    ----------
    theta : array_like
        Any finite values. The result has the same shape.
    n_items : int
    distance : str
        One of the eight names that :func:`distance` takes.
    method : {"auto", "exact", "normal"}
        ``"exact"`` reaches 20 items for Spearman, Lee and Chebyshev, 80 for Ulam, and any number
        for the rest. ``"normal"`` is the approximation (2.4) of Nikolov (2020), which is good only
        for small ``theta``. ``"auto"`` is exact, and never falls back on ``"normal"``.
    """
    if operator.index(n_items) < 1:
        raise ValueError(f"n_items must be at least 1, not {n_items}.")
    thetas = as_floats(theta)
    if not np.isfinite(thetas).all():
        raise ValueError("theta must be finite.")
    normalizer = make_normalizer(distance, int(n_items), method)
    return evaluate_each(*normalizer, thetas.ravel())[0].reshape(thetas.shape)[()]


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
    rng = np.random.default_rng(0)
    identity = np.arange(1, n_items + 1)
    batch = np.tile(identity, (1000, 1))
    return np.concatenate(
        [
            distance(rng.permuted(batch, axis=1), identity, NAMES[code])
            for _ in range(_SIMULATED_RANKINGS // len(batch))
        ]
    )
