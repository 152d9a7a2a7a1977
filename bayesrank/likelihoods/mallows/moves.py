"""Moves for a variable that is the centre of observed Mallows rows."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayesrank.distances import from_code
from bayesrank.graphs.variables import MallowsVariable
from bayesrank.inference.point_function import Move, Point, PointFunction
from bayesrank.inference.steps.basins import Basins, State
from bayesrank.inference.steps.jumps import MOST_MODES, Mode, jump
from bayesrank.inference.steps.special_moves import CenteredRows, SpecialMoves, special_moves
from bayesrank.inference.steps.structure import Structure, is_one_real
from bayesrank.kernels.compiled import Floats, Ints, as_floats
from bayesrank.kernels.proposals import accepts
from bayesrank.likelihoods.mallows.conditional import MallowsConditional, find_basins
from bayesrank.likelihoods.mallows.conflict import CONFLICT, CONFLICT_REMEDY, is_target_contradicted
from bayesrank.likelihoods.mallows.starts import Start, best_starts
from bayesrank.likelihoods.mallows.sweeps import Target, log_density, plan_sweep, sweep
from bayesrank.likelihoods.mallows.target import fixed_prior, make_target
from bayesrank.likelihoods.mallows.tempering import Ladder, compile_ladder, ladder_size
from bayesrank.likelihoods.mallows.theta_grid import ThetaGrid, look_up

_SWEEP_WORK = 2e5
_LADDER_WORK = 3e5
_ROUNDS_PER_DRAW = (1 / 16, 8)
_POSITIONS = 1e-3 * np.sinh(np.linspace(-14, 14, 4001))
_LARGEST_THETA = 1e3
_SHARE_OF_A_MODE = 0.01


@special_moves.register(MallowsVariable)
def _moves(op: MallowsVariable, rows: CenteredRows, structure: Structure) -> SpecialMoves:
    model, prior = structure.model, fixed_prior(rows.center)
    value, inputs = model.rvs_to_values[rows.center], structure.value_inputs(rows.spread)
    target = make_target(op, rows.patterns, rows.counts, prior)
    # Given the other variables, the target is then the centre's exact conditional.
    is_exact = rows.is_alone and prior is not None
    # The ladder can carry theta if it is fixed, or a function of one real number.
    is_tempered = len(inputs) <= 1 and all(map(is_one_real, inputs))
    if not (is_exact or is_tempered):
        return SpecialMoves()
    carried = inputs[0] if inputs and is_tempered else None
    terms = pt.zeros(()) if carried is None else structure.terms[model.values_to_rvs[carried]]
    theta, moves = structure.compile([rows.spread, terms.sum()]), list[Move]()
    if is_tempered:
        name = None if carried is None else carried.name
        density = structure.compiled_log_density(value, *inputs)
        moves.append(LadderExchange(value.name, name, target, theta, density))
    if is_exact:
        moves.append(CenterSweep(value.name, target, theta))
    return SpecialMoves(moves, is_exact and is_tempered, is_exact)


class CenterSweep(Move):
    """The compiled update of the centre, for a target that is its exact conditional."""

    def __init__(self, name: str, target: Target, theta: PointFunction) -> None:
        self._name, self._target, self._theta = name, target, theta
        self._proposals = plan_sweep(target, _SWEEP_WORK)[0]

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        center, theta = point[self._name].copy(), float(self._theta(point)[0])
        sweep(rng, self._target, center, theta, 1.0, self._proposals)
        return point | {self._name: center}


class LadderExchange(Move):
    """Exchanges the centre, and the one variable behind ``theta``, with a tempered ladder.

    The ladder's own target stays fixed, and only resembles the model. The chain samples the
    product of the two, and an exchange is accepted by the Metropolis rule for that product. So the
    model may hold anything else, and other steps may update ``theta`` too. The top rung also
    jumps between any ``basins``.
    """

    def __init__(
        self,
        name: str,
        theta_name: str | None,
        target: Target,
        theta: Callable[[Point], Any],
        log_density: Callable[[Point], Any],
    ) -> None:
        self._name, self._theta_name, self._target = name, theta_name, target
        self._theta, self._log_density = theta, log_density
        self.basins: Basins | None = None
        compile_ladder(target)

    def start(self, rng: np.random.Generator, point: Point, tune: int) -> Point:
        target, grid = self._target, self._grid(point)
        starts = best_starts(rng, target, grid, ladder_size(target))
        if len(grid.thetas) > 1:
            self._conditional = MallowsConditional(target, grid)
            self.basins = find_basins(rng, target, grid, starts)
            starts = _in_one_basin(starts, self.basins, grid)
        self._ladder = Ladder(rng, target, grid, starts)
        self._rounds_per_draw = np.clip(_LADDER_WORK / self._ladder.round_work, *_ROUNDS_PER_DRAW)
        self._rounds_due = 0.0
        self._draws: list[tuple[Ints, float]] = []
        self._visits: Counter[tuple] = Counter()
        self._modes: list[Mode] = []
        # PyMC starts all chains at one point. Each moves to where its own ladder stands.
        top = self._with_top_rung(point)
        return top if np.isfinite(self._log_density(top)) else point

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        if self.basins and self.basins.are_several:
            self._jump_between_basins(rng, self.basins)
        rounds, self._rounds_due = divmod(self._rounds_due + self._rounds_per_draw, 1)
        if rounds:
            self._ladder.advance(rng, int(rounds), adapt=tuning)
            point = self._exchange(rng, point)
            if tuning:
                self._visits.update(map(tuple, self._ladder.centers_near_the_top().tolist()))
        if not tuning and self._visits:
            self._keep_modes()

        def weigh(ranks: Ints, _: Floats) -> float:
            return float(self._log_density(point | {self._name: ranks}))

        ranks, _ = jump(rng, weigh, point[self._name], np.zeros(0), self._modes)
        point = point | {self._name: ranks}
        if self._target.prior.theta and not tuning:
            self._draws.append((ranks, float(self._theta(point)[0])))
        return point

    def has_unweighed_modes(self) -> bool:
        return bool(self.basins and self.basins.are_unweighed)

    def doubts(self) -> list[str]:
        return [CONFLICT, CONFLICT_REMEDY] if self.is_prior_contradicted() else []

    def is_prior_contradicted(self) -> bool:
        """By the draws so far."""
        centers, thetas = ([draw[at] for draw in self._draws] for at in range(2))
        return is_target_contradicted(self._target, np.array(centers), np.array(thetas))

    def _jump_between_basins(self, rng: np.random.Generator, basins: Basins) -> None:
        """The next round of the ladder renews the rung's log density."""
        rungs = self._ladder.rungs
        top = State(rungs.centers[0], rungs.positions[:1])
        rungs.centers[0], rungs.positions[:1] = basins.jump(rng, self._conditional, top)

    def _keep_modes(self) -> None:
        """The ladder finds sharp modes far sooner than it weighs them, so jump between them too."""
        fewest = max(3, _SHARE_OF_A_MODE * self._visits.total())
        commonest = self._visits.most_common(MOST_MODES)
        self._modes = [Mode(np.array(ranks)) for ranks, count in commonest if count >= fewest]
        self._visits.clear()

    def _exchange(self, rng: np.random.Generator, point: Point) -> Point:
        ladder, rungs = self._ladder, self._ladder.rungs
        position = point[self._theta_name].item() if self._theta_name else 0.0
        theta, given_prior = look_up(ladder.grid, position)
        given_density = log_density(self._target, point[self._name], theta)
        proposal = self._with_top_rung(point)
        log_ratio = float(self._log_density(proposal)) - float(self._log_density(point))
        if not accepts(rng, log_ratio + given_density + given_prior - ladder.top_log_density()):
            return point
        rungs.centers[0], rungs.positions[0] = point[self._name], position
        rungs.log_densities[0] = given_density
        return proposal

    def _with_top_rung(self, point: Point) -> Point:
        rungs = self._ladder.rungs
        return self._at(point, rungs.positions[0]) | {self._name: rungs.centers[0].copy()}

    def _at(self, point: Point, position: float) -> Point:
        if self._theta_name is None:
            return point
        return point | {self._theta_name: np.full_like(point[self._theta_name], position)}

    def _grid(self, point: Point) -> ThetaGrid:
        """Tabulate ``theta`` and its prior over the unconstrained variable that PyMC samples."""
        if self._theta_name is None:
            return ThetaGrid.fixed(float(self._theta(point)[0]))
        here = point[self._theta_name].item()
        positions = np.union1d(_POSITIONS, here)
        thetas, log_priors = np.array([self._theta(self._at(point, x)) for x in positions]).T
        code, n_items = self._target.normalizer[:2]
        largest = _LARGEST_THETA / from_code(code).unit(n_items)
        usable = np.isfinite(log_priors) & (np.abs(thetas) <= largest) | (positions == here)
        return ThetaGrid(*(as_floats(x[usable]) for x in (positions, thetas, log_priors)))


def _in_one_basin(starts: list[Start], basins: Basins, grid: ThetaGrid) -> list[Start]:
    """Rungs that began in different basins would trade places, which looks like mixing."""
    if not basins.are_several:
        return starts
    ranks, values = basins.start
    home, theta = basins.nearest(values), look_up(grid, values[0])[0]

    def may_stay(start: Start) -> bool:
        is_opposite = look_up(grid, start.position)[0] * theta < 0
        return is_opposite or basins.nearest(np.array([start.position])) == home

    first = Start(ranks, values[0])
    return [first, *(start if may_stay(start) else first for start in starts[:-1])]
