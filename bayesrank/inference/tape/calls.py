"""The small compiled function through which a tape calls a kernel."""

import hashlib
from functools import cache
from pathlib import Path

import numba
import numpy as np
from pytensor.link.numba.cache import compile_numba_function_src

from bayesrank.cache.machine_code import cached_njit
from bayesrank.graphs.external_call import external_call
from bayesrank.graphs.kernel_op import KernelOp
from bayesrank.inference.tape.evaluation import CALL_ARGUMENTS
from bayesrank.inference.tape.values import UnrecordableError
from bayesrank.kernels.addresses import address_of
from bayesrank.kernels.compiled import source_digest


def call_address(op: KernelOp, dtypes: tuple[str, ...]) -> int:
    """It reads the frame that ``Recorder.call`` writes."""
    return address_of(_caller(op, dtypes), CALL_ARGUMENTS)


@cache
def _caller(op: KernelOp, dtypes: tuple[str, ...]) -> numba.core.dispatcher.Dispatcher:
    source, types = _source(op, dtypes), []
    for index, (dtype, axes) in enumerate(zip(dtypes, op.input_axes, strict=True)):
        if (index in op.differentiable and dtype != "float64") or (axes and dtype == "bool"):
            raise UnrecordableError(op)  # The tape has no pool of that type.
        scalar = numba.from_dtype(np.dtype(dtype))
        types.append(numba.types.Array(scalar, len(axes), "C") if axes else scalar)
    files = op.kernel.py_func.__code__.co_filename, external_call.__code__.co_filename
    identity = source, op.module, op.function, dtypes, [source_digest(Path(x)) for x in files]
    key = hashlib.sha256(repr(identity).encode()).hexdigest()
    scope = {"kernel": external_call(op.kernel, types)}
    caller = cached_njit(compile_numba_function_src(source, "call", scope, cache_key=key))
    caller.compile(CALL_ARGUMENTS)
    return caller


def _source(op: KernelOp, dtypes: tuple[str, ...]) -> str:
    arguments, at = [], 0
    for index, (dtype, axes) in enumerate(zip(dtypes, op.input_axes, strict=True)):
        pool = (
            "values" if index in op.differentiable else "floats" if dtype == "float64" else "ints"
        )
        if not axes:
            arguments.append(f"{pool}[frame[{at}]]" + " != 0" * (dtype == "bool"))
        else:
            shape = ", ".join(f"frame[{at + 2 + axis}]" for axis in range(len(axes)))
            reshape = f".reshape(({shape}))" * (len(axes) > 1)
            arguments.append(f"{pool}[frame[{at}] : frame[{at + 1}]]{reshape}")
        at += 2 + len(axes)
    lines = [f"results = kernel(({', '.join(arguments)},))"]
    for index, axes in enumerate(op.output_axes[: 1 + len(op.differentiable)]):
        pool, result = "slopes" if index else "values", f"results[{index}]"
        if axes:
            lines += [
                f"assert {result}.size == frame[{at + 1}] - frame[{at}]",
                f"for at, x in enumerate({result}.flat): {pool}[frame[{at}] + at] = x",
            ]
        else:
            lines.append(f"{pool}[frame[{at}]] = {result}")
        at += 2
    return "\n    ".join(["def call(frame, ints, floats, values, slopes):", *lines])
