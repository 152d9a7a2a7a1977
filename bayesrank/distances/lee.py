"""Lee's distance: the footrule on a circle, where the last place is next to the first."""

import numpy as np

from bayesrank.distances.definition import Distance, gaps
from bayesrank.distances.permanents import count_by_cost, draw_assignments
from bayesrank.distances.tables import stored
from bayesrank.kernels.compiled import Ints


def _costs(n: int) -> Ints:
    return np.minimum(gaps(n), n - gaps(n))


def _moments(n: int) -> tuple[float, float]:
    """Nikolov (2020), formulas 1.11 and 1.13."""
    spread = n**4 + 2 * n**2 - 3 if n % 2 else n**4 + 8 * n**2
    return (n + 1) // 2 * (n // 2), spread / (48 * (n - 1))


def _half_turn(ranks: Ints) -> Ints | None:
    n = ranks.shape[-1]
    return None if n % 2 else (ranks - 1 + n // 2) % n + 1


DISTANCE = Distance(
    "lee",
    draw=lambda rng, thetas, n: draw_assignments(rng, _costs(n), thetas),
    moments=_moments,
    counts=stored("lee")(lambda n: count_by_cost(_costs(n))),
    exact_limit=20,
    opposite=_half_turn,
)
