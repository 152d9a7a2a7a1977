"""Recognizing a mixture of classes that are alike, each with variables of its own."""

from typing import NamedTuple

import pymc as pm
from pymc.logprob.transforms import SimplexTransform
from pytensor.graph import Variable
from pytensor.graph.basic import equal_computations
from pytensor.graph.traversal import ancestors, graph_inputs
from pytensor.tensor.random.type import RandomType

from bayesrank.graphs.evaluation import shape_of
from bayesrank.graphs.variables import UniformVariable, is_ranking
from bayesrank.inference.observed import Component, read_observed
from bayesrank.inference.sampler import UnsuitedError
from bayesrank.kernels.compiled import Floats, Ints, as_floats


class ClassModel(NamedTuple):
    model: pm.Model
    components: list[Component]
    """With any class of judges who rank at random last."""
    variables: list[list[Variable]]
    """The free ones of each other class, all in the same order."""
    weights: Variable
    rows: Ints
    counts: Floats


def read_classes(model: pm.Model) -> ClassModel:
    components, weights, rows, counts = read_observed(model)
    if weights is None:
        raise UnsuitedError("it is not a mixture")
    if weights.ndim != 1 or type(model.rvs_to_transforms.get(weights)) is not SimplexTransform:
        raise UnsuitedError("its weights are not one free vector that sums to one")
    has_noise = isinstance(components[-1].op, UniformVariable)
    classes = components[: len(components) - has_noise]
    variables = [_own_variables(model, component) for component in classes]
    every = [weights, *(rv for own in variables for rv in own)]
    if len(every) != len(model.free_RVs) or set(every) != set(model.free_RVs):
        raise UnsuitedError("some of its variables do not belong to exactly one class")
    discrete = [rv for rv in variables[0] if rv.dtype != "float64"]
    if len(discrete) > 1 or not all(
        is_ranking(x) and shape_of(x) == rows.shape[1:] for x in discrete
    ):
        raise UnsuitedError("its classes have discrete variables other than one centre each")
    # The chains take modes that differ only in their labels to be one.
    graphs = [
        [*component.parameters, *own, *(x for x in model.potentials if _uses(x, own))]
        for component, own in zip(classes, variables, strict=True)
    ]
    are_alike = all(x.op == classes[0].op for x in classes) and all(
        _are_alike(graphs[0], graph) for graph in graphs[1:]
    )
    if not are_alike or sum(x in graph for graph in graphs for x in model.potentials) != len(
        model.potentials
    ):
        raise UnsuitedError("its classes differ in their distributions or their priors")
    return ClassModel(model, components, variables, weights, rows, as_floats(counts))


def _own_variables(model: pm.Model, component: Component) -> list[Variable]:
    """Those that its parameters depend on, and any others of the same nested model."""
    used = set(ancestors(component.parameters)) & set(model.free_RVs)
    prefixes = tuple(rv.name.rpartition("::")[0] + "::" for rv in used)
    return [rv for rv in model.free_RVs if rv in used or rv.name.startswith(prefixes)]


def _uses(graph: Variable, variables: list[Variable]) -> bool:
    return not set(ancestors([graph])).isdisjoint(variables)


def _are_alike(a: list[Variable], b: list[Variable]) -> bool:
    """Whether the graphs are the same but for their generators of random numbers."""
    generators = [
        [x for x in graph_inputs(own) if isinstance(x.type, RandomType)] for own in (a, b)
    ]
    is_as_long = len(a) == len(b) and len(generators[0]) == len(generators[1])
    return is_as_long and equal_computations(a, b, *generators)
