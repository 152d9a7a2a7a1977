"""Counts of rankings by distance, kept in memory and on disk."""

import math
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from bayesrank.cache import cache_folder
from bayesrank.kernels.compiled import Floats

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
    path = cache_folder() / "counts" / f"{name}.npz"
    # The archive's checksum catches damage, for which NumPy and zipfile raise many kinds of error.
    with suppress(Exception), path.open("rb") as file, np.load(file) as archive:
        if is_sound(archive["counts"]):
            return archive["counts"]
    counts = compute()
    with suppress(OSError):
        _write(path, counts)
    return counts


def _write(path: Path, counts: Floats) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder) / path.name
        np.savez(draft, counts=counts)
        os.replace(draft, path)
