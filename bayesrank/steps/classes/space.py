"""The parameters of a mixture as two arrays, and their log density."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_graph
from pymc.pytensorf import rewrite_pregrad
from pytensor.graph import Variable, graph_replace

from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.steps.point_function import Point


class State(NamedTuple):
    centers: Ints
    """Classes × items; with no columns if the classes have no free centre."""
    values: Floats
    """Each class's unconstrained values in turn, and then the centred log weights but the last."""


class Space:
    """``classes`` lists each class's value variables, all in the same order. ``density`` is a graph
    of them, of ``weights``, and of the inputs in ``data``."""

    def __init__(
        self,
        classes: Sequence[Sequence[Variable]],
        weights: Variable,
        start: Point,
        density: Variable,
        data: dict[Variable, np.ndarray],
        work: float,
    ) -> None:
        self.work, self.n_classes = work, len(classes)
        self.rows = next(iter(data.values()))
        self.counts = list(data.values())[1]
        rankings = [x for own in classes for x in own if x.dtype == "int64"]
        reals = [*(x for own in classes for x in own if x.dtype != "int64"), weights]
        self.variables = [*rankings, *reals]
        self._rankings, self._shapes = (
            [x.name for x in rankings],
            {x.name: start[x.name].shape for x in reals},
        )
        self._ends = np.cumsum([start[x.name].size for x in reals])
        self.size = int(self._ends[-1] - start[weights.name].size) // self.n_classes
        """The number of values in one class."""
        self.origin = self.read(start)

        centers, values = pt.lmatrix(), pt.dvector()
        parts = dict(zip(rankings, (centers[k] for k in range(len(rankings))), strict=True))
        for x, end in zip(reals, self._ends.tolist(), strict=True):
            parts[x] = values[end - start[x.name].size : end].reshape(start[x.name].shape)
        parts = {x: pt.specify_shape(part, x.type.shape) for x, part in parts.items()}
        density = rewrite_pregrad(graph_replace(density, parts, strict=False))
        self._data = list(data.values())
        self._height, self._slope = (
            compile_graph(
                [centers, values, *data], outputs, on_unused_input="ignore", trust_input=True
            )
            for outputs in (density, [density, pt.grad(density, values)])
        )

    def height(self, centers: Ints, values: Floats) -> float:
        height = float(self._height(centers, values, *self._data))
        return height if height < np.inf else -np.inf

    def slope(self, centers: Ints, values: Floats) -> tuple[float, Floats]:
        """The height and its gradient; which is zero where either is not finite."""
        height, slope = self._slope(centers, values, *self._data)
        if np.isfinite(height + slope.sum()):
            return float(height), slope
        return -np.inf, np.zeros(len(values))

    def read(self, point: Point) -> State:
        centers = as_ints([point[name] for name in self._rankings]).reshape(self.n_classes, -1)
        return State(centers, as_floats(np.concatenate([point[x].ravel() for x in self._shapes])))

    def write(self, state: State) -> Point:
        point = dict(zip(self._rankings, state.centers.copy(), strict=False))
        pieces = np.split(state.values.copy(), self._ends[:-1])
        return point | {
            x: own.reshape(self._shapes[x]) for x, own in zip(self._shapes, pieces, strict=True)
        }

    def by_class(self, values: Floats) -> Floats:
        """Classes × their values, with the log weight last."""
        own, logs = np.split(values, [self.n_classes * self.size])
        logs = np.append(logs, -logs.sum())[: self.n_classes]
        return np.column_stack([own.reshape(self.n_classes, self.size), logs])

    def from_classes(self, table: Floats, like: Floats) -> Floats:
        """The reverse. ``like`` gives the noise class's weight, if there is one."""
        logs = like[self.n_classes * self.size :]
        logs = np.append(logs, -logs.sum())
        logs[: self.n_classes] = table[:, -1]
        return np.concatenate([table[:, :-1].ravel(), (logs - logs.mean())[:-1]])

    def reorder(self, state: State, order: Ints) -> State:
        """Class ``order[k]`` becomes class ``k``. This keeps volumes."""
        table = self.by_class(state.values)[order]
        return State(state.centers[order], self.from_classes(table, state.values))
