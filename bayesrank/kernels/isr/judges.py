"""The likelihood of fixed rows, which keeps their polynomials for each centre that it meets."""

import hashlib
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np

from bayesrank.errors import DataError
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.completions import (
    COMPLETE,
    MOST_COMPLETIONS,
    collect,
    count_completions,
    expand,
)
from bayesrank.kernels.isr import arrivals
from bayesrank.kernels.isr.polynomials import (
    EXACT_LIMIT,
    Polynomials,
    evaluate,
    exact_polynomials,
    exact_work,
)
from bayesrank.kernels.isr.references import Reference, find_references, log_chances
from bayesrank.kernels.rows import distinct_rows, is_complete

DEFAULT_POINTS = 1024
_MOST_COMPLETIONS_IN_ALL = 200_000
_MOST_WORK_PER_CENTER = 3e10
_MOST_SAMPLED_ENTRIES = 2e8
_CACHE_BYTES = 2e8
_LARGEST_SHIFT = 2.0


def check_items(n_items: int) -> None:
    if n_items > arrivals.MOST_ITEMS:
        raise ValueError(
            f"ISR is for at most {arrivals.MOST_ITEMS} items, and there are {n_items}. Use Kendall "
            "Mallows, which also rests on pairs in the wrong order, or select fewer items."
        )


def check_affordable(rows: Ints, points: int) -> None:
    n_items, distinct = rows.shape[1], distinct_rows(as_ints(rows))[0]
    counts = count_completions(distinct, COMPLETE)
    if (
        counts.max(initial=0) > MOST_COMPLETIONS
        or counts[counts > 1].sum() > _MOST_COMPLETIONS_IN_ALL
    ):
        raise DataError(
            f"These partial rows agree with too many complete rankings for ISR to sum over: the "
            f"limits are {MOST_COMPLETIONS:,} for one row, and {_MOST_COMPLETIONS_IN_ALL:,} in "
            "all. Use Kendall Mallows, generalized Mallows or Plackett–Luce, or select fewer items."
        )
    exact = n_items <= EXACT_LIMIT
    most = (
        _MOST_WORK_PER_CENTER / exact_work(n_items)
        if exact
        else _MOST_SAMPLED_ENTRIES / n_items / points
    )
    if counts.sum() > most:
        raise DataError(
            f"With {n_items} items, ISR takes at most {most:,.0f} distinct complete rankings, and "
            f"these rows stand for {counts.sum():,.0f}. Use Kendall Mallows, or select fewer items"
            + (" or lower points=." if not exact else ".")
        )


def shift(center: Ints, p: float, shares: Floats, other_p: float) -> float:
    """Roughly the variance of the log weights, if orders sampled at ``shares`` serve ``center``."""
    logs = log_chances(as_floats(center[:, None] < center), p) - log_chances(shares, other_p)
    return float(np.triu(logs**2 + logs.T**2, 1).sum() / 13)


class Completed:
    """Rows as sums over their distinct complete rankings."""

    def __init__(self, rows: Ints) -> None:
        self._rows = as_ints(rows)
        completions, self._starts = expand(self._rows, COMPLETE)
        self.rankings, self._which, _ = distinct_rows(completions)

    def log_probs(self, polynomials: Polynomials, p: float) -> tuple[Floats, Floats]:
        log_probs, slopes = evaluate(polynomials, self._rows.shape[1], float(p))
        return collect(self._rows, self._starts, log_probs[self._which], slopes[self._which])

    def share_out(self, counts: Floats) -> Floats:
        """Each row's count, split evenly among its rankings."""
        sizes = np.diff(self._starts)
        return np.bincount(self._which, np.repeat(counts / np.maximum(sizes, 1), sizes))


class Judges:
    """Valid distinct rows with their counts."""

    def __init__(self, rows: Ints, counts: Ints, points: int) -> None:
        check_affordable(rows, points)
        self._completed, self._counts, self._points = Completed(rows), as_floats(counts), points
        self.is_exact = rows.shape[1] <= EXACT_LIMIT or not len(self._completed.rankings)
        self.work = len(self._completed.rankings) * (
            exact_work(rows.shape[1]) if self.is_exact else 2.5 * points * rows.shape[1]
        )
        """For each new centre, in about nanoseconds."""
        self._kept: dict[bytes, Polynomials] = {}

    def total(self, center: Ints, p: float) -> tuple[float, float]:
        """The log likelihood, and its derivative by ``p``."""
        center = as_ints(center)
        if not (0 <= p <= 1 and is_complete(center)):
            return -np.inf, 0.0
        if not self.work:
            return 0.0, 0.0
        log_probs, slopes = self._completed.log_probs(self._polynomials(center), p)
        return float(self._counts @ log_probs), float(self._counts @ slopes[:, 0])

    @cached_property
    def references(self) -> list[Reference]:
        if not self.work:
            return []
        return find_references(self._completed.rankings, self._completed.share_out(self._counts))

    @cached_property
    def _samples(self) -> list[tuple[Reference, arrivals.Sample]]:
        """Orders of arrival for each reference that is out of reach of the better ones."""
        samples: list[tuple[Reference, arrivals.Sample]] = []
        for new in self.references:
            if all(
                shift(new.center, new.p, old.shares, old.p) > _LARGEST_SHIFT for old, _ in samples
            ):
                logs = log_chances(new.shares, new.p)
                sample = arrivals.sample_orders(self._completed.rankings, logs, self._points, 1)
                samples.append((new, sample))
        return samples

    def _polynomials(self, center: Ints) -> Polynomials:
        key, rankings = center.tobytes(), self._completed.rankings
        if (found := self._kept.pop(key, None)) is None:
            if self.is_exact:
                found = exact_polynomials(rankings, center)
            else:
                _, sample = min(
                    self._samples, key=lambda x: shift(center, x[0].p, x[0].shares, x[0].p)
                )
                found = arrivals.sampled_polynomials(sample, rankings, center)
            if len(self._kept) * (1000 + found.coefficients.nbytes) > _CACHE_BYTES:
                del self._kept[next(iter(self._kept))]
        self._kept[key] = found
        return found


_IN_USE: WeakValueDictionary[tuple, Judges] = WeakValueDictionary()


def shared_judges(rows: Ints, counts: Ints, points: int) -> Judges:
    """All the functions that a sampler compiles from one model keep their polynomials together."""
    key = (hashlib.sha256(rows.tobytes() + counts.tobytes()).digest(), rows.shape, points)
    return _IN_USE.get(key) or _IN_USE.setdefault(key, Judges(rows, counts, points))
