"""What each distance provides."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints


@dataclass(frozen=True)
class Distance:
    """A right-invariant distance between rankings.

    Such a distance depends only on the *relative* ranking ``p``, where ``p[k]`` is the place that
    a judge gives to the item in place ``k`` of the centre, both counted from 0.
    """

    name: str
    draw: Callable[[np.random.Generator, Floats, int], Ints]
    """Exact relative rankings of a number of items, one for each ``theta``."""
    moments: Callable[[int], tuple[float, float]] | None = None
    """Mean and variance under uniform rankings, where they have a closed form."""
    counts: Callable[[int], Floats] | None = None
    """The number of rankings at each distance, where the normalizer has no other form."""
    exact_limit: int | None = None
    """The most items for which the normalizer and the draws are exact."""
    opposite: Callable[[Ints], Ints | None] = lambda ranks: None
    """The centre that gives the same distribution under ``-theta``, if there is one."""


def reverse(ranks: Ints) -> Ints:
    return ranks.shape[-1] + 1 - ranks


def gaps(n_items: int) -> Ints:
    """How far apart each pair of places is."""
    return np.abs(np.subtract.outer(np.arange(n_items), np.arange(n_items)))
