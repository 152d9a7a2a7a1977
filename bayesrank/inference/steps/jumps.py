"""A Metropolis jump from the neighbourhood of one known mode to that of another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.kernels.proposals import accepts

MOST_MODES = 16


@dataclass(frozen=True, eq=False)
class Mode:
    """A ranking, and a normal approximation to the continuous values that go with it."""

    ranks: Ints
    values: Floats = field(default_factory=lambda: np.zeros(0))
    scale: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """A square root of their covariance."""
    log_volume: float = 0.0
    """The log determinant of ``scale``."""


def jump(
    rng: np.random.Generator,
    log_density: Callable[[Ints, Floats], float],
    ranks: Ints,
    values: Floats,
    modes: Sequence[Mode],
) -> tuple[Ints, Floats]:
    """Rename the items so that the nearest mode becomes another, and carry the values along.

    The jump back undoes both, so only the change of volume enters the acceptance ratio.
    """
    if len(modes) < 2:
        return ranks, values
    centers = np.array([mode.ranks for mode in modes])

    def nearest(ranking: Ints) -> int:
        return int(np.abs(centers - ranking).sum(axis=1).argmin())

    start = nearest(ranks)
    end = (start + int(rng.integers(1, len(modes)))) % len(modes)
    origin, destination = modes[start], modes[end]
    renamed = ranks[np.argsort(origin.ranks)[destination.ranks - 1]]
    if nearest(renamed) != end:  # There would be no way back.
        return ranks, values
    moved = destination.values + destination.scale @ np.linalg.solve(
        origin.scale, values - origin.values
    )
    log_ratio = log_density(renamed, moved) - log_density(ranks, values)
    if accepts(rng, log_ratio + destination.log_volume - origin.log_volume):
        return renamed, moved
    return ranks, values
