"""K-means for rankings, and its tightness: Nikolov (2020), chapter 3."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from bayesrank.affordable import check_memory
from bayesrank.classical import center_search as kernel
from bayesrank.classical.results import check_choice, check_count
from bayesrank.data.rankings import Rankings, check_all_complete, check_rankings
from bayesrank.distances import DistanceLike, as_distance, from_code
from bayesrank.distances.enumeration import all_rankings
from bayesrank.distances.normalizer import evaluate, exact_counts, is_exact_at, make_normalizer
from bayesrank.errors import DataError
from bayesrank.kernels.compiled import Ints, as_ints
from bayesrank.progress import progress

_TRAINING_WORK = 1e8
_TEST_ENTRIES = 4_000_000


@dataclass(frozen=True)
class UniformCost:
    """The constant C_K^0."""

    value: float
    method: str
    """``"exact"``; ``"normal"``, by Corollary 3.1; or one of the upper bounds ``"rotations"`` and
    ``"estimate"``."""
    standard_error: float = 0.0
    """Where a sample stood in for all the rankings."""


@dataclass(frozen=True, eq=False)
class Clustering:
    centers: pd.DataFrame
    """Clusters × items, the largest cluster first: each item's rank."""
    labels: Ints
    """Each judge's cluster, from 1. A judge as near to two goes to one of them."""
    sizes: Ints
    cost: float
    """C_K: the mean distance from a judge to the nearest centre."""
    exact: bool
    """Whether every set of centres was tried. Otherwise a better one may exist."""
    uniform_cost: UniformCost
    tightness: float
    """T_K = 1 − C_K / C_K^0: 0 for uniform rankings, and 1 if every judge is at a centre. It is
    approximate unless ``uniform_cost.method`` is ``"exact"``."""


def kmeans(
    data: Rankings,
    k: int,
    distance: DistanceLike = "kendall",
    *,
    random_seed: Any = 0,
    progressbar: bool = True,
) -> Clustering:
    """The ``k`` rankings that leave the least mean distance from a judge to the nearest of them.

    With few items every set of centres is tried; otherwise ``random_seed`` fixes a local search.
    """
    definition = as_distance(distance)
    check_rankings(data)
    check_count("k", k)
    check_all_complete(data, "K-means", "or fit a family with classes=")
    rows, counts = as_ints(data.patterns), as_ints(data.counts)
    if k > len(rows):
        raise DataError(f"There are {len(rows)} distinct rankings, too few for {k} clusters.")
    exact = kernel.can_try_all(data.n_items, len(rows), k)
    if not exact:
        mend = "Keep fewer items with data.select, or fit a family with classes=."
        kernel.check_search(data.n_items, len(rows), k, mend)
    patterns, code = data.pattern_index, definition.code
    with progress("K-means", shown=progressbar):
        baseline = uniform_cost(data.n_items, k, distance)
        if exact:
            centers = kernel.best_of_all(code, rows, counts, k)
        else:
            centers = kernel.search(np.random.default_rng(random_seed), code, rows, counts, k)
        table = kernel.distances(code, as_ints(centers), rows)
    sizes = np.bincount(table.argmin(axis=0), counts, k).astype(np.int64)
    order = np.argsort(-sizes, kind="stable")
    cost = float(np.average(table.min(axis=0), weights=counts))
    return Clustering(
        centers=pd.DataFrame(centers[order], pd.RangeIndex(1, k + 1, name="cluster"), data.items),
        labels=np.argsort(order)[table.argmin(axis=0)][patterns] + 1,
        sizes=sizes[order],
        cost=cost,
        exact=exact,
        uniform_cost=baseline,
        tightness=1 - cost / baseline.value if baseline.value else math.nan,
    )


def uniform_cost(
    n_items: int,
    k: int,
    distance: DistanceLike = "kendall",
    method: str = "auto",
    *,
    progressbar: bool = True,
) -> UniformCost:
    """C_K^0: the least mean distance to the nearest of ``k`` centres, over all rankings alike.

    Parameters
    ----------
    method : {"auto", "exact", "normal", "rotations", "estimate"}
        ``"normal"`` is Corollary 3.1, for two centres under Lee. ``"rotations"`` is the cost of the
        thesis's evenly turned centres. ``"estimate"`` is that of the best centres that a search
        finds. ``"auto"`` is exact where it can be, then the corollary, then the estimate.
    progressbar : bool
        Report on work that takes long.
    """
    definition = as_distance(distance)
    check_choice("method", method, ("auto", "exact", "normal", "rotations", "estimate"))
    if n_items < 2 or not 1 <= k <= _n_rankings(n_items):
        raise ValueError(f"n_items must be 2 or more, and k from 1 to N!; not {n_items} and {k}.")
    with progress("Finding the cost of uniform rankings", shown=progressbar):
        definition.prepare(int(n_items))
        return _uniform_cost(definition.code, int(n_items), int(k), method)


@cache
def _uniform_cost(code: int, n_items: int, k: int, method: str) -> UniformCost:
    if method in ("auto", "exact") and (value := _exact_cost(code, n_items, k)) is not None:
        return UniformCost(value, "exact")
    if method == "exact":
        raise ValueError('No exact value is within reach for these. Use method="auto".')
    if method in ("auto", "normal") and k == 2 and (normal := from_code(code).two_center_cost):
        return UniformCost(normal(n_items), "normal")
    if method == "normal":
        raise ValueError('method="normal" is for k=2 under the lee distance.')

    is_enumerated = n_items <= kernel.MOST_ITEMS_ENUMERATED
    n_fresh = _n_rankings(n_items) if is_enumerated else max(_TEST_ENTRIES // n_items, 2)
    size = int(np.clip(_TRAINING_WORK / (5 * k * n_items**3), 100, 5040))
    subject = f"Measuring {k:,} centres of {n_items:,} items against uniform rankings"
    check_memory(8 * (n_fresh + k) * 2 * n_items + 8 * k * n_fresh, subject, "Ask for fewer.")
    if method != "rotations":
        mend = 'Use fewer items or centres; uniform_cost also has the quick method="rotations".'
        kernel.check_search(n_items, size, k, mend)
    rng, identity = np.random.default_rng(0), np.arange(1, n_items + 1)
    choices = [as_ints([np.roll(identity, -(j * n_items // k)) for j in range(k)])]
    if method != "rotations":
        mirrored = [choices[0][j - j % 2][:: (-1) ** j] for j in range(k)]
        rows = _uniform_rows(rng, n_items, size)
        found = kernel.search(rng, code, rows, np.ones(len(rows), np.int64), k)
        choices += [as_ints(mirrored), as_ints(found)]
    # Fresh rows, since centres are too close to those that they were fitted to.
    rows = _uniform_rows(rng, n_items, n_fresh)
    costs = min((kernel.distances(code, x, rows).min(axis=0) for x in choices), key=np.mean)
    error = 0.0 if is_enumerated else float(costs.std() / math.sqrt(len(costs)))
    return UniformCost(float(costs.mean()), method.replace("auto", "estimate"), error)


def _n_rankings(n_items: int) -> int:
    """N!, or for many items a number that is as much out of reach."""
    return math.factorial(min(n_items, 30))


def _uniform_rows(rng: np.random.Generator, n_items: int, most: int) -> Ints:
    if _n_rankings(n_items) <= most:
        return all_rankings(n_items)
    return as_ints(rng.permuted(np.tile(np.arange(1, n_items + 1), (most, 1)), axis=1))


def _exact_cost(code: int, n_items: int, k: int) -> float | None:
    definition = from_code(code)
    if k == 1 and definition.moments:
        return float(definition.moments(n_items)[0])
    if k == 1 and is_exact_at(code, n_items):
        return float(evaluate(make_normalizer(definition, n_items, "exact"), 0.0)[1])
    has_opposite = definition.opposite(np.arange(1, n_items + 1)) is not None
    if k == 2 and has_opposite and is_exact_at(code, n_items):
        # No two centres do better than opposites, whose distances always have the same sum.
        distances, log_counts = exact_counts(definition, n_items)
        mean = uniform_cost(n_items, 1, definition).value
        return float(softmax(log_counts) @ (mean - abs(distances - mean)))
    if kernel.can_try_all(n_items, _n_rankings(n_items), k - 1):
        rows = all_rankings(n_items)
        centers = kernel.best_of_all(code, rows, np.ones(len(rows), np.int64), k, fix_first=True)
        return float(kernel.distances(code, as_ints(centers), rows).min(axis=0).mean())
    return None
