"""The order of a ranked-set sample's measurements."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.graph import Variable
from pytensor.tensor import TensorVariable

from bayesrank.data.ranked_set_sample import RankedSetSample
from bayesrank.distributions.ranking import (
    RankingDistribution,
    RankingRV,
    count_items,
)
from bayesrank.errors import DataError
from bayesrank.graphs.row_likelihood import RowLikelihood
from bayesrank.graphs.variables import fixed_value
from bayesrank.kernels.compiled import Ints, as_ints
from bayesrank.likelihoods.ranked_sets import orders
from bayesrank.likelihoods.ranked_sets.errors import ROW_SUM_TOLERANCE, check_matrix

_SIGNATURE = "(r,m),(k,k)->(r),(r,k,k)"
_orderings = RowLikelihood(orders.ordering_log_probs, _SIGNATURE, differentiable=[1])
any_cycles = RowLikelihood(orders.cycle_log_probs, _SIGNATURE, differentiable=[1])
"""The same likelihood for cycles with ties or repeated ranks, which no ordering can hold."""


class RankedSetOrderRV(RankingRV):
    name = "ranked_set_order"
    signature = "(n,n)->(n)"

    def draw(self, rng: np.random.Generator, count: int, *parameters: np.ndarray) -> Ints:
        return np.argsort(orders.draw_quantiles(rng, check_matrix(*parameters))) + 1

    def log_probs(self, value: TensorVariable, *parameters: TensorVariable) -> TensorVariable:
        [errors] = parameters
        return check_parameters(
            _orderings.logp(value, errors),
            errors >= 0,
            abs(errors.sum(axis=-1) - 1) <= ROW_SUM_TOLERANCE,
            msg="each row of errors is non-negative and sums to 1",
        )

    def typical_ranks(self, *parameters: TensorVariable) -> TensorVariable:
        return pt.argsort(parameters[0] @ pt.arange(self.n_items)) + 1


class RankedSetOrder(RankingDistribution):
    r"""The judged ranks of one cycle of a ranked-set sample, in the order of their measurements.

    .. math:: P(i_1, \dots, i_k) = \int_{u_1 < \dots < u_k} \prod_r \sum_j Q_{i_r j} b_j(u_r) \, du

    where :math:`b_j` is the density of the j-th smallest of k uniform numbers. This is formula
    (4.7) of Nikolov (2020), exactly, for set sizes up to 25.

    The value is an *ordering*: ``[2, 3, 1]`` says that the unit judged second measured least, and
    the one judged smallest measured most. A cycle with missing cells ends in a zero for each.

    Parameters
    ----------
    errors : tensor_like of float, shape (..., k, k)
        Q: entry ``[i, j]`` is the chance that a unit judged ``i + 1``-th is truly ``j + 1``-th.
        Each row sums to one.

    Examples
    --------
    .. code-block:: python

        with pm.Model():
            guessed = pm.Beta("guessed", 1, 1)
            errors = (1 - guessed) * np.eye(5) + guessed / 5
            br.RankedSetOrder("y", errors, observed=br.datasets.load("spray_low").orderings)
            idata = pm.sample()
    """

    rv_type = RankedSetOrderRV

    @classmethod
    def dist(cls, errors: Any, **kwargs: Any) -> TensorVariable:  # type: ignore[override]
        errors = pt.as_tensor_variable(errors).astype("float64")
        if (fixed := fixed_value(errors)) is not None:
            check_matrix(fixed)
        size = count_items(errors, "errors")
        if errors.ndim < 2 or errors.type.shape[-2] not in (None, size):
            raise ValueError(f"errors is a square matrix, but has shape {errors.type.shape}.")
        if size > orders.LARGEST_SET:
            raise ValueError(f"The set size is at most {orders.LARGEST_SET}, not {size}.")
        return super().dist([errors], n_items=size, **kwargs)

    @staticmethod
    def _checked(name: str, observed: Any, op: RankingRV) -> Any:
        observed = observed.orderings if isinstance(observed, RankedSetSample) else observed
        values = fixed_value(observed) if isinstance(observed, Variable) else np.asarray(observed)
        if values is None:  # A minibatch.
            return observed
        if values.shape[-1:] != (op.n_items,) or values.dtype.kind not in "iuf":
            raise DataError(f"Each observed row of {name!r} must hold {op.n_items} judged ranks.")
        for at, row in enumerate(values.reshape(-1, op.n_items), 1):
            if not (np.isin(row, range(len(row) + 1)).all() and orders.is_ordering(as_ints(row))):
                raise DataError(
                    f"Row {at} of {name!r} is {row.tolist()}, which is no ordering: list judged "
                    f"ranks from 1 to {op.n_items}, once each, and then a 0 for each missing one. "
                    "For measurements, use RankedSetSample(measurements).orderings."
                )
        return observed if isinstance(observed, Variable) else as_ints(values)
