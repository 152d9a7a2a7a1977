"""What a distance may provide. Whatever it leaves out, a general method supplies."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bayesrank.distances.two_samples import TwoSample
from bayesrank.kernels.compiled import Floats, Ints

MOST_ITEMS_ENUMERATED, MOST_ITEMS_ASSIGNED = 9, 20
"""For going through all rankings, and through all subsets of the items."""

type Kernel = Callable | None
"""Compiled. It takes any of the arguments of the function that ``by_distance`` makes of it."""


@dataclass(eq=False, repr=False)
class Definition:
    """A right-invariant distance between rankings.

    Such a distance depends only on the *relative* ranking ``places``, where ``places[k]`` is the
    place that a judge gives to the item whose *home* is place ``k`` of the centre, both counted
    from 0. It needs ``length`` or ``item_cost``. The rest makes it faster, or reach more items.
    """

    name: str
    length: Kernel = None
    item_cost: Kernel = None
    is_smooth: bool = False
    """It has ``item_cost`` or ``counts_pairs``, and moving an item by one place is a short step."""
    counts_pairs: bool = False
    """It is the number of pairs in opposite order, so the judges' pairwise wins are sufficient."""
    is_convex: bool = False
    """Of any centre but the best, some exchange of two items lowers the judges' total cost."""
    opposite: Callable[[Ints], Ints | None] = lambda ranks: None
    """The centre that gives the same distribution under ``-theta``, if there is one."""

    exact_limit: int | None = MOST_ITEMS_ENUMERATED
    """The most items for which the normalizer and the draws are exact."""
    log_sum: Kernel = None
    log_sum_work: Callable[[int], float] = lambda n_items: 15.0 * n_items
    log_counts: Callable[[int], Floats] | None = None
    """Of the rankings at the distances 0, 1, 2 and so on."""
    closed_form: Callable[[float, int], float] | None = None
    """The log normalizer in plain Python, by ``theta`` and any number of items."""
    estimate: Callable[[np.random.Generator, int], Floats] | None = None
    """A row of distances, and under it a row of log counts from each independent run."""
    estimated: range = range(3, 21)
    """The numbers of items for which the normalizer has an estimate."""
    moments: Callable[[int], tuple[float, float]] | None = None
    """Mean and variance under uniform rankings."""
    draw: Callable[[np.random.Generator, Floats, int], Ints] | None = None
    """Exact relative rankings of a number of items, one for each ``theta``."""
    marginals: Callable[[int, float], Floats] | None = None
    """``[place, home]``, by the number of items and ``theta``."""
    marginals_limit: int | None = None
    """The most items for those, if it is not ``exact_limit``."""
    has_normal_marginals: bool = False

    # Partial rows: see likelihoods/mallows/partial_sums.py.
    block_log_sum: Kernel = None
    block_work: Kernel = None
    tail_sums: Kernel = None
    tail_entry: Kernel = None
    tail_work: Kernel = None
    tied_log_sum: Kernel = None
    most_ties: int = 0
    pair_log_prob: Kernel = None
    pair_table: Kernel = None
    pair_table_work: Kernel = None
    fewest_items_for_pairs: int | None = None

    two_sample: TwoSample | None = None
    two_center_cost: Callable[[int], float] | None = None
    """The normal approximation to the mean distance from the nearer of the best two centres."""

    code: int = -1
    """How compiled code knows it."""
    how_to_reach_further: ClassVar[str] = ""

    def __str__(self) -> str:
        return self.name

    @property
    def has_item_costs(self) -> bool:
        return self.item_cost is not None

    def item_costs(self, n_items: int) -> np.ndarray:
        """``[home, place]``: what one item adds, where it ``has_item_costs``."""
        assert self.item_cost is not None
        return cost_table(self.item_cost, n_items)

    def prepare(self, n_items: int) -> None:
        """Raise unless it is a distance between rankings of so many items."""

    def unit(self, n_items: int) -> float:
        """The least distance above 0. The scale of ``theta`` is its inverse."""
        return 1.0

    def span(self, n_items: int) -> float:
        """Of the order of the largest distance, or more."""
        return float(n_items**3)


def reverse(ranks: Ints) -> Ints:
    return ranks.shape[-1] + 1 - ranks


def gaps(n_items: int) -> Ints:
    """How far apart each pair of places is."""
    return np.abs(np.subtract.outer(np.arange(n_items), np.arange(n_items)))


def cost_table(item_cost: Callable[[int, int], int], n_items: int) -> Ints:
    return np.array([item_cost(gap, n_items) for gap in range(n_items)])[gaps(n_items)]


def even_marginals(n_items: int, away: float) -> Floats:
    """Under a distance that treats all places alike, from the chance of being away from home."""
    return np.where(np.eye(n_items), 1 - away, away / (n_items - 1))
