"""A ranking's probability as a polynomial in ``p``, and its exact coefficients.

Items are known here by their places in the judge's own ranking. One that arrives passes each item
already placed above it, and stops at the first one below, if any. So what it adds depends only on
the set of items that came earlier, and the N! orders of arrival take N 2^N steps.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bayesrank.distances.permanents import bit_count
from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, jit

EXACT_LIMIT = 14


class Polynomials(NamedTuple):
    """For each ranking, the sum of ``coefficients * (2 p)**right * (2 - 2 p)**wrong`` over N!."""

    coefficients: Floats
    right: np.ndarray
    wrong: np.ndarray
    """Like ``right``, 16-bit powers in one row for each ranking, or in one for all."""


@jit
def evaluate(polynomials: Polynomials, n_items: int, p: float) -> tuple[Floats, Floats]:
    """Log probabilities, and their derivatives as one column."""
    coefficients, right, wrong = polynomials
    # Each power, and its derivative.
    ups, downs = np.zeros((2, n_items * (n_items - 1) // 2 + 1, 2))
    ups[0, 0] = downs[0, 0] = 1.0
    for power in range(1, len(ups)):
        ups[power, 0], ups[power, 1] = 2 * p * ups[power - 1, 0], 2 * power * ups[power - 1, 0]
        downs[power, 0] = 2 * (1 - p) * downs[power - 1, 0]
        downs[power, 1] = -2 * power * downs[power - 1, 0]
    log_probs, slopes = np.empty(len(coefficients)), np.zeros((len(coefficients), 1))
    for index in range(len(coefficients)):
        total, slope, own = 0.0, 0.0, min(index, len(right) - 1)
        for term in range(coefficients.shape[1]):
            up, down, factor = right[own, term], wrong[own, term], coefficients[index, term]
            total += factor * ups[up, 0] * downs[down, 0]
            slope += factor * (ups[up, 1] * downs[down, 0] + ups[up, 0] * downs[down, 1])
        log_probs[index] = np.log(total) - math.lgamma(n_items + 1)
        if total > 0:
            slopes[index, 0] = slope / total
    return log_probs, slopes


@jit
def discords(ranks: Ints, center: Ints) -> Ints:
    """For each of a judge's places, the earlier ones whose items the centre puts lower."""
    masks = np.zeros(len(ranks), np.int64)
    for item in range(len(ranks)):
        for other in range(len(ranks)):
            if ranks[other] < ranks[item] and center[other] > center[item]:
                masks[ranks[item] - 1] |= 1 << (ranks[other] - 1)
    return masks


def exact_work(n_items: int) -> float:
    """Of one ranking's polynomial, in about nanoseconds."""
    return 200.0 + 2.0**n_items * n_items * (3 + n_items**2 / 25)


@partial(jit, nogil=True, fastmath={"reassoc", "contract"})
def exact_polynomials(rankings: Ints, center: Ints) -> Polynomials:
    """A set of m items has a term for each number of wrong comparisons out of m (m - 1) / 2.

    A comparison that is not made counts as ``p + (1 - p)``, so that no coefficient is negative.
    """
    n_items = len(center)
    sizes, starts = np.empty(1 << n_items, np.int64), np.zeros((1 << n_items) + 1, np.int64)
    for subset in range(len(sizes)):
        sizes[subset] = bit_count(subset)
        starts[subset + 1] = starts[subset] + sizes[subset] * (sizes[subset] - 1) // 2 + 1
    n_terms = starts[-1] - starts[-2]
    table, coefficients = np.empty(starts[-1]), np.empty((len(rankings), n_terms))
    table[0] = 1.0
    for index in range(len(rankings)):
        checkpoint_every(64, index)
        masks = discords(rankings[index], center)
        for subset in range(1, len(sizes)):
            first, stop = np.uint64(starts[subset]), np.uint64(starts[subset + 1])
            length, later = (
                np.uint64(starts[subset + 1] - starts[subset] - sizes[subset] + 1),
                subset,
            )
            for term in range(first, stop):
                table[term] = 0.0
            while later:  # Horner's rule over the last to arrive: a lower one compares more.
                place = trailing_zeros(later)
                later &= later - 1
                wrong, previous = sizes[masks[place] & subset], 0.0
                if later:
                    wrong += masks[trailing_zeros(later)] >> place & 1
                    for term in range(first, stop):
                        table[term], previous = table[term] + previous, table[term]
                source, target = np.uint64(starts[subset ^ (1 << place)]), first + np.uint64(wrong)
                for term in range(length):
                    table[target + term] += table[source + term]
        for term in range(n_terms):
            coefficients[index, term] = table[starts[-2] + term] * 0.5 ** (n_terms - 1)
    right, wrong_powers = np.empty((2, 1, n_terms), np.uint16)
    for term in range(n_terms):
        right[0, term], wrong_powers[0, term] = n_terms - 1 - term, term
    return Polynomials(coefficients, right, wrong_powers)
