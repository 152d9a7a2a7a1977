"""The point at which a sampler stands: compiled functions of it, and moves from it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from pymc import Model
from pymc.pytensorf import compile as compile_graph
from pytensor.graph import Variable
from pytensor.graph.traversal import graph_inputs

type Point = dict[str, np.ndarray]
type OfPoint = Callable[[Point], Any]


class Move(ABC):
    """One of the updates that make up a draw."""

    def start(self, rng: np.random.Generator, point: Point, tune: int) -> Point:
        """Forget any earlier chain, and prepare for one that begins at ``point``."""
        return point

    @abstractmethod
    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        """A new point. Once tuning is over, this leaves the posterior as it is."""

    def has_unweighed_modes(self) -> bool:
        """Whether it has found modes of the posterior that the chain cannot cross between."""
        return False

    def doubts(self) -> list[str]:
        """Anything else that the user should hear about the draws so far."""
        return []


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
