"""The Mallows distribution."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesrank.compose.completions.observing import CompletingRV
from bayesrank.distances import DistanceLike, check_complete, distance_code
from bayesrank.distances.normalizer import evaluate_each, make_normalizer, resolve_method
from bayesrank.distributions.ranking import (
    RankingDistribution,
    RankingRV,
    central_ranking,
)
from bayesrank.graphs.kernel_op import KernelOp
from bayesrank.graphs.row_likelihood import RowLikelihood
from bayesrank.graphs.variables import MallowsVariable
from bayesrank.kernels.compiled import Ints
from bayesrank.likelihoods.mallows import moves, samplers  # noqa: F401 (they register themselves)
from bayesrank.likelihoods.mallows.draws import draw_mallows
from bayesrank.likelihoods.mallows.likelihood import MallowsLikelihood
from bayesrank.likelihoods.mallows.row_sums import row_log_probs
from bayesrank.likelihoods.mallows.statistics import (
    evaluation_work,
    sufficient_statistics,
    total_log_prob,
)

_normalizer = KernelOp(
    evaluate_each, "(),(),(),(k),(t)->(t),(t)", differentiable=[4], elementwise=True
)
_total = KernelOp(
    total_log_prob,
    "(),(),(a,a),(b),(c,d),(c),(r,n),(r),(),(n),(),()->(),(),()",
    differentiable=[10, 11],
)


class _MallowsLikelihood(RowLikelihood):
    def total(self, patterns: Ints, counts: Ints, *parameters: TensorVariable) -> TensorVariable:
        code, *others = parameters
        return _total(
            *sufficient_statistics(int(code.eval(mode="FAST_COMPILE")), patterns, counts), *others
        )[0]


_likelihood = _MallowsLikelihood(row_log_probs, "(r,n),(),(n),(),()->(r),(r),(r)", [3, 4])


class MallowsRV(MallowsVariable, CompletingRV):
    __props__ = (*RankingRV.__props__, "distance", "normalizer")
    name = "mallows"
    signature = "(n),()->(n)"

    @property
    def likelihood(self) -> MallowsLikelihood:
        method = resolve_method(self.distance, self.n_items, self.normalizer)
        return MallowsLikelihood(self.distance, method)

    def log_probs(self, value: TensorVariable, *parameters: TensorVariable) -> TensorVariable:
        center, theta = parameters
        return _likelihood.logp(value, self.code, center, theta, self.log_normalizer(theta))

    def draw(self, rng: np.random.Generator, count: int, *parameters: np.ndarray) -> Ints:
        centers, thetas = parameters
        code = distance_code(self.distance)
        return draw_mallows(rng, code, check_complete(centers, "center"), thetas)

    def work(self, rows: Ints, counts: Ints) -> float:
        return sum(evaluation_work(sufficient_statistics(self.code, rows, counts)))

    @property
    def code(self) -> int:
        return distance_code(self.distance)

    def weight_terms(self, theta: TensorVariable) -> tuple[TensorVariable, ...]:
        """The ``theta`` and the log normalizer of a completion."""
        return theta, self.log_normalizer(theta)

    def log_normalizer(self, theta: TensorVariable) -> TensorVariable:
        normalizer = make_normalizer(self.distance, self.n_items, self.normalizer)
        lengths = zip(theta.broadcastable, theta.shape, strict=True)
        return _normalizer(*normalizer, theta.ravel())[0].reshape(
            [1 if is_one else length for is_one, length in lengths]
        )


class Mallows(RankingDistribution):
    r"""Rankings that grow rarer with their distance from a centre.

    .. math:: P(\pi) = \exp(-\theta \, d(\pi, \text{center}) - \psi_N(\theta))

    The value holds ranks: entry ``i`` is the rank of item ``i``, and 1 is best. A partial row has
    the probability of all the complete rankings that agree with it, and an invalid row has none.

    Parameters
    ----------
    center : tensor_like of int, shape (..., N)
        The ranks of a complete ranking.
    theta : tensor_like of float
        Positive makes the centre a mode, negative an antimode, and 0 gives uniform rankings.
    distance : str or Distance
        ``"kendall"``, ``"footrule"``, ``"spearman"``, ``"chebyshev"``, ``"cayley"``, ``"ulam"``,
        ``"hamming"``, ``"lee"``, or your own :class:`bayesrank.Distance`.
    normalizer : {"auto", "exact", "estimate", "normal"}
        How :math:`\psi_N` is computed; see :func:`bayesrank.log_normalizer`.

    Examples
    --------
    .. code-block:: python

        with pm.Model(coords={"item": data.items}):
            center = br.Permutation("center", n_items=data.n_items, dims="item")
            theta = pm.Exponential("theta", 1)
            br.Mallows("y", center, theta, distance="lee", observed=data.ranks)
            idata = pm.sample()
    """

    rv_type = MallowsRV

    @classmethod
    def dist(  # type: ignore[override]
        cls,
        center: Any,
        theta: Any,
        distance: DistanceLike = "kendall",
        normalizer: str = "auto",
        **kwargs: Any,
    ) -> TensorVariable:
        center, n_items = central_ranking(center)
        make_normalizer(distance, n_items, normalizer)
        return super().dist(
            [center, pt.as_tensor_variable(theta).astype("float64")],
            n_items=n_items,
            distance=distance,
            normalizer=normalizer,
            **kwargs,
        )
