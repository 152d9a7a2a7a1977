"""An iterated local search for the modes of a mixture."""

from collections.abc import Iterator
from functools import cache
from itertools import islice

import numpy as np

from bayesrank.affordable import check_memory
from bayesrank.inference.classes.bfgs import SETTLED, bfgs, neighbour_logps
from bayesrank.inference.classes.modes import DistinctModes, Mode
from bayesrank.inference.classes.seeds import Seeds
from bayesrank.inference.classes.space import Space, State
from bayesrank.inference.maxima.profile import neighbours
from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.kernels.likelihood import ranks_by_value

NEGLIGIBLE_LOG_RATIO = 12.0
_FEWEST_CLIMBS, _MOST_CLIMBS = 6, 400
_FEWEST_SEARCHES, _MOST_SEARCHES, _WORK_PER_SEARCH = 4, 12, 3e9
_ENOUGH_AGREEING = 3
_SEEDS_CLIMBED = 2
_AS_HIGH = 1.0
_PATIENCE, _PATIENCE_WITH_CENTERS = 20, 150
_FRESH, _SPLIT = 0.3, 0.3
_REFITS_PER_STEP = 3
_MOST_ITERATIONS = 300
_WORK_OF_KEEPING = 1e3
"""For each mode already kept. A flat posterior has thousands, which are cheap to refit."""
_COVARIANCES_HELD = 32
_WORK_PER_CALL = 1e8
"""Ctrl-C waits for a compiled call."""


class Search:
    """Climbs from random starts, and from the best modes with one class replaced. It then tries the
    ``seeds``, and refits the centres next to the best, which can be nearly as high only after that.
    """

    def __init__(self, rng: np.random.Generator, space: Space, seeds: Seeds, budget: float) -> None:
        size = len(space.origin.values)
        check_memory(
            8.0 * _COVARIANCES_HELD * size**2,
            f"A search for classes with {size:,} parameters",
            "Use fewer classes, or keep fewer items with data.select.",
        )
        self._rng, self._space, self._spent = rng, space, 0.0
        self._has_centers = space.origin.centers.shape[1] > 1
        self._run = max(1, int(_WORK_PER_CALL / (space.work + size**2)))
        self._kept, self._left = DistinctModes(space), DistinctModes(space)
        self._judges = space.counts.cumsum()
        patience, last_gain = _PATIENCE_WITH_CENTERS if self._has_centers else _PATIENCE, 0
        for climb in range(_MOST_CLIMBS):
            is_done = climb > last_gain + patience or self._spent > 0.85 * budget
            if climb >= _FEWEST_CLIMBS and is_done:
                break
            best = self.modes[0].logp if self.modes else -np.inf
            self._climb(self._start(is_fresh=climb < 3 or rng.random() < _FRESH))
            if self.modes[0].logp > best + 0.1:
                last_gain = climb
        self._try_seeds(seeds)
        self._refit_neighbours(self._spent + 0.15 * budget)

    @property
    def modes(self) -> list[Mode]:
        return self._kept.modes

    def _start(self, is_fresh: bool) -> State:
        """All classes at random; or a good mode, with one at random or split off from another."""
        space, rng = self._space, self._rng
        labels = rng.permutation(space.n_classes)
        known = (
            space.origin
            if is_fresh
            else self.modes[min(rng.geometric(0.15), len(self.modes)) - 1].state
        )
        centers, table = known.centers.copy(), space.by_class(known.values)
        if not is_fresh and len(labels) > 1 and rng.random() < _SPLIT:
            table[labels[1], -1] -= np.log(2)
            table[labels[0]], centers[labels[0]] = table[labels[1]], centers[labels[1]]
            if self._has_centers:
                moves = _moves(centers.shape[1])
                centers[labels[0]] = moves[rng.integers(len(moves)), centers[labels[0]] - 1]
            labels = labels[:1]
        else:
            labels = labels if is_fresh else labels[:1]
            table[labels] = space.by_class(space.origin.values)[labels]
            if self._has_centers:
                rows = space.rows[
                    self._judges.searchsorted(rng.random(len(labels)) * self._judges[-1])
                ]
                rows = np.where(rows, rows, 1 + rows.shape[1] / 2)
                centers[labels] = ranks_by_value(rng.random(rows.shape) - rows)
        jitter = np.zeros_like(table)
        jitter[labels] = rng.normal(size=table[labels].shape)
        for scale in (0.7, 0.2, 0.05, 0.0):  # Some families are distributions only near the origin.
            values = space.from_classes(table + scale * jitter, known.values)
            if np.isfinite(space.log_density(centers, values)):
                break
        return State(centers, values)

    def _try_seeds(self, seeds: Seeds) -> None:
        """Again after a gain, since there may be as many such classes as there are labels."""
        for _ in range(self._space.n_classes):
            best = self.modes[0]
            tried = sorted(map(self.refit, seeds.around(best.state)), key=lambda mode: -mode.logp)
            for at, mode in enumerate(tried):
                if at < _SEEDS_CLIMBED or mode.logp > self.modes[0].logp - NEGLIGIBLE_LOG_RATIO:
                    self._climb(mode.state)
            if self.modes[0].logp < best.logp + _AS_HIGH:
                return

    def _climb(self, state: State) -> None:
        """A centre is frozen by the values that suit it, so each neighbour tried is refitted."""
        mode = self.refit(state)
        while self._has_centers:
            if not self._left.add(mode):
                return
            for other in islice(self._promising(mode), _REFITS_PER_STEP):
                tried = self.refit(State(other, mode.state.values), mode.covariance)
                if tried.logp > mode.logp + 0.01:
                    mode = tried
                    break
            else:
                break
        self._kept.add(mode)

    def _promising(self, mode: Mode) -> Iterator[Ints]:
        """The centres with one replaced by a neighbour, highest first at the present values."""
        space, (centers, values) = self._space, mode.state
        moves = _moves(centers.shape[1])
        count = len(centers) * len(moves)
        self._spent += count * space.work
        logps = []
        for at in range(0, count, self._run):
            stop = min(at + self._run, count)
            logps.append(neighbour_logps(space.density, centers, values, moves, at, stop))
        for index in np.argsort(-np.concatenate(logps)):
            (label, move), other = divmod(index, len(moves)), centers.copy()
            other[label] = moves[move, centers[label] - 1]
            yield other

    def _refit_neighbours(self, budget: float) -> None:
        expanded = DistinctModes(self._space)
        while self._has_centers and self._spent < budget:
            mode = next((mode for mode in self.modes if expanded.add(mode)), None)
            if mode is None or mode.logp < self.modes[0].logp - NEGLIGIBLE_LOG_RATIO / 2:
                return
            misses = 0
            for other in self._promising(mode):
                tried = self.refit(State(other, mode.state.values), mode.covariance)
                misses += tried.logp < self.modes[0].logp - NEGLIGIBLE_LOG_RATIO
                self._kept.add(tried)
                self._spent += _WORK_OF_KEEPING * len(self.modes)
                if misses > 3 * _REFITS_PER_STEP or self._spent > budget:
                    break

    def refit(
        self, state: State, covariance: Floats | None = None, tolerance: float = 2e-3
    ) -> Mode:
        """The best values for these centres, by BFGS. SciPy's would cost more than the density."""
        space, centers, values, calm = self._space, state.centers, state.values.copy(), 0
        if covariance is None:
            covariance = np.eye(len(values)) * 10 / (10 + self._judges[-1])
        covariance, run = covariance.copy(), min(self._run, _MOST_ITERATIONS)
        for _ in range(0, _MOST_ITERATIONS, run):
            logp, calm, evaluations = bfgs(
                space.density, centers, values, covariance, tolerance, calm, run
            )
            self._spent += evaluations * (space.work + len(values) ** 2)
            if calm == SETTLED:
                break
        return Mode(logp, State(centers, values), covariance)


def find_modes(rng: np.random.Generator, space: Space) -> tuple[list[Mode], int]:
    """The modes of independent searches, and how many of them reached the highest. More are run
    while few have."""
    searches, seeds = list[Search](), Seeds(space)
    while len(searches) < _MOST_SEARCHES:
        searches.append(Search(rng, space, seeds, _WORK_PER_SEARCH))
        logps = np.array([search.modes[0].logp for search in searches])
        agreeing = int((logps > logps.max() - _AS_HIGH).sum())
        if len(searches) >= _FEWEST_SEARCHES and agreeing >= _ENOUGH_AGREEING:
            break
    pooled = DistinctModes(space)
    for search in searches:
        for mode in search.modes:
            pooled.add(mode)
    return pooled.modes, agreeing


@cache
def _moves(n_items: int) -> Ints:
    """For each neighbour of a ranking, the new rank by the old."""
    return as_ints(list(neighbours(np.arange(1, n_items + 1)))).reshape(-1, n_items)
