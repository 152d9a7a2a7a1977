"""The Plackett–Luce distribution."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.shape_utils import maybe_resize
from pymc.logprob.abstract import _logprob
from pytensor.tensor import TensorVariable

from bayesrank.distributions.ranking import (
    RankingDistribution,
    RankingRV,
    count_items,
    repeat_for_size,
)
from bayesrank.graphs.kernel_op import KernelOp
from bayesrank.graphs.row_likelihood import RowLikelihood
from bayesrank.kernels.compiled import Ints
from bayesrank.kernels.listed import ListedRows
from bayesrank.likelihoods.plackett_luce.row_probs import draw_plackett_luce, row_log_probs
from bayesrank.likelihoods.plackett_luce.tally import make_tally, total_log_prob

_total = KernelOp(
    total_log_prob, "(n),(s),(s),(s),(a),(e),(e),(r),(r),(n)->(),(n)", differentiable=[9]
)


def listed_total(rows: ListedRows, counts: Ints, utility: TensorVariable) -> TensorVariable:
    """The log likelihood of counted rows."""
    return _total(*make_tally(rows, counts), utility)[0]


class _PlackettLuceLikelihood(RowLikelihood):
    def total(self, patterns: Ints, counts: Ints, *parameters: TensorVariable) -> TensorVariable:
        return listed_total(ListedRows.from_dense(patterns), counts, *parameters)


_likelihood = _PlackettLuceLikelihood(row_log_probs, "(r,n),(n)->(r),(r,n)", differentiable=[1])


class PlackettLuceRV(RankingRV):
    name = "plackett_luce"
    signature = "(n)->(n)"
    _print_name = ("PlackettLuce", "\\operatorname{PlackettLuce}")

    def draw(self, rng: np.random.Generator, count: int, *parameters: np.ndarray) -> Ints:
        return draw_plackett_luce(rng, *parameters)


class PlackettLuce(RankingDistribution):
    r"""Rankings made by choosing the best item, then the best of the rest, and so on.

    .. math:: P(\pi) = \prod_i \frac{e^{u_i}}{\sum_{j : \pi_j \ge \pi_i} e^{u_j}}

    The value holds ranks: entry ``i`` is the rank of item ``i``, and 1 is best. A partial row has
    the probability of all the complete rankings that agree with it, and an invalid row has none.

    Parameters
    ----------
    utility : tensor_like of float, shape (..., N)
        Higher is better. Only the differences count, so give them a prior that fixes their level.

    Examples
    --------
    .. code-block:: python

        with pm.Model(coords={"item": data.items}):
            utility = pm.ZeroSumNormal("utility", sigma=2, dims="item")
            br.PlackettLuce("y", utility, observed=data.ranks)
            idata = pm.sample()
    """

    rv_type = PlackettLuceRV

    @classmethod
    def dist(cls, utility: Any, **kwargs: Any) -> TensorVariable:  # type: ignore[override]
        utility = pt.as_tensor_variable(utility).astype("float64")
        return super().dist([utility], n_items=count_items(utility, "utility"), **kwargs)

    @classmethod
    def rv_op(cls, utility: Any, *, n_items: int, **kwargs: Any) -> TensorVariable:
        return PlackettLuceRV(n_items=n_items).create(utility, **kwargs)

    def support_point(rv: TensorVariable, size: Any, utility: Any) -> TensorVariable:
        return repeat_for_size(pt.argsort(pt.argsort(-utility)) + 1, size)


@_logprob.register(PlackettLuceRV)
def _logp(
    op: PlackettLuceRV, values: Any, rng: Any, size: Any, utility: Any, **kwargs: Any
) -> TensorVariable:
    [value] = values
    return maybe_resize(_likelihood.logp(op.check_length(value), utility), size)
