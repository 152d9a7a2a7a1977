"""An observed variable whose rows each stand for several judges."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.abstract import MeasurableOp, _logprob
from pytensor.graph import Apply, Op
from pytensor.tensor import TensorVariable


class Counted(MeasurableOp, Op):
    """Takes a random variable and a count for each row, which multiplies its log probability."""

    __props__ = ()
    view_map: ClassVar[dict] = {0: [0]}

    def make_node(self, rv: TensorVariable, counts: np.ndarray | TensorVariable) -> Apply:
        return Apply(self, [rv, pt.as_tensor_variable(counts)], [rv.type()])

    def infer_shape(self, node: Apply, shapes: Sequence) -> list:
        return [shapes[0]]

    def perform(self, node: Apply, inputs: Sequence, outputs: list[list]) -> None:
        outputs[0][0] = inputs[0]


@_logprob.register(Counted)
def _logp(op: Counted, values: Any, rv: Any, counts: Any, **kwargs: Any) -> TensorVariable:
    return pm.logp(rv, *values, warn_rvs=False) * counts


def uncounted(variable: TensorVariable) -> tuple[TensorVariable, np.ndarray | None]:
    """The random variable behind an observed one, and its counts if it has any."""
    if not (variable.owner and isinstance(variable.owner.op, Counted)):
        return variable, None
    return variable.owner.inputs[0], variable.owner.inputs[1].data
