"""What the distances' two-sample statistics share: Critchlow's, in Nikolov (2020), chapter 5.

``is_x`` marks, along its last axis and from the smallest value up, the m members of the first
sample among the n of the second. A statistic is the least distance from any ranking with that
pattern to one with the first sample wholly below.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.progress import tracked

COUNTING = "Computing the exact null"

type Moments = Callable[[int, int], tuple[float, float]]


class TwoSample(NamedTuple):
    statistic: Callable[[np.ndarray, int], Ints]
    """From ``is_x`` and m."""
    null_probs: Callable[[int, int], Floats]
    """By value, when every pattern is as likely as any other."""
    moments: Moments | None = None
    step: int = 1
    """Between possible values."""
    terms: Callable[[int, int], int] = lambda m, n: 0
    """Of each polynomial of counts, if the null is found through those."""
    rows_held: int = 1
    """Of such polynomials, at once."""
    caution: str = ""
    """Why a small p-value may go against the rank sum."""


def shifts(is_x: np.ndarray, m: int) -> Ints:
    """How many of the other sample each member has to pass."""
    xs = np.cumsum(is_x, axis=-1)
    return np.where(is_x, np.cumsum(~is_x, axis=-1), m - xs)


def by_shifts(
    x_cost: Callable, y_cost: Callable, terms: Callable, moments: Moments, step: int
) -> TwoSample:
    """For a statistic that adds up a cost of each member's shift: a sum over lattice paths."""

    def statistic(is_x: np.ndarray, m: int) -> Ints:
        return np.where(is_x, x_cost(shifts(is_x, m)), y_cost(shifts(is_x, m))).sum(axis=-1)

    def polynomial(m: int, n: int, bits: int) -> int:
        row = [1] + [0] * n
        for xs in tracked(range(m + 1), COUNTING):
            for ys in range(n + 1):
                by_y = row[ys - 1] << bits * y_cost(m - xs) if ys else 0
                row[ys] = (row[ys] << bits * x_cost(ys)) + by_y
        return row[n]

    return TwoSample(statistic, from_polynomial(polynomial), moments, step, terms)


def from_polynomial(polynomial: Callable[[int, int, int], int]) -> Callable[[int, int], Floats]:
    """A polynomial of counts is one whole number, with so many bits for each coefficient."""

    def null_probs(m: int, n: int) -> Floats:
        total = math.comb(m + n, m)
        width = total.bit_length() // 8 + 1
        number = polynomial(m, n, 8 * width)
        digits = number.to_bytes(number.bit_length() // 8 + 1, "little")
        counts = (
            int.from_bytes(digits[at : at + width], "little") for at in range(0, len(digits), width)
        )
        return np.array([count / total for count in counts])

    return null_probs


def by_strays(step: int) -> TwoSample:
    """For a multiple of the number of y's in the lowest m places, which is hypergeometric."""

    def null_probs(m: int, n: int) -> Floats:
        k = np.arange(1.0, min(m, n) + 1)
        # The ratios are multiplied outwards from the mode.
        rises, mode = (m - k + 1) * (n - k + 1) / k**2, (m + 1) * (n + 1) // (m + n + 2)
        odds = np.r_[np.cumprod(1 / rises[:mode][::-1])[::-1], 1, np.cumprod(rises[mode:])]
        probs = np.zeros(step * len(k) + 1)
        probs[::step] = odds / odds.sum()
        return probs

    return TwoSample(lambda is_x, m: step * (~is_x[..., :m]).sum(axis=-1), null_probs, step=step)


def from_shares(kept: Floats) -> Floats:
    """From the share of the patterns within each k = 1, 2, ... that are within k - 1 too."""
    return np.r_[np.cumprod(kept[::-1])[::-1], 1] * np.r_[1, 1 - kept]
