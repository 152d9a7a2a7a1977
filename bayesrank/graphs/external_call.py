"""Calling a compiled kernel from other compiled code, without a copy of it."""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import binding
from numba.core import cgutils
from numba.extending import intrinsic


def external_call(kernel: Any, argument_types: Sequence) -> Callable:
    """A function for compiled code that takes the kernel's arguments as one tuple.

    A direct call would link the kernel in, and optimise it again for each PyTensor graph: about
    20 s for each new Mallows model. This calls it through a symbol, as one would a C library. The
    symbol's name is the same in every process, so that the caller can be cached.
    """
    kernel.compile(tuple(argument_types))
    compiled = kernel.overloads[tuple(argument_types)]
    returned, taken = compiled.signature.return_type, compiled.signature.args
    symbol = f"{kernel.__module__}.{kernel.__qualname__}{taken}"
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    binding.add_symbol(symbol, address)

    def generate(context: Any, builder: Any, signature: Any, values: Sequence) -> Any:
        convention = context.call_conv
        function_type = convention.get_function_type(returned, taken)
        function = cgutils.get_or_insert_function(builder.module, function_type, symbol)
        arguments = cgutils.unpack_tuple(builder, values[0])
        status, result = convention.call_function(builder, function, returned, taken, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    @intrinsic
    def call(typing_context: Any, arguments: Any) -> Any:
        return (returned(arguments), generate) if tuple(arguments) == taken else None

    return call
