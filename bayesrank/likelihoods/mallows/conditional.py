"""A Mallows centre and the one number behind its ``theta``, as ``Basins`` takes them."""

import numpy as np

from bayesrank.cancellation import checkpoint
from bayesrank.distances.normalizer import is_exact_at
from bayesrank.inference.steps.basins import Basins, State, move_values
from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.likelihoods.mallows.annealing import anneal, schedule
from bayesrank.likelihoods.mallows.draws import draw_mallows
from bayesrank.likelihoods.mallows.starts import Start
from bayesrank.likelihoods.mallows.sweeps import Target, plan_sweep, sweep, uniform_prior
from bayesrank.likelihoods.mallows.theta_grid import ThetaGrid, best_position, look_up, weigh

_SWEEP_WORK = 1e5
_JUMP_WORK_PER_DRAW, _FEWEST_SWEEPS_PER_DRAW = 1e6, 4.0
_WORK_PER_CALL = 2e8


class MallowsConditional:
    def __init__(self, target: Target, grid: ThetaGrid) -> None:
        self._target, self._grid = target, grid
        self._proposals, self.sweep_work = plan_sweep(target, _SWEEP_WORK)

    def log_density(self, ranks: Ints, values: Floats) -> float:
        return weigh(self._target, self._grid, ranks, values[0])

    def update(self, rng: np.random.Generator, state: State, widths: Floats) -> State:
        ranks = state.ranks.copy()
        sweep(rng, self._target, ranks, self._theta(state.values), 1.0, self._proposals)
        return move_values(rng, self, State(ranks, state.values), widths)

    def anneal(
        self, rng: np.random.Generator, state: State, end: Floats, sweeps: int
    ) -> tuple[Ints, float]:
        thetas = schedule(self._target, self._theta(state.values), self._theta(end), sweeps)
        ranks, gain, run = state.ranks.copy(), 0.0, 1 + int(_WORK_PER_CALL / self.sweep_work)
        for first in range(0, sweeps, run):
            checkpoint()
            gain += anneal(rng, self._target, ranks, thetas[first : first + run], self._proposals)
        return ranks, gain

    def _theta(self, values: Floats) -> float:
        return look_up(self._grid, values[0])[0]


def find_basins(
    rng: np.random.Generator, target: Target, grid: ThetaGrid, starts: list[Start]
) -> Basins:
    """On the side of 0 that the judges favour. A ladder changes the sign more cheaply."""
    prior, n_items = target.prior, target.normalizer.n_items
    judges_alone = target._replace(prior=uniform_prior(n_items))
    sharp = max(starts, key=lambda start: weigh(judges_alone, grid, *start))
    side = grid.side(-1 if look_up(grid, sharp.position)[0] < 0 else 1)
    diffuse = n_items + 1 - sharp.center
    lowest = best_position(target, side, diffuse)
    if prior.theta and is_exact_at(prior.code, n_items):
        [diffuse] = draw_mallows(rng, prior.code, prior.center[None], np.array([prior.theta]))
    elif prior.theta:
        diffuse = prior.center
    conditional = MallowsConditional(target, side)
    return Basins(
        rng,
        conditional,
        [State(sharp.center, np.array([sharp.position])), State(diffuse, np.array([lowest]))],
        max(_JUMP_WORK_PER_DRAW / conditional.sweep_work, _FEWEST_SWEEPS_PER_DRAW),
    )
