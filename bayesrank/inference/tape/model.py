"""A PyMC model of continuous variables, as tapes, which need nothing compiled."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pymc as pm
from pymc.initial_point import make_initial_point_expression
from pytensor.graph import Variable, rewrite_graph

from bayesrank.inference.tape.evaluation import Tape, outputs_at
from bayesrank.inference.tape.graph import Walk
from bayesrank.inference.tape.recorder import Recorder
from bayesrank.inference.tape.values import UnrecordableError, Varying
from bayesrank.kernels.compiled import Floats, as_floats

type Shapes = list[tuple[int, ...]]


@dataclass(frozen=True)
class TapedModel:
    """Functions of one vector, which is the model's ``value_vars`` in turn."""

    center: Floats
    density: Tape
    variables: Tape
    shapes: dict[str, tuple[int, ...]]
    """Of the named variables, in the order of their tape's outputs."""

    @classmethod
    def of(cls, model: pm.Model, var_names: Sequence[str] = ()) -> "TapedModel":
        """By default, the named variables are the free and deterministic ones."""
        for variable, value in model.rvs_to_values.items():
            if variable in model.free_RVs and value.dtype != "float64":
                raise UnrecordableError(f"{variable.name}, which is not continuous")
        start = initial_values(model)
        named = [model[name] for name in var_names] or model.unobserved_RVs
        variables, shapes = record(start, model.replace_rvs_by_values(named))
        return cls(
            flatten(start.values()),
            record(start, [stabilized(model.logp())])[0],
            variables,
            {variable.name: shape for variable, shape in zip(named, shapes, strict=True)},
        )

    def variables_at(self, points: Floats) -> dict[str, Floats]:
        """The named variables, with an axis for the points in front."""
        values = outputs_at(self.variables.private(), as_floats(points))
        return dict(zip(self.shapes, split(values, list(self.shapes.values())), strict=True))


def initial_values(model: pm.Model) -> dict[Variable, np.ndarray]:
    """PyMC's initial point, by value variable."""
    starts = make_initial_point_expression(
        free_rvs=model.free_RVs,
        rvs_to_transforms=model.rvs_to_transforms,
        initval_strategies=model.rvs_to_initial_values,
        return_transformed=True,
    )
    walk = Walk(Recorder(0), {})
    return {x: np.asarray(walk.value(s)) for x, s in zip(model.value_vars, starts, strict=True)}


def stabilized(log_density: Variable) -> Variable:
    """These rewrites reduce the data to their statistics, and keep logarithms from overflowing."""
    return rewrite_graph(log_density, include=("canonicalize", "stabilize"), clone=False)


def record(start: dict[Variable, np.ndarray], outputs: Sequence[Variable]) -> tuple[Tape, Shapes]:
    """The outputs, as a function of one vector of the variables in ``start``."""
    recorder = Recorder(sum(x.size for x in start.values()))
    parts = split(recorder.inputs, [x.shape for x in start.values()])
    walk = Walk(recorder, dict(zip(start, map(Varying, parts), strict=True)))
    nodes = [walk.nodes(output) for output in outputs]
    tape = recorder.finish(nodes)
    # A prior can bring any graph, so PyTensor's own code has to agree, at a point of no symmetry.
    point = {
        variable: np.asarray(x + 0.05 * np.sin(at + 1) if x.dtype.kind == "f" else np.roll(x, 1))
        for (variable, x), at in zip(start.items(), parts, strict=True)
    }
    expected = flatten(map(Walk(Recorder(0), point).value, outputs))
    found = outputs_at(tape, flatten(point.values())[None])[0]
    if found.shape != expected.shape or not np.allclose(found, expected, 1e-10, 1e-9, True):
        raise UnrecordableError("a result that differs from the graph's own")
    return tape, [x.shape for x in nodes]


def flatten(arrays: Iterable[np.ndarray]) -> Floats:
    return as_floats(np.concatenate([[], *map(np.ravel, arrays)]))


def split(flat: np.ndarray, shapes: Shapes) -> list[np.ndarray]:
    """Cut the last axis into arrays of these shapes."""
    *parts, _ = np.split(
        flat, np.cumsum([math.prod(shape) for shape in shapes], dtype=int), axis=-1
    )
    return [x.reshape(flat.shape[:-1] + shape) for x, shape in zip(parts, shapes, strict=True)]
