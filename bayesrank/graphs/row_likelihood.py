"""The log probability of rows, and a rewrite that turns its sum into sufficient statistics."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Constant, FunctionGraph, node_rewriter
from pytensor.scalar import Mul
from pytensor.tensor import TensorVariable
from pytensor.tensor.basic import Alloc
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.math import Sum
from pytensor.tensor.rewriting.basic import register_canonicalize
from pytensor.tensor.shape import SpecifyShape

from bayesrank.graphs.kernel_op import KernelOp, as_kernel_input
from bayesrank.kernels.compiled import Ints, as_ints
from bayesrank.kernels.rows import are_valid, distinct_rows


class RowLikelihood(KernelOp):
    """A kernel from a matrix of rows, its first input, to the log probability of each."""

    def total(
        self, patterns: Ints, counts: Ints, *parameters: TensorVariable
    ) -> TensorVariable | None:
        """The sum over valid distinct rows with their counts, if it has a quicker form."""
        return None

    def row_by_row(
        self, patterns: Ints, counts: Ints, *parameters: TensorVariable
    ) -> TensorVariable:
        return (self(patterns, *parameters, return_list=True)[0] * counts).sum()

    def logp(self, value: Any, *parameters: Any) -> TensorVariable:
        """Broadcast rows of any shape against parameters with any leading axes."""
        rows = as_ranks(value)
        tensors = [as_kernel_input(parameter) for parameter in parameters]
        cores = [len(axes) for axes in self.input_axes[1:]]
        batch = max([rows.ndim - 1, *(x.ndim - n for x, n in zip(tensors, cores, strict=True))])
        rows = pt.atleast_Nd(rows, n=batch + 1)
        tensors = [pt.atleast_Nd(x, n=batch + n) for x, n in zip(tensors, cores, strict=True)]

        # Rows that share their parameters go to the kernel together, and share its tables.
        shared = [axis for axis in range(batch) if all(x.broadcastable[axis] for x in tensors)]
        if not shared:
            return self._batched(rows[..., None, :], tensors)[..., 0]
        axis = next((axis for axis in shared if not rows.broadcastable[axis]), shared[0])
        log_probs = self._batched(pt.moveaxis(rows, axis, -2), [x.squeeze(axis) for x in tensors])
        return pt.moveaxis(log_probs, -1, axis)

    def _batched(self, rows: TensorVariable, parameters: Sequence) -> TensorVariable:
        if rows.ndim == 2:
            return self(rows, *parameters, return_list=True)[0]
        return Blockwise(self)(rows, *parameters, return_list=True)[0]


def as_ranks(value: Any) -> TensorVariable:
    """Integers, with -1 for a fraction, so that its row is invalid instead of rounded."""
    ranks = pt.as_tensor_variable(value)
    if ranks.dtype.startswith("float"):
        ranks = pt.switch(pt.eq(ranks, pt.floor(ranks)), ranks, -1)
    return ranks.astype("int64")


@register_canonicalize
@node_rewriter([Sum])
def sum_over_patterns(fgraph: FunctionGraph, node: Apply) -> list[TensorVariable] | None:
    """Make a model's cost follow the statistics of its fixed data, not the number of judges.

    PyMC canonicalizes a graph before it takes gradients, so they are reduced too.
    """
    [summed] = node.inputs
    if summed.ndim != 1 or node.outputs[0].ndim != 0:
        return None
    weights = None
    if isinstance(getattr(getattr(summed.owner, "op", None), "scalar_op", None), Mul):
        factors = sorted(summed.owner.inputs, key=lambda x: isinstance(x, Constant))
        if len(factors) != 2 or not _are_counts(factors[1]) or factors[0].broadcastable[0]:
            return None
        summed, weights = factors[0], factors[1].data
    # PyMC resizes a log probability to its variable's shape, which leaves a full vector as it is.
    while summed.owner and isinstance(summed.owner.op, Alloc | SpecifyShape):
        summed = summed.owner.inputs[0]
        if summed.broadcastable != (False,):
            return None
    if not (summed.owner and isinstance(summed.owner.op, RowLikelihood) and summed.index == 0):
        return None
    rows, *parameters = summed.owner.inputs
    if not isinstance(rows, Constant):
        return None
    patterns, index, counts = distinct_rows(as_ints(rows.data))
    if len(patterns) == 0 or not are_valid(patterns):
        return None
    if weights is not None:
        counts = as_ints(np.bincount(index, np.broadcast_to(weights, index.shape)))
    total = summed.owner.op.total(patterns, counts, *parameters)
    if total is None and len(patterns) < len(index):
        total = summed.owner.op.row_by_row(patterns, counts, *parameters)
    return None if total is None else [total]


def _are_counts(factor: TensorVariable) -> bool:
    if not isinstance(factor, Constant):
        return False
    return bool(((factor.data >= 1) & (factor.data < 2**53) & (factor.data % 1 == 0)).all())
