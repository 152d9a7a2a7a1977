"""The chance that a Mallows judge gives each item each rank."""

import operator
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from bayesrank.affordable import check_memory, check_time
from bayesrank.distances import DISTANCES, DistanceLike, as_distance, enumeration
from bayesrank.distances.definition import MOST_ITEMS_ASSIGNED, MOST_ITEMS_ENUMERATED, Definition
from bayesrank.kernels.compiled import Floats, as_floats
from bayesrank.kernels.subsets import expectations
from bayesrank.progress import progress

_METHODS = ("auto", "exact", "normal")


def marginals(
    theta: ArrayLike,
    n_items: int,
    distance: DistanceLike = "kendall",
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
    distance : str or Distance
        As :func:`distance` takes it.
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
    definition, thetas = as_distance(distance), as_floats(theta)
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
    check_time((0.05 + 1.5 * thetas.size * (method != "normal")) * size**3, subject, mend)
    with progress("Computing the marginals", shown=progressbar):
        matrix = (_normal if method == "normal" else _exact)(definition, size)
        matrices = np.empty((thetas.size, size, size))
        for at, value in enumerate(thetas.ravel()):
            matrices[at] = matrix(value)
    return matrices.reshape(*thetas.shape, size, size)


def _exact(definition: Definition, n_items: int) -> Callable[[float], Floats]:
    matrix: Callable[[float], Floats]
    if definition.marginals:
        limit = definition.marginals_limit or definition.exact_limit
        matrix = partial(definition.marginals, n_items)
    elif definition.has_item_costs:
        limit, matrix = MOST_ITEMS_ASSIGNED, partial(_by_costs, definition, n_items)
    else:
        limit, matrix = MOST_ITEMS_ENUMERATED, partial(enumeration.marginals, definition, n_items)
    if limit and n_items > limit:
        others = ", ".join(other.name for other in DISTANCES if other.exact_limit is None)
        if definition.has_normal_marginals:
            others += ', or method="normal" for a small theta'
        raise ValueError(
            f"Marginals under the {definition.name} distance are exact for at most {limit} "
            f"items, and there are {n_items}. Use {others}."
        )
    return matrix if n_items > 1 else lambda theta: np.ones((1, 1))


def _by_costs(definition: Definition, n_items: int, theta: float) -> Floats:
    return expectations(as_floats(-theta * definition.item_costs(n_items)), False)[1].T


def normal_terms(distance: DistanceLike, n_items: int) -> tuple[Floats, Floats]:
    """The distance's mean and variance over the rankings with one item in one place. The rest is a
    sum over a minor, whose moments are Hoeffding's."""
    definition = as_distance(distance)
    if not definition.has_normal_marginals or n_items < 3:
        raise ValueError(
            'method="normal" is for the footrule, spearman and lee distances, and three items or '
            'more. Use method="exact".'
        )
    costs, rest = as_floats(definition.item_costs(n_items)), n_items - 1
    sums, squares = costs.sum(axis=1), (costs**2).sum(axis=1)
    total = sums.sum() - np.add.outer(sums, sums) + costs
    total_squares = squares.sum() - np.add.outer(squares, squares) + costs**2
    line_squares = sums @ sums - 2 * costs @ sums + squares - (sums[:, None] - costs) ** 2
    variance = (total_squares - (line_squares + line_squares.T) / rest + (total / rest) ** 2) / (
        rest - 1
    )
    return costs + total / rest, variance


def _normal(definition: Definition, n_items: int) -> Callable[[float], Floats]:
    mean, variance = normal_terms(definition, n_items)

    def matrix(theta: float) -> Floats:
        logs = -theta * mean + theta**2 * variance / 2
        return np.exp(logs - np.logaddexp.reduce(logs[0]))

    return matrix
