"""Metropolis steps to neighbouring rankings, for any model."""

import numpy as np

from bayesrank.kernels.proposals import accepts, propose
from bayesrank.steps.point_function import Point, PointFunction


class LocalMoves:
    def __init__(self, name: str, log_density: PointFunction) -> None:
        self._name, self._log_density = name, log_density

    def start(self, rng: np.random.Generator, point: Point, tune: int) -> Point:
        return point

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        rankings = point[self._name].copy()
        point = point | {self._name: rankings}
        current = float(self._log_density(point))
        for index in np.ndindex(rankings.shape[:-1]):
            ranks = rankings[index]
            for _ in range(2 * len(ranks)):
                kept = ranks.copy()
                propose(rng, kept, ranks)
                proposed = float(self._log_density(point))
                if accepts(rng, proposed - current):
                    current = proposed
                else:
                    ranks[:] = kept
        return point
