"""Counts of rankings by distance, kept in memory and on disk."""

import io
import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import softmax

from bayesrank.cache import cache_folder
from bayesrank.cache.sealed import read_sealed, write_sealed
from bayesrank.kernels.compiled import Floats
from bayesrank.progress import progress

type Counter = Callable[[int], Floats]

_FEWEST_ITEMS_WORTH_A_FILE = 15


def stored(name: str) -> Callable[[Counter], Counter]:
    """Cache the exact counts for each N."""

    def decorate(count: Counter) -> Counter:
        @cache
        def cached(n_items: int) -> Floats:
            if n_items < _FEWEST_ITEMS_WORTH_A_FILE:
                return count(n_items)
            return on_disk(
                f"{name}-{n_items}",
                lambda: count(n_items),
                lambda counts: math.isclose(counts.sum(), math.factorial(n_items)),
            )

        return cached

    return decorate


def logs_of(count: Counter) -> Counter:
    def log_counts(n_items: int) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(count(n_items))

    return log_counts


def on_disk(name: str, compute: Callable[[], Floats], is_sound: Callable[[Floats], bool]) -> Floats:
    """A damaged file is computed again, and an unwritable folder is no error."""
    path = cache_folder() / "counts" / f"{name}.table"
    if (content := read_sealed(path)) and is_sound(counts := np.load(io.BytesIO(content))):
        return counts
    with progress("Counting rankings by their distance, which is slow only the first time"):
        counts, buffer = compute(), io.BytesIO()
    np.save(buffer, counts)
    write_sealed(path, buffer.getvalue())
    return counts


def weigh_by_distance(counts: Floats, theta: float) -> Floats:
    """Marginals, from ``[d, place, home]``: the rankings at distance d with that item there."""
    totals = counts[:, 0].sum(axis=1)
    return np.tensordot(
        softmax(np.log(totals) - theta * np.arange(len(counts))) / totals, counts, 1
    )
