"""`checkpoint`, for compiled code, which is otherwise deaf to Ctrl-C until it returns.

The call runs a little Python. There the interpreter handles signals, and lets the thread that shows
progress have its turn. It takes under a microsecond, but needs the GIL: keep it out of inner loops,
and out of whatever a chain calls at every draw.
"""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from bayesrank.cancellation import checkpoint
from bayesrank.kernels.compiled import jit

__all__ = ["checkpoint", "checkpoint_every"]


@intrinsic
def _call_in_python(typing_context: Any) -> Any:
    # Numba's objmode would compile again in every process, and warns in a nogil function.
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        function = python.unserialize(python.serialize_object(checkpoint))
        result = cgutils.alloca_once_value(builder, python.get_null_object())
        with builder.if_then(cgutils.is_not_null(builder, function), likely=True):
            builder.store(python.call_function_objargs(function, ()), result)
        has_raised = cgutils.is_null(builder, builder.load(result))
        python.decref(builder.load(result))
        python.decref(function)
        python.gil_release(lock)
        with cgutils.if_unlikely(builder, has_raised):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(), generate


@overload(checkpoint)
def _compiled_checkpoint() -> Callable[[], None]:
    return lambda: _call_in_python()


@jit
def checkpoint_every(period: int, step: int) -> None:
    """For a loop of short steps, counted from 0. One of fewer than ``period`` never stops here."""
    if step % period == period - 1:
        checkpoint()
