"""Starting the chains apart. PyMC jitters continuous values, but gives them all one ranking."""

from collections.abc import Sequence

import numpy as np

from bayesrank.inference.point_function import Move, OfPoint, Point
from bayesrank.inference.steps.descendants import Subtree
from bayesrank.inference.steps.local_moves import LocalMoves
from bayesrank.kernels.compiled import Ints
from bayesrank.kernels.likelihood import ranks_by_value

type Judges = Sequence[tuple[Ints, Ints]]
"""Observed rows, each with the flat index of the ranking that it is centred on."""

_SWEEPS_WITHIN_CONSTRAINTS = 10


def completed_at_random(rng: np.random.Generator, rows: Ints) -> Ints:
    """Complete rankings near these rows: ties are broken, and unseen items put anywhere."""
    places = np.where(rows > 0, rows, rng.random(rows.shape) * (rows.max(-1, keepdims=True) + 1))
    return ranks_by_value(-places - rng.random(rows.shape))


def at_own_judges(rng: np.random.Generator, shape: tuple, judges: Judges) -> Ints:
    """Each ranking at one of its own judges; or at random, if it has none."""
    starts = ranks_by_value(rng.random(shape)).reshape(-1, shape[-1])
    for rows, sources in judges:
        order = rng.permutation(len(rows))
        starts[sources[order]] = completed_at_random(rng, rows[order])
    return starts.reshape(shape)


class Scatter(Move):
    """Starts each ranking at random, with its descendants.

    Children start at one of two extremes instead: where their parent has taken them, or each at one
    of its own ``judges``.
    """

    def __init__(
        self,
        subtree: Subtree,
        log_density: OfPoint,
        has_parent: bool,
        judges: Judges,
    ) -> None:
        self._subtree, self._log_density = subtree, log_density
        self._has_parent, self._judges = has_parent, judges
        self.has_failed = False

    def start(self, rng: np.random.Generator, point: Point, tune: int) -> Point:
        name, self.has_failed = self._subtree.name, False
        shape = point[name].shape
        if shape[-1] < 2 or (self._has_parent and rng.random() < 0.5):
            return point
        starts = at_own_judges(rng, shape, self._judges if self._has_parent else ())
        moved = point | {name: starts}
        if self._subtree.descendants:
            moved = point
            for index in np.ndindex(shape[:-1]):
                moved = self._subtree.moved(moved, index, starts[index])
        return moved if np.isfinite(self._log_density(moved)) else self._wander(rng, point)

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        return point

    def _wander(self, rng: np.random.Generator, point: Point) -> Point:
        """Where the model rules some rankings out, walk at random among the others."""
        name, moved = self._subtree.name, point
        moves = LocalMoves(
            self._subtree, lambda x: 0.0 if np.isfinite(self._log_density(x)) else -np.inf
        )
        self.has_failed = True
        for _ in range(_SWEEPS_WITHIN_CONSTRAINTS):
            moved = moves.move(rng, moved, True)
            self.has_failed &= np.array_equal(moved[name], point[name])
        return moved
