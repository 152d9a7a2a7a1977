"""Critchlow's two-sample statistics under any distance, and their null distributions.

A distance that has no formulas of its own is served by going through all rankings.
"""

import math
from functools import lru_cache

import numpy as np

from bayesrank.affordable import check_memory, check_time
from bayesrank.distances import DistanceLike, as_distance, enumeration
from bayesrank.distances.definition import MOST_ITEMS_ENUMERATED, Definition
from bayesrank.errors import DataError
from bayesrank.kernels.compiled import Floats

_MOST_BIT_OPERATIONS = 6e10


def statistic(distance: DistanceLike, is_x: np.ndarray) -> np.ndarray:
    """``is_x`` marks the first sample along its last axis, from the smallest value up."""
    definition, size = as_distance(distance), is_x.shape[-1]
    m = int(is_x.reshape(-1, size)[0].sum())
    if definition.two_sample:
        return definition.two_sample.statistic(is_x, m)
    return _by_pattern(definition, m, size - m)[is_x @ (1 << np.arange(size))]


@lru_cache(maxsize=8)
def _by_pattern(definition: Definition, m: int, n: int) -> Floats:
    """By the places of the first sample, as a bit mask; infinite for a mask of another size."""
    if m + n > MOST_ITEMS_ENUMERATED:
        raise DataError(
            f"The two-sample test under the {definition} distance goes through all rankings, so it "
            f"takes at most {MOST_ITEMS_ENUMERATED} values in all, and there are {m + n}. Use one "
            "of the built-in distances."
        )
    rankings, least = enumeration.every(definition, m + n), np.full(1 << (m + n), np.inf)
    masks = (1 << rankings.places[:, :m].astype(np.int64)).sum(axis=1)
    np.minimum.at(least, masks, rankings.lengths)
    return np.array([float(f"{value:.12g}") for value in least])  # So that equal values are equal.


def is_affordable(distance: DistanceLike, m: int, n: int) -> bool:
    return m * n * _bits(distance, m, n) <= _MOST_BIT_OPERATIONS


def _bits(distance: DistanceLike, m: int, n: int) -> int:
    """In one polynomial of counts."""
    own = as_distance(distance).two_sample
    log_total = math.lgamma(m + n + 1) - math.lgamma(m + 1) - math.lgamma(n + 1)
    return own.terms(m, n) * (int(log_total / math.log(2) + 1e-9) + 1) if own else 0


# A null can take seconds, and a study of power asks for the same one many times.
@lru_cache(maxsize=8)
def null(distance: DistanceLike, m: int, n: int) -> tuple[np.ndarray, Floats]:
    """Values and their probabilities, when every pattern is as likely as any other."""
    definition = as_distance(distance)
    if (own := definition.two_sample) is None:
        least = _by_pattern(definition, m, n)
        values, counts = np.unique(least[least < np.inf], return_counts=True)
        return values, counts / counts.sum()
    subject = f"The exact null of {definition} for samples of {m:,} and {n:,}"
    mend = 'Use two_sample_test with method="normal" or method="permutation".'
    check_memory(40 * (m + n) + own.rows_held * n * _bits(distance, m, n) // 16, subject, mend)
    check_time(0.03 * m * n * _bits(distance, m, n), subject, mend)
    probs = own.null_probs(m, n)
    return np.arange(len(probs)), probs


def null_moments(distance: DistanceLike, m: int, n: int) -> tuple[float, float]:
    """The mean and variance."""
    own = as_distance(distance).two_sample
    if own and own.moments:
        return own.moments(m, n)
    values, probs = null(distance, m, n)
    return float(probs @ values), float(probs @ (values - probs @ values) ** 2)
