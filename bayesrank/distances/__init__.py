"""The eight distances. Compiled code knows each by its position in ``DISTANCES``."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesrank.affordable import check_memory
from bayesrank.distances import cayley, chebyshev, footrule, hamming, kendall, lee, spearman, ulam
from bayesrank.distances.definition import Distance
from bayesrank.errors import DataError
from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, as_ints, jit

DISTANCES = tuple(
    module.DISTANCE
    for module in (kendall, footrule, spearman, chebyshev, cayley, ulam, hamming, lee)
)
KENDALL, FOOTRULE, SPEARMAN, CHEBYSHEV, CAYLEY, ULAM, HAMMING, LEE = range(len(DISTANCES))
NAMES = tuple(definition.name for definition in DISTANCES)


type DistanceLike = str | Distance


def as_distance(given: DistanceLike) -> Distance:
    """The distance that a name or an object stands for."""
    if isinstance(given, Distance):
        return given
    if given not in NAMES:
        raise ValueError(f"Unknown distance {given!r}. Choose one of: {', '.join(NAMES)}.")
    return DISTANCES[NAMES.index(given)]


def distance_code(given: DistanceLike) -> int:
    return DISTANCES.index(as_distance(given))


@jit
def adds_item_costs(code: int) -> bool:
    return code in (FOOTRULE, SPEARMAN, HAMMING, LEE)


@jit
def item_cost(code: int, gap: int, n_items: int) -> int:
    """What one item adds when it is ``gap`` places from home, where ``adds_item_costs``."""
    gap = abs(gap)
    if code == FOOTRULE:
        return gap
    if code == SPEARMAN:
        return gap * gap
    if code == HAMMING:
        return min(gap, 1)
    return min(gap, n_items - gap)


@jit
def item_costs(code: int, n_items: int) -> Floats:
    """``item_cost`` for each place and home."""
    costs = np.empty((n_items, n_items))
    for place in range(n_items):
        for home in range(n_items):
            costs[place, home] = item_cost(code, place - home, n_items)
    return costs


@jit
def length(code: int, places: Ints, scratch: Ints) -> int:
    """The distance of a relative ranking from the identity. ``scratch`` has N + 1 entries."""
    if code == KENDALL:
        return kendall.length(places, scratch)
    if code == CAYLEY:
        return cayley.length(places, scratch)
    if code == ULAM:
        return ulam.length(places, scratch)
    if code == CHEBYSHEV:
        return chebyshev.length(places)
    total = 0
    for item in range(len(places)):
        total += item_cost(code, places[item] - item, len(places))
    return total


@jit
def between(code: int, ranks: Ints, center: Ints, places: Ints, scratch: Ints) -> int:
    """The distance between two complete rankings. Leaves the relative ranking in ``places``."""
    for item in range(len(ranks)):
        places[center[item] - 1] = ranks[item] - 1
    return length(code, places, scratch)


@jit
def _between_pairs(code: int, a: Ints, b: Ints, a_rows: Ints, b_rows: Ints) -> Ints:
    places, scratch = np.empty(a.shape[1], np.int64), np.empty(a.shape[1] + 1, np.int64)
    distances = np.empty(len(a_rows), np.int64)
    period = 1 + 10**6 // a.shape[1]
    for pair in range(len(a_rows)):
        checkpoint_every(period, pair)
        distances[pair] = between(code, a[a_rows[pair]], b[b_rows[pair]], places, scratch)
    return distances


def check_complete(ranks: ArrayLike, name: str) -> Ints:
    """Return ``ranks`` as integers, if each row holds every rank from 1 to N once."""
    try:
        array = np.asarray(ranks)
    except ValueError:
        raise DataError(
            f"The rows of {name} differ in length. Each must give the rank of every item."
        ) from None
    if array.ndim == 0 or array.shape[-1] == 0 or array.dtype.kind not in "iuf":
        raise DataError(f"{name} must hold numbers: the rank of each item, with 1 for the best.")
    rows = array.reshape(-1, array.shape[-1])
    wrong = (np.sort(rows, axis=1) != np.arange(1, rows.shape[1] + 1)).any(axis=1)
    if wrong.any():
        index = int(wrong.argmax())
        place = name if array.ndim == 1 else f"Row {index + 1} of {name}"
        mend = " Ranks that start at 0 need 1 added." if rows[index].min() == 0 else ""
        raise DataError(
            f"{place} is {rows[index].tolist()}, which is not a complete ranking: it must hold "
            f"each rank from 1 to {rows.shape[1]} once.{mend}"
        )
    return as_ints(array)


def distance(a: ArrayLike, b: ArrayLike, distance: str = "kendall") -> Any:
    """The distance between complete rankings.

    Parameters
    ----------
    a, b : array_like of int, shape (..., N)
        Ranks: ``a[..., i]`` is the rank of item ``i``, and 1 is best. Leading axes broadcast.
    distance : str
        ``"kendall"``, ``"footrule"``, ``"spearman"`` (the sum of squares), ``"chebyshev"``,
        ``"cayley"``, ``"ulam"``, ``"hamming"`` or ``"lee"``.

    Examples
    --------
    >>> int(distance([4, 1, 3, 5, 2], [1, 2, 3, 4, 5], "ulam"))
    2
    """
    code = distance_code(distance)
    first, second = check_complete(a, "a"), check_complete(b, "b")
    n_items = first.shape[-1]
    if second.shape[-1] != n_items:
        raise DataError(
            f"a ranks {n_items} items and b ranks {second.shape[-1]}. They need the same items."
        )
    try:
        n_pairs = math.prod(np.broadcast_shapes(first.shape[:-1], second.shape[:-1]))
    except ValueError:
        raise DataError(
            f"a has the shape {first.shape} and b {second.shape}, so their rankings do not pair "
            "off. Give as many in each, or one in either; for every pair, pass a[:, None] and b."
        ) from None
    check_memory(24 * n_pairs, f"Measuring {n_pairs:,} distances", "Take the rankings in parts.")
    rows = np.broadcast_arrays(
        *(np.arange(x.size // n_items).reshape(x.shape[:-1]) for x in (first, second))
    )
    distances = _between_pairs(
        code,
        first.reshape(-1, n_items),
        second.reshape(-1, n_items),
        rows[0].flatten(),
        rows[1].flatten(),
    )
    return distances.reshape(rows[0].shape)[()]
