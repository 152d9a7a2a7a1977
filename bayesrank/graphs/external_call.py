"""Calling a compiled kernel from other compiled code, without a copy of it."""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import binding
from numba.core import cgutils
from numba.extending import intrinsic

from bayesrank.kernels.addresses import address_of, emit_call


def external_call(kernel: Any, argument_types: Sequence) -> Callable:
    """A function for compiled code that takes the kernel's arguments as one tuple.

    A direct call would link the kernel in, and optimise it again for each PyTensor graph: about
    20 s for each new Mallows model. This calls it through a symbol, as one would a C library. The
    symbol's name is the same in every process, so that the caller can be cached.
    """
    address = address_of(kernel, tuple(argument_types))
    compiled = kernel.overloads[tuple(argument_types)]
    returned, taken = compiled.signature.return_type, compiled.signature.args
    symbol = f"{kernel.__module__}.{kernel.__qualname__}{taken}"
    binding.add_symbol(symbol, address)

    def generate(context: Any, builder: Any, signature: Any, values: Sequence) -> Any:
        function_type = context.call_conv.get_function_type(returned, taken)
        function = cgutils.get_or_insert_function(builder.module, function_type, symbol)
        return emit_call(context, builder, function, returned, taken, values[0])

    @intrinsic
    def call(typing_context: Any, arguments: Any) -> Any:
        return (returned(arguments), generate) if tuple(arguments) == taken else None

    return call
