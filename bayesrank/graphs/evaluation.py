"""Evaluating a graph once, by each operation's own Python code. Compiling it would take longer."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pytensor
from pytensor.graph import Apply, Constant, Variable
from pytensor.graph.op import HasInnerGraph
from pytensor.graph.traversal import toposort
from pytensor.tensor.random.op import RNGConsumerOp


def evaluate(
    outputs: Sequence[Variable], given: Mapping[Variable, Any] | None = None
) -> list[np.ndarray]:
    known = dict(given or {})
    nodes = list(toposort(outputs, blockers=known))
    if any(isinstance(node.op, HasInnerGraph | RNGConsumerOp) for node in nodes):
        # Rewriting takes the shape of a random variable without drawing it.
        options = {"mode": "FAST_COMPILE", "on_unused_input": "ignore"}
        return pytensor.function(list(known), list(outputs), **options)(*known.values())

    def value(variable: Any) -> Any:
        if variable in known:
            return known[variable]
        return variable.data if isinstance(variable, Constant) else variable.get_value()

    for node in nodes:
        results = perform(node, [value(x) for x in node.inputs])
        known.update(zip(node.outputs, results, strict=True))
    return [np.asarray(value(output)) for output in outputs]


def perform(node: Apply, inputs: list) -> list:
    outputs: list[list] = [[None] for _ in node.outputs]
    node.op.prepare_node(node, None, None, "py")
    with np.errstate(all="ignore"):
        node.op.perform(node, inputs, outputs)
    return [output for [output] in outputs]


def shape_of(variable: Any) -> tuple[int, ...]:
    if None not in variable.type.shape:
        return variable.type.shape
    return tuple(evaluate([variable.shape])[0].tolist())
