"""The extreme-value distributions with association."""

import operator
from collections.abc import Sequence
from typing import Any

from pytensor.tensor import TensorVariable

from bayesrank.distributions.packed import (
    PackedDistribution,
    PackedRV,
    parameter,
    positions,
    utilities,
)
from bayesrank.likelihoods.nested_logit.likelihood import (
    DEFAULT_POINTS,
    CrossNestedLogitLikelihood,
    NestedLogitLikelihood,
)


class NestedLogitRV(PackedRV):
    pass


class CrossNestedLogitRV(PackedRV):
    pass


class NestedLogit(PackedDistribution):
    r"""Gumbel noise that is correlated within nests of items (Dansie, 1988, 5.3.1 and 5.3.4).

    .. math:: -\log F(x) = \sum_{\text{nests}} \big(\sum_i e^{(u_i - x_i) / (1 - p)}\big)^{1 - p}

    Judges sort their values. The value holds ranks. For one nest of two among three or four items
    the probabilities are exact; otherwise they are approximate, by a quasi-Monte Carlo rule.

    Parameters
    ----------
    utility : tensor_like of float, shape (..., N)
    association : tensor_like of float
        :math:`p`, at least 0 and below 1. The correlation within a nest is :math:`1 - (1 - p)^2`.
    nests : lists of positions, counted from 0
        An item in none is a nest of its own.
    negative : bool
        Allow a negative association, where the probabilities are exact and none is negative. That
        is still a distribution on rankings, but no longer a model of utilities.
    points : int
        The quasi-random points; a power of two.

    Examples
    --------
    .. code-block:: python

        br.NestedLogit("y", utility, pm.Beta("p", 1, 2), nests=[[0, 2]], observed=data.ranks)
    """

    rv_type = NestedLogitRV

    @classmethod
    def dist(  # type: ignore[override]
        cls,
        utility: Any,
        association: Any,
        nests: Sequence[Sequence[int]],
        *,
        negative: bool = False,
        points: int = DEFAULT_POINTS,
        **kwargs: Any,
    ) -> TensorVariable:
        utility, n_items = utilities(utility)
        shared = tuple(nest for nest in positions("nests", nests) if len(nest) > 1)
        likelihood = NestedLogitLikelihood(n_items, shared, bool(negative), points)
        return cls.pack(
            likelihood, [(utility, 1), (_association(association, (), negative), 0)], **kwargs
        )


class CrossNestedLogit(PackedDistribution):
    """Three items, of which one shares a nest with each of the others (Dansie, 1988, 5.3.2).

    The hub's value is the larger of its two, and its utility is its mean, as for the others. The
    value holds ranks.

    Parameters
    ----------
    utility : tensor_like of float, shape (..., 3)
    association : tensor_like of float, shape (..., 2)
        Of the hub with each other item, in their order: at least 0 and below 1.
    hub : int
        Its position, counted from 0.
    negative : bool
        As for :class:`NestedLogit`.

    Examples
    --------
    .. code-block:: python

        br.CrossNestedLogit("y", utility, pm.Beta("p", 1, 2, shape=2), observed=data.ranks)
    """

    rv_type = CrossNestedLogitRV

    @classmethod
    def dist(  # type: ignore[override]
        cls, utility: Any, association: Any, hub: int = 0, *, negative: bool = False, **kwargs: Any
    ) -> TensorVariable:
        utility, n_items = utilities(utility)
        likelihood = CrossNestedLogitLikelihood(n_items, operator.index(hub), bool(negative))
        return cls.pack(
            likelihood, [(utility, 1), (_association(association, (2,), negative), 1)], **kwargs
        )


def _association(value: Any, shape: tuple[int, ...], negative: bool) -> TensorVariable:
    rule = "below 1" if negative else "below 1, and at least 0 unless negative=True"
    return parameter("association", value, shape, lambda x: (x < 1) & ((x >= 0) | negative), rule)
