"""Calling a compiled function by its address, so that it is not linked in and optimised again."""

from typing import Any

from numba.core import cgutils
from numba.extending import intrinsic


def address_of(kernel: Any, argument_types: tuple) -> int:
    """It holds for as long as the kernel lives, and only in this process."""
    kernel.compile(argument_types)
    compiled = kernel.overloads[argument_types]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


@intrinsic
def call_at(typing_context: Any, address: Any, result_type: Any, arguments: Any) -> Any:
    """Nothing checks that the types are those which the function was compiled for."""
    returned, taken = result_type.instance_type, tuple(arguments)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function_type = context.call_conv.get_function_type(returned, taken)
        function = builder.inttoptr(values[0], function_type.as_pointer())
        return emit_call(context, builder, function, returned, taken, values[2])

    return returned(address, result_type, arguments), generate


def emit_call(
    context: Any, builder: Any, function: Any, returned: Any, taken: tuple, arguments: Any
) -> Any:
    """The instructions that call with a tuple of arguments, and pass on any exception."""
    convention, unpacked = context.call_conv, cgutils.unpack_tuple(builder, arguments)
    status, result = convention.call_function(builder, function, returned, taken, unpacked)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result
