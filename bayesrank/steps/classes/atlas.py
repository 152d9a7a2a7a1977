"""Normal approximations at the peaks of a mixture, and which of them a state is nearest to."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import softmax

from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.kernels.differences import differences
from bayesrank.steps.classes.search import NEGLIGIBLE_LOG_RATIO, Top
from bayesrank.steps.classes.space import Space, State
from bayesrank.steps.jumps import Mode

_MOST_MODES = 64
_WIDEST_SD = 3.0
_COST_OF_ANOTHER_CENTER = 10.0


class Place(NamedTuple):
    mode: int
    order: tuple[int, ...]
    """The state's class that answers to each of the mode's."""


class Atlas:
    def __init__(self, space: Space, tops: list[Top]) -> None:
        self._space = space
        tops = [
            top for top in tops[:_MOST_MODES] if top.height > tops[0].height - NEGLIGIBLE_LOG_RATIO
        ]
        self.modes = [self._approximate(top.state) for top in tops]
        log_masses = np.array(
            [top.height + mode.log_volume for top, mode in zip(tops, self.modes, strict=True)]
        )
        # Flatter than the approximate masses, which can be far out.
        self.chances = softmax(0.6 * log_masses)
        self._centers = np.array([mode.ranks for mode in self.modes])
        self._means = np.array([space.by_class(mode.values) for mode in self.modes])
        self._sds = np.array(
            [
                np.linalg.norm([space.by_class(x) for x in mode.scale.T], axis=0)
                for mode in self.modes
            ]
        )

    def _approximate(self, state: State) -> Mode:
        [curvature] = differences(lambda x: [self._space.slope(state.centers, x)[1]], state.values)
        precisions, axes = np.linalg.eigh(-(curvature + curvature.T) / 2)
        sds = np.maximum(np.abs(precisions), _WIDEST_SD**-2) ** -0.5
        return Mode(state.centers, state.values, axes * sds @ axes.T, float(np.log(sds).sum()))

    def locate(self, state: State) -> Place:
        """Any rule would keep the posterior. This one makes the moves likely to be accepted."""
        gaps = (self._space.by_class(state.values) - self._means[:, :, None]) / self._sds[
            :, :, None
        ]
        costs = (2.5 * np.log1p(gaps**2 / 4) + np.log(self._sds[:, :, None])).sum(axis=3)
        apart = np.abs(state.centers - self._centers[:, :, None]).sum(axis=3)
        costs += apart + _COST_OF_ANOTHER_CENTER * (apart > 0)
        bounds, least = costs.min(axis=2).sum(axis=1), np.inf
        place = Place(0, tuple(range(costs.shape[1])))
        for mode in np.argsort(bounds):
            if not bounds[mode] < least:
                break
            own, order = linear_sum_assignment(costs[mode])
            if (cost := costs[mode, own, order].sum()) < least:
                least, place = cost, Place(int(mode), tuple(order.tolist()))
        return place

    def standardize(self, state: State, place: Place) -> tuple[Ints, Floats]:
        """The centres in the mode's order, and the values in its standard units."""
        mode, (centers, values) = (
            self.modes[place.mode],
            self._space.reorder(state, np.array(place.order)),
        )
        return centers, np.linalg.solve(mode.scale, values - mode.values)

    def restore(self, centers: Ints, units: Floats, place: Place) -> State:
        mode = self.modes[place.mode]
        return self._space.reorder(
            State(centers, mode.values + mode.scale @ units), np.argsort(place.order)
        )

    def axes(self, place: Place) -> Floats:
        """The mode's ``scale``, for a state whose classes are in that place's order."""
        mode, back = self.modes[place.mode], np.argsort(place.order)
        return np.array(
            [self._space.reorder(State(mode.ranks, x), back).values for x in mode.scale.T]
        ).T
