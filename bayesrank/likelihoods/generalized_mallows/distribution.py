"""The generalized Mallows distribution."""

from typing import Any

import numpy as np
from pytensor.tensor import TensorVariable

from bayesrank.distances import check_complete
from bayesrank.distributions.packed import parameter
from bayesrank.distributions.ranking import (
    RankingDistribution,
    RankingRV,
    central_ranking,
)
from bayesrank.graphs.kernel_op import KernelOp
from bayesrank.graphs.row_likelihood import RowLikelihood
from bayesrank.graphs.variables import GeneralizedMallowsVariable
from bayesrank.kernels.compiled import Ints, as_floats
from bayesrank.likelihoods.generalized_mallows import likelihood as kernels
from bayesrank.likelihoods.generalized_mallows import samplers  # noqa: F401 (it registers itself)

_total = KernelOp(
    kernels.total_log_prob, "(a,n),(a),(a),(r,n),(r),(),(n),(s)->(),(s)", differentiable=[7]
)


class _StagewiseLikelihood(RowLikelihood):
    def total(self, patterns: Ints, counts: Ints, *parameters: TensorVariable) -> TensorVariable:
        return _total(*kernels.sufficient_statistics(patterns, counts), *parameters)[0]


_likelihood = _StagewiseLikelihood(kernels.row_log_probs, "(r,n),(),(n),(s)->(r),(r,s)", [3])


class GeneralizedMallowsRV(GeneralizedMallowsVariable, RankingRV):
    __props__ = (*RankingRV.__props__, "code")
    name = "generalized_mallows"
    signature = "(n),(s)->(n)"

    def draw(self, rng: np.random.Generator, count: int, *parameters: np.ndarray) -> Ints:
        centers, thetas = parameters
        if not np.isfinite(thetas).all():
            raise ValueError("theta must be finite.")
        return kernels.draw(rng, self.code, check_complete(centers, "center"), as_floats(thetas))

    @property
    def likelihood(self) -> kernels.GeneralizedMallowsLikelihood:
        return kernels.GeneralizedMallowsLikelihood(kernels.STAGES[self.code])

    def log_probs(self, value: TensorVariable, *parameters: TensorVariable) -> TensorVariable:
        return _likelihood.logp(value, self.code, *parameters)


class GeneralizedMallows(RankingDistribution):
    r"""Mallows with a ``theta`` for each stage of ranking (Fligner and Verducci, 1986).

    .. math:: P(\pi) \propto \exp\big(-\sum_{j=1}^{N-1} \theta_j S_j(\pi, \text{center})\big)

    At stage :math:`j` a judge fills place :math:`j`. The value holds ranks.

    Parameters
    ----------
    center : tensor_like of int, shape (..., N)
        The ranks of a complete ranking.
    theta : tensor_like of float, shape (..., N - 1), or a number for all stages
    stages : {"kendall", "indicator", "cayley"}
        :math:`S_j` is the number of better items passed over (their model 3.3); or 1 if there is
        any (3.8); or 1 unless the choice closes a cycle against the centre (4.1).

    Examples
    --------
    .. code-block:: python

        center = br.Permutation("center", n_items=data.n_items)
        theta = pm.Exponential("theta", 1, shape=data.n_items - 1)
        br.GeneralizedMallows("y", center, theta, observed=data.ranks)
    """

    rv_type = GeneralizedMallowsRV

    @classmethod
    def dist(  # type: ignore[override]
        cls, center: Any, theta: Any, stages: str = "kendall", **kwargs: Any
    ) -> TensorVariable:
        (center, n_items), code = central_ranking(center), kernels.stages_code(stages)
        theta = parameter("theta", theta, (n_items - 1,))
        return super().dist([center, theta], n_items=n_items, code=code, **kwargs)
