"""Chains over a centre and the numbers that spread judges around it, with no PyTensor graph."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesrank.inference.point_function import Move, Point
from bayesrank.inference.scalar_prior import ScalarPrior
from bayesrank.inference.steps.descendants import Lineage
from bayesrank.inference.steps.landscape import JointDensity
from bayesrank.inference.steps.mode_search import ModeSearch
from bayesrank.inference.unconstrained import constrain, rough_gradient, unconstrain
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
        height, numbers = constrain(self.prior, point["position"])
        if not math.isfinite(height):
            return -math.inf
        return height + self.log_likelihood(point["center"], numbers)[0]

    def with_gradient(self, point: Point) -> tuple[float, Floats]:
        prior, numbers = constrain(self.prior, point["position"])
        if not math.isfinite(prior):
            return -math.inf, np.zeros(self.size)
        height, slopes = self.log_likelihood(point["center"], numbers)
        return height + prior, rough_gradient(self.prior, point["position"], slopes)

    def search(self, rows: Ints, update: Move | None = None) -> ModeSearch:
        companions = ["position"] if self.size else []
        density = JointDensity(Lineage("center"), companions, self, self.with_gradient, update)
        return ModeSearch(density, as_ints(rows))


@dataclass(frozen=True)
class CenteredPosterior:
    density: Density
    n_items: int
    fixed_center: Ints | None
    moves: Callable[[], list[Move]]
    """A new set for each chain."""
    report: Callable[[Floats], dict[str, Floats]]
    """The variables other than the centre, from draws × numbers."""
    tune: int
    work: float
    """Of weighing a new centre, in about nanoseconds."""

    def chain(self, rng: np.random.Generator) -> "CenteredChain":
        return CenteredChain(self, rng)


class CenteredChain:
    def __init__(self, posterior: CenteredPosterior, rng: np.random.Generator) -> None:
        self._posterior, self._rng, self._moves = posterior, rng, posterior.moves()
        self.batch = int(np.clip(_WORK_PER_BATCH / (posterior.work + 1), 1, _LARGEST_BATCH))
        density, center = posterior.density, posterior.fixed_center
        middle = unconstrain(density.prior, np.full(density.size, density.prior.start))
        self._point = {
            "center": as_ints(rng.permutation(posterior.n_items) + 1 if center is None else center),
            "position": middle + rng.uniform(-1, 1, density.size),
        }
        for move in self._moves:
            self._point = move.start(rng, self._point, posterior.tune)

    def advance(self, count: int, tuning: bool) -> tuple[dict, dict]:
        """The next draws, and their statistics."""
        points = [self._point]
        for _ in range(count):
            for move in self._moves:
                self._point = move.move(self._rng, self._point, tuning)
            points.append(self._point)
        centers = np.array([point["center"] for point in points])
        numbers = np.array([self._posterior.density.numbers(point) for point in points[1:]])
        moved = np.diff(centers, axis=0).any(axis=1)
        basins = [x.basins for x in self._moves if isinstance(x, ModeSearch) and x.basins]
        is_split = np.full(count, any(x.are_unweighed for x in basins))
        stats = {"ranking_moved": moved, "unweighed_modes": is_split}
        return {"center": centers[1:], **self._posterior.report(numbers)}, stats
