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
    """Cache a function of N. A damaged file is computed again; an unwritable folder is no error."""

    def decorate(count: Counter) -> Counter:
        @cache
        def cached(n_items: int) -> Floats:
            if n_items < _FEWEST_ITEMS_WORTH_A_FILE:
                return count(n_items)
            path = cache_folder() / "counts" / f"{name}-{n_items}.npz"
            counts = _read(path, n_items)
            if counts is None:
                counts = count(n_items)
                with suppress(OSError):
                    _write(path, counts)
            return counts

        return cached

    return decorate


def _read(path: Path, n_items: int) -> Floats | None:
    # The archive's checksum catches damage, for which NumPy and zipfile raise many kinds of error.
    try:
        with path.open("rb") as file, np.load(file) as archive:
            counts = archive["counts"]
    except Exception:
        return None
    return counts if math.isclose(counts.sum(), math.factorial(n_items)) else None


def _write(path: Path, counts: Floats) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder) / path.name
        np.savez(draft, counts=counts)
        os.replace(draft, path)
