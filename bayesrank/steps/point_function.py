"""Compiled functions of the point at which a sampler stands."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymc import Model
from pymc.pytensorf import compile as compile_graph
from pytensor.graph import Variable
from pytensor.graph.traversal import graph_inputs

type Point = dict[str, np.ndarray]
type OfPoint = Callable[[Point], Any]


class PointFunction:
    def __init__(self, model: Model, outputs: Any, compile_kwargs: dict[str, Any] | None) -> None:
        roots = set(graph_inputs([outputs] if isinstance(outputs, Variable) else outputs))
        inputs = [value for value in model.value_vars if value in roots]
        self._names = [value.name for value in inputs]
        with model:
            self._function = compile_graph(inputs, outputs, **(compile_kwargs or {}))
        self._function.trust_input = True

    def __call__(self, point: Point) -> Any:
        return self._function(*(point[name] for name in self._names))
