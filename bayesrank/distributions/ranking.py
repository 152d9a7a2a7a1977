"""What all ranking distributions share: batched draws, and checks of observed data."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc import Model
from pymc.distributions.distribution import Discrete, _support_point
from pymc.distributions.shape_utils import maybe_resize, rv_size_is_none
from pymc.logprob.abstract import _logprob
from pytensor.compile.mode import optdb
from pytensor.graph import Apply, FunctionGraph, Op, Variable, node_rewriter
from pytensor.graph.rewriting.basic import dfs_rewriter
from pytensor.link.numba.dispatch import basic as numba_backend
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from bayesrank.data.rankings import Rankings
from bayesrank.distances import check_complete
from bayesrank.errors import DataError, DataWarning, warn
from bayesrank.graphs.evaluation import evaluate
from bayesrank.graphs.row_likelihood import as_ranks
from bayesrank.graphs.variables import RankingVariable, fixed_value
from bayesrank.inference.gibbs.step import remember_model
from bayesrank.kernels.compiled import Ints
from bayesrank.rows.encoding import check_rows

_REGISTRATION_ARGUMENTS = ("rng", "dims", "initval", "total_size", "transform", "default_transform")


class RankingRV(RankingVariable, RandomVariable):
    """A random ranking. Subclasses draw a whole batch at once, so that it can share tables."""

    __props__: tuple[str, ...] = (*RandomVariable.__props__, "n_items")
    dtype = "int64"

    def __init__(self, **props: Any) -> None:
        """Its own ``__props__`` become attributes."""
        for name in self.__props__[len(RandomVariable.__props__) :]:
            setattr(self, name, props.pop(name))
        super().__init__(**props)

    @property
    def _print_name(self) -> tuple[str, str]:
        name = type(self).__name__.removesuffix("RV")
        return name, f"\\operatorname{{{name}}}"

    def draw(self, rng: np.random.Generator, count: int, *parameters: np.ndarray) -> Ints:
        """``count`` rankings, from parameters that each have a first axis of that length."""
        raise NotImplementedError

    def log_probs(self, value: TensorVariable, *parameters: TensorVariable) -> TensorVariable:
        raise NotImplementedError

    def typical_ranks(self, *parameters: TensorVariable) -> TensorVariable:
        """Where a chain may start. By default, at a centre that is the first parameter."""
        others = [
            x.sum(axis=tuple(range(-ndim, 0)))[..., None]
            for x, ndim in zip(parameters[1:], self.ndims_params[1:], strict=True)
        ]
        return pt.broadcast_arrays(parameters[0], *others)[0]

    def check_affordable(self, rows: Ints) -> None:
        """Refuse valid rows whose probability cannot be computed."""
        self.likelihood.check_affordable(rows)

    def observe_unaffordable(
        self, name: str, judges: TensorVariable, observed: Any, refusal: DataError
    ) -> TensorVariable:
        """Add such rows of ``judges`` to the model on the stack in some other way, or refuse."""
        raise DataError(*refusal.args) from None

    def check_length(self, value: Any) -> TensorVariable:
        """A value of ``logp``, held to have one entry for each item."""
        value = pt.as_tensor_variable(value)
        if value.ndim == 0 or value.type.shape[-1] not in (None, self.n_items):
            raise DataError(
                f"A ranking of {self.n_items} items needs {self.n_items} ranks in its last axis, "
                f"but the value has shape {value.type.shape}."
            )
        return pt.specify_shape(value, (*[None] * (value.ndim - 1), self.n_items))

    def create(self, *parameters: Any, size: Any = None, rng: Any = None) -> TensorVariable:
        rng = pt.random.shared_rng(seed=None) if rng is None else rng
        return self(*parameters, size=size, rng=rng, return_next_rng=True)[1]

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> tuple[int]:
        return (self.n_items,)

    def rng_fn(self, rng: np.random.Generator, *arguments: Any) -> Ints:
        *parameters, size = arguments
        splits = [np.ndim(x) - ndim for x, ndim in zip(parameters, self.ndims_params, strict=True)]
        shapes = [
            (np.shape(x)[:at], np.shape(x)[at:]) for x, at in zip(parameters, splits, strict=True)
        ]
        if size is None:
            size = np.broadcast_shapes(*(batch for batch, _ in shapes))
        count = int(np.prod(size))
        flat = [
            np.broadcast_to(x, (*size, *core)).reshape(count, *core)
            for x, (_, core) in zip(parameters, shapes, strict=True)
        ]
        return self.draw(rng, count, *flat).reshape(*size, self.n_items)


@_logprob.register(RankingRV)
def _logp(op: RankingRV, values: Any, rng: Any, size: Any, *parameters: Any, **kwargs: Any) -> Any:
    return maybe_resize(op.log_probs(op.check_length(*values), *parameters), size)


@_support_point.register(RankingRV)
def _start(op: RankingRV, rv: Any, rng: Any, size: Any, *parameters: Any) -> TensorVariable:
    ranks = op.typical_ranks(*parameters)
    return ranks if rv_size_is_none(size) else pt.broadcast_to(ranks, (*size, ranks.shape[-1]))


class _BatchDraw(Op):
    """Stands in for a ``RankingRV`` under Numba, which would draw one ranking at a time."""

    __props__ = ("rv",)

    def __init__(self, rv: RankingRV) -> None:
        self.rv = rv
        self.destroy_map = rv.destroy_map

    def make_node(self, *inputs: Variable) -> Apply:
        node = self.rv.make_node(*inputs)
        return Apply(self, node.inputs, [output.type() for output in node.outputs])

    def perform(self, node: Apply, inputs: Sequence, outputs: list[list]) -> None:
        self.rv.perform(node, inputs, outputs)


@node_rewriter([RankingRV])
def _draw_in_batches(fgraph: FunctionGraph, node: Apply) -> list[Variable]:
    return _BatchDraw(node.op)(*node.inputs)


# After random variables are made in-place, and before Numba's own wrapping of them at 100.
optdb.register("bayesrank_batch_draws", dfs_rewriter(_draw_in_batches), "numba", position=99)


@numba_backend.numba_funcify.register(_BatchDraw)
def call_python(op: Op, node: Apply, **kwargs: Any) -> Callable:
    # PyTensor warns that this calls back into Python. It does so once for all rows, by design.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return numba_backend.generate_fallback_impl(op, node)


class RankingDistribution(Discrete):
    """Checks observed rows when the model is built, where the error can name them."""

    def __init_subclass__(cls) -> None:
        cls.rv_op = cls._create  # PyMC's metaclass blanks it in each subclass.

    @classmethod
    def _create(cls, *parameters: Any, size: Any = None, rng: Any = None, **props: Any) -> Any:
        return cls.rv_type(**props).create(*parameters, size=size, rng=rng)

    def __new__(cls, name: str, *args: Any, observed: Any = None, **kwargs: Any) -> TensorVariable:
        if observed is not None:
            own = {key: kwargs[key] for key in kwargs if key not in _REGISTRATION_ARGUMENTS}
            judges = cls.dist(*args, **own)
            if model := Model.get_context(error_if_none=False):
                remember_model(model)
            try:
                observed = cls._checked(name, observed, judges.owner.op)
            except _UnaffordableError as refusal:
                return judges.owner.op.observe_unaffordable(name, judges, observed, refusal)
        return super().__new__(cls, name, *args, observed=observed, **kwargs)

    @staticmethod
    def _checked(name: str, observed: Any, op: RankingRV) -> Any:
        return _checked_ranks(name, observed, op)

    @classmethod
    def dist(cls, parameters: Sequence, *, n_items: int, **kwargs: Any) -> TensorVariable:
        shape = kwargs.get("shape")
        last = shape[-1] if isinstance(shape, tuple | list) and shape else shape
        length = None if last is None else fixed_value(pt.as_tensor_variable(last))
        if length is not None and length.ndim == 0 and length != n_items:
            raise ValueError(
                f"The last axis of a ranking is its {n_items} items, but its shape or dims give "
                f"that axis a length of {length}. End them with the items, as in "
                'dims=("judge", "item").'
            )
        return super().dist(parameters, n_items=n_items, **kwargs)


def _checked_ranks(name: str, observed: Any, op: RankingRV) -> Any:
    if isinstance(observed, Rankings):
        rows, observed = observed.patterns, observed.ranks
    else:
        values = fixed_value(observed) if isinstance(observed, Variable) else observed
        if values is None:  # A minibatch.
            return observed
        rows = check_rows(values)
        observed = observed if isinstance(observed, Variable) else rows
        if rows.size and (np.sort(rows) == np.arange(rows.shape[-1])).all():
            warn(
                f"Every observed row of {name!r} runs from 0 to {rows.max()}, and 0 means an "
                "unseen item. If these are ranks that start at 0, add 1. If each judge did miss "
                "one item, pass them as a Rankings.",
                DataWarning,
            )
    if rows.shape[-1] != op.n_items:
        raise DataError(
            f"The observed rows of {name!r} rank {rows.shape[-1]} items, but its parameters are "
            f"for {op.n_items}. Give one column for each item."
        )
    try:
        op.check_affordable(rows.reshape(-1, op.n_items))
    except DataError as error:
        raise _UnaffordableError(*error.args) from None
    return observed


class _UnaffordableError(DataError):
    """The rows are valid, but too dear to sum over."""


def count_items(parameter: TensorVariable, name: str) -> int:
    """The length of a parameter's last axis, which fixes the number of items for good."""
    if parameter.ndim == 0:
        raise ValueError(f"{name} needs one entry for each item, but is a single number.")
    length = parameter.type.shape[-1]
    return int(evaluate([parameter.shape[-1]])[0] if length is None else length)


def central_ranking(center: Any) -> tuple[TensorVariable, int]:
    """A centre, checked now if it is fixed, and the number of items."""
    center = pt.as_tensor_variable(center)
    n_items = count_items(center, "center")
    if (ranks := fixed_value(center)) is not None:
        check_complete(ranks, "center")
    return as_ranks(center), n_items


def ranks_of(values: TensorVariable) -> TensorVariable:
    """Rank 1 for the highest."""
    return pt.argsort(pt.argsort(-values)) + 1
