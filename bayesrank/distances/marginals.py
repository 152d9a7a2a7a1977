"""The chance that a Mallows judge gives each item each rank."""

import math
import operator
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from bayesrank.affordable import check_memory, check_time
from bayesrank.distances import (
    CAYLEY,
    CHEBYSHEV,
    DISTANCES,
    FOOTRULE,
    HAMMING,
    KENDALL,
    LEE,
    SPEARMAN,
    ULAM,
    distance_code,
    footrule,
    item_costs,
    ulam,
)
from bayesrank.distances.definition import gaps
from bayesrank.distances.normalizer import evaluate, make_normalizer
from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, as_floats, jit
from bayesrank.kernels.rows import next_arrangement
from bayesrank.likelihoods.exponential.subsets import expectations
from bayesrank.progress import progress

_METHODS = ("auto", "exact", "normal")
_MOST_ITEMS_ENUMERATED = 11


def marginals(
    theta: ArrayLike,
    n_items: int,
    distance: str = "kendall",
    method: str = "auto",
    *,
    progressbar: bool = True,
) -> Floats:
    """The Marginals matrix of a Mallows model, which Nikolov (2020) also calls Q.

    Entry ``[..., i, j]`` is the chance that the item of true rank ``j + 1`` gets rank ``i + 1``.

    Parameters
    ----------
    theta : array_like
        Any finite values. Their axes come first in the result.
    n_items : int
    distance : str
        One of the eight names that :func:`distance` takes.
    method : {"auto", "exact", "normal"}
        The first two are exact: to 11 items for Ulam, 20 for Spearman, Lee and Chebyshev, and any
        number for the rest. ``"normal"`` is Theorem 2.1 (Lee), 4.1 (footrule) or 4.2 (Spearman),
        scaled as in the thesis so that the first row sums to one. It suits only small ``theta``.
    progressbar : bool
        Report on work that takes long.

    Examples
    --------
    >>> marginals(0.5, 5)[0].round(2)
    array([0.43, 0.26, 0.16, 0.1 , 0.06])
    """
    code, thetas = distance_code(distance), as_floats(theta)
    if method not in _METHODS:
        raise ValueError(f"Unknown method {method!r}. Choose one of: {', '.join(_METHODS)}.")
    if operator.index(n_items) < 1:
        raise ValueError(f"n_items must be at least 1, not {n_items}.")
    if not np.isfinite(thetas).all():
        raise ValueError("theta must be finite.")
    size = int(n_items)
    subject = f"Computing {thetas.size:,} × {size:,} × {size:,} marginal chances"
    mend = "Use fewer items or values of theta, or estimate the chances from br.Mallows draws."
    scratch = 8 if method == "normal" else 3
    check_memory(8 * (thetas.size + scratch) * size**2, subject, mend)
    if code in (KENDALL, FOOTRULE) or method == "normal":
        check_time((0.05 + 1.5 * thetas.size * (method != "normal")) * size**3, subject, mend)
    with progress("Computing the marginals", shown=progressbar):
        matrix = (_normal if method == "normal" else _exact)(code, size)
        matrices = np.empty((thetas.size, size, size))
        for at, value in enumerate(thetas.ravel()):
            matrices[at] = matrix(value)
    return matrices.reshape(*thetas.shape, size, size)


def _exact(code: int, n_items: int) -> Callable[[float], Floats]:
    limit = _MOST_ITEMS_ENUMERATED if code == ULAM else DISTANCES[code].exact_limit
    if limit and n_items > limit:
        rough = ', or method="normal" for a small theta' * (code in (SPEARMAN, LEE))
        raise ValueError(
            f"Marginals under the {DISTANCES[code].name} distance are exact for at most {limit} "
            f"items, and there are {n_items}. Use kendall, footrule, cayley or hamming{rough}."
        )
    if n_items == 1:
        return lambda theta: np.ones((1, 1))
    if code in (SPEARMAN, LEE):
        return lambda theta: expectations(-theta * item_costs(code, n_items), False)[1].T
    if code in (CHEBYSHEV, ULAM):
        return partial(_weigh, _counts_by_distance(code, n_items))
    if code in (CAYLEY, HAMMING):
        return partial(_by_fixed_points, code, n_items)
    return partial(_by_insertions if code == KENDALL else _by_paths, n_items)


def _by_fixed_points(code: int, n_items: int, theta: float) -> Floats:
    """These distances treat all items alike, so only the chance of being at home is open."""
    if code == CAYLEY:
        away = softmax([0, math.log(n_items - 1) - theta])[1]
    else:
        away = evaluate(make_normalizer("hamming", n_items, "exact"), theta)[1] / n_items
    return np.where(np.eye(n_items), 1 - away, away / (n_items - 1))


def _by_insertions(n_items: int, theta: float) -> Floats:
    """Under Kendall, the items are put in from the best, each ahead of a geometric number."""
    matrix = np.zeros((n_items, n_items))
    for item in range(n_items):
        chances = softmax(theta * np.arange(item + 1))
        pushed = matrix[:item] * np.cumsum(chances)[:-1, None]
        matrix[:item] *= np.cumsum(chances[::-1])[-2::-1, None] if item else 1
        matrix[1 : item + 1] += pushed
        matrix[: item + 1, item] = chances
    return matrix


@jit
def _by_paths(n_items: int, theta: float) -> Floats:
    """Under the footrule, follow each item along the Motzkin path until a place takes it."""
    ahead, matrix = footrule.paths_to_end(n_items, theta), np.zeros((n_items, n_items))
    # By height: for each item, the chance that it is still open; and last, that of the height.
    chances, steps = np.zeros((n_items + 1, n_items // 2 + 2)), np.empty(3)
    chances[n_items, 0] = 1.0
    for position in range(n_items):
        checkpoint_every(64 if n_items < 1000 else 1, position)
        following = np.zeros_like(chances)
        for height in range(min(position, n_items - position) + 1):
            footrule.step_weights(ahead[position + 1], height, theta, steps)
            down, level, up = np.exp(steps - ahead[position, height])
            one_way, here = level / (2 * height + 1), chances[n_items, height]
            matrix[position, position] += here * one_way
            following[n_items, height - 1] += here * down
            following[n_items, height] += here * level
            following[n_items, height + 1] += here * up
            following[position, height] += here * one_way * height
            following[position, height + 1] += here * up
            for item in range(position * (height > 0)):
                matrix[position, item] += chances[item, height] * (down / height + one_way)
                matrix[item, position] = matrix[position, item]
                following[item, height - 1] += chances[item, height] * down * (1 - 1 / height)
                following[item, height] += chances[item, height] * (level - one_way)
                following[item, height + 1] += chances[item, height] * up
        chances = following
    return matrix


@cache
def _counts_by_distance(code: int, n_items: int) -> Floats:
    """``[d, i, j]``: the rankings at distance d that give item j place i."""
    if code == ULAM:
        return _enumerate_ulam(n_items)
    bands = [
        expectations(np.where(gaps(n_items) > reach, -1e4, 0.0), False) for reach in range(n_items)
    ]
    within = [math.exp(log_count) * chances for log_count, chances in bands]
    return np.maximum(np.diff(within, axis=0, prepend=0), 0)


@jit
def _enumerate_ulam(n_items: int) -> Floats:
    counts, places, more = np.zeros((n_items, n_items, n_items)), np.arange(n_items), True
    scratch, seen = np.empty(n_items + 1, np.int64), 0
    while more:
        checkpoint_every(1 << 20, seen)
        seen += 1
        d = ulam.length(places, scratch)
        for item in range(n_items):
            counts[d, places[item], item] += 1
        more = next_arrangement(places, 0, n_items)
    return counts


def _weigh(counts: Floats, theta: float) -> Floats:
    totals = counts[:, 0].sum(axis=1)
    return np.tensordot(
        softmax(np.log(totals) - theta * np.arange(len(counts))) / totals, counts, 1
    )


def normal_terms(code: int, n_items: int) -> tuple[Floats, Floats]:
    """The distance's mean and variance over the rankings with one item in one place. The rest is a
    sum over a minor, whose moments are Hoeffding's."""
    if code not in (FOOTRULE, SPEARMAN, LEE) or n_items < 3:
        raise ValueError(
            'method="normal" is for the footrule, spearman and lee distances, and three items or '
            'more. Use method="exact".'
        )
    costs, rest = item_costs(code, n_items), n_items - 1
    sums, squares = costs.sum(axis=1), (costs**2).sum(axis=1)
    total = sums.sum() - np.add.outer(sums, sums) + costs
    total_squares = squares.sum() - np.add.outer(squares, squares) + costs**2
    line_squares = sums @ sums - 2 * costs @ sums + squares - (sums[:, None] - costs) ** 2
    variance = (total_squares - (line_squares + line_squares.T) / rest + (total / rest) ** 2) / (
        rest - 1
    )
    return costs + total / rest, variance


def _normal(code: int, n_items: int) -> Callable[[float], Floats]:
    mean, variance = normal_terms(code, n_items)

    def matrix(theta: float) -> Floats:
        logs = -theta * mean + theta**2 * variance / 2
        return np.exp(logs - np.logaddexp.reduce(logs[0]))

    return matrix
