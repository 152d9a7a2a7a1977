"""The log density of one ranking and its continuous companions, with all else held at a point."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from bayesrank.cancellation import checkpoint
from bayesrank.inference.maxima.differences import differences
from bayesrank.inference.point_function import Move, OfPoint, Point
from bayesrank.inference.steps.basins import State, move_values
from bayesrank.inference.steps.batch_moves import batch_sweep
from bayesrank.inference.steps.descendants import Subtree
from bayesrank.inference.steps.jumps import Mode, jump
from bayesrank.inference.steps.local_moves import local_sweep, place_maps
from bayesrank.kernels.compiled import Floats, Ints

_MOST_STEPS_PER_CLIMB = 2000
_MOST_ALTERNATIONS = 3


class JointDensity(NamedTuple):
    """Of a ranking-valued variable and the continuous variables that go with it."""

    subtree: Subtree
    companions: Sequence[str]
    log_density: OfPoint
    with_gradient: OfPoint
    """By the companions' values, in their order."""
    update: Move | None = None
    """A quicker draw of both than local moves and slices, if there is one."""
    log_densities: OfPoint | None = None
    """The terms of each ranking apart, if the variable is a batch of independent ones."""


class ConditionalDensity:
    """An empty ``index`` stands for the whole variable."""

    def __init__(
        self, density: JointDensity, point: Point, index: tuple, modes: Sequence[Mode]
    ) -> None:
        self._density, self._point, self._index, self.modes = density, point, index, modes
        self.state = self._state_at(point)

    def point_at(self, ranks: Ints, values: Floats) -> Point:
        point, used = self._density.subtree.moved(self._point, self._index, ranks), 0
        for name in self._density.companions:
            size = point[name].size
            point[name] = values[used : used + size].reshape(point[name].shape).copy()
            used += size
        return point

    def log_density(self, ranks: Ints, values: Floats) -> float:
        checkpoint()
        value = float(self._density.log_density(self.point_at(ranks, values)))
        return -np.inf if np.isnan(value) else value

    def update(self, rng: np.random.Generator, state: State, widths: Floats) -> State:
        state = State(*jump(rng, self.log_density, *state, self.modes))
        if self._density.update:
            return self._state_at(self._density.update.move(rng, self.point_at(*state), True))
        return move_values(rng, self, State(self.sweep(rng, state)[0], state.values), widths)

    def sweep(self, rng: np.random.Generator, state: State) -> tuple[Ints, float]:
        """The ranking after local moves, and what they added to the log density."""
        before = self.log_density(*state)
        if state.ranks.ndim > 1 and (each := self._density.log_densities):
            name = self._density.subtree.name
            ranks = batch_sweep(rng, name, each, self.point_at(*state))[name]
            return ranks, self.log_density(ranks, state.values) - before
        log_density = partial(self.log_density, values=state.values)
        ranks, after = local_sweep(rng, log_density, state.ranks, before)
        return ranks, after - before

    def anneal(
        self, rng: np.random.Generator, state: State, end: Floats, sweeps: int
    ) -> tuple[Ints, float]:
        ranks, total = state.ranks, 0.0
        for values in np.linspace(state.values, end, sweeps + 2)[1:-1]:
            ranks, gain = self.sweep(rng, State(ranks, values))
            total += gain
        return ranks, total

    def climb(self, rng: np.random.Generator, ranks: Ints, values: Floats) -> State:
        """Improve the ranking and the values in turn."""
        for _ in range(_MOST_ALTERNATIONS):
            before, ranks = ranks, self._climb_ranks(rng, ranks, values)
            values = self.best_values(ranks, values)
            if not values.size or np.array_equal(before, ranks):
                break
        return State(ranks, values)

    def best_values(self, ranks: Ints, values: Floats) -> Floats:
        if not values.size or not np.isfinite(self.log_density(ranks, values)):
            return values
        options = {"maxiter": 50, "ftol": 1e-8}
        return minimize(self._loss, values, (ranks,), "L-BFGS-B", jac=True, options=options).x

    def mode(self, ranks: Ints, values: Floats) -> Mode:
        if not values.size:
            return Mode(ranks)
        [curvature] = differences(lambda x: self._loss(x, ranks)[1:], values)
        precisions, axes = np.linalg.eigh((curvature + curvature.T) / 2)
        sds = np.maximum(np.abs(precisions), 1e-2) ** -0.5
        return Mode(ranks, values, axes * sds @ axes.T, float(np.log(sds).sum()))

    def _state_at(self, point: Point) -> State:
        values = np.concatenate([[], *(point[name].ravel() for name in self._density.companions)])
        return State(point[self._density.subtree.name][self._index].copy(), values)

    def _climb_ranks(self, rng: np.random.Generator, ranks: Ints, values: Floats) -> Ints:
        current, idle = self.log_density(ranks, values), 0
        for places in place_maps(rng, len(ranks), _MOST_STEPS_PER_CLIMB):
            proposal = places[ranks - 1]
            proposed = self.log_density(proposal, values)
            idle = 0 if proposed > current else idle + 1
            if proposed >= current:
                ranks, current = proposal, proposed
            if idle > 2 * len(ranks) ** 2:
                break
        return ranks

    def _loss(self, values: Floats, ranks: Ints) -> tuple[float, Floats]:
        checkpoint()
        value, gradient = self._density.with_gradient(self.point_at(ranks, values))
        if np.isfinite(value) and np.isfinite(gradient).all():
            return -float(value), -gradient
        return 1e30, np.zeros(values.size)
