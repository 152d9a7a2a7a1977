"""The basins of a ranking and its spread, and annealed jumps between them.

A posterior can have a sharp basin, where the ranking follows the judges and they agree, and a
diffuse one, where it follows its prior and they rank at random. The second has a low density over
very many rankings, so no comparison of peaks can weigh it, and tempering seldom crosses to it. A
jump that moves the spread in small steps, and lets the ranking follow, weighs the two exactly
(Karagiannis and Andrieu, 2013).
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from bayesrank.cancellation import checkpoint
from bayesrank.inference.slices import slice_each
from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.kernels.proposals import accepts

_STEPS_TO_SETTLE, _STEPS_TO_DESCRIBE = 14, 22
_SHARES_BETWEEN = (0.15, 0.35, 0.6)
_NEGLIGIBLE_LOG_RATIO = 15.0
_SHORTEST_JUMP, _GROWTH = 8, 1.3
_DRAWS_SPENT_ON_CROSSING, _DRAWS_FOR_LONGEST_JUMP = 700, 50
_FARTHEST_INSIDE = 2.0
_FIRST_WIDTH = 4.0


class State(NamedTuple):
    ranks: Ints
    """One ranking, or a batch."""
    values: Floats
    """The continuous variables that go with the ranking, unconstrained."""


class Conditional(Protocol):
    """The density of a ranking and its values, with the rest of the model held still."""

    def log_density(self, ranks: Ints, values: Floats) -> float: ...

    def update(self, rng: np.random.Generator, state: State, widths: Floats) -> State:
        """An ordinary draw. It may use and change ``widths``, one for each value."""

    def anneal(
        self, rng: np.random.Generator, state: State, end: Floats, sweeps: int
    ) -> tuple[Ints, float]:
        """Reversible sweeps of the ranking at values on the way to ``end``, and the sum of what
        each adds to the log density. The way back must pass through the same values."""


class Basin(NamedTuple):
    values: Floats
    """Draws × values."""
    log_densities: Floats
    last: State

    @property
    def level(self) -> float:
        """Its log mass, but for the entropy of its rankings, which is from 0 to log N! each."""
        return float(self.log_densities.mean() + np.log(self.scale).sum())

    @property
    def mean(self) -> Floats:
        return self.values.mean(axis=0)

    @property
    def scale(self) -> Floats:
        return self.values.std(axis=0) + 1e-12

    def overlaps(self, other: "Basin") -> bool:
        a, b = (np.column_stack([x.values, x.log_densities]) for x in (self, other))
        return bool(((a.min(axis=0) <= b.max(axis=0)) & (b.min(axis=0) <= a.max(axis=0))).all())


class Basins:
    """Runs a chain from each extreme, and a few between them if they do not meet.

    A centre nearer to the judges raises their agreement, which draws the centre nearer still. So
    the two extreme chains enclose any other, and where they meet there is one basin. Of several,
    those that a bound shows to be negligible are dropped. Chains from the rest must then cross
    over until one is left, or else ``are_unweighed``.

    ``sweeps_per_draw`` is the effort that the jumps may take.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        conditional: Conditional,
        extremes: Sequence[State],
        sweeps_per_draw: float,
    ) -> None:
        self._sweeps_per_draw, self._credit = sweeps_per_draw, 0.0
        self._usual_sweeps = self._next_sweeps = _SHORTEST_JUMP
        found = _find(rng, conditional, extremes)
        self.are_several = len(found) > 1
        *batch, n_items = extremes[0].ranks.shape
        lowest = max(x.level for x in found) - math.prod(batch) * math.lgamma(n_items + 1)
        self._kept = [x for x in found if not x.level < lowest - _NEGLIGIBLE_LOG_RATIO]
        self._all = self._kept + [x for x in found if all(x is not kept for kept in self._kept)]
        self._means = np.array([x.mean for x in self._all])
        self._scales = np.array([x.scale for x in self._all])
        ends = self._cross(rng, conditional)
        self.are_unweighed = len(ends) > 1
        self.start = ends[rng.integers(len(ends))]

    def nearest(self, values: Floats) -> int:
        return int(self._distances(values).argmin())

    def jump(self, rng: np.random.Generator, conditional: Conditional, state: State) -> State:
        """One draw's share of the jumps, whose lengths owe nothing to the state."""
        self._credit += self._sweeps_per_draw
        if len(self._kept) < 2 or self._credit < self._next_sweeps:
            return state
        sweeps, self._credit = self._next_sweeps, 0.0
        longest = self._sweeps_per_draw * _DRAWS_FOR_LONGEST_JUMP
        wanted = min(self._usual_sweeps * 2 ** rng.uniform(0, 3), longest)
        self._next_sweeps = int(max(wanted, self._sweeps_per_draw / 2, _SHORTEST_JUMP))
        return self._jump(rng, conditional, state, sweeps)

    def _cross(self, rng: np.random.Generator, conditional: Conditional) -> list[State]:
        """Jump ever more slowly from each basin. A chain that reaches another's ends there."""
        chains = {at: basin.last for at, basin in enumerate(self._kept)}
        widths = 3 * self._scales
        left, sweeps = self._sweeps_per_draw * _DRAWS_SPENT_ON_CROSSING, float(_SHORTEST_JUMP)
        while len(chains) > 1 and left > 0:
            for at in list(chains):
                if len(chains) == 1:
                    break
                state = conditional.update(rng, chains.pop(at), widths[at])
                state, left = self._jump(rng, conditional, state, int(sweeps)), left - sweeps
                distances = self._distances(state.values)
                is_inside = distances.min() < _FARTHEST_INSIDE
                chains.setdefault(int(distances.argmin()) if is_inside else at, state)
            self._usual_sweeps = int(sweeps)
            sweeps = min(sweeps * _GROWTH, self._sweeps_per_draw * _DRAWS_FOR_LONGEST_JUMP)
        return list(chains.values())

    def _jump(
        self, rng: np.random.Generator, conditional: Conditional, state: State, sweeps: int
    ) -> State:
        here, count = self.nearest(state.values), len(self._kept)
        if here >= count:
            return state
        there = (here + int(rng.integers(1, count))) % count
        stretch = self._scales[there] / self._scales[here]
        values = self._means[there] + stretch * (state.values - self._means[here])
        # From any other basin there would be no way back.
        if self.nearest(values) != there:
            return state
        ranks, gain = conditional.anneal(rng, state, values, sweeps)
        change = conditional.log_density(ranks, values) - conditional.log_density(*state)
        is_taken = accepts(rng, change - gain + float(np.log(stretch).sum()))
        return State(ranks, values) if is_taken else state

    def _distances(self, values: Floats) -> Floats:
        return np.sqrt((((values - self._means) / self._scales) ** 2).mean(axis=1))


def move_values(
    rng: np.random.Generator, conditional: Conditional, state: State, widths: Floats
) -> State:
    """A slice move of each value. The widths follow the steps, so this is only for exploring."""
    values = slice_each(rng, partial(conditional.log_density, state.ranks), state.values, widths)
    widths[:] = np.maximum(0.6 * widths, 6 * abs(values - state.values))
    return State(state.ranks, values)


def _find(
    rng: np.random.Generator, conditional: Conditional, extremes: Sequence[State]
) -> list[Basin]:
    found: list[Basin] = []

    def add(start: State) -> None:
        basin = _explore(rng, conditional, start)
        if not any(map(basin.overlaps, found)):
            found.append(basin)

    for start in extremes:
        add(start)
    first, last = found[0], found[-1]
    for share in _SHARES_BETWEEN if len(found) > 1 else ():
        values = first.mean + share * (last.mean - first.mean)
        add(State(conditional.anneal(rng, first.last, values, _SHORTEST_JUMP)[0], values))
    return found


def _explore(rng: np.random.Generator, conditional: Conditional, state: State) -> Basin:
    widths, states = np.full(len(state.values), _FIRST_WIDTH), [state]
    for _ in range(_STEPS_TO_SETTLE + _STEPS_TO_DESCRIBE):
        checkpoint()
        states.append(conditional.update(rng, states[-1], widths))
    kept = states[-_STEPS_TO_DESCRIBE:]
    log_densities = np.array([conditional.log_density(*x) for x in kept])
    return Basin(np.array([x.values for x in kept]), log_densities, kept[-1])
