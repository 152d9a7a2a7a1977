"""The maximum of a likelihood over a centre and some real numbers."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesrank.inference.maxima.curvature import Curvature
from bayesrank.inference.maxima.differences import UNBOUNDED, Bounds
from bayesrank.inference.maxima.optimizer import maximize
from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.kernels.likelihood import ranks_by_value

_ROUNDING = 1e-9


class Peak(NamedTuple):
    log_likelihood: float
    center: Ints
    values: Floats


def neighbours(center: Ints) -> Iterator[Ints]:
    """Every exchange of two items, and every move of one, the shortest first."""
    for gap in range(1, len(center)):
        for low in range(1, len(center) - gap + 1):
            high = low + gap
            yield np.where((center == low) | (center == high), low + high - center, center)
            for turn in (1, gap) * (gap > 1):
                turned = low + (center - low + turn) % (gap + 1)
                yield np.where((center >= low) & (center <= high), turned, center)


@dataclass(frozen=True)
class Profile:
    """``log_likelihood(center, values)`` comes with its gradient by the values."""

    log_likelihood: Callable[[Ints, Floats], tuple[float, Floats]]
    start: Floats
    bounds: Bounds = UNBOUNDED

    def at(self, center: Ints) -> Peak:
        """The best values for this centre."""
        values = maximize(partial(self.log_likelihood, center), self.start, self.bounds)
        return Peak(self.log_likelihood(center, values)[0], center, values)

    def best_of_all(self, n_items: int) -> Peak:
        return best(self.at(as_ints(x)) for x in itertools.permutations(range(1, n_items + 1)))

    def climb(self, center: Ints, near: Callable[[Ints], Iterable[Ints]] = neighbours) -> Peak:
        """Take any neighbour that gains at the present values, until none does."""
        peak = self.at(center)
        while True:
            least = peak.log_likelihood + _ROUNDING
            gains = (x for x in near(peak.center) if self.log_likelihood(x, peak.values)[0] > least)
            # From the start, the values may end lower than those that showed the gain.
            peaks = (x for x in map(self.at, gains) if x.log_likelihood > least)
            if (higher := next(peaks, None)) is None:
                return peak
            peak = higher

    def best_climb(self, rng: np.random.Generator, rows: Ints, counts: Ints, count: int) -> Peak:
        """From the order of the mean ranks, its reverse, and ``count`` judges' own rankings."""
        ranks = np.where(rows > 0, rows, (rows.max(axis=1, keepdims=True) + 1) / 2)
        judges = rng.choice(ranks, count, p=counts / counts.sum())
        scores = np.vstack([-counts @ ranks, counts @ ranks, rng.random(judges.shape) - judges])
        return best(map(self.climb, np.unique(as_ints(ranks_by_value(scores)), axis=0)))

    def curvature(self, peak: Peak) -> Curvature:
        return Curvature(partial(self.log_likelihood, peak.center), peak.values, self.bounds)


def best(peaks: Iterable[Peak]) -> Peak:
    return max(peaks, key=lambda peak: peak.log_likelihood)
