"""Compiled kernels as differentiable PyTensor operations."""

import importlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, disconnected_type, grad_not_implemented
from pytensor.graph import Apply, Op, Variable
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch import basic as numba_backend
from pytensor.tensor import TensorVariable
from pytensor.tensor.utils import _parse_gufunc_signature

from bayesrank.graphs.external_call import external_call
from bayesrank.kernels.compiled import source_digest


class KernelOp(Op):
    """Calls a kernel that returns a value, and then its derivative by each of some inputs.

    The derivative by an input has the value's shape followed by that input's; if the kernel is
    ``elementwise``, it has the value's shape alone. The value has at most one axis. Second
    derivatives are not available.
    """

    __props__ = ("module", "function", "gufunc_signature", "differentiable", "elementwise")

    def __init__(
        self,
        kernel: Callable,
        signature: str,
        differentiable: Sequence[int],
        elementwise: bool = False,
    ) -> None:
        # Held by name, so that a pickled graph finds the kernel's cache again.
        self.module, self.function = kernel.__module__, kernel.__name__
        self.gufunc_signature = signature
        self.differentiable, self.elementwise = tuple(differentiable), elementwise
        self.input_axes, self.output_axes = _parse_gufunc_signature(signature)

    @property
    def kernel(self) -> Any:
        return getattr(importlib.import_module(self.module), self.function)

    def __str__(self) -> str:
        return self.function

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [as_kernel_input(value) for value in inputs]
        shapes = self._output_shapes([tensor.type.shape for tensor in tensors])
        return Apply(self, tensors, [pt.tensor(dtype="float64", shape=shape) for shape in shapes])

    def infer_shape(self, node: Apply, input_shapes: Sequence[tuple]) -> list[tuple]:
        return self._output_shapes(input_shapes)

    def _output_shapes(self, input_shapes: Sequence[tuple]) -> list[tuple]:
        lengths: dict[str, Any] = {}
        for axes, shape in zip(self.input_axes, input_shapes, strict=True):
            for axis, length in zip(axes, shape, strict=True):
                if lengths.get(axis) is None:
                    lengths[axis] = length
        return [tuple(lengths[axis] for axis in axes) for axes in self.output_axes]

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], outputs: list[list]) -> None:
        arrays = map(np.asarray, inputs)
        results = self.kernel(*(array.copy() if array.ndim else array.item() for array in arrays))
        for output, result in zip(outputs, results, strict=True):
            output[0] = np.asarray(result)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [
            [index in self.differentiable] * len(node.outputs) for index in range(len(node.inputs))
        ]

    def pullback(self, inputs: Sequence, outputs: Sequence, cotangents: Sequence) -> list:
        gradients = [disconnected_type() for _ in inputs]
        second_order = not all(isinstance(c.type, DisconnectedType) for c in cotangents[1:])
        for index, derivative in zip(self.differentiable, outputs[1:], strict=True):
            if second_order:
                gradients[index] = grad_not_implemented(self, index, inputs[index], "second order")
            elif self.elementwise:
                gradients[index] = cotangents[0] * derivative
            else:
                terms = pt.shape_padright(cotangents[0], inputs[index].ndim) * derivative
                gradients[index] = terms.sum(axis=0) if outputs[0].ndim else terms
        return gradients


def as_kernel_input(value: Any) -> TensorVariable:
    """The value in one of the three types that kernels are compiled for."""
    tensor = pt.as_tensor_variable(value if isinstance(value, Variable) else np.asarray(value))
    if tensor.dtype == "bool":
        return tensor
    return tensor.astype("float64" if tensor.dtype.startswith("float") else "int64")


def _numba_type(tensor: TensorVariable) -> Any:
    scalar = numba.from_dtype(np.dtype(tensor.dtype))
    return numba.types.Array(scalar, tensor.ndim, "C") if tensor.ndim else scalar


@numba_backend.register_funcify_default_op_cache_key(KernelOp)
def _compile_kernel_op(op: KernelOp, node: Apply, **kwargs: Any) -> tuple[Callable, int]:
    names = [f"x{index}" for index in range(len(node.inputs))]
    # A copy is writable and contiguous, so the kernel is not compiled again for each layout.
    arguments = [
        f"{name}.copy()" if tensor.ndim else f"{name}.item()"
        for name, tensor in zip(names, node.inputs, strict=True)
    ]
    results = [f"np.asarray(results[{index}])" for index in range(len(node.outputs))]
    source = (
        f"def call({', '.join(names)}):\n"
        f"    results = kernel(({', '.join(arguments)},))\n"
        f"    return {', '.join(results)}\n"
    )
    kernel = external_call(op.kernel, [_numba_type(tensor) for tensor in node.inputs])
    call = compile_numba_function_src(source, "call", {"kernel": kernel, "np": np})
    files = (op.kernel.py_func.__code__.co_filename, external_call.__code__.co_filename, __file__)
    version = int("".join(source_digest(Path(file)) for file in files), 16)
    return numba_backend.numba_njit(call, fastmath=False), version
