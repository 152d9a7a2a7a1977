"""The posterior of a PyMC model of continuous variables, as chains that need nothing compiled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from pymc.initial_point import make_initial_point_expression
from pytensor.graph import Variable, rewrite_graph

from bayesrank.inference.chains import Arrays, DirectPlan
from bayesrank.inference.tape.chain import NutsChain, compile_sampler, is_usable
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
    """Of the free and deterministic variables, in the order of their tape's outputs."""

    @classmethod
    def of(cls, model: pm.Model) -> "TapedModel":
        if any(value.dtype != "float64" for value in model.value_vars):
            raise UnrecordableError("a variable that is not continuous")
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
        center = as_floats(np.concatenate([np.ravel(start) for start in starts]))
        variables, shapes = _record(inputs, model.replace_rvs_by_values(named), center)
        return cls(
            center,
            _record(inputs, [logp], center)[0],
            variables,
            {variable.name: shape for variable, shape in zip(named, shapes, strict=True)},
        )


def taped_plan(model: pm.Model, options: dict[str, Any]) -> DirectPlan | None:
    """What ``pm.sample`` would do with these options; None where it has to be left to PyMC."""
    others = {name: x for name, x in options.items() if name != "target_accept"}
    if others not in ({}, {"compile_kwargs": {"jitter_rvs": set()}}):
        return None
    try:
        taped = TapedModel.of(model)
    except (UnrecordableError, RecursionError):
        return None
    if not (len(taped.center) and is_usable(taped.density, taped.center)):
        return None
    jitter, dims = 0.0 if others else 1.0, {}
    for name, shape in taped.shapes.items():
        given = model.named_vars_to_dims.get(name) or [None] * len(shape)
        dims[name] = [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(given)]

    def prepare(rng: np.random.Generator, tune: int, target_accept: float | None) -> _Posterior:
        target_accept = options.get("target_accept") if target_accept is None else target_accept
        if target_accept is not None and not 0 < target_accept < 1:
            raise ValueError(f"target_accept must be in (0, 1), got {target_accept}")
        compile_sampler(rng, taped.density, taped.center)
        return _Posterior(taped, jitter, tune, target_accept)

    coords = {dim: labels for dim, labels in model.coords.items() if labels is not None}
    return DirectPlan(prepare, dims, coords)


@dataclass(frozen=True)
class _Posterior:
    model: TapedModel
    jitter: float
    tune: int
    target_accept: float | None

    def chain(self, rng: np.random.Generator) -> "_Chain":
        start = self.model.center, self.jitter
        chain = NutsChain(rng, self.model.density, *start, self.tune, self.target_accept)
        return _Chain(chain, self.model)


class _Chain:
    def __init__(self, chain: NutsChain, model: TapedModel) -> None:
        self._chain, self._variables, self._shapes = chain, model.variables.private(), model.shapes
        self.batch = chain.batch

    def advance(self, count: int, tuning: bool) -> tuple[Arrays, Arrays]:
        points, statistics = self._chain.advance(count, tuning)
        self.batch = self._chain.batch
        if tuning:
            return {}, statistics
        parts = _split(outputs_at(self._variables, points), list(self._shapes.values()))
        return dict(zip(self._shapes, parts, strict=True)), statistics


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
        raise UnrecordableError("the tape differs from the graph")
    return tape, [x.shape for x in nodes]


def _split(flat: np.ndarray, shapes: Shapes) -> list[np.ndarray]:
    """Cut the last axis into arrays of these shapes."""
    parts = np.split(flat, np.cumsum([math.prod(shape) for shape in shapes])[:-1], axis=-1)
    return [x.reshape(flat.shape[:-1] + shape) for x, shape in zip(parts, shapes, strict=True)]
