"""The uniform distribution on rankings."""

import operator
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesrank.distributions.ranking import RankingDistribution, RankingRV
from bayesrank.graphs.row_likelihood import RowLikelihood
from bayesrank.graphs.variables import UniformVariable
from bayesrank.kernels.compiled import Ints
from bayesrank.kernels.rows import uniform_log_probs

_likelihood = RowLikelihood(uniform_log_probs, "(r,n)->(r)", differentiable=())


class PermutationRV(UniformVariable, RankingRV):
    name = "permutation"
    signature = "->(n)"

    def draw(self, rng: np.random.Generator, count: int, *parameters: np.ndarray) -> Ints:
        return rng.permuted(np.tile(np.arange(1, self.n_items + 1), (count, 1)), axis=1)

    def log_probs(self, value: TensorVariable, *parameters: TensorVariable) -> TensorVariable:
        return _likelihood.logp(value)

    def typical_ranks(self, *parameters: TensorVariable) -> TensorVariable:
        return pt.arange(1, self.n_items + 1)

    def check_affordable(self, rows: Ints) -> None:
        """Every row is."""


class Permutation(RankingDistribution):
    r"""Every ranking of ``n_items`` is equally likely: the usual prior of a centre.

    .. math:: P(\pi) = 1 / N!

    The value holds ranks: entry ``i`` is the rank of item ``i``, and 1 is best. A partial row has
    the probability of all the complete rankings that agree with it.

    Parameters
    ----------
    n_items : int

    Examples
    --------
    .. code-block:: python

        with pm.Model(coords={"item": data.items}):
            center = br.Permutation("center", n_items=data.n_items, dims="item")
    """

    rv_type = PermutationRV

    @classmethod
    def dist(cls, n_items: int, **kwargs: Any) -> TensorVariable:  # type: ignore[override]
        if operator.index(n_items) < 1:
            raise ValueError(f"n_items must be at least 1, not {n_items}.")
        return super().dist([], n_items=int(n_items), **kwargs)
