"""A log density that compiled code calls by its address.

A direct call would link the density into every function of the sampler and optimise it again
there, which takes LLVM minutes. It could not reach a PyTensor graph at all.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from bayesrank.kernels.compiled import Floats, Ints, jit

_INTS, _FLOATS = types.int64[:, ::1], types.float64[::1]


class Density(NamedTuple):
    """A kernel ``(terms, centers, values, gradient) -> height``, with its first argument.

    The kernel fills ``gradient`` unless that is empty. It may write to ``terms``, so each thread
    needs its own.
    """

    address: int
    terms: Any


def bind(kernel: Any, terms: Any) -> Density:
    return Density(address_of(kernel, (numba.typeof(terms), _INTS, _FLOATS, _FLOATS)), terms)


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
        convention = context.call_conv
        function_type = convention.get_function_type(returned, taken)
        function = builder.inttoptr(values[0], function_type.as_pointer())
        unpacked = cgutils.unpack_tuple(builder, values[2])
        status, result = convention.call_function(builder, function, returned, taken, unpacked)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return returned(address, result_type, arguments), generate


@jit
def evaluate(density: Density, centers: Ints, values: Floats, gradient: Floats) -> float:
    """Minus infinity, with a gradient of zero, wherever either is not finite."""
    arguments = (density.terms, centers, values, gradient)
    height = total = call_at(density.address, types.float64, arguments)
    for slope in gradient:
        total += slope
    if abs(total) < np.inf:
        return height
    for at in range(len(gradient)):
        gradient[at] = 0.0
    return -np.inf
