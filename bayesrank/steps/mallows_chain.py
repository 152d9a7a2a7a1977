"""Chains for a model that is one Mallows centre and its ``theta``, with no PyTensor graph."""

import math
from typing import Any, NamedTuple

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.kernels.distances import FOOTRULE, KENDALL, SPEARMAN
from bayesrank.kernels.mallows import chain
from bayesrank.kernels.mallows.starts import climb, starting_centers
from bayesrank.kernels.mallows.sweeps import Target, log_density, plan_sweep
from bayesrank.kernels.mallows.tempering import compile_ladder
from bayesrank.kernels.scalar_prior import ScalarPrior, log_prior
from bayesrank.steps.mallows_moves import LadderExchange
from bayesrank.steps.point_function import Point
from bayesrank.steps.scalar_priors import depth

_SWEEP_WORK, _SWEEP_WORK_WITH_LADDER = 1.5e6, 4e5
_WORK_PER_BATCH = 5e7
_DRAWS_TO_SETTLE, _DRAWS_TO_DESCRIBE = 30, 60
_PROBES, _FEWEST_PROBES, _PROBE_WORK = 32, 8, 2e8
_PROBE_STEP, _PROBE_LENGTH = 4, 80
# A prior that reaches further towards 0 can raise a second peak there, which no probe would find.
_DEEPEST_PLAIN_PRIOR = 1.5


class Cloud(NamedTuple):
    """The part of the posterior around the best centre that a climb found."""

    means: Floats
    reach: Floats
    lowest: float
    numbers: Floats

    def holds(self, centers: Ints, heights: Floats) -> bool:
        is_near = (np.abs(centers - self.means) <= self.reach).all(axis=1)
        return bool((is_near & (heights >= self.lowest)).any())


class MallowsPosterior:
    """Decides once, for all its chains, whether they need a tempered ladder.

    They do without it only under a smooth distance with no antimode, and only if every one of many
    probes from a random centre soon reaches the same cloud.
    """

    def __init__(
        self, target: Target, prior: ScalarPrior, fixed_center: Ints | None, seed: Any
    ) -> None:
        self.target, self.prior, self.fixed_center = target, prior, fixed_center
        self.proposals, self.work = plan_sweep(target, _SWEEP_WORK)
        self.cloud: Cloud | None = None
        is_smooth = target.tally.code in (KENDALL, FOOTRULE, SPEARMAN)
        if fixed_center is not None:
            self.proposals = chain.FIXED_CENTER
        elif is_smooth and prior.low >= 0 and depth(prior) <= _DEEPEST_PLAIN_PRIOR:
            self.cloud = self._only_cloud(np.random.default_rng(seed))
        self.is_tempered = fixed_center is None and self.cloud is None
        if self.is_tempered:
            self.proposals, self.work = plan_sweep(target, _SWEEP_WORK_WITH_LADDER)
            compile_ladder(target)
        self.run(
            np.random.default_rng(0), target.prior.center.copy(), self.first_numbers(), 0, False
        )

    def chain(self, rng: np.random.Generator) -> "MallowsChain":
        return MallowsChain(self, rng)

    def run(
        self, rng: np.random.Generator, center: Ints, numbers: Floats, count: int, adapt: bool
    ) -> tuple[Ints, Floats, Floats]:
        return chain.run(
            rng, self.target, self.prior, center, numbers, self.proposals, count, adapt
        )

    def first_numbers(self) -> Floats:
        return np.array([self.prior.start, abs(self.prior.start) + 0.1])

    def probe(self, rng: np.random.Generator, cloud: Cloud) -> tuple[Ints, Floats, bool]:
        """Where a chain from a random centre gets to, and whether that is in the cloud."""
        center, numbers = as_ints(rng.permutation(len(cloud.means)) + 1), cloud.numbers.copy()
        for _ in range(0, _PROBE_LENGTH, _PROBE_STEP):
            centers, _, heights = self.run(rng, center, numbers, _PROBE_STEP, False)
            if cloud.holds(centers, heights):
                return center, numbers, True
        return center, numbers, False

    def _only_cloud(self, rng: np.random.Generator) -> Cloud | None:
        [center], numbers = starting_centers(rng, self.target.tally, 1, 1), self.first_numbers()
        climb(rng, self.target, center, self.prior.start)
        self.run(rng, center, numbers, _DRAWS_TO_SETTLE, True)
        centers, _, heights = self.run(rng, center, numbers, _DRAWS_TO_DESCRIBE, True)
        cloud = Cloud(centers.mean(axis=0), 4 * centers.std(axis=0) + 0.5, heights.min(), numbers)
        count = int(np.clip(_PROBE_WORK / (_PROBE_STEP * self.work), _FEWEST_PROBES, _PROBES))
        return cloud if all(self.probe(rng, cloud)[2] for _ in range(count)) else None


class MallowsChain:
    def __init__(self, posterior: MallowsPosterior, rng: np.random.Generator) -> None:
        self._posterior, self._rng, self._ladder = posterior, rng, None
        self._center, self._numbers = (
            posterior.target.prior.center.copy(),
            posterior.first_numbers(),
        )
        self._is_logged = posterior.prior.low == 0 and posterior.prior.high == math.inf
        self.batch = max(1, int(_WORK_PER_BATCH / posterior.work))
        if posterior.fixed_center is not None:
            self._center = as_ints(posterior.fixed_center).copy()
        elif posterior.cloud:
            self._center, self._numbers, _ = posterior.probe(rng, posterior.cloud)
        else:
            name = "position" if posterior.prior.low < posterior.prior.high else None
            self._ladder = LadderExchange(
                "center", name, posterior.target, self._theta, self._height
            )
            self._stand_at(self._ladder.start(rng, self._point(), 0))
            self.batch = min(self.batch, 50)

    def advance(self, count: int, tuning: bool) -> tuple[dict, dict]:
        """The next draws, and their statistics."""
        before, parts = self._center.copy(), []
        for size in [1] * count if self._ladder else [count]:
            if self._ladder:
                self._stand_at(self._ladder.move(self._rng, self._point(), tuning))
            parts.append(self._posterior.run(self._rng, self._center, self._numbers, size, tuning))
        centers, thetas, _ = map(np.concatenate, zip(*parts, strict=True))
        moved = np.diff(centers, axis=0, prepend=before[None]).any(axis=1)
        return {"center": centers, "theta": thetas}, {"ranking_moved": moved}

    def _point(self) -> Point:
        """As the ladder takes it, with a positive ``theta`` as its logarithm."""
        theta = self._numbers[chain.THETA]
        position = math.log(theta) if self._is_logged else theta
        return {"center": self._center, "position": np.array(position)}

    def _stand_at(self, point: Point) -> None:
        self._center, self._numbers[chain.THETA] = as_ints(point["center"]), self._theta(point)[0]

    def _theta(self, point: Point) -> tuple[float, float]:
        position = float(point["position"])
        theta = math.exp(min(position, 700)) if self._is_logged else position
        return theta, log_prior(self._posterior.prior, theta) + position * self._is_logged

    def _height(self, point: Point) -> float:
        theta, prior = self._theta(point)
        return log_density(self._posterior.target, as_ints(point["center"]), theta) + prior
