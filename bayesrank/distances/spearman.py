"""Spearman's distance: the sum of the squared differences in rank, with no square root."""

import numpy as np

from bayesrank.affordable import check_time
from bayesrank.distances.definition import Definition, cost_table, reverse
from bayesrank.distances.estimates.counts import by_cost
from bayesrank.distances.permanents import count_by_cost
from bayesrank.distances.tables import logs_of, stored
from bayesrank.distances.two_samples import by_shifts
from bayesrank.kernels.compiled import jit
from bayesrank.progress import tracked


@jit
def item_cost(gap: int, n_items: int) -> int:
    return gap * gap


def _two_sample_moments(m: int, n: int) -> tuple[float, float]:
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


DISTANCE = Definition(
    "spearman",
    item_cost=item_cost,
    is_smooth=True,
    is_convex=True,
    opposite=reverse,
    exact_limit=20,
    log_counts=logs_of(stored("spearman")(lambda n: count_by_cost(cost_table(item_cost, n)))),
    estimate=lambda rng, n: by_cost(rng, cost_table(item_cost, n)),
    estimated=range(3, 201),
    moments=lambda n: (n * (n * n - 1) / 6, n * n * (n + 1) ** 2 * (n - 1) / 36),
    has_normal_marginals=True,
    two_sample=by_shifts(
        lambda x: x * x, lambda y: y * y, lambda m, n: m * n * (m + n), _two_sample_moments, 2
    ),
)
