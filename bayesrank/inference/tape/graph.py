"""Recording a PyTensor graph on a tape. Whatever does not vary is computed at once."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pytensor.scalar as ps
from pymc.logprob.utils import CheckParameterValue
from pymc.pytensorf import constant_fold
from pytensor.compile import SharedVariable
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import ViewOp
from pytensor.graph import Apply, Constant, Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor import basic, subtensor
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from pytensor.tensor.math import Sum
from pytensor.tensor.random.op import RNGConsumerOp
from pytensor.tensor.shape import Reshape, Shape, Shape_i, SpecifyShape

from bayesrank.graphs.evaluation import perform
from bayesrank.graphs.kernel_op import KernelOp
from bayesrank.inference.tape.arithmetic import elementwise, gathered, reduction, switch
from bayesrank.inference.tape.calls import call_address
from bayesrank.inference.tape.recorder import Recorder
from bayesrank.inference.tape.values import UnrecordableError, Varying, is_fixed, nodes_of, shape_of
from bayesrank.kernels.compiled import Ints

# Past this, compiling a graph takes less time than its fused loops save.
_MOST_TERMS = 500_000
_SAME = ViewOp | basic.ScalarFromTensor | basic.TensorFromScalar | SpecifyShape
_REARRANGING = DimShuffle | Reshape | subtensor.Subtensor | subtensor.AdvancedSubtensor


class Walk:
    """The value of each variable, from those that are ``given``."""

    def __init__(self, recorder: Recorder, given: Mapping[Variable, Any]) -> None:
        self._recorder, self._known = recorder, dict(given)

    def nodes(self, variable: Variable) -> Ints:
        return nodes_of(self._recorder, self.value(variable))

    def value(self, variable: Variable) -> Any:
        if isinstance(variable, Constant):
            return variable.data
        if isinstance(variable, SharedVariable):
            return variable.get_value()
        if variable not in self._known and variable.owner:
            results = self._results(variable.owner)
            self._known.update(zip(variable.owner.outputs, results, strict=False))
        if self._recorder.n_terms > _MOST_TERMS:
            raise UnrecordableError(f"more than {_MOST_TERMS:,} terms")
        if variable not in self._known:
            raise UnrecordableError(variable)
        return self._known[variable]

    def _results(self, node: Apply) -> Sequence:
        op = node.op
        if _is_random(node.outputs[0]):
            raise UnrecordableError(op)
        if isinstance(op, Sum) and (total := self._weighted_sum(node)) is not None:
            return [Varying(total)]
        if isinstance(op, Shape | Shape_i):
            shape = np.array(self._shape(node.inputs[0]), np.int64)
            return [shape if isinstance(op, Shape) else np.asarray(shape[op.i])]
        if isinstance(op, Elemwise) and isinstance(op.scalar_op, ps.Second):
            return [self._filled(*node.inputs)]
        inputs = [self.value(variable) for variable in node.inputs]
        if isinstance(op, OpFromGraph):
            inner = Walk(self._recorder, dict(zip(op.inner_inputs, inputs, strict=True)))
            return [inner.value(output) for output in op.inner_outputs]
        if isinstance(op, CheckParameterValue):
            return [self._checked(*inputs)]
        if is_fixed(*inputs):
            return _perform(node, inputs)
        return [Varying(np.asarray(self._record(node, inputs)))]

    def _shape(self, variable: Variable) -> tuple[int, ...]:
        """A random variable has one too, which its support point asks for."""
        if not _is_random(variable):
            return shape_of(self.value(variable))
        if None not in variable.type.shape:
            return variable.type.shape
        [shape] = constant_fold([variable.shape], raise_not_constant=False)
        if not isinstance(shape, Variable):
            return tuple(shape)
        if any(map(_is_random, ancestors([shape]))):
            raise UnrecordableError(variable)
        return tuple(self.value(shape))

    def _filled(self, like: Variable, filling: Variable) -> Any:
        value = self.value(filling)
        shape = np.broadcast_shapes(self._shape(like), shape_of(value))
        return np.full(shape, value) if is_fixed(value) else Varying(np.full(shape, value.nodes))

    def _record(self, node: Apply, inputs: list) -> Ints:
        """The first output, from inputs of which some vary."""
        op, recorder, (first, *others) = node.op, self._recorder, inputs
        dtype = node.outputs[0].dtype
        match op:
            case Elemwise(scalar_op=ps.Cast()) if np.can_cast(node.inputs[0].dtype, dtype):
                return first.nodes
            case Elemwise():
                return elementwise(recorder, op.scalar_op, inputs, dtype)
            case CAReduce() if dtype != "bool" or node.inputs[0].dtype == "bool":
                return reduction(recorder, op.scalar_op, first.nodes, op.axis, dtype)
            case KernelOp():
                return self._call(op, node, inputs)
            case Blockwise(core_op=KernelOp()):
                return self._call(op.core_op, node, inputs)
            case basic.MakeVector():
                return np.stack([nodes_of(recorder, x) for x in inputs])
            case basic.Join():
                return np.concatenate([nodes_of(recorder, x) for x in inputs], axis=op.axis)
            case basic.Alloc() if is_fixed(*others):
                return np.broadcast_to(first.nodes, [int(length) for length in others])
            case subtensor.IncSubtensor() | subtensor.AdvancedIncSubtensor() if is_fixed(
                *inputs[2:]
            ):
                return self._written(node, *inputs)
        if isinstance(op, _SAME):
            return first.nodes
        if isinstance(op, _REARRANGING) and is_fixed(*others):
            return _perform(node, [first.nodes, *others])[0]
        raise UnrecordableError(op)

    def _weighted_sum(self, node: Apply) -> Ints | None:
        """A sum of products with constants, as covariates make, needs no value for each product."""
        product = node.inputs[0].owner
        if not (product and isinstance(getattr(product.op, "scalar_op", None), ps.Mul)):
            return None
        if not isinstance(product.op, Elemwise) or len(product.inputs) != 2:
            return None
        varying, weights = sorted(map(self.value, product.inputs), key=is_fixed)
        if is_fixed(varying) or not is_fixed(weights):
            return None
        both = np.broadcast_arrays(varying.nodes, weights)
        return self._recorder.weighted_sum(*(gathered(x, node.op.axis) for x in both))

    def _checked(self, value: Any, *conditions: Any) -> Any:
        """Minus infinity unless all hold, as PyMC has it when it compiles a log density."""
        for condition in conditions:
            if is_fixed(condition):
                value = value if condition else np.full(shape_of(value), -np.inf)
            else:
                value = Varying(switch(self._recorder, condition, value, -np.inf))
        return value

    def _written(self, node: Apply, whole: Any, part: Any, *indices: Any) -> Ints:
        whole, part = (np.array(nodes_of(self._recorder, x)) for x in (whole, part))
        if node.op.set_instead_of_inc:
            return _perform(node, [whole, part, *indices])[0]
        if not isinstance(node.op, subtensor.IncSubtensor):  # It may add to one entry twice.
            raise UnrecordableError(node.op)
        placed = _perform(node, [np.zeros_like(whole), part + 1, *indices])[0] - 1
        is_hit = placed >= 0
        whole[is_hit] = self._recorder.weighted_sum(np.c_[whole[is_hit], placed[is_hit]], 1.0)
        return whole

    def _call(self, op: KernelOp, node: Apply, inputs: list) -> Ints:
        """One call for each entry of any leading axes."""
        dtypes, varied = tuple(variable.dtype for variable in node.inputs), op.differentiable
        if op.elementwise or not is_fixed(*(x for at, x in enumerate(inputs) if at not in varied)):
            raise UnrecordableError(op)
        arrays = [
            nodes_of(self._recorder, x) if at in varied else np.asarray(x)
            for at, x in enumerate(inputs)
        ]
        depth = arrays[0].ndim - len(op.input_axes[0])
        batch = np.broadcast_shapes(*(array.shape[:depth] for array in arrays))
        arrays = [np.broadcast_to(array, batch + array.shape[depth:]) for array in arrays]
        shape = op.infer_shape(node, [array.shape[depth:] for array in arrays])[0]
        address, results = call_address(op, dtypes), np.empty(batch + shape, np.int64)
        for at in np.ndindex(batch):
            results[at] = self._recorder.call(address, [x[at] for x in arrays], varied, shape)
        return results


def _is_random(variable: Variable) -> bool:
    return bool(variable.owner) and isinstance(variable.owner.op, RNGConsumerOp)


def _perform(node: Apply, inputs: list) -> list:
    try:
        return perform(node, inputs)
    except Exception as error:  # If the model is at fault, PyMC says so better.
        raise UnrecordableError(node.op) from error
