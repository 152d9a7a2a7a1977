"""A PyMC model of continuous variables, as tapes, which need nothing compiled."""

import math
from collections.abc import Sequence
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
    def of(cls, model: pm.Model, var_names: Sequence[str] | None = None) -> "TapedModel":
        """By default, the named variables are the free and deterministic ones."""
        for variable, value in model.rvs_to_values.items():
            if variable in model.free_RVs and value.dtype != "float64":
                raise UnrecordableError(f"{variable.name}, which is not continuous")
        starts = make_initial_point_expression(
            free_rvs=model.free_RVs,
            rvs_to_transforms=model.rvs_to_transforms,
            initval_strategies=model.rvs_to_initial_values,
            return_transformed=True,
        )
        starts = list(map(Walk(Recorder(0), {}).value, starts))
        inputs = {x: np.shape(start) for x, start in zip(model.value_vars, starts, strict=True)}
        # These rewrites reduce the data to their statistics, and keep logarithms from overflowing.
        logp = rewrite_graph(model.logp(), include=("canonicalize", "stabilize"), clone=False)
        named = [*model.free_RVs, *model.deterministics]
        if var_names is not None:
            named = [model[name] for name in var_names]
        center = as_floats(np.concatenate([np.ravel(start) for start in starts]))
        variables, shapes = _record(inputs, model.replace_rvs_by_values(named), center)
        return cls(
            center,
            _record(inputs, [logp], center)[0],
            variables,
            {variable.name: shape for variable, shape in zip(named, shapes, strict=True)},
        )

    def variables_at(self, points: Floats) -> dict[str, Floats]:
        """The named variables, with an axis for the points in front."""
        values = outputs_at(self.variables.private(), as_floats(points))
        return dict(zip(self.shapes, _split(values, list(self.shapes.values())), strict=True))


def _record(
    inputs: dict[Variable, tuple], outputs: Sequence[Variable], center: Floats
) -> tuple[Tape, Shapes]:
    recorder, shapes = Recorder(len(center)), list(inputs.values())
    parts = _split(recorder.inputs, shapes)
    walk = Walk(recorder, dict(zip(inputs, map(Varying, parts), strict=True)))
    nodes = [walk.nodes(output) for output in outputs]
    tape = recorder.finish(nodes)
    # A prior can bring any graph, so PyTensor's own code has to agree, at a point of no symmetry.
    point = center + 0.05 * np.sin(np.arange(1, len(center) + 1))
    plain = Walk(Recorder(0), dict(zip(inputs, _split(point, shapes), strict=True)))
    expected = np.concatenate([np.ravel(plain.value(output)) for output in outputs])
    found = outputs_at(tape, point[None])[0]
    if found.shape != expected.shape or not np.allclose(found, expected, 1e-10, 1e-9, True):
        raise UnrecordableError("a result that differs from the graph's own")
    return tape, [x.shape for x in nodes]


def _split(flat: np.ndarray, shapes: Shapes) -> list[np.ndarray]:
    """Cut the last axis into arrays of these shapes."""
    parts = np.split(flat, np.cumsum([math.prod(shape) for shape in shapes])[:-1], axis=-1)
    return [x.reshape(flat.shape[:-1] + shape) for x, shape in zip(parts, shapes, strict=True)]
