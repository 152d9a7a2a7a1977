"""Chains over a centre and the numbers that spread judges around it, with no PyTensor graph."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesrank.graphs.variables import UniformVariable
from bayesrank.inference.gibbs.reading import CenterModel
from bayesrank.inference.point_function import Move, Point
from bayesrank.inference.sampler import UnsuitedError
from bayesrank.inference.scalar_prior import ScalarPrior
from bayesrank.inference.steps.conditional_density import JointDensity
from bayesrank.inference.steps.descendants import Subtree
from bayesrank.inference.steps.mode_search import ModeSearch
from bayesrank.inference.unconstrained import constrain, position_gradient, unconstrain
from bayesrank.kernels.compiled import Floats, Ints, as_ints

_WORK_PER_BATCH, _LARGEST_BATCH = 2e7, 50


@dataclass(frozen=True)
class Density:
    """Of a point with a ``center`` and a ``position``, which is the numbers unconstrained."""

    log_likelihood: Callable[[Ints, Floats], tuple[float, Floats]]
    """From a centre and the numbers, with its gradient."""
    prior: ScalarPrior
    """That of each number. Its range is the whole line, the positive half, or an interval."""
    size: int

    def numbers(self, point: Point) -> Floats:
        return constrain(self.prior, point["position"])[1]

    def __call__(self, point: Point) -> float:
        log_prior, numbers = constrain(self.prior, point["position"])
        if not math.isfinite(log_prior):
            return -math.inf
        return log_prior + self.log_likelihood(point["center"], numbers)[0]

    def with_gradient(self, point: Point) -> tuple[float, Floats]:
        prior, numbers = constrain(self.prior, point["position"])
        if not math.isfinite(prior):
            return -math.inf, np.zeros(self.size)
        log_likelihood, slopes = self.log_likelihood(point["center"], numbers)
        return log_likelihood + prior, position_gradient(self.prior, point["position"], slopes)

    def search(self, model: CenterModel, update: Move | None = None) -> ModeSearch:
        companions = ["position"] if self.size else []
        density = JointDensity(Subtree("center"), companions, self, self.with_gradient, update)
        return ModeSearch(density, np.repeat(model.rows, model.counts, axis=0))


class CenteredChain:
    """``work`` is that of weighing a new centre, in about nanoseconds."""

    def __init__(
        self,
        rng: np.random.Generator,
        model: CenterModel,
        density: Density,
        moves: list[Move],
        tune: int,
        work: float,
    ) -> None:
        self._rng, self._density, self._moves = rng, density, moves
        self.batch = int(np.clip(_WORK_PER_BATCH / (work + 1), 1, _LARGEST_BATCH))
        center = model.fixed_center
        middle = unconstrain(density.prior, np.full(density.size, density.prior.start))
        self._point = {
            "center": as_ints(rng.permutation(model.op.n_items) + 1 if center is None else center),
            "position": middle + rng.uniform(-1, 1, density.size),
        }
        for move in moves:
            self._point = move.start(rng, self._point, tune)

    def doubts(self) -> list[str]:
        return [doubt for move in self._moves for doubt in move.doubts()]

    def advance(self, count: int, tuning: bool) -> tuple[dict, dict]:
        """The next draws, and their statistics."""
        points = [self._point]
        for _ in range(count):
            for move in self._moves:
                self._point = move.move(self._rng, self._point, tuning)
            points.append(self._point)
        centers = np.array([point["center"] for point in points])
        numbers = np.array([self._density.numbers(point) for point in points[1:]])
        moved = np.diff(centers, axis=0).any(axis=1)
        is_split = np.full(count, any(move.has_unweighed_modes() for move in self._moves))
        stats = {"ranking_moved": moved, "unweighed_modes": is_split}
        return {"center": centers[1:], "theta": numbers}, stats


def check_uniform_center(model: CenterModel) -> None:
    if model.fixed_center is None and not isinstance(model.center.owner.op, UniformVariable):
        raise UnsuitedError("the prior of its centre is not uniform")
