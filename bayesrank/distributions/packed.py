"""The random variable behind every distribution whose parameters are all continuous."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pymc.distributions.shape_utils import maybe_resize
from pymc.logprob.abstract import _logprob
from pytensor.tensor import TensorVariable

from bayesrank.distributions.ranking import (
    RankingDistribution,
    RankingRV,
    count_items,
    repeat_for_size,
)
from bayesrank.graphs.row_likelihood import RowLikelihood
from bayesrank.graphs.variables import fixed_value
from bayesrank.kernels.compiled import Ints, as_floats, as_ints
from bayesrank.kernels.packed import PackedLikelihood


class PackedRV(RankingRV):
    """Its one parameter is the flat vector that the likelihood's kernel takes."""

    __props__ = (*RankingRV.__props__, "likelihood")
    signature = "(p)->(n)"

    def __init__(self, *, likelihood: PackedLikelihood, **kwargs: Any) -> None:
        self.likelihood = likelihood
        super().__init__(**kwargs)

    @property
    def _print_name(self) -> tuple[str, str]:
        name = type(self).__name__.removesuffix("RV")
        return name, f"\\operatorname{{{name}}}"

    @property
    def row_likelihood(self) -> type[RowLikelihood]:
        return RowLikelihood

    def draw(self, rng: np.random.Generator, count: int, *parameters: np.ndarray) -> Ints:
        if count == 0:
            return np.zeros((0, self.n_items), np.int64)
        return self.likelihood.draw_packed(rng, as_floats(parameters[0]))

    def check_affordable(self, rows: Ints) -> None:
        self.likelihood.check_affordable(rows)


@_logprob.register(PackedRV)
def _logp(
    op: PackedRV, values: Any, rng: Any, size: Any, packed: Any, **kwargs: Any
) -> TensorVariable:
    [value], likelihood = values, op.likelihood
    rows = op.row_likelihood(
        likelihood.kernel, "(r,n),(s),(a,b),(p),()->(r),(r,p)", differentiable=[3]
    )
    setup = as_ints(likelihood.setup)
    return maybe_resize(
        rows.logp(op.check_length(value), setup, likelihood.table, packed, True), size
    )


@_support_point.register(PackedRV)
def _order_of_utilities(op: PackedRV, rv: Any, rng: Any, size: Any, packed: Any) -> TensorVariable:
    first = packed[..., np.arange(op.n_items) % packed.shape[-1]]  # There may be fewer than items.
    return repeat_for_size(pt.argsort(pt.argsort(-first)) + 1, size)


class PackedDistribution(RankingDistribution):
    def __init_subclass__(cls) -> None:
        cls.rv_op = cls._create  # PyMC's metaclass blanks it in each subclass.

    @classmethod
    def pack(
        cls,
        likelihood: PackedLikelihood,
        parts: Sequence[tuple[TensorVariable, int]],
        **kwargs: Any,
    ) -> TensorVariable:
        """The variable, from each parameter with the number of its own axes. The rest broadcast."""
        flat = [pt.join_dims(x, x.ndim - own, own) if own else x[..., None] for x, own in parts]
        ndim = max(x.ndim for x in flat)
        packed = pt.concat_with_broadcast([pt.atleast_Nd(x, n=ndim) for x in flat], axis=-1)
        return super().dist([packed], n_items=likelihood.n_items, likelihood=likelihood, **kwargs)

    @classmethod
    def _create(
        cls, packed: Any, *, n_items: int, likelihood: PackedLikelihood, **kwargs: Any
    ) -> TensorVariable:
        return cls.rv_type(name=likelihood.name, n_items=n_items, likelihood=likelihood).create(
            packed, **kwargs
        )


def parameter(
    name: str,
    value: Any,
    shape: tuple[int, ...] = (),
    is_valid: Callable[[np.ndarray], Any] | None = None,
    rule: str = "",
) -> TensorVariable:
    """A tensor that ends in ``shape``, as which a single number is repeated. A fixed value is
    checked now, where the error can say why; any other gives ``-inf`` when it is wrong."""
    tensor = pt.as_tensor_variable(value).astype("float64")
    if tensor.ndim == 0 and len(shape) == 1:
        tensor = pt.broadcast_to(tensor, shape)
    ending = tensor.type.shape[tensor.ndim - len(shape) :]
    if tensor.ndim < len(shape) or any(
        has not in (None, wanted) for has, wanted in zip(ending, shape, strict=True)
    ):
        raise ValueError(
            f"{name} must end in the shape {shape}, but has shape {tensor.type.shape}."
        )
    if is_valid and (fixed := fixed_value(tensor)) is not None and not np.all(is_valid(fixed)):
        raise ValueError(f"{name} must be {rule}, not {fixed.tolist()}.")
    return (
        pt.specify_shape(tensor, (*[None] * (tensor.ndim - len(shape)), *shape))
        if shape
        else tensor
    )


def utilities(utility: Any) -> tuple[TensorVariable, int]:
    """The utilities, and the number of items."""
    n_items = count_items(pt.as_tensor_variable(utility), "utility")
    return parameter("utility", utility, (n_items,)), n_items


def positions(name: str, groups: Any) -> tuple[tuple[int, ...], ...]:
    try:
        return tuple(tuple(operator.index(item) for item in group) for group in groups)
    except TypeError:
        raise TypeError(
            f"{name} takes items by their positions, counted from 0, and in groups; not {groups!r}."
        ) from None
