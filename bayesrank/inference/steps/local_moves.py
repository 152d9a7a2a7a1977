"""Metropolis steps to neighbouring rankings, for any model."""

from collections.abc import Callable

import numpy as np

from bayesrank.cancellation import checkpoint
from bayesrank.inference.point_function import Move, OfPoint, Point
from bayesrank.inference.steps.descendants import Subtree
from bayesrank.kernels.compiled import Ints, jit
from bayesrank.kernels.proposals import propose


@jit
def place_maps(rng: np.random.Generator, n_items: int, count: int) -> Ints:
    """For each row, ``row[ranks - 1]`` is a symmetric proposal from any ``ranks``. They come in
    bulk, as handing Numba a generator costs more than a proposal."""
    places, maps = np.arange(1, n_items + 1), np.empty((count, n_items), np.int64)
    for index in range(count):
        propose(rng, places, maps[index])
    return maps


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

    def __init__(self, subtree: Subtree, log_density: OfPoint) -> None:
        self._subtree, self._log_density = subtree, log_density

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        def log_density(ranks: Ints) -> float:
            return float(self._log_density(self._subtree.moved(point, index, ranks)))

        name, current = self._subtree.name, float(self._log_density(point))
        for index in np.ndindex(point[name].shape[:-1]):
            ranks, current = local_sweep(rng, log_density, point[name][index], current)
            point = self._subtree.moved(point, index, ranks)
        return point
