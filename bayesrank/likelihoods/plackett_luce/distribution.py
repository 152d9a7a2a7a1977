"""The Plackett–Luce distribution."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesrank.distributions.ranking import (
    RankingDistribution,
    RankingRV,
    count_items,
    ranks_of,
)
from bayesrank.distributions.sparse import sparse_total
from bayesrank.graphs.kernel_op import KernelOp
from bayesrank.graphs.row_likelihood import RowLikelihood
from bayesrank.graphs.variables import without_copying
from bayesrank.inference.classes.kernel_source import ClassKernel, class_kernel
from bayesrank.inference.classes.reading import ClassModel
from bayesrank.inference.scalar_priors import scalar_prior_in
from bayesrank.kernels.compiled import Ints
from bayesrank.likelihoods.plackett_luce import classes
from bayesrank.likelihoods.plackett_luce.choice_sets import count_choices, total_log_prob
from bayesrank.likelihoods.plackett_luce.likelihood import PlackettLuceLikelihood
from bayesrank.likelihoods.plackett_luce.row_probs import draw_plackett_luce, row_log_probs
from bayesrank.rows.sparse import SparseRows

_INFORMATION_PER_CHOICE = 0.2
_total = KernelOp(
    total_log_prob, "(n),(s),(s),(s),(a),(e),(e),(r),(r),(n)->(),(n)", differentiable=[9]
)


def total_of_rows(rows: SparseRows, counts: Ints, utility: TensorVariable) -> TensorVariable:
    """The log likelihood of counted rows."""
    return _total(*count_choices(rows, counts), utility)[0]


class _PlackettLuceLikelihood(RowLikelihood):
    def total(self, patterns: Ints, counts: Ints, *parameters: TensorVariable) -> TensorVariable:
        return total_of_rows(SparseRows.from_dense(patterns), counts, *parameters)


_likelihood = _PlackettLuceLikelihood(row_log_probs, "(r,n),(n)->(r),(r,n)", differentiable=[1])


class PlackettLuceRV(RankingRV):
    name = "plackett_luce"
    signature = "(n)->(n)"
    likelihood = PlackettLuceLikelihood()

    def draw(self, rng: np.random.Generator, count: int, *parameters: np.ndarray) -> Ints:
        return draw_plackett_luce(rng, *parameters)

    def log_probs(self, value: TensorVariable, *parameters: TensorVariable) -> TensorVariable:
        return _likelihood.logp(value, *parameters)

    def typical_ranks(self, *parameters: TensorVariable) -> TensorVariable:
        return ranks_of(*parameters)


@sparse_total.register
def _(likelihood: PlackettLuceLikelihood, rows: Any, counts: Ints, parameters: dict) -> Any:
    return total_of_rows(rows, counts, parameters["utility"])


@class_kernel.register
def _class_kernel(op: PlackettLuceRV, model: ClassModel, has_prior: bool) -> ClassKernel | None:
    """If the utilities are a zero-sum normal."""
    utility, rows = without_copying(*model.components[0].parameters), model.rows
    if type(getattr(utility.owner, "op", None)) is not pm.ZeroSumNormal.rv_type:
        return None
    spread = without_copying(utility.owner.op.dist_params(utility.owner)[0])
    if (prior := scalar_prior_in(model.model, spread)) is None or prior.low < 0:
        return None
    choices = model.counts @ np.maximum(rows.max(axis=1) - 1, 0)
    information = _INFORMATION_PER_CHOICE * choices / (rows.shape[1] * len(model.variables))
    priors = classes.Priors(prior, float(information), float(has_prior))
    variables = {"utility": utility} | (
        {"utility_spread": spread} if prior.low < prior.high else {}
    )
    own = classes.LuceClasses(rows, model.counts, priors)
    return ClassKernel(own, classes.log_density, variables)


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
