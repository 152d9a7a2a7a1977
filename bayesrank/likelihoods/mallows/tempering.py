"""Parallel tempering over a Mallows centre and its ``theta``.

Local moves cannot leave a sharp mode, nor change the sign of ``theta``. A ladder of replicas sees
the likelihood raised to powers from 1 down to 0. Modes found on the hot rungs climb to the top by
exchanges between neighbours, tried on even and odd pairs in turn.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints, jit
from bayesrank.kernels.proposals import accepts
from bayesrank.likelihoods.mallows.starts import Start
from bayesrank.likelihoods.mallows.statistics import evaluation_work
from bayesrank.likelihoods.mallows.sweeps import Target, log_density, plan_sweep, sweep
from bayesrank.likelihoods.mallows.theta_grid import ThetaGrid, look_up

_SWEEP_WORK = 2e4
_WARM_UP_WORK = 5e8
_NEAR_THE_TOP = 10.0
_WORK_BETWEEN_CHECKPOINTS = 2e7


class Rungs(NamedTuple):
    """The state of each replica, coldest first."""

    powers: Floats
    step_sizes: Floats
    rejections: Floats
    """The summed chance that an exchange with the next rung is refused."""
    centers: Ints
    positions: Floats
    log_densities: Floats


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
    sweeps_between_checkpoints: int,
) -> None:
    powers, step_sizes, rejections, centers, positions, log_densities = rungs
    for round_number in range(first_round, first_round + rounds):
        for rung in range(len(powers)):
            checkpoint_every(sweeps_between_checkpoints, round_number * len(powers) + rung)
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
    _advance(rng, target, grid, rungs, 0, 0, 0, False, 1)
    sweep(rng, target, center, look_up(grid, 0.0)[0], 1.0, 0)
    log_density(target, center, 0.0)
    accepts(rng, 0.0)


def ladder_size(target: Target) -> int:
    n_judges = max(target.statistics.n_judges, 1.0)
    return min(32, 6 + int(math.log2(n_judges) / 2) + target.normalizer.n_items // 2)


class Ladder:
    """A replica from each of the starts, coldest first, warmed up."""

    def __init__(
        self, rng: np.random.Generator, target: Target, grid: ThetaGrid, starts: list[Start]
    ) -> None:
        self.target, self.grid = target, grid
        n_judges, size = max(target.statistics.n_judges, 1.0), len(starts)
        self._proposals, sweep_work = plan_sweep(target, _SWEEP_WORK)
        self.round_work = size * (sweep_work + sum(evaluation_work(target.statistics)))
        self._rounds = 0
        # Below this power, all the judges together weigh less than a hundredth of one.
        self._faint_power = 0.01 / n_judges

        powers = self._powers(np.linspace(1, 0, size))
        self.rungs = Rungs(
            powers,
            1 / np.sqrt(1 + powers * n_judges),
            np.zeros(size - 1),
            as_ints([start.center for start in starts]),
            as_floats([start.position for start in starts]),
            np.zeros(size),
        )
        self._respace_at = 16
        wanted = min(_WARM_UP_WORK / self.round_work, 8 * target.normalizer.n_items**2)
        for _ in range(int(np.clip(wanted, 64, 1024)) // 16):
            self.advance(rng, 16, adapt=True)

    def advance(self, rng: np.random.Generator, rounds: int, adapt: bool = False) -> None:
        state = self.target, self.grid, self.rungs, self._proposals, self._rounds
        sweeps = 1 + int(_WORK_BETWEEN_CHECKPOINTS * len(self.rungs.powers) / self.round_work)
        _advance(rng, *state, rounds, adapt, sweeps)
        self._rounds += rounds
        if adapt and self._rounds >= self._respace_at:
            self._respace()
            self._respace_at *= 2

    def centers_near_the_top(self) -> Ints:
        densities = self.rungs.log_densities
        return self.rungs.centers[densities > densities[0] - _NEAR_THE_TOP]

    def top_log_density(self) -> float:
        return self.rungs.log_densities[0] + look_up(self.grid, self.rungs.positions[0])[1]

    def _powers(self, levels: Floats) -> Floats:
        """Powers from 0 to 1, spaced geometrically except next to 0."""
        powers = self._faint_power * np.expm1(levels * np.log1p(1 / self._faint_power))
        return np.where(levels == 1, 1.0, powers)

    def _respace(self) -> None:
        """Move the rungs so that all exchanges are refused about equally often."""
        rungs = self.rungs
        levels = np.log1p(rungs.powers / self._faint_power) / np.log1p(1 / self._faint_power)
        levels[0] = 1.0
        # The even share keeps rungs where no exchange happened to be refused.
        barrier = np.cumsum([0, *(rungs.rejections + 0.2 * rungs.rejections.mean() + 1e-9)])
        moved = np.interp(np.linspace(0, barrier[-1], len(levels)), barrier, levels)
        rungs.step_sizes[:] = np.interp(-moved, -levels, rungs.step_sizes)
        rungs.powers[:] = self._powers(moved)
        rungs.rejections[:] = 0
