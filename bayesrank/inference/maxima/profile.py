"""The maximum of a likelihood over a centre and a few bounded numbers."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from bayesrank.kernels.compiled import Floats, Ints

_ROUNDING = 1e-9
_LARGEST_STANDARD_ERROR = 30.0


class Peak(NamedTuple):
    log_likelihood: float
    center: Ints
    values: Floats


class Profile:
    """``total(center, values)`` is the log likelihood with its gradient by the values."""

    def __init__(
        self,
        total: Callable[[Ints, Floats], tuple[float, Floats]],
        start: Floats,
        bounds: tuple[float, float],
    ) -> None:
        self._total, self._start, self._bounds = total, start, bounds

    def at(self, center: Ints) -> Peak:
        """The best values for this centre."""
        values = self._start
        if len(values):
            scale = 1 + abs(self._total(center, values)[0])

            def loss(values: Floats) -> tuple[float, Floats]:
                height, slope = self._total(center, values)
                return -height / scale, -slope / scale

            options = {"ftol": 1e-15, "gtol": 1e-10}
            bounds = [self._bounds] * len(values)
            values = minimize(loss, values, jac=True, bounds=bounds, options=options).x
        return Peak(self._total(center, values)[0], center, values)

    def best_of_all(self, n_items: int) -> Peak:
        return best(self.at(np.array(x)) for x in itertools.permutations(range(1, n_items + 1)))

    def climb(self, center: Ints, neighbours: Callable[[Ints], Iterable[Ints]]) -> Peak:
        """Take any neighbour that gains at the present values, until none does."""
        peak, moved = self.at(center), True
        while moved:
            moved = False
            for other in neighbours(peak.center):
                if self._total(other, peak.values)[0] > peak.log_likelihood + _ROUNDING:
                    peak, moved = self.at(other), True
                    break
        return peak

    def standard_errors(self, peak: Peak) -> Floats:
        """From the observed information; infinite for a value at a bound, or left open."""
        (low, high), errors = self._bounds, np.full(len(peak.values), np.inf)
        inside = np.flatnonzero((peak.values > low + 1e-5) & (peak.values < high - 1e-5))
        information = np.zeros((len(errors), len(errors)))
        for at in inside:
            step = 1e-6 * (np.arange(len(errors)) == at)
            below, above = (self._total(peak.center, peak.values + h)[1] for h in (-step, step))
            information[at] = (below - above) / 2e-6
        precisions, axes = np.linalg.eigh(information[np.ix_(inside, inside)])
        variances = axes**2 @ (1 / np.maximum(precisions, 1e-12))
        errors[inside] = np.where(
            variances < _LARGEST_STANDARD_ERROR**2, np.sqrt(variances), np.inf
        )
        return errors


def best(peaks: Iterable[Peak]) -> Peak:
    return max(peaks, key=lambda peak: peak.log_likelihood)


def neighbours(center: Ints) -> Iterator[Ints]:
    """Every exchange of two items, and every move of one, the shortest first."""
    for gap in range(1, len(center)):
        for low in range(1, len(center) - gap + 1):
            high = low + gap
            yield np.where((center == low) | (center == high), low + high - center, center)
            for turn in (1, gap) * (gap > 1):
                turned = low + (center - low + turn) % (gap + 1)
                yield np.where((center >= low) & (center <= high), turned, center)
