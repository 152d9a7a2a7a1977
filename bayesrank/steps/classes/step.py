"""The step method for latent classes. It moves all the variables, with the labels summed out."""

from typing import Any, ClassVar

import numpy as np
from pymc.step_methods.compound import BlockedStep, StepMethodState
from pymc.util import get_random_generator

from bayesrank.kernels.compiled import Floats
from bayesrank.kernels.proposals import accepts, propose
from bayesrank.steps.classes.atlas import Atlas, Place
from bayesrank.steps.classes.search import survey
from bayesrank.steps.classes.space import Space, State
from bayesrank.steps.point_function import Point

_WORK_PER_MOVE = 5e5
_EVALUATIONS_PER_SLICE = 6
_SLICE_WIDTH = 4.0
_JUMPS = 3
_PATH_LENGTH, _MOST_LEAPS = 2.2, 24
_TARGET_ACCEPTANCE = 0.8


class ClassesStep(BlockedStep):
    """The chains share the peaks that several searches found. Every move keeps the posterior
    whatever those are: they only shape the proposals."""

    name = "classes"
    default_blocked = True
    stats_dtypes_shapes: ClassVar[dict] = {"log_density": (float, []), "peak_searches": (int, [])}
    _state_class = StepMethodState

    def __init__(
        self, vars: list, space: Space, random_seed: Any, model: Any = None, blocked: bool = True
    ) -> None:
        self.vars, self._space = vars, space
        tops, self._agreeing = survey(np.random.default_rng(random_seed), space)
        self._atlas = Atlas(space, tops)
        self.rng, self.tune = get_random_generator(None), True
        self._evaluations = _WORK_PER_MOVE / space.work
        propose(self.rng, np.arange(1, 3), np.arange(1, 3))  # Compile before the chains fork.
        accepts(self.rng, 0.0)

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self.tune, self._is_new = tune > 0, True

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        if self._is_new:  # Later points are this step's own, since no other moves a variable.
            self._state = self._begin()
            self._height = self._space.height(*self._state)
        if len(self._atlas.modes) > 1:
            for _ in range(_JUMPS):
                self._jump()
        if self._state.centers.shape[1] > 1:
            self._move_centers()
        self._glide()
        self._slice()
        self._try(self._space.reorder(self._state, self.rng.permutation(self._space.n_classes)))
        stats = {"log_density": self._height, "peak_searches": self._agreeing}
        return point | self._space.write(self._state), [stats]

    def _begin(self) -> State:
        self._is_new, self._log_steps = False, np.full(len(self._atlas.modes), -0.7)
        self._visits = np.zeros(len(self._atlas.modes))
        self._axes: dict[Place, Floats] = {}
        mode = self._atlas.modes[self.rng.choice(len(self._visits), p=self._atlas.chances)]
        return State(mode.ranks, mode.values)

    def _try(self, proposal: State, log_factor: float = 0.0) -> None:
        height = self._space.height(*proposal)
        if accepts(self.rng, height - self._height + log_factor):
            self._state, self._height = proposal, height

    def _jump(self) -> None:
        """Rename the items and carry the values, so that one mode becomes another."""
        atlas, here = self._atlas, self._atlas.locate(self._state)
        there = here._replace(mode=int(self.rng.choice(len(atlas.modes), p=atlas.chances)))
        if there == here:
            return
        origin, destination = atlas.modes[here.mode], atlas.modes[there.mode]
        centers, units = atlas.standardize(self._state, here)
        sources = np.take_along_axis(np.argsort(origin.ranks), destination.ranks - 1, axis=1)
        proposal = atlas.restore(np.take_along_axis(centers, sources, axis=1), units, there)
        if atlas.locate(proposal) == there:  # Or there would be no way back.
            odds = np.log(atlas.chances[here.mode] / atlas.chances[there.mode])
            self._try(proposal, odds + destination.log_volume - origin.log_volume)

    def _move_centers(self) -> None:
        n_classes, n_items = self._state.centers.shape
        for turn in range(
            n_classes * int(np.clip(self._evaluations / n_classes, n_items - 1, 3 * n_items))
        ):
            centers = self._state.centers.copy()
            propose(self.rng, self._state.centers[turn % n_classes], centers[turn % n_classes])
            self._try(State(centers, self._state.values))

    def _glide(self) -> None:
        """Hamiltonian Monte Carlo in the units of the nearest mode, within its region."""
        rng, place = self.rng, self._atlas.locate(self._state)
        if place not in self._axes:
            self._axes[place] = self._atlas.axes(place)
        axes, (centers, values) = self._axes[place], self._state
        size = np.exp(self._log_steps[place.mode]) * rng.uniform(0.5, 1.2)
        leaps = min(int(np.ceil(rng.uniform(0.3, 1) * _PATH_LENGTH / size)), _MOST_LEAPS)
        momentum = rng.normal(size=len(values))
        height, slope = self._space.slope(centers, values)
        energy = momentum @ momentum / 2 - height
        for _ in range(leaps):
            momentum += size / 2 * slope @ axes
            values = values + size * axes @ momentum
            height, slope = self._space.slope(centers, values)
            momentum += size / 2 * slope @ axes
            if height == -np.inf:
                break
        gain = energy + height - momentum @ momentum / 2
        if self.tune:
            self._visits[place.mode] += 1
            miss = np.exp(min(gain, 0.0)) - _TARGET_ACCEPTANCE
            self._log_steps[place.mode] += miss * self._visits[place.mode] ** -0.6
        if accepts(rng, gain) and self._atlas.locate(State(centers, values)) == place:
            self._state, self._height = State(centers, values), height

    def _slice(self) -> None:
        """One value at a time, by shrinking (Neal, 2003). This owes nothing to the modes."""
        rng, size = self.rng, len(self._state.values)
        count = int(self._evaluations / _EVALUATIONS_PER_SLICE + rng.random())
        for at in rng.permutation(size)[:count]:
            centers, values = self._state.centers, self._state.values.copy()
            level, start = self._height - rng.exponential(), values[at]
            low = start - _SLICE_WIDTH * rng.random()
            high = low + _SLICE_WIDTH
            while True:
                values[at] = rng.uniform(low, high)
                if (height := self._space.height(centers, values)) >= level or high - low < 1e-12:
                    break
                low, high = (values[at], high) if values[at] < start else (low, values[at])
            self._state, self._height = State(centers, values), height
