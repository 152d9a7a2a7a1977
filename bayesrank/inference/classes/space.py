"""The parameters of a mixture as two arrays, and their log density."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesrank.inference.classes.density import Density, evaluate
from bayesrank.inference.classes.nearest_mode import reorder
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints


class State(NamedTuple):
    centers: Ints
    """Classes × items; with no columns if the classes have no free centre."""
    values: Floats
    """Each class's unconstrained values in turn, and then the centred log weights but the last."""


class Source(NamedTuple):
    """One way to weigh the states of a mixture, and to read them."""

    origin: State
    size: int
    """The number of values in one class."""
    work: float
    """Roughly the nanoseconds of one evaluation."""
    new_density: Callable[[], Density]
    report: Callable[[Ints, Floats], dict[str, np.ndarray]]
    """The model's variables, from the centres and values of some draws."""
    log_joints: Callable[[Ints | slice, Ints, Floats], Floats]
    """Classes × the chosen rows × states, from the centres and values of several states."""


class Space:
    """Its own ``density`` is for one thread."""

    def __init__(self, source: Source, rows: Ints, counts: Floats) -> None:
        self.origin, self.size, self.work, self.new_density, self.report, self.log_joints = source
        self.rows, self.counts, self.n_classes = rows, counts, len(self.origin.centers)
        self.density = self.new_density()

    def log_density(self, centers: Ints, values: Floats) -> float:
        return evaluate(self.density, as_ints(centers), as_floats(values), np.empty(0))

    def with_gradient(self, centers: Ints, values: Floats) -> tuple[float, Floats]:
        """The log density and its gradient; which is zero where either is not finite."""
        gradient = np.empty(len(values))
        return evaluate(self.density, as_ints(centers), as_floats(values), gradient), gradient

    def by_class(self, values: Floats) -> Floats:
        """Classes × their values, with the log weight last. Leading axes are kept."""
        first, shape = self.n_classes * self.size, (*values.shape[:-1], self.n_classes)
        own, logs = values[..., :first].reshape(*shape, self.size), with_last(values[..., first:])
        return np.concatenate([own, logs[..., : self.n_classes, None]], axis=-1)

    def from_classes(self, table: Floats, like: Floats) -> Floats:
        """The reverse. ``like`` gives the noise class's weight, if there is one."""
        logs = with_last(like[self.n_classes * self.size :])
        logs[: self.n_classes] = table[:, -1]
        return np.concatenate([table[:, :-1].ravel(), logs[:-1] - logs.sum() / len(logs)])

    def reorder(self, state: State, order: Ints) -> State:
        """Class ``order[k]`` becomes class ``k``."""
        values = np.empty(len(state.values))
        reorder(state.values, self.size, as_ints(order), values)
        return State(state.centers[order], values)


def with_last(logs: Floats) -> Floats:
    """All the centred log weights."""
    return np.concatenate([logs, -logs.sum(axis=-1, keepdims=True)], axis=-1)
