"""Starts for a small, tight class, which a search from random judges seldom meets.

A dozen respondents who leave a list as printed can outweigh a loose camp many times their size.
They show as rows that are repeated, or close together, far more often than a fit expects.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import gammaln, logsumexp

from bayesrank.cancellation import checkpoint
from bayesrank.inference.classes.space import Space, State
from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.kernels.likelihood import ranks_by_value

_CLUSTERS, _MOST_ROWS_IN_A_CLUSTER = 6, 16
_COMPARING_WORK, _DISTANCES_AT_ONCE = 4e8, 2e6
_MOST_ITERATIONS, _TIGHTENING_WORK = 8, 2e9
_SHARES_OF_THE_WAY = (1.0, 0.7, 0.5, 0.3, 0.15)
_STEP = 1e-5


class Seeds:
    """It keeps what it has worked out, for all the searches of one space."""

    def __init__(self, space: Space) -> None:
        self._space, self._tight = space, dict[bytes, Floats]()
        self._neighbours: tuple[Ints, Floats] | None = None

    def around(self, state: State) -> Iterator[State]:
        """``state`` with each class in turn given to each of the clusters that it fits worst."""
        space = self._space
        for members in self._clusters(state):
            center = ranks_by_value(-space.counts[members] @ _places(space.rows[members]))
            center = center[: space.origin.centers.shape[1]]
            if (key := members.tobytes()) not in self._tight:
                self._tight[key] = self._tighten(center, members)
            for label in range(space.n_classes):
                yield self._with_class(state, label, center, members, self._tight[key])

    def _clusters(self, state: State) -> Iterator[Ints]:
        """Sets of rows around one, by the Poisson deviance of their count. None overlap."""
        space, n_items = self._space, self._space.rows.shape[1]
        joints = space.log_joints(slice(None), state.centers[None], state.values[None])
        expected = logsumexp(joints[..., 0], axis=0) + math.log(space.counts.sum())
        if self._neighbours is None:
            self._neighbours = _nearest(space.rows, np.argsort(-_deviance(space.counts, expected)))
        near, gaps = self._neighbours
        sizes = np.arange(1, near.shape[1] + 1)
        # Roughly how many rankings lie within that footrule distance, of which these rows are some.
        room = gammaln(n_items + gaps / 2) - gammaln(gaps / 2 + 1) - gammaln(n_items)
        room = np.maximum(np.minimum(room, gammaln(n_items + 1)) - np.log(sizes), 0)
        scores = _deviance(
            space.counts[near].cumsum(axis=1), np.logaddexp.accumulate(expected[near], 1) + room
        )
        is_taken, found = np.zeros(len(space.rows), bool), 0
        for at in np.argsort(-scores.max(axis=1), kind="stable"):
            members = near[at, : scores[at].argmax() + 1]
            if not is_taken[members].any():
                is_taken[members], found = True, found + 1
                yield members
            if found == _CLUSTERS:
                return

    def _tighten(self, center: Ints, members: Ints) -> Floats:
        """The values of a class that has only these rows, as far as a few iterations get."""
        space, size = self._space, self._space.size
        centers = np.tile(center, (size + 1, space.n_classes, 1))
        shares = space.counts[members] / space.counts[members].sum()

        def loss(own: Floats) -> tuple[float, Floats]:
            checkpoint()
            values = np.tile(space.origin.values, (size + 1, 1))
            values[:, :size] = own + _STEP * np.eye(size + 1, size)
            logps = shares @ space.log_joints(members, centers, values)[0]
            if not np.isfinite(logps).all():
                return 1e30, np.zeros(size)
            return -logps[-1], (logps[-1] - logps[:-1]) / _STEP

        start = space.origin.values[:size]
        work = (size + 1) * space.work
        most = int(np.clip(_TIGHTENING_WORK / work, 1, _MOST_ITERATIONS))
        options = {"maxiter": most, "maxfun": 2 * most, "gtol": 0.02}
        return (
            minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x if size else start
        )

    def _with_class(
        self, state: State, label: int, center: Ints, members: Ints, tight: Floats
    ) -> State:
        """The prior has had no say in ``tight``, so the class goes only part of the way there."""
        space = self._space
        centers, table = state.centers.copy(), space.by_class(state.values)
        loose, others = space.origin.values[: space.size], np.arange(len(table)) != label
        centers[label], held = center, space.counts[members].sum()
        rest = logsumexp(table[others, -1]) if others.any() else table[label, -1]
        table[label, -1] = rest + math.log(held / max(space.counts.sum() - held, 1))
        tried = []
        for share in _SHARES_OF_THE_WAY:
            table[label, :-1] = loose + share * (tight - loose)
            tried.append(State(centers, space.from_classes(table, state.values)))
        return max(tried, key=lambda state: space.log_density(*state))


def _places(rows: Ints) -> Floats:
    return np.where(rows, rows, (1 + rows.shape[1]) / 2)


def _deviance(counts: Floats, log_expected: Floats) -> Floats:
    """Half of it, and 0 for a count that is not above its expectation."""
    excess = np.maximum(np.log(counts) - log_expected, 0)
    return counts * (excess + np.expm1(-excess))


def _nearest(rows: Ints, by_surprise: Ints) -> tuple[Ints, Floats]:
    """The nearest rows to each, itself first, and their footrule distances. Where that would take
    too long, it is only for the most surprising."""
    places, count = _places(rows), min(len(rows), _MOST_ROWS_IN_A_CLUSTER)
    chosen = by_surprise[: max(_CLUSTERS, int(_COMPARING_WORK / rows.size))]
    near, gaps = [], []
    for block in np.array_split(chosen, 1 + int(len(chosen) * len(rows) / _DISTANCES_AT_ONCE)):
        checkpoint()
        table = cdist(places[block], places, "cityblock")
        some = np.argpartition(table, count - 1)[:, :count]
        some = np.take_along_axis(some, np.take_along_axis(table, some, 1).argsort(), 1)
        near.append(some)
        gaps.append(np.take_along_axis(table, some, 1))
    return as_ints(np.vstack(near)), np.vstack(gaps)
