"""A slice move of one number, by shrinking (Neal, 2003), under any Python function."""

import math
from collections.abc import Callable

import numpy as np

from bayesrank.inference.point_function import Move, OfPoint, Point
from bayesrank.inference.slices import MOST_SHRINKS, adapted, bracket, shrunk


def slice_move(
    rng: np.random.Generator, log_density: Callable[[float], float], start: float, width: float
) -> float:
    level = log_density(start) - rng.exponential()
    low, high = bracket(rng, start, width, -math.inf, math.inf)
    for _ in range(MOST_SHRINKS):
        if log_density(moved := rng.uniform(low, high)) >= level:
            return moved
        low, high = shrunk(low, high, start, moved)
    return start


class Slice(Move):
    """Moves a variable of one number."""

    def __init__(self, name: str, log_density: OfPoint) -> None:
        self._name, self._log_density = name, log_density

    def start(self, rng: np.random.Generator, point: Point, tune: int) -> Point:
        self._width = 1.0
        return point

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        def at(value: float) -> Point:
            return point | {self._name: np.full_like(point[self._name], value)}

        start = point[self._name].item()
        moved = slice_move(rng, lambda x: float(self._log_density(at(x))), start, self._width)
        self._width = adapted(self._width, moved - start) if tuning else self._width
        return at(moved)
