"""Finding the modes of a ranking in any model, and jumping between them.

A mode is a joint one. With a ``theta`` for each group of judges, say, a centre that suits one group
drives the other's ``theta`` to 0, and no change of the centre alone leads out again.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.kernels.place_maps import place_maps
from bayesrank.steps.blas import one_blas_thread
from bayesrank.steps.jumps import MOST_MODES, Mode, jump
from bayesrank.steps.point_function import OfPoint, Point

_CLIMBS_PER_SEARCH = 16
# A variable with more rankings than this holds one for each judge, with no deep modes to find.
_MOST_RANKINGS_SEARCHED = 50
_MOST_STEPS_PER_CLIMB = 2000
_MOST_ALTERNATIONS = 3
_NEGLIGIBLE_LOG_RATIO = 30.0
_DECISIVE_LOG_RATIO = 3.0


class _Landscape:
    """The log density of one ranking and its continuous companions, with all else at a point."""

    def __init__(self, search: "ModeSearch", point: Point, index: tuple) -> None:
        self._search, self._point, self._index = search, point, index
        self.ranks = point[search.name][index].copy()
        self.values = np.concatenate([[], *(point[name].ravel() for name in search.companions)])

    def point_at(self, ranks: Ints, values: Floats) -> Point:
        rankings = self._point[self._search.name].copy()
        rankings[self._index] = ranks
        point, used = self._point | {self._search.name: rankings}, 0
        for name in self._search.companions:
            size = point[name].size
            point[name] = values[used : used + size].reshape(point[name].shape).copy()
            used += size
        return point

    def height(self, ranks: Ints, values: Floats) -> float:
        height = float(self._search.log_density(self.point_at(ranks, values)))
        return -np.inf if np.isnan(height) else height

    def climb(self, rng: np.random.Generator, ranks: Ints, values: Floats) -> tuple[Ints, Floats]:
        """Improve the ranking and the values in turn."""
        for _ in range(_MOST_ALTERNATIONS):
            before, ranks = ranks, self._climb_ranks(rng, ranks, values)
            values = self.best_values(ranks, values)
            if not values.size or np.array_equal(before, ranks):
                break
        return ranks, values

    def best_values(self, ranks: Ints, values: Floats) -> Floats:
        if not values.size or not np.isfinite(self.height(ranks, values)):
            return values
        options = {"maxiter": 50, "ftol": 1e-8}
        return minimize(self._loss, values, (ranks,), "L-BFGS-B", jac=True, options=options).x

    def mode(self, ranks: Ints, values: Floats) -> Mode:
        if not values.size:
            return Mode(ranks)
        slope = self._loss(values, ranks)[1]
        steps = 1e-5 * np.eye(values.size)
        curvature = np.array([self._loss(values + step, ranks)[1] - slope for step in steps]) / 1e-5
        precisions, axes = np.linalg.eigh((curvature + curvature.T) / 2)
        sds = np.maximum(np.abs(precisions), 1e-2) ** -0.5
        return Mode(ranks, values, axes * sds @ axes.T, float(np.log(sds).sum()))

    def _climb_ranks(self, rng: np.random.Generator, ranks: Ints, values: Floats) -> Ints:
        height, idle = self.height(ranks, values), 0
        for places in place_maps(rng, len(ranks), _MOST_STEPS_PER_CLIMB):
            proposal = places[ranks - 1]
            proposed = self.height(proposal, values)
            idle = 0 if proposed > height else idle + 1
            if proposed >= height:
                ranks, height = proposal, proposed
            if idle > 2 * len(ranks) ** 2:
                break
        return ranks

    def _loss(self, values: Floats, ranks: Ints) -> tuple[float, Floats]:
        height, slope = self._search.with_gradient(self.point_at(ranks, values))
        if np.isfinite(height) and np.isfinite(slope).all():
            return -float(height), -slope
        return 1e30, np.zeros(values.size)


class ModeSearch:
    """Climbs from dispersed starts while the chain tunes, and jumps between the tops it found."""

    def __init__(
        self,
        name: str,
        companions: Sequence[str],
        log_density: OfPoint,
        with_gradient: OfPoint,
        observed_rows: Ints,
    ) -> None:
        self.name, self.companions = name, companions
        self.log_density, self.with_gradient = log_density, with_gradient
        self._observed_rows = observed_rows

    def start(self, rng: np.random.Generator, point: Point, tune: int) -> Point:
        self._modes: dict[tuple, list[Mode]] = {}
        self._iteration = 0
        # The other variables are far from the posterior at first, so the search is repeated.
        self._search_at = {0, tune // 4, tune // 2}
        return point

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        count = point[self.name][..., 0].size
        if count > _MOST_RANKINGS_SEARCHED:
            return point
        for index in np.ndindex(point[self.name].shape[:-1]):
            land = _Landscape(self, point, index)
            if self._iteration in self._search_at:
                with one_blas_thread():
                    found = self._search(rng, land, index, max(2, _CLIMBS_PER_SEARCH // count))
            else:
                found = jump(rng, land.height, land.ranks, land.values, self._modes[index])
            point = land.point_at(*found)
        self._iteration += 1
        return point

    def _search(
        self, rng: np.random.Generator, land: _Landscape, index: tuple, climbs: int
    ) -> tuple[Ints, Floats]:
        """Renew the list of modes, and return where the chain should stand."""
        starts = [(land.ranks, land.values)]
        starts += [(mode.ranks, mode.values) for mode in self._modes.get(index, [])]
        for climb in range(climbs):
            scores = rng.random(len(land.ranks))
            if climb % 2 and len(self._observed_rows):  # A judge's ranking, with its ties broken.
                scores += rng.choice(self._observed_rows)
            ranks = np.argsort(np.argsort(scores)) + 1
            starts.append((ranks, land.best_values(ranks, land.values)))

        tops = [land.climb(rng, *start) for start in starts]
        by_height = sorted(tops, key=lambda top: land.height(*top))
        modes = [land.mode(*top) for top in {tuple(top[0]): top for top in by_height}.values()]
        weights = {mode: land.height(mode.ranks, mode.values) + mode.log_volume for mode in modes}
        modes.sort(key=weights.__getitem__, reverse=True)
        best = modes[0]
        self._modes[index] = [
            mode
            for mode in modes[:MOST_MODES]
            if weights[mode] >= weights[best] - _NEGLIGIBLE_LOG_RATIO
        ]
        # Moving the values upsets their own sampler's tuning, so later it takes a clear gain.
        gain = weights[best] - land.height(*tops[0]) - land.mode(*tops[0]).log_volume
        if self._iteration == 0 or gain > _DECISIVE_LOG_RATIO:
            return best.ranks, best.values
        return land.ranks, land.values
