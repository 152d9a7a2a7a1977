"""Observed rows whose missing part is sampled, as it is too large to sum over."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pymc.logprob.abstract import _logprob
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from bayesrank.compose.completions.state import ISR, first_values, value_costs
from bayesrank.errors import DataError
from bayesrank.graphs.kernel_op import KernelOp
from bayesrank.graphs.variables import CompletedVariable, without_added_axes
from bayesrank.kernels.compiled import Ints

_costs = KernelOp(value_costs, "(r,n),(),(r,k,n),(n)->(r),(r)", differentiable=())


class CompletedRV(CompletedVariable, RandomVariable):
    """Its log probability is that of the complete rankings, if they agree with the rows."""

    __props__ = (*RandomVariable.__props__, "code")
    name = "completed"
    dtype = "int64"
    _print_name = ("Completed", "\\operatorname{Completed}")

    def __init__(self, *, code: int, **kwargs: Any) -> None:
        self.code = code
        shape = "(r,k,n)" if code == ISR else "(r,n)"
        super().__init__(**({"signature": f"(r,n),(n),(t),(t),(t)->{shape}"} | kwargs))

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> tuple:
        n_rows, n_items = dist_params[0].type.shape
        return (n_rows, 2, n_items) if self.code == ISR else (n_rows, n_items)

    def rng_fn(self, *arguments: Any) -> Ints:
        raise NotImplementedError(
            "Completions of observed rows cannot be drawn from the prior. Leave them out with "
            "var_names=, and draw new judges from a variable that is not observed."
        )


@_support_point.register(CompletedRV)
def _start(op: CompletedRV, rv: Any, rng: Any, size: Any, rows: Any, *others: Any) -> Any:
    return pt.as_tensor_variable(first_values(op.code, rows.data))


@_logprob.register(CompletedRV)
def _logp(
    op: CompletedRV, values: Any, rng: Any, size: Any, *parameters: Any, **kwargs: Any
) -> Any:
    [value], (rows, center, theta, kappa, log_normalizer) = values, parameters
    cost, made = _costs(rows, op.code, value if op.code == ISR else value[:, None], center)
    return pt.switch(cost < 0, -np.inf, -theta * cost - kappa * made - log_normalizer).sum()


def observe_by_sampling(
    name: str, judges: TensorVariable, ranks: Ints, is_sampled: np.ndarray
) -> TensorVariable:
    """Add the rows of ``judges``, an unnamed Mallows or ISR variable, to the model on the stack.

    As with PyMC's missing data they are split in two: the observed ``{name}_summed``, if there are
    any such rows, and the free ``{name}_completed``, which is returned.
    """
    op, (center, spread) = judges.owner.op, judges.owner.inputs[2:]
    center = without_added_axes(center)
    if ranks.ndim != 2 or center.ndim != 1 or spread.ndim > 1:
        raise DataError(
            f"Some rows of {name!r} agree with too many complete rankings to sum over. They can be "
            "sampled only as a table of judges × items with one centre. Give each centre a "
            "variable of its own, or use PlackettLuce."
        )

    def of_rows(chosen: np.ndarray) -> TensorVariable:
        return spread.squeeze() if all(spread.broadcastable) else spread[np.flatnonzero(chosen)]

    model = pm.modelcontext(None)
    if (ranks[~is_sampled].max(axis=1) > 1).any():
        summed = op.create(center, of_rows(~is_sampled), size=(int((~is_sampled).sum()),))
        model.register_rv(summed, f"{name}_summed", observed=ranks[~is_sampled])
    completed = CompletedRV(code=op.code)(
        pt.constant(ranks[is_sampled], dtype="int64"),
        center,
        *map(pt.atleast_1d, op.weight_terms(of_rows(is_sampled))),
        rng=pt.random.shared_rng(seed=None),
        return_next_rng=True,
    )[1]
    return model.register_rv(completed, f"{name}_completed")
