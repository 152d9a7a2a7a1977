"""The likelihood of fixed rows, which keeps their polynomials for each centre that it meets."""

import hashlib
from collections.abc import Callable, Hashable
from functools import cached_property
from threading import Lock
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from scipy.special import expit, logit

from bayesrank.errors import DataError
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.completions import (
    COMPLETE,
    MOST_COMPLETIONS,
    collect,
    count_completions,
    expand,
)
from bayesrank.kernels.rows import distinct_rows, is_complete
from bayesrank.likelihoods.isr import arrivals
from bayesrank.likelihoods.isr.polynomials import (
    EXACT_LIMIT,
    Polynomials,
    evaluate,
    exact_polynomials,
    exact_work,
)
from bayesrank.likelihoods.isr.references import Reference, find_references, log_chances, shares_of

DEFAULT_POINTS = 1024
_MOST_COMPLETIONS_IN_ALL = 200_000
_MOST_WORK_PER_CENTER = 3e10
_MOST_SAMPLED_ENTRIES = 5e7
_POLYNOMIAL_BYTES, _SAMPLE_BYTES = 2e8, 6e8
_NEAR = 2.0
_GRID_STEP, _GRID_END = 0.5, 10
_CACHE_LOCK = Lock()


def check_items(n_items: int) -> None:
    if n_items > arrivals.MOST_ITEMS:
        raise ValueError(
            f"ISR is for at most {arrivals.MOST_ITEMS} items, and there are {n_items}. Use Kendall "
            "Mallows, which also rests on pairs in the wrong order, or select fewer items."
        )


def ranking_work(n_items: int, points: int) -> float:
    """Of weighing one complete ranking under a new centre, in about nanoseconds."""
    return exact_work(n_items) if n_items <= EXACT_LIMIT else 5.0 * points * n_items


def check_affordable(rows: Ints, points: int) -> None:
    if reason := why_unaffordable(rows, points):
        raise DataError(reason)


def why_unaffordable(rows: Ints, points: int) -> str | None:
    n_items, distinct = rows.shape[1], distinct_rows(as_ints(rows))[0]
    counts = count_completions(distinct, COMPLETE)
    if (
        counts.max(initial=0) > MOST_COMPLETIONS
        or counts[counts > 1].sum() > _MOST_COMPLETIONS_IN_ALL
    ):
        return (
            f"These partial rows agree with too many complete rankings for ISR to sum over: the "
            f"limits are {MOST_COMPLETIONS:,} for one row, and {_MOST_COMPLETIONS_IN_ALL:,} in "
            "all. ISRModel().fit samples them instead, but mle and classes= cannot. For those, use "
            "Kendall Mallows or Plackett–Luce, or select fewer items."
        )
    exact = n_items <= EXACT_LIMIT
    most = (
        _MOST_WORK_PER_CENTER / exact_work(n_items)
        if exact
        else _MOST_SAMPLED_ENTRIES / n_items / points
    )
    if counts.sum() > most:
        return (
            f"With {n_items} items, ISR takes at most {most:,.0f} distinct complete rankings, and "
            f"these rows stand for {counts.sum():,.0f}. Use Kendall Mallows, or select fewer items"
            + (" or lower points=." if not exact else ".")
        )
    return None


def shift(center: Ints, shares: Floats, p: float) -> float:
    """Roughly the variance of the log weights, if orders sampled at ``shares`` serve ``center``."""
    logs = log_chances(as_floats(center[:, None] < center), p) - log_chances(shares, p)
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
    """Valid distinct rows with their counts, and whether their centre is fixed."""

    def __init__(self, rows: Ints, counts: Ints, points: int, is_fixed: bool = False) -> None:
        check_affordable(rows, points)
        self._completed, self._counts, self._points = Completed(rows), as_floats(counts), points
        self._is_fixed = is_fixed
        self.is_exact = rows.shape[1] <= EXACT_LIMIT
        self.work = len(self._completed.rankings) * ranking_work(rows.shape[1], points)
        """For each new centre, in about nanoseconds."""
        self._polynomials, self._samples = _Cache(_POLYNOMIAL_BYTES), _Cache(_SAMPLE_BYTES)
        self._anchors: dict[float, list[Floats]] = {}

    def total(self, center: Ints, p: float) -> tuple[float, float]:
        """The log likelihood, and its derivative by ``p``."""
        center = as_ints(center)
        if not (0 <= p <= 1 and is_complete(center)):
            return -np.inf, 0.0
        if not self.work:
            return 0.0, 0.0
        if self.is_exact:
            return self._total_from(center, None, p)
        # Orders serve only near the p that they were drawn at. Blend the two nearest on a grid.
        position = float(np.clip(logit(p) / _GRID_STEP, -_GRID_END, _GRID_END - 1e-9))
        node, share = divmod(position, 1)
        (low, low_slope), (high, high_slope) = (
            self._total_from(center, float(expit(_GRID_STEP * at)), p) for at in (node, node + 1)
        )
        if not np.isfinite(low + high):
            return -np.inf, 0.0
        drift = (
            (high - low) / (_GRID_STEP * p * (1 - p)) if abs(position) < _GRID_END - 1e-6 else 0.0
        )
        return low + share * (high - low), low_slope + share * (high_slope - low_slope) + drift

    @cached_property
    def references(self) -> list[Reference]:
        if not self.work:
            return []
        return find_references(self._completed.rankings, self._completed.share_out(self._counts))

    def _total_from(self, center: Ints, near: float | None, p: float) -> tuple[float, float]:
        def compute() -> Polynomials:
            if near is None:
                return exact_polynomials(self._completed.rankings, center)
            sample = self._sample(center, near)
            return arrivals.sampled_polynomials(sample, self._completed.rankings, center)

        polynomials = self._polynomials.get((center.tobytes(), near), compute)
        log_probs, slopes = self._completed.log_probs(polynomials, p)
        return float(self._counts @ log_probs), float(self._counts @ slopes[:, 0])

    def _sample(self, center: Ints, p: float) -> arrivals.Sample:
        """Orders drawn around the nearest peak; or at the centre, if that is fixed."""
        if p not in self._anchors:
            anchors: list[Floats] = []
            for reference in () if self._is_fixed else self.references:
                if all(shift(reference.center, x, p) > _NEAR for x in anchors):
                    anchors.append(reference.shares_at(np.random.default_rng(0), p))
            self._anchors[p] = anchors  # Only now, since another chain's thread may look.
        shares = min(
            self._anchors[p], key=lambda x: shift(center, x, p), default=shares_of(center[None])
        )
        rankings, logs = self._completed.rankings, log_chances(shares, p)
        return self._samples.get(
            logs.tobytes(), lambda: arrivals.sample_orders(rankings, logs, self._points, 1)
        )


class _Cache:
    """The tuples of arrays that were used last, up to a size."""

    def __init__(self, most_bytes: float) -> None:
        self._most_bytes = most_bytes
        self._kept: dict[Hashable, Any] = {}

    def get(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        found = self._kept.get(key) or compute()
        with _CACHE_LOCK:
            is_new = self._kept.pop(key, None) is None
            if (
                is_new
                and len(self._kept) * (1000 + sum(x.nbytes for x in found)) > self._most_bytes
            ):
                del self._kept[next(iter(self._kept))]
            self._kept[key] = found
        return found


_IN_USE: WeakValueDictionary[tuple, Judges] = WeakValueDictionary()


def shared_judges(rows: Ints, counts: Ints, points: int, is_fixed: bool = False) -> Judges:
    """All the functions that a sampler compiles from one model keep their polynomials together."""
    digest = hashlib.sha256(rows.tobytes() + counts.tobytes()).digest()
    key = (digest, rows.shape, points, is_fixed)
    return _IN_USE.get(key) or _IN_USE.setdefault(key, Judges(rows, counts, points, is_fixed))
