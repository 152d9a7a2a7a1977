"""Parallel tempering over a Mallows centre and its ``theta``.

Local moves cannot leave a sharp mode, nor change the sign of ``theta``. A ladder of replicas sees
the likelihood raised to powers from 1 down to 0. Modes found on the hot rungs climb to the top by
exchanges between neighbours, tried on even and odd pairs in turn.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints, jit
from bayesrank.kernels.mallows.starts import climb, starting_centers
from bayesrank.kernels.mallows.sweeps import Target, log_density, plan_sweep, sweep
from bayesrank.kernels.mallows.tally import tally_work
from bayesrank.kernels.proposals import accepts

_SWEEP_WORK = 2e4
_WARM_UP_WORK = 5e8
_NEAR_THE_TOP = 10.0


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


class Rungs(NamedTuple):
    """The state of each replica, coldest first."""

    powers: Floats
    step_sizes: Floats
    rejections: Floats
    """The summed chance that an exchange with the next rung is refused."""
    centers: Ints
    positions: Floats
    log_densities: Floats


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


@partial(jit, nogil=True)
def _advance(
    rng: np.random.Generator,
    target: Target,
    grid: ThetaGrid,
    rungs: Rungs,
    proposals: int,
    first_round: int,
    rounds: int,
    adapt: bool,
) -> None:
    powers, step_sizes, rejections, centers, positions, log_densities = rungs
    for round_number in range(first_round, first_round + rounds):
        for rung in range(len(powers)):
            theta, log_prior = look_up(grid, positions[rung])
            log_densities[rung] = sweep(rng, target, centers[rung], theta, powers[rung], proposals)
            if len(grid.positions) == 1:
                continue
            position = positions[rung] + step_sizes[rung] * (2 * rng.random() - 1)
            theta, proposed_prior = look_up(grid, position)
            accepted = False
            if proposed_prior > -np.inf:
                proposed = log_density(target, centers[rung], theta)
                gain = powers[rung] * (proposed - log_densities[rung])
                accepted = accepts(rng, gain + proposed_prior - log_prior)
                if accepted:
                    positions[rung], log_densities[rung] = position, proposed
            if adapt:
                step_sizes[rung] *= 1.2 if accepted else 0.87
        for cold in range(round_number % 2, len(powers) - 1, 2):
            hot = cold + 1
            log_ratio = (powers[cold] - powers[hot]) * (log_densities[hot] - log_densities[cold])
            rejections[cold] += 1 - math.exp(min(log_ratio, 0.0))
            if accepts(rng, log_ratio):
                positions[cold], positions[hot] = positions[hot], positions[cold]
                log_densities[cold], log_densities[hot] = log_densities[hot], log_densities[cold]
                for item in range(centers.shape[1]):
                    centers[cold, item], centers[hot, item] = (
                        centers[hot, item],
                        centers[cold, item],
                    )


def compile_ladder(target: Target) -> None:
    """Compile or load the kernels now, so that forked chains need not each do it."""
    rng, grid, nothing = np.random.default_rng(0), ThetaGrid.fixed(0.0), np.zeros(0)
    center = target.prior.center.copy()
    rungs = Rungs(nothing, nothing, nothing, center[None][:0], nothing, nothing)
    _advance(rng, target, grid, rungs, 0, 0, 0, False)
    sweep(rng, target, center, look_up(grid, 0.0)[0], 1.0, 0)
    log_density(target, center, 0.0)
    accepts(rng, 0.0)


class Ladder:
    """A set of replicas, started from dispersed and optimised points, and warmed up."""

    def __init__(self, rng: np.random.Generator, target: Target, grid: ThetaGrid) -> None:
        self.target, self.grid = target, grid
        n_judges = max(target.tally.n_judges, 1.0)
        size = min(32, 6 + int(math.log2(n_judges) / 2) + target.normalizer.n_items // 2)
        self._proposals, sweep_work = plan_sweep(target, _SWEEP_WORK)
        self.round_work = size * (sweep_work + sum(tally_work(target.tally)))
        self._rounds = 0
        # Below this power, all the judges together weigh less than a hundredth of one.
        self._faint_power = 0.01 / n_judges

        starts = self._starts(rng, size, optimised=True)
        # Weak data may leave most of the posterior spread thin, where no climb leads, and ladders
        # cross slowly between the two. Half the chains then start there, so that R-hat can tell.
        if self._is_weak(*starts[0][:2]) and rng.random() < 0.5:
            starts = self._starts(rng, size, optimised=False)
        powers = self._powers(np.linspace(1, 0, size))
        self.rungs = Rungs(
            powers,
            1 / np.sqrt(1 + powers * n_judges),
            np.zeros(size - 1),
            as_ints([center for center, _, _ in starts]),
            as_floats([position for _, position, _ in starts]),
            np.zeros(size),
        )
        self._respace_at = 16
        for _ in range(int(np.clip(_WARM_UP_WORK / self.round_work, 64, 1024)) // 16):
            self.advance(rng, 16, adapt=True)

    def advance(self, rng: np.random.Generator, rounds: int, adapt: bool = False) -> None:
        _advance(
            rng, self.target, self.grid, self.rungs, self._proposals, self._rounds, rounds, adapt
        )
        self._rounds += rounds
        if adapt and self._rounds >= self._respace_at:
            self._respace()
            self._respace_at *= 2

    def centers_near_the_top(self) -> Ints:
        heights = self.rungs.log_densities
        return self.rungs.centers[heights > heights[0] - _NEAR_THE_TOP]

    def weigh(self, center: Ints, position: float) -> tuple[float, float]:
        """The two parts of the top rung's log density: the target's, and the prior of ``theta``."""
        theta, log_prior = look_up(self.grid, position)
        return log_density(self.target, center, theta), log_prior

    def top_log_density(self) -> float:
        return self.rungs.log_densities[0] + look_up(self.grid, self.rungs.positions[0])[1]

    def _is_weak(self, center: Ints, position: float) -> bool:
        """Whether this centre gains less over uniform rankings than its prior odds cost."""
        gain = self.weigh(center, position)[0] - log_density(self.target, center, 0.0)
        return len(self.grid.thetas) > 1 and gain < math.lgamma(len(center) + 1)

    def _starts(
        self, rng: np.random.Generator, count: int, optimised: bool
    ) -> list[tuple[Ints, float, float]]:
        """Centres with their best positions and log densities, best first."""
        thetas = self.grid.thetas
        signs = [sign for sign in (1, -1) if (sign * thetas > 0).any()] or [1]
        starts = []
        for sign in signs:
            side = np.flatnonzero(sign * thetas >= 0)
            probe = thetas[side[np.abs(thetas[side] - 0.1 * sign).argmin()]]
            centers = starting_centers(rng, self.target.tally, sign, count // len(signs) + 1)
            for center in centers:
                if optimised:
                    climb(rng, self.target, center, probe)
                else:
                    rng.shuffle(center)
            if self.target.prior.theta:
                centers.append(self.target.prior.center.copy())
            for center in centers:
                position = self._best_position(center, side[0], side[-1])
                starts.append((center, position, sum(self.weigh(center, position))))
        return sorted(starts, key=lambda start: -start[2])[:count]

    def _best_position(self, center: Ints, first: int, last: int) -> float:
        positions = self.grid.positions
        if first == last:
            return float(positions[first])

        def position_at(index: float) -> float:
            return float(np.interp(index, np.arange(len(positions)), positions))

        best = minimize_scalar(
            lambda index: -sum(self.weigh(center, position_at(index))),
            bounds=(first, last),
            method="bounded",
            options={"xatol": 0.1},
        )
        return position_at(best.x)

    def _powers(self, heights: Floats) -> Floats:
        """Powers from 0 to 1, spaced geometrically except next to 0."""
        powers = self._faint_power * np.expm1(heights * np.log1p(1 / self._faint_power))
        return np.where(heights == 1, 1.0, powers)

    def _respace(self) -> None:
        """Move the rungs so that all exchanges are refused about equally often."""
        rungs = self.rungs
        heights = np.log1p(rungs.powers / self._faint_power) / np.log1p(1 / self._faint_power)
        heights[0] = 1.0
        # The even share keeps rungs where no exchange happened to be refused.
        barrier = np.cumsum([0, *(rungs.rejections + 0.2 * rungs.rejections.mean() + 1e-9)])
        moved = np.interp(np.linspace(0, barrier[-1], len(heights)), barrier, heights)
        rungs.step_sizes[:] = np.interp(-moved, -heights, rungs.step_sizes)
        rungs.powers[:] = self._powers(moved)
        rungs.rejections[:] = 0
