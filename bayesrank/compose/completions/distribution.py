"""Observed rows whose missing part is sampled, as it is too large to sum over."""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import _support_point
from pymc.distributions.mixture import MixtureRV
from pymc.logprob.abstract import _logprob
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from bayesrank.compose.completions.state import ISR, first_values, value_costs
from bayesrank.errors import DataError
from bayesrank.graphs.kernel_op import KernelOp
from bayesrank.graphs.variables import CompletedVariable, UniformVariable, without_added_axes
from bayesrank.kernels.compiled import Ints

_costs = KernelOp(value_costs, "(r,n),(),(r,k,n),(n)->(r),(r)", differentiable=())


class CompletedRV(CompletedVariable, RandomVariable):
    """Its log probability is that of the complete rankings, if they agree with the rows. Where
    there are several classes, the labels are summed out."""

    __props__ = (*RandomVariable.__props__, "code")
    name = "completed"
    dtype = "int64"
    _print_name = ("Completed", "\\operatorname{Completed}")

    def __init__(self, *, code: int, **kwargs: Any) -> None:
        self.code = code
        super().__init__(**kwargs)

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
    [value], (rows, thetas, offsets, *centers) = values, parameters
    terms = []
    for label, center in enumerate(centers):
        cost, made = _costs(rows, op.code, value if op.code == ISR else value[:, None], center)
        terms.append(offsets[label] - thetas[label] * cost)
        if op.code == ISR:
            terms[-1] -= pt.softplus(-thetas[label]) * made
        terms[-1] = pt.switch(cost < 0, -np.inf, terms[-1])
    return (pt.logsumexp(pt.stack(terms), axis=0) if len(terms) > 1 else terms[0]).sum()


def observe_by_sampling(
    name: str, judges: TensorVariable, ranks: Ints, is_sampled: np.ndarray
) -> TensorVariable:
    """Add the rows of ``judges`` to the model on the stack. It is an unnamed Mallows or ISR
    variable, or a ``pm.Mixture`` of a list of them, which may hold a ``Permutation`` too.

    As with PyMC's missing data they are split in two: the observed ``{name}_summed``, if there are
    any such rows, and the free ``{name}_completed``, which is returned.
    """
    is_mixture = isinstance(judges.owner.op, MixtureRV)
    weights, *parts = judges.owner.inputs[1:] if is_mixture else (pt.ones(1), judges)
    ops = [part.owner.op for part in parts]
    codes: set[Any] = {
        getattr(op, "code", None) for op in ops if not isinstance(op, UniformVariable)
    }
    if len(codes) != 1 or None in codes:
        raise DataError(
            f"To sample the rows of {name!r}, its classes must all be ISR, or all Mallows under "
            "one distance, but for a class of noise."
        )
    [code], model = codes, pm.modelcontext(None)
    if ranks.ndim != 2 or weights.ndim > 2 or not all(map(_has_one_center, parts)):
        raise DataError(
            f"Some rows of {name!r} agree with too many complete rankings to sum over. They can be "
            "sampled only as a table of judges × items with one centre. Give each centre a "
            "variable of its own, or use PlackettLuce."
        )
    if (ranks[~is_sampled].max(axis=1) > 1).any():
        size = (int((~is_sampled).sum()),)
        summed = [x.owner.op.create(*_parameters(x, ~is_sampled), size=size) for x in parts]
        if is_mixture:
            summed = [pm.Mixture.dist(_of_rows(weights, ~is_sampled, 1), summed, size=size)]
        model.register_rv(summed[0], f"{name}_summed", observed=ranks[~is_sampled])

    terms = [_class_terms(x.owner.op, *_parameters(x, is_sampled)) for x in parts]
    centers, thetas, log_normalizers = zip(*terms, strict=True)
    log_weights = pt.zeros(1)
    if is_mixture:
        weights = _of_rows(weights, is_sampled, 1)
        is_simplex = weights >= 0, pt.isclose(weights.sum(axis=-1), 1)
        log_weights = check_parameters(pt.log(weights), *is_simplex, msg="weights sum to 1")
    offsets = [log_weights[..., label] - x for label, x in enumerate(log_normalizers)]
    columns = pt.broadcast_arrays(*map(pt.atleast_1d, [*thetas, *offsets]))
    inputs = ",".join(["(r,n),(c,t),(c,t)", *["(n)"] * len(parts)])
    output = "(r,k,n)" if code == ISR else "(r,n)"
    completed = CompletedRV(code=code, signature=f"{inputs}->{output}")(
        pt.constant(ranks[is_sampled], dtype="int64"),
        pt.stack(columns[: len(parts)]),
        pt.stack(columns[len(parts) :]),
        *centers,
        rng=pt.random.shared_rng(seed=None),
        return_next_rng=True,
    )[1]
    return model.register_rv(completed, f"{name}_completed")


def _has_one_center(part: TensorVariable) -> bool:
    if isinstance(part.owner.op, UniformVariable):
        return True
    center, spread = part.owner.inputs[2:]
    return without_added_axes(center).ndim == 1 and spread.ndim <= 1


def _of_rows(parameter: TensorVariable, chosen: np.ndarray, ndim: int) -> TensorVariable:
    """From a parameter of ``ndim`` axes that all the rows share, or one for each row."""
    if parameter.ndim == ndim:
        return parameter
    return parameter.squeeze(0) if parameter.broadcastable[0] else parameter[np.flatnonzero(chosen)]


def _parameters(part: TensorVariable, chosen: np.ndarray) -> list[TensorVariable]:
    if isinstance(part.owner.op, UniformVariable):
        return []
    center, spread = part.owner.inputs[2:]
    return [without_added_axes(center), _of_rows(spread, chosen, 0)]


def _class_terms(op: Any, *parameters: TensorVariable) -> tuple[TensorVariable, ...]:
    """A centre, ``theta`` and the log normalizer. Noise is any centre, with a ``theta`` of 0."""
    if parameters:
        return parameters[0], *op.weight_terms(parameters[1])
    terms = np.arange(1, op.n_items + 1), np.float64(0), np.float64(math.lgamma(op.n_items + 1))
    return tuple(map(pt.constant, terms))
