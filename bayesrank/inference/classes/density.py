"""A log density that compiled code calls by its address.

A direct call would link the density into every function of the sampler and optimise it again
there, which takes LLVM minutes. It could not reach a PyTensor graph at all.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import types

from bayesrank.kernels.addresses import address_of, call_at
from bayesrank.kernels.compiled import Floats, Ints, jit

_INTS, _FLOATS = types.int64[:, ::1], types.float64[::1]


class Density(NamedTuple):
    """A kernel ``(terms, centers, values, gradient) -> log density``, with its first argument.

    The kernel fills ``gradient`` unless that is empty. It may write to ``terms``, so each thread
    needs its own.
    """

    address: int
    terms: Any


def bind(kernel: Any, terms: Any) -> Density:
    return Density(address_of(kernel, (numba.typeof(terms), _INTS, _FLOATS, _FLOATS)), terms)


@jit
def evaluate(density: Density, centers: Ints, values: Floats, gradient: Floats) -> float:
    """Minus infinity, with a gradient of zero, wherever either is not finite."""
    arguments = (density.terms, centers, values, gradient)
    logp = total = call_at(density.address, types.float64, arguments)
    for slope in gradient:
        total += slope
    if abs(total) < np.inf:
        return logp
    for at in range(len(gradient)):
        gradient[at] = 0.0
    return -np.inf
