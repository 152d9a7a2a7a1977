"""Finding the modes of a ranking in any model, and jumping between them.

A mode is a joint one. With a ``theta`` for each group of judges, say, a centre that suits one group
drives the other's ``theta`` to 0, and no change of the centre alone leads out again.
"""

import numpy as np

from bayesrank.inference.blas import one_blas_thread
from bayesrank.inference.point_function import Move, Point
from bayesrank.inference.steps.basins import Basins, State
from bayesrank.inference.steps.conditional_density import ConditionalDensity, JointDensity
from bayesrank.inference.steps.descendants import Subtree
from bayesrank.inference.steps.jumps import MOST_MODES, Mode, jump
from bayesrank.inference.steps.scatter import Judges, at_own_judges, completed_at_random
from bayesrank.kernels.compiled import Ints
from bayesrank.kernels.rows import distinct_rows

_CLIMBS_PER_SEARCH = 16
_REPEATED_ROWS = 2
# Searching each of more rankings would take too long. Their scattered starts are the only check.
_MOST_RANKINGS_SEARCHED = 50
_NEGLIGIBLE_LOG_RATIO = 30.0
_DECISIVE_LOG_RATIO = 3.0
_JUMP_SWEEPS_PER_DRAW = 4.0


class ModeSearch(Move):
    """Climbs from dispersed starts while the chain tunes, and jumps between the tops it found.

    Where the variable is a single ranking, or a batch of independent ones, the last search also
    looks for its ``basins``.
    """

    def __init__(self, density: JointDensity, observed_rows: Ints, judges: Judges = ()) -> None:
        self._density, self._name, self._rows = density, density.subtree.name, observed_rows
        self._judges, self._repeated = judges, observed_rows
        if len(observed_rows):
            patterns, _, counts = distinct_rows(observed_rows)
            commonest = np.argsort(-counts, kind="stable")[:_REPEATED_ROWS]
            self._repeated = patterns[commonest[counts[commonest] > 1]]
        self.basins: Basins | None = None

    def start(self, rng: np.random.Generator, point: Point, tune: int) -> Point:
        self._modes: dict[tuple, list[Mode]] = {}
        self._given, self._iteration, self.basins = point[self._name], 0, None
        # The other variables are far from the posterior at first, so the search is repeated.
        self._search_at = (0, tune // 4, tune // 2)
        return point

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        indices = list(np.ndindex(point[self._name].shape[:-1]))
        if len(indices) <= _MOST_RANKINGS_SEARCHED:
            for index in indices:
                conditional = ConditionalDensity(
                    self._density, point, index, self._modes.get(index, [])
                )
                point = conditional.point_at(*self._move_one(rng, conditional, index, len(indices)))
        elif self._iteration == 0:  # Or the values would undo the scattered start.
            conditional = ConditionalDensity(self._density, point, indices[0], [])
            point = conditional.point_at(
                conditional.state.ranks, conditional.best_values(*conditional.state)
            )
        if len(indices) > 1 and self._density.log_densities and self._density.companions:
            point = self._move_all(rng, point)
        self._iteration += 1
        return point

    def has_unweighed_modes(self) -> bool:
        return bool(self.basins and self.basins.are_unweighed)

    def _move_all(self, rng: np.random.Generator, point: Point) -> Point:
        """Rankings that share a spread can hold it in a basin that none can leave alone."""
        conditional = ConditionalDensity(
            self._density._replace(subtree=Subtree(self._name)), point, (), []
        )
        if self._iteration != self._search_at[-1]:
            return (
                conditional.point_at(*self.basins.jump(rng, conditional, conditional.state))
                if self.basins
                else point
            )
        ranks = at_own_judges(rng, conditional.state.ranks.shape, self._judges)
        with one_blas_thread():
            sharp = State(ranks, conditional.best_values(ranks, conditional.state.values))
            extremes = [conditional.state, sharp, _opposite(rng, conditional, sharp)]
            self.basins = Basins(rng, conditional, extremes, _JUMP_SWEEPS_PER_DRAW)
        return conditional.point_at(*self.basins.start) if self.basins.are_several else point

    def _move_one(
        self, rng: np.random.Generator, conditional: ConditionalDensity, index: tuple, count: int
    ) -> State:
        if self._iteration not in self._search_at:
            state = State(
                *jump(rng, conditional.log_density, *conditional.state, conditional.modes)
            )
            return (
                self.basins.jump(rng, conditional, state) if self.basins and count == 1 else state
            )
        with one_blas_thread():
            tops = self._climb(rng, conditional, index, max(2, _CLIMBS_PER_SEARCH // count))
            state = self._keep_modes(conditional, index, tops)
            if (
                count == 1
                and conditional.state.values.size
                and self._iteration == self._search_at[-1]
            ):
                self.basins = _find_basins(rng, conditional, tops)
        return self.basins.start if self.basins and self.basins.are_several else state

    def _climb(
        self, rng: np.random.Generator, conditional: ConditionalDensity, index: tuple, climbs: int
    ) -> list[State]:
        """The first is from where the chain stands."""
        starts = [
            conditional.state,
            *(State(mode.ranks, mode.values) for mode in conditional.modes),
        ]
        rows = np.ones((climbs, len(conditional.state.ranks)), np.int64)
        if len(self._rows):
            rows[1::2] = rng.choice(self._rows, climbs // 2)
        rows = np.vstack([rows, *self._repeated, *[self._given[index]] * (self._iteration == 0)])
        for ranks in completed_at_random(rng, rows):
            starts.append(State(ranks, conditional.best_values(ranks, conditional.state.values)))
        return [conditional.climb(rng, *start) for start in starts]

    def _keep_modes(
        self, conditional: ConditionalDensity, index: tuple, tops: list[State]
    ) -> State:
        """Renew the list of modes, and return where the chain should stand."""
        by_density = sorted(tops, key=lambda top: conditional.log_density(*top))
        modes = [
            conditional.mode(*top) for top in {tuple(top.ranks): top for top in by_density}.values()
        ]
        weights = {x: conditional.log_density(x.ranks, x.values) + x.log_volume for x in modes}
        modes.sort(key=weights.__getitem__, reverse=True)
        best = modes[0]
        conditional.modes = self._modes[index] = [
            mode
            for mode in modes[:MOST_MODES]
            if weights[mode] >= weights[best] - _NEGLIGIBLE_LOG_RATIO
        ]
        # Moving the values upsets their own sampler's tuning, so later it takes a clear gain.
        gain = (
            weights[best]
            - conditional.log_density(*tops[0])
            - conditional.mode(*tops[0]).log_volume
        )
        if self._iteration == 0 or gain > _DECISIVE_LOG_RATIO:
            return State(best.ranks, best.values)
        return conditional.state


def _find_basins(
    rng: np.random.Generator, conditional: ConditionalDensity, tops: list[State]
) -> Basins:
    """The diffuse extreme has the values that suit the reverse of the sharpest top. Which top that
    is, the model does not say, so the best one and the most different one both serve."""
    best = State(conditional.modes[0].ranks, conditional.modes[0].values)
    farthest = max(tops, key=lambda top: np.linalg.norm(top.values - best.values))
    ends = [best, farthest] if np.linalg.norm(farthest.values - best.values) > 1 else [best]
    return Basins(
        rng,
        conditional,
        [*ends, *(_opposite(rng, conditional, x) for x in ends)],
        _JUMP_SWEEPS_PER_DRAW,
    )


def _opposite(rng: np.random.Generator, conditional: ConditionalDensity, sharp: State) -> State:
    n_items = sharp.ranks.shape[-1]
    ranks = n_items + 1 - sharp.ranks
    values = conditional.best_values(ranks, sharp.values)
    for _ in range(n_items):  # Time to find the prior, as the values would otherwise move first.
        ranks = conditional.sweep(rng, State(ranks, values))[0]
    return State(ranks, values)
