"""Any family's classes, weighed by PyTensor graphs that compiled chains call directly."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_graph
from pymc.pytensorf import rewrite_pregrad
from pytensor.compile import SharedVariable
from pytensor.graph import Variable, graph_replace
from pytensor.graph.basic import equal_computations
from pytensor.graph.traversal import graph_inputs

from bayesrank.inference.classes import graph
from bayesrank.inference.classes.density import address_of, bind
from bayesrank.inference.classes.space import Source, State
from bayesrank.inference.point_function import Point
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints

_compiled: deque[tuple[list, list, tuple]] = deque(maxlen=32)
"""Recent graphs, by inputs and outputs. The data are inputs, so new data find their graph here."""


def graph_source(
    classes: Sequence[Sequence[Variable]],
    weights: Variable,
    start: Point,
    density: Variable,
    data: dict[Variable, np.ndarray],
    reported: dict[str, Variable],
    work: float,
) -> Source:
    """``classes`` lists each class's value variables, all in the same order. ``density`` is a graph
    of them, of ``weights``, and of the rows and counts in ``data``."""
    rankings = [x for own in classes for x in own if x.dtype == "int64"]
    reals = [*(x for own in classes for x in own if x.dtype != "int64"), weights]
    origin = State(
        as_ints([start[x.name] for x in rankings]).reshape(len(classes), -1),
        as_floats(np.concatenate([start[x.name].ravel() for x in reals])),
    )
    centers, values, end = pt.lmatrix(), pt.dvector(), 0
    parts = {x: centers[k] for k, x in enumerate(rankings)}
    for x in reals:
        begin, end = end, end + start[x.name].size
        parts[x] = values[begin:end].reshape(start[x.name].shape)
    outputs = [density, *reported.values()]
    parts = {x: pt.specify_shape(part, x.type.shape) for x, part in parts.items()}
    for x in graph_inputs(outputs):
        if isinstance(x, SharedVariable):
            parts[x] = pt.constant(x.get_value())
    height, slope, read = _functions(
        [centers, values, *data],
        graph_replace(outputs, parts, strict=False),
        (*origin, *data.values()),
    )

    def report(centers: Ints, values: Floats) -> dict[str, np.ndarray]:
        columns = zip(*map(read, as_ints(centers), as_floats(values)), strict=True)
        return {name: np.array(x) for name, x in zip(reported, columns, strict=True)}

    return Source(
        origin,
        (end - start[weights.name].size) // len(classes),
        work,
        # This holds the functions, without which their addresses would dangle.
        lambda: bind(
            graph.log_density, graph.GraphTerms(_address(height), _address(slope), *data.values())
        ),
        report,
    )


def _functions(inputs: list, outputs: list, example: tuple) -> tuple[Callable, Callable, Callable]:
    """The height; the height and its gradient; and the other outputs."""
    for its_inputs, its_outputs, functions in list(_compiled):
        is_alike = len(its_outputs) == len(outputs) and all(
            a.type == b.type for a, b in zip(inputs, its_inputs, strict=True)
        )
        if is_alike and equal_computations(outputs, its_outputs, inputs, its_inputs):
            return functions
    height = rewrite_pregrad(outputs[0])
    both = pt.concatenate([height[None], pt.grad(height, inputs[1])])
    functions = tuple(
        compile_graph(own, results, mode="NUMBA", on_unused_input="ignore").vm.jit_fn
        for own, results in ((inputs, [height[None]]), (inputs, [both]), (inputs[:2], outputs[1:]))
    )
    # Numba compiles at the first call. If a damaged cache fails that, nothing is kept.
    functions[0](*example), functions[1](*example), functions[2](*example[:2])
    _compiled.append((inputs, outputs, functions))
    return functions


def _address(function: Any) -> int:
    [(argument_types, compiled)] = function.overloads.items()
    returned = compiled.signature.return_type
    if [x.copy(layout="A", readonly=False) for x in returned] != list(graph.RESULT_TYPE):
        raise TypeError(f"A compiled graph gives {returned}, where {graph.RESULT_TYPE} is needed.")
    return address_of(function, argument_types)
