"""Plackett's hierarchy and the additive distribution, which have terms for runs of items."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesrank.distributions.packed import PackedDistribution, PackedRV, parameter, utilities
from bayesrank.likelihoods.staged.kernel import runs
from bayesrank.likelihoods.staged.likelihood import AdditiveLikelihood, HierarchyLikelihood


class PlackettHierarchyRV(PackedRV):
    pass


class AdditiveRV(PackedRV):
    pass


class PlackettHierarchy(PackedDistribution):
    r"""Plackett–Luce in which each choice depends on the latest ones (Dansie, 1988, 2.2).

    After :math:`\ldots, i, j`, item :math:`k` comes next with log odds

    .. math:: u_k + \lambda_{jk} + \lambda_{ijk} + \ldots

    The value holds ranks.

    Parameters
    ----------
    utility : tensor_like of float, shape (..., N)
    interactions : list of tensor_like, of shapes (..., N, N), (..., N, N, N) and so on
        One for each order above the first; N − 2 of them saturate the model. An entry that
        repeats an item is ignored.

    Examples
    --------
    .. code-block:: python

        follows = pm.Normal("follows", shape=(data.n_items, data.n_items))
        br.PlackettHierarchy("y", utility, [follows], observed=data.ranks)
    """

    rv_type = PlackettHierarchyRV

    @classmethod
    def dist(  # type: ignore[override]
        cls, utility: Any, interactions: Sequence[Any] = (), **kwargs: Any
    ) -> TensorVariable:
        levels, n_items = _levels("interactions", utility, interactions)
        return cls.pack(HierarchyLikelihood(n_items, len(levels)), levels, **kwargs)


class Additive(PackedDistribution):
    r"""Probabilities that add up effects of the first item, the first two, and so on.

    .. math:: P(i > j > \ldots) = 1 / N! + \alpha_i / (N - 1)! + \beta_{ij} / (N - 2)! + \ldots

    This is section 3.2 of Dansie (1988). The value holds ranks. Effects that make any probability
    negative give every row a ``logp`` of ``-inf``.

    Parameters
    ----------
    effects : list of tensor_like, of shapes (..., N), (..., N, N) and so on
        Each is shifted to sum to zero along its last axis. Entries that repeat an item are unused.

    Examples
    --------
    .. code-block:: python

        first_places = pm.Dirichlet("first_places", np.ones(data.n_items))
        br.Additive("y", [first_places], observed=data.ranks)
    """

    rv_type = AdditiveRV

    @classmethod
    def dist(cls, effects: Sequence[Any], **kwargs: Any) -> TensorVariable:  # type: ignore[override]
        if (
            not isinstance(effects, list | tuple)
            or not effects
            or pt.as_tensor(effects[0]).ndim == 0
        ):
            raise TypeError("effects is a list with one array for each order, as in [alpha, beta].")
        levels, n_items = _levels("effects", effects[0], effects[1:])
        likelihood, centered = AdditiveLikelihood(n_items, len(levels)), []
        for effect, length in levels:
            is_run = np.zeros((n_items,) * length)
            is_run[tuple(runs(n_items, length).T)] = 1
            mean = (effect * is_run).sum(axis=-1, keepdims=True) / (n_items + 1 - length)
            centered.append((effect - mean, length))
        return cls.pack(likelihood, centered, **kwargs)


def _levels(name: str, first: Any, others: Any) -> tuple[list[tuple[TensorVariable, int]], int]:
    if not isinstance(others, list | tuple):
        raise TypeError(f"{name} is a list with one array for each order.")
    first, n_items = utilities(first)
    higher = [
        (parameter(f"Order {k} of {name}", x, (n_items,) * k), k)
        for k, x in enumerate(others, start=2)
    ]
    return [(first, 1), *higher], n_items
