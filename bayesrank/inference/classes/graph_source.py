"""Any family's classes, weighed by PyTensor graphs that compiled chains call directly."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_graph
from pymc.pytensorf import rewrite_pregrad
from pytensor.compile import SharedVariable
from pytensor.graph import graph_replace
from pytensor.graph.basic import equal_computations
from pytensor.graph.traversal import graph_inputs

from bayesrank.graphs.kernel_op import KernelOp
from bayesrank.inference.classes import graph
from bayesrank.inference.classes.density import bind
from bayesrank.inference.classes.reading import ClassModel
from bayesrank.inference.classes.space import Source, State
from bayesrank.kernels.addresses import address_of
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints

_total = KernelOp(graph.total_log_prob, "(k,r),(r)->(),(k,r)", differentiable=[0])
_compiled: deque[tuple[list, list, tuple]] = deque(maxlen=32)
"""Recent graphs, by inputs and outputs. The data are inputs, so new data find their graph here."""


def graph_source(mixture: ClassModel, names: list[str], has_prior: bool, work: float) -> Source:
    model, (op, _, is_shared) = mixture.model, mixture.components[0]
    rows, counts = pt.lmatrix(shape=(None, mixture.rows.shape[1])), pt.dvector()
    are_rows_free = is_shared and not op.needs_fixed_rows
    joints = pt.log(mixture.weights)[:, None] + pt.stack(
        [
            pm.logp(x.op.create(*x.parameters), rows if are_rows_free else mixture.rows, False)
            for x in mixture.components
        ]
    )
    joints, *reported = model.replace_rvs_by_values([joints, *(model[name] for name in names)])
    density = _total(joints, counts)[0] + model.potentiallogp + (model.varlogp if has_prior else 0)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        start = model.initial_point(0)
    classes = [[model.rvs_to_values[rv] for rv in own] for own in mixture.variables]
    weights = model.rvs_to_values[mixture.weights]
    data = {rows: mixture.rows, counts: mixture.counts}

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
    outputs = [density, joints, *reported]
    parts = {x: pt.specify_shape(part, x.type.shape) for x, part in parts.items()}
    for x in graph_inputs(outputs):
        if isinstance(x, SharedVariable):
            parts[x] = pt.constant(x.get_value())
    logp, with_gradient, read = _functions(
        [centers, values, *data],
        graph_replace(outputs, parts, strict=False),
        (*origin, *data.values()),
    )

    def report(centers: Ints, values: Floats) -> dict[str, np.ndarray]:
        columns = zip(*map(read, as_ints(centers), as_floats(values)), strict=True)
        return {name: np.array(x) for name, x in zip(names, columns, strict=True)}

    def log_joints(chosen: Ints | slice, centers: Ints, values: Floats) -> Floats:
        given, kept = (chosen, slice(None)) if are_rows_free else (slice(None), chosen)
        own = as_ints(mixture.rows[given]), as_floats(mixture.counts[given])
        tables = [
            logp(*state, *own)[0][1:].reshape(len(mixture.components), -1)[:, kept]
            for state in zip(as_ints(centers), as_floats(values), strict=True)
        ]
        return np.stack(tables, axis=-1)

    return Source(
        origin,
        (end - start[weights.name].size) // len(classes),
        work,
        # This holds the functions, without which their addresses would dangle.
        lambda: bind(
            graph.log_density,
            graph.GraphTerms(_address(logp), _address(with_gradient), mixture.rows, mixture.counts),
        ),
        report,
        log_joints,
    )


def _functions(inputs: list, outputs: list, example: tuple) -> tuple[Callable, Callable, Callable]:
    """The log density and the log joints; it and its gradient; and the other outputs."""
    for its_inputs, its_outputs, functions in list(_compiled):
        is_alike = len(its_outputs) == len(outputs) and all(
            a.type == b.type for a, b in zip(inputs, its_inputs, strict=True)
        )
        if is_alike and equal_computations(outputs, its_outputs, inputs, its_inputs):
            return functions
    logp = rewrite_pregrad(outputs[0])
    both = pt.concatenate([logp[None], pt.grad(logp, inputs[1])])
    first = pt.concatenate([logp[None], outputs[1].ravel()])
    functions = tuple(
        compile_graph(own, results, mode="NUMBA", on_unused_input="ignore").vm.jit_fn
        for own, results in ((inputs, [first]), (inputs, [both]), (inputs[:2], outputs[2:]))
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
