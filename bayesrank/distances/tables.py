"""Counts of rankings by distance, kept in memory and on disk."""

import io
import math
from collections.abc import Callable
from functools import cache

import numpy as np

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
