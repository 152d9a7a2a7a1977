"""Critchlow's two-sample statistics, and their null distributions: Nikolov (2020), chapter 5.

``is_x`` marks, along its last axis and from the smallest value up, the m members of the first
sample among the n of the second. A statistic is the least distance from any ranking with that
pattern to one with the first sample wholly below; halved, for Lee.
"""

import math

import numpy as np

from bayesrank.affordable import check_memory, check_time
from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.progress import tracked

_BY_PATHS = ("kendall", "footrule", "spearman")
_MOST_BIT_OPERATIONS = 6e10
_COUNTING = "Computing the exact null"


def statistic(name: str, is_x: np.ndarray) -> Ints:
    size, m = is_x.shape[-1], int(is_x.reshape(-1, is_x.shape[-1])[0].sum())
    xs = np.cumsum(is_x, axis=-1)
    ys = np.arange(1, size + 1) - xs
    shifts = np.where(is_x, ys, m - xs)
    if name in _BY_PATHS:
        return np.where(is_x, *_step_costs(name, shifts, shifts)).sum(axis=-1)
    if name == "chebyshev":
        return shifts.max(axis=-1)
    if name == "ulam":
        return m - (xs - ys).max(axis=-1, initial=0)
    if name == "lee":
        # The strays on each side of the divide are paired off, from the nearest.
        below, above = (
            np.sort(np.where(side, np.arange(side.shape[-1]), size))[..., : min(m, size - m)]
            for side in (~is_x[..., m - 1 :: -1], is_x[..., m:])
        )
        gaps = below + above + 1
        return np.maximum(np.minimum(gaps, size - gaps), 0).sum(axis=-1)
    return ys[..., m - 1] * (2 if name == "hamming" else 1)


def _step_costs(name: str, x_shift: Ints | int, y_shift: Ints | int) -> tuple:
    power = 2 if name == "spearman" else 1
    return x_shift**power, y_shift**power * (name != "kendall")


def is_affordable(name: str, m: int, n: int) -> bool:
    return name not in (*_BY_PATHS, "lee") or m * n * _bits(name, m, n) <= _MOST_BIT_OPERATIONS


def _bits(name: str, m: int, n: int) -> int:
    """In one polynomial of counts."""
    largest = m * n * {"footrule": 2, "spearman": m + n}.get(name, 1)
    log_total = math.lgamma(m + n + 1) - math.lgamma(m + 1) - math.lgamma(n + 1)
    return largest * (int(log_total / math.log(2) + 1e-9) + 1)


def null_probs(name: str, m: int, n: int) -> Floats:
    """By value, when every pattern is as likely as any other."""
    subject = f"The exact null of {name} for samples of {m:,} and {n:,}"
    mend = 'Use two_sample_test with method="normal" or method="permutation".'
    check_memory(40 * (m + n), subject, mend)
    if name in (*_BY_PATHS, "lee"):
        check_memory(n * _bits(name, m, n) // (4 if name == "lee" else 16), subject, mend)
        check_time(0.03 * m * n * _bits(name, m, n), subject, mend)
        # A polynomial is one whole number, with this many bytes for each coefficient.
        total = math.comb(m + n, m)
        width = total.bit_length() // 8 + 1
        number = _lee(m, n, 8 * width) if name == "lee" else _paths(name, m, n, 8 * width)
        digits = number.to_bytes(number.bit_length() // 8 + 1, "little")
        counts = (
            int.from_bytes(digits[at : at + width], "little") for at in range(0, len(digits), width)
        )
        return np.array([count / total for count in counts])
    fewer = min(m, n)
    k = np.arange(1.0, (max(m, n) if name == "chebyshev" else fewer) + 1)
    if name in ("hamming", "cayley"):
        # The number of strays is hypergeometric. Its ratios are multiplied outwards from the mode.
        rises, mode = (m - k + 1) * (n - k + 1) / k**2, (m + 1) * (n + 1) // (m + n + 2)
        odds = np.r_[np.cumprod(1 / rises[:mode][::-1])[::-1], 1, np.cumprod(rises[mode:])]
        gap = 2 if name == "hamming" else 1
        probs = np.zeros(gap * fewer + 1)
        probs[::gap] = odds / odds.sum()
        return probs
    # The patterns within k number C(m + n, k) under Ulam, and C(min(k, m) + min(k, n), min(k, m))
    # under Chebyshev. These are the shares of them that are within k - 1 too.
    if name == "ulam":
        kept = k / (m + n - k + 1)
    else:
        kept = np.where(k <= fewer, k / (4 * k - 2), k / (fewer + k))
    return np.r_[np.cumprod(kept[::-1])[::-1], 1] * np.r_[1, 1 - kept]


def _paths(name: str, m: int, n: int, bits: int) -> int:
    row = [1] + [0] * n
    for xs in tracked(range(m + 1), _COUNTING):
        for ys in range(n + 1):
            by_x, by_y = _step_costs(name, ys, m - xs)
            row[ys] = (row[ys] << bits * by_x) + (row[ys - 1] << bits * by_y if ys else 0)
    return row[n]


def _lee(m: int, n: int, bits: int) -> int:
    """The thesis's recursion (5.9), summed over the number of strays."""
    before, last = [1] * (n + 1), [1] * (n + 1)
    for i in tracked(range(1, m + 1), _COUNTING):
        row = [1]
        for j in range(1, n + 1):
            size, half = i + j, (i + j) // 2 * bits
            count = last[j] + row[j - 1] - last[j - 1]
            if min(i, j) == 1:
                count = sum(1 << bits * min(gap, size - gap) for gap in range(size))
            elif size % 2:
                count += last[j - 1] << half
            else:
                near, far = before[j - 1] + last[j - 2], before[j - 2]
                count += (last[j - 1] - near + far << bits) + (near - far << half)
                count += (far << (size - 2) * bits) - (far << half - bits)
            row.append(count)
        before, last = last, row
    return last[n]


def null_moments(name: str, m: int, n: int) -> tuple[float, float]:
    """The mean and variance. For Lee, Theorem 5.1, with its misprint for even m + n mended."""
    size, pairs = m + n, m * n
    if name in ("kendall", "footrule"):
        scale = 2 if name == "footrule" else 1
        return scale * pairs / 2, scale**2 * pairs * (size + 1) / 12
    if name == "lee" and size % 2:
        terms = size**4 - size**3 + 7 * size**2 - 15 * size - 6 * pairs * (size - 1)
        return pairs * (size + 1) / (4 * size), pairs * terms / (48 * size**2 * (size - 2))
    if name == "lee" and size > 2:
        less = size - 1
        terms = less**4 + 11 * less**2 - 24 * less - 6 * pairs * (size - 2)
        return pairs * size / (4 * less), pairs * terms / (48 * less**2 * (size - 3))
    if name == "spearman":
        return _spearman_moments(m, n)
    probs = null_probs(name, m, n)
    mean = probs @ np.arange(len(probs))
    return float(mean), float(probs @ (np.arange(len(probs)) - mean) ** 2)


def _spearman_moments(m: int, n: int) -> tuple[float, float]:
    """Carry the chance, and the sum's first two moments, for each number of x's so far."""
    subject = f"The normal null of spearman for samples of {m:,} and {n:,}"
    check_time(30.0 * m * (m + n), subject, 'Use method="permutation", or another distance.')
    xs, moments = np.arange(m + 1.0), np.zeros((3, m + 1))
    moments[0, 0] = 1
    for placed in tracked(range(m + n), "Computing the null's mean and variance"):
        share = (m - xs) / (m + n - placed)
        by_x, by_y = (
            chance * np.array([p, first + c * p, second + 2 * c * first + c**2 * p])
            for p, first, second in [moments]
            for chance, c in (
                (share, (placed - xs) ** 2),
                (np.maximum(1 - share, 0), (m - xs) ** 2),
            )
        )
        moments = by_y + np.roll(by_x, 1, axis=1)
    return float(moments[1, m]), float(moments[2, m] - moments[1, m] ** 2)
