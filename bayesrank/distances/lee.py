"""Lee's distance: the footrule on a circle, where the last place is next to the first."""

import math

import numpy as np

from bayesrank.distances.definition import Definition, cost_table
from bayesrank.distances.estimates.counts import by_cost
from bayesrank.distances.permanents import count_by_cost
from bayesrank.distances.tables import logs_of, stored
from bayesrank.distances.two_samples import COUNTING, TwoSample, from_polynomial
from bayesrank.kernels.compiled import Ints, jit
from bayesrank.progress import tracked


@jit
def item_cost(gap: int, n_items: int) -> int:
    return min(abs(gap), n_items - abs(gap))


def _moments(n: int) -> tuple[float, float]:
    """Nikolov (2020), formulas 1.11 and 1.13."""
    spread = n**4 + 2 * n**2 - 3 if n % 2 else n**4 + 8 * n**2
    return (n + 1) // 2 * (n // 2), spread / (48 * (n - 1))


def _half_turn(ranks: Ints) -> Ints | None:
    n = ranks.shape[-1]
    return None if n % 2 else (ranks - 1 + n // 2) % n + 1


def _two_center_cost(n: int) -> float:
    """Corollary 3.1."""
    return n**2 / 4 - math.sqrt((n**4 + 8 * n**2) / (24 * math.pi * (n - 1)))


def _two_sample_statistic(is_x: np.ndarray, m: int) -> Ints:
    """The thesis's L, which is half the distance. The strays on each side of the divide are
    paired off, from the nearest."""
    size = is_x.shape[-1]
    below, above = (
        np.sort(np.where(side, np.arange(side.shape[-1]), size))[..., : min(m, size - m)]
        for side in (~is_x[..., m - 1 :: -1], is_x[..., m:])
    )
    gaps = below + above + 1
    return np.maximum(np.minimum(gaps, size - gaps), 0).sum(axis=-1)


def _two_sample_counts(m: int, n: int, bits: int) -> int:
    """The thesis's recursion (5.9), summed over the number of strays."""
    before, last = [1] * (n + 1), [1] * (n + 1)
    for i in tracked(range(1, m + 1), COUNTING):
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


def _two_sample_moments(m: int, n: int) -> tuple[float, float]:
    """Theorem 5.1, with its misprint for even m + n mended."""
    size, pairs, less = m + n, m * n, m + n - 1
    if size == 2:
        return 0.5, 0.25
    if size % 2:
        terms = size**4 - size**3 + 7 * size**2 - 15 * size - 6 * pairs * less
        return pairs * (size + 1) / (4 * size), pairs * terms / (48 * size**2 * (size - 2))
    terms = less**4 + 11 * less**2 - 24 * less - 6 * pairs * (size - 2)
    return pairs * size / (4 * less), pairs * terms / (48 * less**2 * (size - 3))


DISTANCE = Definition(
    "lee",
    item_cost=item_cost,
    opposite=_half_turn,
    exact_limit=20,
    log_counts=logs_of(stored("lee")(lambda n: count_by_cost(cost_table(item_cost, n)))),
    estimate=lambda rng, n: by_cost(rng, cost_table(item_cost, n)),
    estimated=range(3, 201),
    moments=_moments,
    has_normal_marginals=True,
    two_center_cost=_two_center_cost,
    two_sample=TwoSample(
        _two_sample_statistic,
        from_polynomial(_two_sample_counts),
        _two_sample_moments,
        terms=lambda m, n: m * n,
        rows_held=4,
        caution="Lee's distance wraps round, so it can take the largest values for the smallest, "
        'above all in samples of unequal sizes. Use distance="kendall".',
    ),
)
