"""Metropolis steps to neighbouring rankings, for any model."""

from collections.abc import Callable

import numpy as np

from bayesrank.cancellation import checkpoint
from bayesrank.inference.point_function import Move, OfPoint, Point
from bayesrank.inference.steps.descendants import Lineage
from bayesrank.inference.steps.place_maps import place_maps
from bayesrank.kernels.compiled import Ints


def local_sweep(
    rng: np.random.Generator, log_density: Callable[[Ints], float], ranks: Ints, current: float
) -> tuple[Ints, float]:
    """The ranking after a reversible run of proposals, and its log density."""
    for places in place_maps(rng, len(ranks), 2 * len(ranks)):
        checkpoint()
        proposed = log_density(proposal := places[ranks - 1])
        if proposed - current > -rng.exponential():
            ranks, current = proposal, proposed
    return ranks, current


class LocalMoves(Move):
    """Moves each ranking of a variable in turn, with any descendants."""

    def __init__(self, lineage: Lineage, log_density: OfPoint) -> None:
        self._lineage, self._log_density = lineage, log_density

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        def log_density(ranks: Ints) -> float:
            return float(self._log_density(self._lineage.moved(point, index, ranks)))

        name, current = self._lineage.name, float(self._log_density(point))
        for index in np.ndindex(point[name].shape[:-1]):
            ranks, current = local_sweep(rng, log_density, point[name][index], current)
            point = self._lineage.moved(point, index, ranks)
        return point
