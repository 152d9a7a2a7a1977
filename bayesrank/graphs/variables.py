"""How the step method recognises ranking-valued variables in a model."""

from typing import Any

import numpy as np
from pymc.distributions.mixture import MixtureRV
from pytensor.compile import SharedVariable
from pytensor.compile.builders import OpFromGraph
from pytensor.graph import Constant, Variable
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor import TensorVariable
from pytensor.tensor.elemwise import DimShuffle


class RankingVariable:
    """Marks the operation of a random variable whose last axis is a ranking."""

    n_items: int


class UniformVariable(RankingVariable):
    """All rankings are equally likely."""


class MallowsVariable(RankingVariable):
    """The parameters are a centre and ``theta``."""

    distance: str
    normalizer: str


class ISRVariable(RankingVariable):
    """The parameters are a centre and ``p``."""

    points: int


class CompletedVariable:
    """The complete rankings behind observed rows. The parameters are those rows; ``theta``, and
    the log weight less the log normalizer, as classes × 1 or classes × rows; and each centre."""

    code: int


def without_added_axes(variable: Any) -> Variable:
    while variable.owner and isinstance(variable.owner.op, DimShuffle):
        variable = variable.owner.inputs[0]
    return variable


def is_ranking(variable: Variable) -> bool:
    """Whether this is a ranking, or a ``pm.Mixture`` or ``pm.CustomDist`` of rankings."""
    op = variable.owner.op if variable.owner else None
    if isinstance(op, MixtureRV):
        return all(is_ranking(component) for component in variable.owner.inputs[2:])
    if isinstance(op, OpFromGraph):
        return is_ranking(op.inner_outputs[variable.index])
    return isinstance(op, RankingVariable)


def fixed_value(variable: Variable) -> np.ndarray | None:
    """The present value of constants and ``pm.Data``; None if anything random or unknown enters."""
    if isinstance(variable, Constant):
        return np.asarray(variable.data)
    for root in graph_inputs([variable]):
        is_data = isinstance(root, SharedVariable) and isinstance(root, TensorVariable)
        if not (is_data or isinstance(root, Constant)):
            return None
    return np.asarray(variable.eval(mode="FAST_COMPILE"))
