"""The distances. To add one, write its file and put it at the end of ``DISTANCES``."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesrank.affordable import check_memory
from bayesrank.distances import cayley, chebyshev, footrule, hamming, kendall, lee, spearman, ulam
from bayesrank.distances.definition import MOST_ITEMS_ENUMERATED, Definition
from bayesrank.distances.dispatch import dispatch
from bayesrank.distances.lookup import BY_CODE, FIRST_CUSTOM_CODE, custom_length
from bayesrank.distances.lookup import from_code as from_code
from bayesrank.errors import DataError
from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, as_ints, jit

DISTANCES = tuple(
    module.DISTANCE
    for module in (kendall, footrule, spearman, chebyshev, cayley, ulam, hamming, lee)
)
KENDALL, FOOTRULE, SPEARMAN, CHEBYSHEV, CAYLEY, ULAM, HAMMING, LEE = range(8)
NAMES = tuple(definition.name for definition in DISTANCES)
for _code, _definition in enumerate(DISTANCES):
    _definition.code, BY_CODE[_code] = _code, _definition
_WITH_ITEM_COST = tuple(definition.code for definition in DISTANCES if definition.item_cost)

type DistanceLike = str | Definition


def as_distance(given: DistanceLike) -> Definition:
    """The distance that a name or an object stands for."""
    if isinstance(given, Definition):
        return given
    if not isinstance(given, str) or given not in NAMES:
        raise ValueError(
            f"Unknown distance {given!r}. Choose one of: {', '.join(NAMES)}. For your own, pass "
            "the object that br.Distance(name, between=function) gives."
        )
    return DISTANCES[NAMES.index(given)]


def distance_code(given: DistanceLike) -> int:
    return as_distance(given).code


def by_distance[F: Callable[..., Any]](general: F) -> F:
    """The decorated function serves the distances that have no part of its name."""
    return dispatch(DISTANCES, general)


@jit
@by_distance
def is_smooth(code: int) -> bool:
    return False


@jit
@by_distance
def counts_pairs(code: int) -> bool:
    return False


@jit
def adds_item_costs(code: int) -> bool:
    """Whether compiled code has its ``item_cost``."""
    return code in _WITH_ITEM_COST


@jit
@by_distance
def item_cost(code: int, gap: int, n_items: int) -> int:
    """What one item adds when it is ``gap`` places from home, where ``adds_item_costs``."""
    return 0


@partial(jit, _nrt=False)
@by_distance
def length(code: int, places: Ints, scratch: Ints) -> float:
    """The distance of a relative ranking from the identity. ``scratch`` has N + 1 entries."""
    if not adds_item_costs(code):
        return custom_length(code, places)
    total = 0
    for home in range(len(places)):
        total += item_cost(code, places[home] - home, len(places))
    return total


@jit
def length_work(code: int, n_items: int) -> float:
    """In about nanoseconds. An even custom code has no costs per item, so it may need Python."""
    in_python = code >= FIRST_CUSTOM_CODE and code % 2 == 0 and n_items > MOST_ITEMS_ENUMERATED
    return (200.0 if in_python else 10.0) * n_items


@partial(jit, _nrt=False)
def between(code: int, ranks: Ints, center: Ints, places: Ints, scratch: Ints) -> float:
    """The distance between two complete rankings. Leaves the relative ranking in ``places``."""
    for item in range(len(ranks)):
        places[center[item] - 1] = ranks[item] - 1
    return length(code, places, scratch)


@jit
def _between_pairs(code: int, a: Ints, b: Ints, a_rows: Ints, b_rows: Ints) -> Floats:
    places, scratch = np.empty(a.shape[1], np.int64), np.empty(a.shape[1] + 1, np.int64)
    distances = np.empty(len(a_rows))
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


def distance(a: ArrayLike, b: ArrayLike, distance: DistanceLike = "kendall") -> Any:
    """The distance between complete rankings.

    Parameters
    ----------
    a, b : array_like of int, shape (..., N)
        Ranks: ``a[..., i]`` is the rank of item ``i``, and 1 is best. Leading axes broadcast.
    distance : str or Distance
        ``"kendall"``, ``"footrule"``, ``"spearman"`` (the sum of squares), ``"chebyshev"``,
        ``"cayley"``, ``"ulam"``, ``"hamming"`` or ``"lee"``, which give integers. Your own gives
        floats, with ``b`` as the centre.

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
    if code < FIRST_CUSTOM_CODE:
        return as_ints(distances).reshape(rows[0].shape)[()]
    return distances.reshape(rows[0].shape)[()]
