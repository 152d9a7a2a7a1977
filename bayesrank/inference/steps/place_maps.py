"""Proposals in bulk, for Python loops: handing Numba a generator costs more than a proposal."""

import numpy as np

from bayesrank.kernels.compiled import Ints, jit
from bayesrank.kernels.proposals import propose


@jit
def place_maps(rng: np.random.Generator, n_items: int, count: int) -> Ints:
    """For each row, ``row[ranks - 1]`` is a symmetric proposal from any ``ranks``."""
    places, maps = np.arange(1, n_items + 1), np.empty((count, n_items), np.int64)
    for index in range(count):
        propose(rng, places, maps[index])
    return maps
