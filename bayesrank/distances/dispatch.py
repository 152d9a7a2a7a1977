"""Choosing a distance's own kernel by its code, in compiled code."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

from bayesrank.distances.definition import Definition
from bayesrank.kernels.compiled import jit


def inlined[F: Callable[..., Any]](function: F) -> F:
    """Compile a short step that makes no array. A call, or counting references to its arguments,
    would cost as much as the step."""
    return jit(function, _nrt=False, forceinline=True)


def dispatch[F: Callable[..., Any]](distances: Sequence[Definition], general: F) -> F:
    """A function, yet to be compiled, that uses each distance's part of the same name as
    ``general``, and ``general`` itself where there is none. A part is a kernel or a constant.

    Numba cannot cache a function that holds a list of others, so this writes out the branches.
    """
    name, arguments = general.__name__, ", ".join(inspect.signature(general).parameters)
    general.__qualname__ += "_in_general"
    scope = {"__name__": general.__module__, "general": jit(general)}
    lines = [f"def {name}({arguments}):"]
    for code, definition in enumerate(distances):
        if part := getattr(definition, name):
            scope[f"own_{code}"] = part
            call = f"({', '.join(inspect.signature(part).parameters)})" if callable(part) else ""
            lines.append(f"    if code == {code}: return own_{code}{call}")
    lines.append(f"    return general({arguments})")
    exec(compile("\n".join(lines), general.__code__.co_filename, "exec"), scope)
    return scope[name]  # type: ignore[return-value]
