"""A way to end nutpie's chains in the middle of a draw.

After Ctrl-C nutpie waits for each chain's draw, which in a large model can take a minute. But it
gives up at once on a density that raises.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pymc as pm
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

from bayesrank.graphs.kernel_op import KernelOp
from bayesrank.inference.interrupts import on_ctrl_c
from bayesrank.kernels.compiled import jit

# Compiled code finds the switch by its name, which unlike its address can be cached.
_SYMBOL, _is_pressed = "bayesrank_stop_switch", np.zeros(1, np.int64)
binding.add_symbol(_SYMBOL, _is_pressed.ctypes.data)


@contextmanager
def failing_on_ctrl_c(model: pm.Model) -> Iterator[None]:
    """Add a term to the model's density, which is 0 until Ctrl-C comes in this block."""
    # The term takes a variable only so that it is not folded into a constant.
    pm.Potential("unless_stopped", _unless_stopped(model.free_RVs[0].sum()), model=model)
    try:
        with on_ctrl_c(lambda: _is_pressed.fill(1)):
            yield
    finally:
        _is_pressed.fill(0)


@intrinsic
def _read_switch(typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        module = builder.module
        switch = module.globals.get(_SYMBOL) or ir.GlobalVariable(module, ir.IntType(64), _SYMBOL)
        return builder.load_atomic(switch, "monotonic", 8)

    return types.int64(), generate


@jit
def zero_unless_stopped(ignored: float) -> tuple[float]:
    if _read_switch():
        raise InterruptedError
    return (0.0,)


_unless_stopped = KernelOp(zero_unless_stopped, "()->()", differentiable=[])
