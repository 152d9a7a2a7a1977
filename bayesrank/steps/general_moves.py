"""Moves for a ranking in any model, which know nothing but its log density."""

import numpy as np

from bayesrank.kernels.compiled import Ints
from bayesrank.kernels.proposals import accepts, propose
from bayesrank.steps.point_function import Point, PointFunction

_CLIMBS_PER_SEARCH = 12
_MOST_STEPS_PER_CLIMB = 2000
_MOST_MODES = 8
_NEGLIGIBLE_LOG_RATIO = 30.0


class _Conditional:
    """One ranking of a variable, with all else held at a point."""

    def __init__(self, log_density: PointFunction, point: Point, name: str, index: tuple) -> None:
        self._log_density, self._point = log_density, point
        self._slot = point[name][index]

    def __call__(self, ranks: Ints) -> float:
        kept = self._slot.copy()
        self._slot[:] = ranks
        log_density = float(self._log_density(self._point))
        self._slot[:] = kept
        return log_density


class LocalMoves:
    """Metropolis steps to neighbouring rankings."""

    def __init__(self, name: str, log_density: PointFunction) -> None:
        self._name, self._log_density = name, log_density

    def start(self, rng: np.random.Generator, point: Point, tune: int) -> Point:
        return point

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        rankings = point[self._name].copy()
        point = point | {self._name: rankings}
        current = float(self._log_density(point))
        for index in np.ndindex(rankings.shape[:-1]):
            ranks = rankings[index]
            for _ in range(2 * len(ranks)):
                kept = ranks.copy()
                propose(rng, kept, ranks)
                proposed = float(self._log_density(point))
                if accepts(rng, proposed - current):
                    current = proposed
                else:
                    ranks[:] = kept
        return point


class ModeJumps:
    """Jumps between the modes that climbs from random rankings find during tuning.

    A jump renames the items so that the nearest mode becomes another. That keeps the distance to
    the mode, and the jump back undoes it, so the proposal is symmetric.
    """

    def __init__(self, name: str, log_density: PointFunction) -> None:
        self._name, self._log_density = name, log_density

    def start(self, rng: np.random.Generator, point: Point, tune: int) -> Point:
        self._modes: dict[tuple, Ints] = {}
        self._iteration = 0
        # The other variables are far from the posterior at first, so the search is repeated.
        self._search_at = {0, tune // 4, tune // 2}
        return point

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        rankings = point[self._name].copy()
        point = point | {self._name: rankings}
        # With many rankings in one variable, each has few data and no deep modes to find.
        climbs = _CLIMBS_PER_SEARCH // max(rankings[..., 0].size, 1)
        for index in np.ndindex(rankings.shape[:-1]) if climbs else ():
            conditional = _Conditional(self._log_density, point, self._name, index)
            if tuning and self._iteration in self._search_at:
                starts = [rankings[index].copy(), *self._modes.get(index, ())]
                starts += [rng.permutation(rankings.shape[-1]) + 1 for _ in range(climbs)]
                self._modes[index] = _find_modes(rng, conditional, starts)
                rankings[index] = self._modes[index][0]
            elif len(self._modes.get(index, ())) > 1:
                rankings[index] = jump(rng, conditional, rankings[index], self._modes[index])
        self._iteration += 1
        return point


def _find_modes(rng: np.random.Generator, conditional: _Conditional, starts: list[Ints]) -> Ints:
    """The distinct tops of climbs from these starts, best first."""
    tops = {}
    for ranks in starts:
        height, proposal, idle = conditional(ranks), ranks.copy(), 0
        for _ in range(_MOST_STEPS_PER_CLIMB):
            propose(rng, ranks, proposal)
            proposed = conditional(proposal)
            idle = 0 if proposed > height else idle + 1
            if proposed >= height:
                ranks, height = proposal.copy(), proposed
            if idle > 3 * len(ranks) ** 2:
                break
        tops[tuple(ranks)] = np.nan_to_num(height, nan=-np.inf, neginf=-np.inf)
    best = sorted(tops, key=tops.__getitem__, reverse=True)[:_MOST_MODES]
    return np.array([top for top in best if tops[top] >= tops[best[0]] - _NEGLIGIBLE_LOG_RATIO])


def jump(rng: np.random.Generator, conditional: _Conditional, ranks: Ints, modes: Ints) -> Ints:
    def nearest(ranking: Ints) -> int:
        return int(np.abs(modes - ranking).sum(axis=1).argmin())

    origin = nearest(ranks)
    destination = (origin + rng.integers(1, len(modes))) % len(modes)
    proposal = ranks[np.argsort(modes[origin])[modes[destination] - 1]]
    can_return = nearest(proposal) == destination
    if can_return and accepts(rng, conditional(proposal) - conditional(ranks)):
        return proposal
    return ranks
