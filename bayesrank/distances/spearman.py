"""Spearman's distance: the sum of the squared differences in rank, with no square root."""

from bayesrank.distances.definition import Distance, gaps, reverse
from bayesrank.distances.permanents import count_by_cost, draw_assignments
from bayesrank.distances.tables import stored

DISTANCE = Distance(
    "spearman",
    draw=lambda rng, thetas, n: draw_assignments(rng, gaps(n) ** 2, thetas),
    moments=lambda n: (n * (n * n - 1) / 6, n * n * (n + 1) ** 2 * (n - 1) / 36),
    counts=stored("spearman")(lambda n: count_by_cost(gaps(n) ** 2)),
    exact_limit=20,
    opposite=reverse,
)
