"""``theta`` and its prior as a table, so that compiled code can weigh any that a model has."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.likelihoods.mallows.sweeps import Target, log_density


class ThetaGrid(NamedTuple):
    """``theta`` and its log prior, as piecewise linear functions of the variable that is sampled.

    A grid of one point fixes ``theta``.
    """

    positions: Floats
    thetas: Floats
    log_priors: Floats

    @classmethod
    def fixed(cls, theta: float) -> "ThetaGrid":
        return cls(np.zeros(1), np.full(1, theta, dtype=float), np.zeros(1))

    def side(self, sign: int) -> "ThetaGrid":
        """From the first point to the last at which ``theta`` is 0, or has this sign."""
        first, last = np.flatnonzero(sign * self.thetas >= 0)[[0, -1]]
        return ThetaGrid(*(x[first : last + 1] for x in self))


@jit
def look_up(grid: ThetaGrid, position: float) -> tuple[float, float]:
    """``theta`` and the log prior, which is ``-inf`` off the grid."""
    positions, thetas, log_priors = grid
    if len(positions) == 1:
        return thetas[0], 0.0
    if not positions[0] <= position <= positions[-1]:
        return 0.0, -np.inf
    low, high = 0, len(positions) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if positions[middle] <= position else (low, middle)
    share = (position - positions[low]) / (positions[high] - positions[low])
    return (
        thetas[low] + share * (thetas[high] - thetas[low]),
        log_priors[low] + share * (log_priors[high] - log_priors[low]),
    )


def weigh(target: Target, grid: ThetaGrid, center: Ints, position: float) -> float:
    """The target's log density, with the prior of ``theta``."""
    theta, log_prior = look_up(grid, position)
    return log_density(target, center, theta) + log_prior


def best_position(target: Target, grid: ThetaGrid, center: Ints) -> float:
    last = len(grid.positions) - 1

    def position_at(index: float) -> float:
        return float(np.interp(index, np.arange(last + 1), grid.positions))

    best = minimize_scalar(
        lambda index: -weigh(target, grid, center, position_at(index)),
        bounds=(0, last),
        method="bounded",
        options={"xatol": 0.1},
    )
    return position_at(best.x)
