"""Slice sampling of one number, by shrinking (Neal, 2003).

Compiled callers have ``slice_sample`` inlined, since a call that passes a function could not be
cached on disk. Python callers run the same source.
"""

import inspect
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from bayesrank.inference.point_function import Move, OfPoint, Point
from bayesrank.kernels.compiled import Floats, jit

_MOST_SHRINKS = 200
_WIDTH_PER_STEP = 12.0


@partial(jit, inline="always")
def slice_sample(
    rng: np.random.Generator,
    log_density: Callable[..., float],
    arguments: tuple,
    start: float,
    current: float,
    interval: tuple[float, float],
) -> tuple[float, float]:
    """The next value and its ``log_density(x, *arguments)``, which is ``current`` at ``start``."""
    level, (low, high) = current - rng.standard_exponential(), interval
    for _ in range(_MOST_SHRINKS):
        moved = low + (high - low) * rng.random()
        reached = log_density(moved, *arguments)
        if reached >= level:
            return moved, reached
        low, high = (moved, high) if moved < start else (low, moved)
    return start, current


@jit
def bracket(
    rng: np.random.Generator, x: float, width: float, lowest: float, highest: float
) -> tuple[float, float]:
    """The first interval around ``x``. Now and then it is wide, for a posterior of two scales."""
    width *= 30.0 if rng.random() < 0.05 else 1.0
    low = x - width * rng.random()
    return max(low, lowest), min(low + width, highest)


@jit
def adapted(width: float, step: float) -> float:
    return width + 0.1 * (_WIDTH_PER_STEP * min(abs(step), width) - width)


_slice_sample, _bracket = inspect.unwrap(slice_sample), inspect.unwrap(bracket)


def slice_each(
    rng: np.random.Generator, log_density: Callable[[Floats], float], values: Floats, widths: Floats
) -> Floats:
    """Move each of the values in turn, under any Python function."""

    def with_value(x: float, at: int) -> float:
        tried = values.copy()
        tried.flat[at] = x
        return float(log_density(tried))

    values, current = np.array(values), float(log_density(values))
    for at, (start, width) in enumerate(zip(values.ravel().tolist(), widths.flat, strict=True)):
        interval = _bracket(rng, start, width, -math.inf, math.inf)
        values.flat[at], current = _slice_sample(rng, with_value, (at,), start, current, interval)
    return values


class Slice(Move):
    """Moves a variable of a few numbers."""

    def __init__(self, name: str, log_density: OfPoint) -> None:
        self._name, self._log_density = name, log_density

    def start(self, rng: np.random.Generator, point: Point, tune: int) -> Point:
        self._widths = np.ones(point[self._name].size)
        return point

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        name, widths = self._name, self._widths
        moved = slice_each(rng, lambda x: self._log_density(point | {name: x}), point[name], widths)
        if tuning:
            widths[:] = list(map(adapted, widths, (moved - point[name]).flat))
        return point | {name: moved}
