"""How compiled code measures a distance that is written in Python, with nothing new to compile.

It looks for the distance's table in a directory, which it finds by a symbol that has the same name
in every process. Where there is no table, it calls back into Python.
"""

from functools import lru_cache, partial
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bayesrank.distances.definition import MOST_ITEMS_ENUMERATED
from bayesrank.distances.permanents import bit_count
from bayesrank.kernels.compiled import Floats, Ints, jit

FIRST_CUSTOM_CODE = 1 << 32
BY_CODE: dict[int, Any] = {}
"""Every distance that this process has made or unpickled, oldest first."""

_SYMBOL, _SLOTS = "bayesrank_distance_tables", 65521
# A table starts with its key. None is ever freed, since another thread may be reading it.
_tables = {0: np.zeros(1)}
_directory = np.full(_SLOTS, _tables[0].ctypes.data, np.uintp)
binding.add_symbol(_SYMBOL, _directory.ctypes.data)


def from_code(code: int) -> Any:
    if code not in BY_CODE:
        raise ValueError(
            "This was built for a br.Distance in another process. Pickle the distance along with "
            "it, or send the whole model."
        )
    return BY_CODE[code]


def publish(code: int, n_items: int, values: Floats) -> None:
    """The length of each relative ranking in lexicographic order; or for more items than are
    enumerated, the cost of each home and place."""
    key = code + n_items
    if key not in _tables:
        _tables.setdefault(key, np.append(float(key), values))
    _directory[key % _SLOTS] = _tables[key].ctypes.data


@partial(jit, _nrt=False)
def custom_length(code: int, places: Ints) -> float:
    n_items = len(places)
    table = _table_in((code + n_items) % _SLOTS)
    if table[0] != code + n_items:
        return _call_python(code, places)
    if n_items > MOST_ITEMS_ENUMERATED:
        total = 0.0
        for home in range(n_items):
            total += table[1 + home * n_items + places[home]]
        return total
    index = taken = 0
    for home in range(n_items):
        bit = 1 << places[home]
        index = index * (n_items - home) + places[home] - bit_count(taken & (bit - 1))
        taken |= bit
    return table[1 + index]


@lru_cache(maxsize=200_000)
def _measure(code: int, places: bytes) -> float:
    """A chain keeps coming back to the same few centres."""
    return from_code(code).measure(np.frombuffer(places, np.int64))


@intrinsic
def _table_in(typing_context: Any, slot: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        directory = context.get_c_value(builder, ir.DoubleType().as_pointer(), _SYMBOL)
        return builder.load(builder.gep(directory, arguments))

    return types.CPointer(types.float64)(types.int64), generate


@intrinsic
def _call_python(typing_context: Any, code: Any, places: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        python, array = context.get_python_api(builder), context.make_array(places)
        array = array(context, builder, arguments[1])
        lock = python.gil_ensure()
        number = python.long_from_longlong(arguments[0])
        content = python.bytes_from_string_and_size(
            builder.bitcast(array.data, python.cstring), builder.mul(array.nitems, array.itemsize)
        )
        function = python.unserialize(python.serialize_object(_measure))
        result = cgutils.alloca_once_value(builder, python.get_null_object())
        length = cgutils.alloca_once(builder, python.double)
        with builder.if_then(cgutils.is_not_null(builder, function), likely=True):
            builder.store(python.call_function_objargs(function, (number, content)), result)
        has_raised = cgutils.is_null(builder, builder.load(result))
        with builder.if_then(builder.not_(has_raised), likely=True):
            builder.store(python.float_as_double(builder.load(result)), length)
        for reference in (builder.load(result), function, content, number):
            python.decref(reference)
        python.gil_release(lock)
        with cgutils.if_unlikely(builder, has_raised):
            context.call_conv.return_exc(builder)
        return builder.load(length)

    return (types.float64(types.int64, places), generate) if places.layout == "C" else None
