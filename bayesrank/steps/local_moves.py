"""Metropolis steps to neighbouring rankings, for any model."""

import numpy as np

from bayesrank.kernels.place_maps import place_maps
from bayesrank.steps.point_function import OfPoint, Point


class LocalMoves:
    def __init__(self, name: str, log_density: OfPoint) -> None:
        self._name, self._log_density = name, log_density

    def start(self, rng: np.random.Generator, point: Point, tune: int) -> Point:
        return point

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        rankings = point[self._name].copy()
        point = point | {self._name: rankings}
        current = float(self._log_density(point))
        for index in np.ndindex(rankings.shape[:-1]):
            ranks = rankings[index]
            for places in place_maps(rng, len(ranks), 2 * len(ranks)):
                kept = ranks.copy()
                ranks[:] = places[kept - 1]
                proposed = float(self._log_density(point))
                if proposed - current > -rng.exponential():
                    current = proposed
                else:
                    ranks[:] = kept
        return point
