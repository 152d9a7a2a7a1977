"""How the step method recognises ranking-valued variables in a model."""

from typing import Any

import numpy as np
from pymc.distributions.mixture import MixtureRV
from pytensor.compile import SharedVariable
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import ViewOp
from pytensor.graph import Constant, Variable
from pytensor.graph.traversal import graph_inputs
from pytensor.scalar import Identity
from pytensor.tensor import TensorVariable
from pytensor.tensor.basic import Alloc
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.shape import SpecifyShape

from bayesrank.graphs.counted import Counted
from bayesrank.graphs.evaluation import evaluate


class RankingVariable:
    """Marks the operation of a random variable whose last axis is a ranking."""

    n_items: int
    likelihood: Any
    """The same distribution as a function of arrays, a ``kernels.likelihood.Likelihood``."""
    needs_fixed_rows = False
    """Whether its log probability can be written only for rows that are known."""


class UniformVariable(RankingVariable):
    """All rankings are equally likely."""


class MallowsVariable(RankingVariable):
    """The parameters are a centre and ``theta``."""

    distance: Any
    normalizer: str


class ISRVariable(RankingVariable):
    """The parameters are a centre and ``p``."""

    points: int


class GeneralizedMallowsVariable(RankingVariable):
    """The parameters are a centre and a ``theta`` for each stage."""

    code: int


class CompletedVariable:
    """The complete rankings behind observed rows. The parameters are those rows; ``theta``, and
    the log weight less the log normalizer, as classes × 1 or classes × rows; and each centre."""

    code: int


def without_added_axes(variable: Any) -> Variable:
    while variable.owner and isinstance(variable.owner.op, DimShuffle):
        variable = variable.owner.inputs[0]
    return variable


def without_copying(variable: Any) -> Variable:
    """The variable that this one only names, or repeats along new axes."""
    while node := variable.owner:
        is_copy = isinstance(getattr(node.op, "scalar_op", None), Identity)
        is_padding = isinstance(node.op, DimShuffle) and not node.op.is_transpose
        if not (is_copy or is_padding or isinstance(node.op, ViewOp | SpecifyShape | Alloc)):
            break
        variable = node.inputs[0]
    return variable


def is_ranking(variable: Variable) -> bool:
    """Whether this is a ranking, or a ``pm.Mixture`` or ``pm.CustomDist`` of rankings."""
    op = variable.owner.op if variable.owner else None
    if isinstance(op, Counted):
        return is_ranking(variable.owner.inputs[0])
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
    return evaluate([variable])[0]
