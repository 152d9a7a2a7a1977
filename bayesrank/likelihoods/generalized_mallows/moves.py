"""The compiled moves of the generalized Mallows model."""

from collections.abc import Callable

import numpy as np

from bayesrank.inference.point_function import Move, Point
from bayesrank.inference.steps.centered_chain import Density
from bayesrank.inference.unconstrained import unconstrain
from bayesrank.kernels.compiled import Floats
from bayesrank.likelihoods.generalized_mallows.sweep import Stages, move_center, move_theta


class GeneralizedSweep(Move):
    def __init__(
        self,
        stages: Stages,
        density: Density,
        theta_of: Callable[[Floats], Floats],
        is_center_free: bool,
    ) -> None:
        self._stages, self._density, self._theta_of = stages, density, theta_of
        self._is_center_free = is_center_free
        self._widths = np.full(density.size, abs(density.prior.start) + 0.1)

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        density = self._density
        center, theta = point["center"].copy(), self._theta_of(density.numbers(point))
        if self._is_center_free:
            move_center(rng, self._stages, center, theta)
        move_theta(rng, self._stages, density.prior, center, theta, self._widths, tuning)
        return {"center": center, "position": unconstrain(density.prior, theta[: density.size])}
