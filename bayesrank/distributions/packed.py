"""The random variable behind every distribution whose parameters are all continuous."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesrank.distributions.ranking import (
    RankingDistribution,
    RankingRV,
    count_items,
    ranks_of,
)
from bayesrank.graphs.row_likelihood import RowLikelihood
from bayesrank.graphs.variables import fixed_value
from bayesrank.kernels.compiled import Ints, as_floats, as_ints
from bayesrank.kernels.packed import PackedLikelihood


class PackedRV(RankingRV):
    """Its one parameter is the flat vector that the likelihood's kernel takes."""

    __props__ = (*RankingRV.__props__, "likelihood")
    name, signature = "packed", "(p)->(n)"

    @property
    def row_likelihood(self) -> type[RowLikelihood]:
        return RowLikelihood

    def draw(self, rng: np.random.Generator, count: int, *parameters: np.ndarray) -> Ints:
        if count == 0:
            return np.zeros((0, self.n_items), np.int64)
        return self.likelihood.draw_packed(rng, as_floats(parameters[0]))

    def log_probs(self, value: TensorVariable, *parameters: TensorVariable) -> TensorVariable:
        own = self.likelihood
        rows = self.row_likelihood(own.kernel, "(r,n),(s),(a,b),(p),()->(r),(r,p)", [3])
        return rows.logp(value, as_ints(own.setup), own.table, *parameters, True)

    def typical_ranks(self, *parameters: TensorVariable) -> TensorVariable:
        [packed] = parameters  # It may have fewer entries than there are items.
        return ranks_of(packed[..., np.arange(self.n_items) % packed.shape[-1]])


class PackedDistribution(RankingDistribution):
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
