"""Chains for a model that is one Mallows centre and its ``theta``, with no PyTensor graph."""

import math
from typing import Any

import numpy as np

from bayesrank.distances import counts_pairs, from_code, is_smooth
from bayesrank.inference.point_function import Point
from bayesrank.inference.scalar_prior import ScalarPrior, log_prior
from bayesrank.inference.scalar_priors import depth
from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.likelihoods.mallows import chain
from bayesrank.likelihoods.mallows.cycles import reduced_costs
from bayesrank.likelihoods.mallows.moves import LadderExchange
from bayesrank.likelihoods.mallows.starts import climb, starting_centers
from bayesrank.likelihoods.mallows.statistics import is_linear
from bayesrank.likelihoods.mallows.sweeps import Target, log_density, plan_sweep
from bayesrank.likelihoods.mallows.tempering import compile_ladder

_SWEEP_WORK, _SWEEP_WORK_WITH_LADDER = 1.5e6, 4e5
_WORK_PER_BATCH = 5e7
_DRAWS_TO_SETTLE, _DRAWS_TO_DESCRIBE = 30, 30
_CLIMBS_FROM_BELOW, _STEP_FROM_BELOW, _LONGEST_FROM_BELOW = 6, 5, 50
# A prior that reaches further towards 0 has a spike there, which slices on theta's scale miss.
_DEEPEST_PLAIN_PRIOR = 1.5
# In nats. A chain crosses so low a barrier often enough for the diagnostics to see it.
_HIGHEST_BARRIER = 5.0


class MallowsPosterior:
    """Decides once, for all its chains, whether they need a tempered ladder.

    They do without it only where two arguments show that the posterior is of one piece.

    Given ``theta``, no centre is a trap. Under footrule the moves along cycles see to that, and
    under Kendall and Spearman ``barrier`` bounds the climb out of any.

    ``theta`` has one basin. A larger ``theta`` draws a centre of lower cost, and that draws a
    larger ``theta``, so a chain from the lowest ``theta`` and one from the best centre enclose any
    other. The first must soon reach the second.
    """

    def __init__(
        self, target: Target, prior: ScalarPrior, fixed_center: Ints | None, seed: Any
    ) -> None:
        self.target, self.prior, self.fixed_center = target, prior, fixed_center
        self.proposals, self.work = plan_sweep(target, _SWEEP_WORK)
        self._reduced, self._top = np.zeros((0, 0)), self.first_numbers()
        if fixed_center is not None:
            self.proposals = chain.FIXED_CENTER
        self.is_tempered = fixed_center is None and not self._is_of_one_piece(seed)
        if self.is_tempered:
            self.proposals, self.work = plan_sweep(target, _SWEEP_WORK_WITH_LADDER)
            compile_ladder(target)
        self.run(
            np.random.default_rng(0), target.prior.center.copy(), self.first_numbers(), 0, False
        )

    @property
    def batch(self) -> int:
        """The draws that take a moment."""
        return max(1, int(_WORK_PER_BATCH / self.work))

    def chain(self, rng: np.random.Generator) -> "MallowsChain":
        return MallowsChain(self, rng)

    def run(
        self, rng: np.random.Generator, center: Ints, numbers: Floats, count: int, adapt: bool
    ) -> tuple[Ints, Floats, Floats]:
        fixed, period = (self.target, self.prior, self._reduced), self.batch + 1
        return chain.run(rng, *fixed, center, numbers, self.proposals, count, adapt, period)

    def first_numbers(self) -> Floats:
        return np.array([self.prior.start, abs(self.prior.start) + 0.1])

    def climb_from_below(self, rng: np.random.Generator) -> tuple[Ints, Floats, bool]:
        """Where a chain from a random centre and the lowest ``theta`` gets to, and whether it met
        the chain from the best centre."""
        center = as_ints(rng.permutation(self.target.normalizer.n_items) + 1)
        goal, width = self._top
        way = goal - self.prior.low
        # With many judges, slices as narrow as the posterior would take long to get there.
        numbers, has_met = np.array([goal - (1 - 1e-9) * way, max(width, 4 * way)]), False
        for _ in range(0, _LONGEST_FROM_BELOW, _STEP_FROM_BELOW):
            if has_met := self.run(rng, center, numbers, _STEP_FROM_BELOW, False)[1].max() >= goal:
                break
        numbers[chain.WIDTH] = width
        return center, numbers, bool(has_met)

    def _is_of_one_piece(self, seed: Any) -> bool:
        target, statistics, prior = self.target, self.target.statistics, self.prior
        is_plain = is_linear(statistics) and is_smooth(statistics.code) and target.prior.theta == 0
        if not is_plain or prior.low < 0 or depth(prior) > _DEEPEST_PLAIN_PRIOR:
            return False
        rng = np.random.default_rng(seed)
        [best] = starting_centers(rng, statistics, 1, 1)
        if counts_pairs(statistics.code):
            climb(rng, target, best, 1.0)
        elif not from_code(statistics.code).is_convex:
            self._reduced = reduced_costs(statistics.linear, best)
        center = best.copy()
        self.run(rng, center, self._top, _DRAWS_TO_SETTLE, True)
        thetas = self.run(rng, center, self._top, _DRAWS_TO_DESCRIBE, True)[1]
        if (
            counts_pairs(statistics.code)
            and thetas.mean() * barrier(statistics.linear, best) > _HIGHEST_BARRIER
        ):
            return False
        self._top[chain.THETA] = np.quantile(thetas, 0.25)
        return all(self.climb_from_below(rng)[2] for _ in range(_CLIMBS_FROM_BELOW))


def barrier(wins: Floats, best: Ints) -> float:
    """The most that the Kendall cost need rise on the way from any centre to the ``best``.

    Move the items into their places one at a time, from the top. Those already placed are in their
    best order, so the cost rises only by the majorities that other items hold over them. Under
    Spearman there are none: any pair in the wrong order of mean ranks gains by an exchange.
    """
    order = np.argsort(best)
    against = np.triu(np.maximum(wins.T - wins, 0)[np.ix_(order, order)])
    return float(np.cumsum(against.sum(axis=1) - against.sum(axis=0)).max())


class MallowsChain:
    def __init__(self, posterior: MallowsPosterior, rng: np.random.Generator) -> None:
        self._posterior, self._rng, self._ladder = posterior, rng, None
        self._center, self._numbers = (
            posterior.target.prior.center.copy(),
            posterior.first_numbers(),
        )
        self._is_logged = posterior.prior.low == 0 and posterior.prior.high == math.inf
        self.batch = posterior.batch
        if posterior.fixed_center is not None:
            self._center = as_ints(posterior.fixed_center).copy()
        elif not posterior.is_tempered:
            self._center, self._numbers, _ = posterior.climb_from_below(rng)
        else:
            name = "position" if posterior.prior.low < posterior.prior.high else None
            self._ladder = LadderExchange(
                "center", name, posterior.target, self._theta, self._log_posterior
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
        basins = self._ladder.basins if self._ladder else None
        is_split = np.full(count, bool(basins and basins.are_unweighed))
        stats = {"ranking_moved": moved, "unweighed_modes": is_split}
        return {"center": centers, "theta": thetas}, stats

    def doubts(self) -> list[str]:
        return self._ladder.doubts() if self._ladder else []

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

    def _log_posterior(self, point: Point) -> float:
        theta, prior = self._theta(point)
        return log_density(self._posterior.target, as_ints(point["center"]), theta) + prior
