"""Moves for a variable whose rankings are independent, given the rest of the model.

``log_densities`` has the terms of each ranking apart, so one evaluation weighs a proposal for all.
"""

from collections.abc import Sequence

import numpy as np

from bayesrank.inference.point_function import Move, OfPoint, Point
from bayesrank.inference.slices import Slice
from bayesrank.inference.steps.local_moves import place_maps
from bayesrank.kernels.compiled import Ints
from bayesrank.kernels.proposals import accepts

_TURNS_PER_DRAW = 4


def batch_sweep(rng: np.random.Generator, name: str, log_densities: OfPoint, point: Point) -> Point:
    """Offers to exchange the neighbours at each place, and some other local moves. They come in a
    random order, which makes the sweep reversible."""
    shape = point[name].shape
    rankings = point[name].reshape(-1, shape[-1]).copy()
    (count, n_items), current = rankings.shape, log_densities(point).copy()
    others, each = (n_items + 1) // 2, np.arange(count)[:, None]
    maps = place_maps(rng, n_items, others * count).reshape(others, count, n_items)
    for turn in rng.permutation(np.arange(-others, n_items - 1)):
        if turn < 0:
            proposals = maps[turn][each, rankings - 1]
        else:
            proposals = rankings + (rankings == turn + 1) - (rankings == turn + 2)
        proposed = log_densities(point | {name: proposals.reshape(shape)})
        is_taken = proposed > current - rng.exponential(size=count)
        rankings[is_taken], current[is_taken] = proposals[is_taken], proposed[is_taken]
    return point | {name: rankings.reshape(shape)}


class BatchMoves(Move):
    """The rankings hold the ``spreads`` of their prior tightly, and are held by them, so the two
    take several turns in each draw."""

    def __init__(self, name: str, log_densities: OfPoint, spreads: Sequence[Slice]) -> None:
        self._name, self._log_densities, self._spreads = name, log_densities, spreads

    def start(self, rng: np.random.Generator, point: Point, tune: int) -> Point:
        for spread in self._spreads:
            spread.start(rng, point, tune)
        return point

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        for _ in range(_TURNS_PER_DRAW):
            point = batch_sweep(rng, self._name, self._log_densities, point)
            for spread in self._spreads:
                point = spread.move(rng, point, tuning)
        return point


class ParentExchanges(Move):
    """Exchanges two items in a single parent, and lets each child follow or stay.

    The children's choices are summed out of the acceptance ratio, and then drawn. So the parent can
    turn a pair round where some children must stay with their judges, and the others with it.
    """

    def __init__(self, name: str, child: str, log_densities: OfPoint, other_terms: OfPoint) -> None:
        self._name, self._child = name, child
        self._log_densities, self._other_terms = log_densities, other_terms

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        n_items = len(point[self._name])
        for place in range(n_items - 1):
            other = place + 1 if rng.random() < 0.7 else int(rng.integers(place + 1, n_items))
            pair, renaming = np.argsort(point[self._name])[[place, other]], np.arange(n_items)
            renaming[pair] = pair[::-1]
            point = self._exchange(rng, point, renaming)
        return point

    def _exchange(self, rng: np.random.Generator, point: Point, renaming: Ints) -> Point:
        stayed = point[self._child]
        followed = np.ascontiguousarray(stayed[..., renaming])

        def weigh(at: Point) -> tuple[float, np.ndarray]:
            """The log density with the choices summed out, and each one's log odds of following."""
            stay = self._log_densities(at).copy()
            follow = self._log_densities(at | {self._child: followed})
            with np.errstate(invalid="ignore"):
                return float(
                    self._other_terms(at) + np.logaddexp(stay, follow).sum()
                ), follow - stay

        proposal = point | {self._name: point[self._name][renaming]}
        (current, log_odds), (proposed, its_log_odds) = weigh(point), weigh(proposal)
        if accepts(rng, proposed - current):
            point, log_odds = proposal, its_log_odds
        follows = (log_odds > rng.logistic(size=len(log_odds))).reshape(*stayed.shape[:-1], 1)
        return point | {self._child: np.where(follows, followed, stayed)}
