"""PyTensor's elementwise operations and reductions, as steps of a tape. Truth is 1 or 0."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import pytensor.scalar as ps

from bayesrank.inference.tape.operations import Operation
from bayesrank.inference.tape.recorder import Recorder
from bayesrank.inference.tape.values import UnrecordableError, Varying, is_fixed, nodes_of
from bayesrank.kernels.compiled import Ints

_UNARY = {
    ps.Exp: Operation.EXP,
    ps.Expm1: Operation.EXPM1,
    ps.Log: Operation.LOG,
    ps.Log1p: Operation.LOG1P,
    ps.Log1mexp: Operation.LOG1MEXP,
    ps.Sqrt: Operation.SQRT,
    ps.Abs: Operation.ABS,
    ps.Sign: Operation.SIGN,
    ps.Tanh: Operation.TANH,
    ps.ArcCos: Operation.ARCCOS,
    ps.ArcTan: Operation.ARCTAN,
    ps.Sigmoid: Operation.SIGMOID,
    ps.Softplus: Operation.SOFTPLUS,
    ps.Erf: Operation.ERF,
    ps.Erfc: Operation.ERFC,
    ps.Erfcx: Operation.ERFCX,
    ps.GammaLn: Operation.GAMMALN,
}
_BINARY = {
    ps.Mul: Operation.MULTIPLY,
    ps.TrueDiv: Operation.DIVIDE,
    ps.Pow: Operation.POWER,
    ps.Maximum: Operation.MAXIMUM,
    ps.Minimum: Operation.MINIMUM,
    ps.AND: Operation.MINIMUM,
    ps.OR: Operation.MAXIMUM,
    ps.LT: Operation.LESS,
    ps.LE: Operation.AT_MOST,
    ps.EQ: Operation.EQUAL,
    ps.GammaInc: Operation.GAMMAINC,
    ps.GammaIncC: Operation.GAMMAINCC,
}


def elementwise(recorder: Recorder, op: Any, operands: Sequence, dtype: str) -> Ints:
    """``op`` is a scalar operation, whose result has this ``dtype``."""

    def then(other: Any, *values: Any) -> Varying:
        return Varying(elementwise(recorder, other, values, dtype))

    _check_logic(op, dtype)
    first, last = operands[0], operands[-1]
    match op:
        case ps.Identity():
            return first.nodes
        case ps.Add():
            return _linear(recorder, operands, 1.0)
        case ps.Sub():
            return _linear(recorder, operands, [1.0, -1.0])
        case ps.Neg():
            return _linear(recorder, operands, -1.0)
        case ps.Invert():
            return then(ps.eq, first, 0.0).nodes
        case ps.NEQ():
            return then(ps.eq, then(ps.eq, first, last), 0.0).nodes
        case ps.IsNan():
            return then(ps.neq, first, first).nodes
        case ps.IsInf():
            return then(ps.eq, then(ps.abs, first), np.inf).nodes
        case ps.GT() | ps.GE():
            return then(ps.lt if isinstance(op, ps.GT) else ps.le, last, first).nodes
        case ps.Reciprocal():
            return then(ps.true_div, 1.0, first).nodes
        case ps.Sqr() | ps.Pow() if len(operands) == 1 or _is_a_lone_two(last):
            return then(ps.mul, first, first).nodes
        case ps.Clip():
            return switch(
                recorder,
                then(ps.lt, first, operands[1]),
                operands[1],
                Varying(switch(recorder, then(ps.gt, first, last), last, first)),
            )
        case ps.Switch():
            return switch(recorder, *operands)
    nodes = [nodes_of(recorder, operand) for operand in operands]
    if type(op) in _UNARY:
        return recorder.apply(_UNARY[type(op)], *nodes)
    if type(op) in _BINARY:
        return reduce(lambda a, b: recorder.apply(_BINARY[type(op)], a, b), nodes)
    raise UnrecordableError(op)


def switch(recorder: Recorder, condition: Any, if_true: Any, if_false: Any) -> Ints:
    yes, no = nodes_of(recorder, if_true), nodes_of(recorder, if_false)
    if is_fixed(condition):
        return np.where(condition, yes, no)
    opposite = recorder.apply(Operation.EQUAL, condition.nodes, recorder.constant(0.0))
    kept = [recorder.apply(Operation.KEEP_IF, *x) for x in ((yes, condition.nodes), (no, opposite))]
    return _linear(recorder, [Varying(nodes) for nodes in kept], 1.0)


def reduction(recorder: Recorder, op: Any, nodes: Ints, axes: Any, dtype: str) -> Ints:
    _check_logic(op, dtype)
    nodes = gathered(nodes, axes)
    if isinstance(op, ps.Add):
        return recorder.weighted_sum(nodes, 1.0)
    if type(op) not in _BINARY or not nodes.shape[-1]:
        raise UnrecordableError(op)
    while half := nodes.shape[-1] // 2:
        paired = recorder.apply(_BINARY[type(op)], nodes[..., :half], nodes[..., half : 2 * half])
        nodes = np.concatenate([paired, nodes[..., 2 * half :]], axis=-1)
    return nodes[..., 0]


def gathered(array: np.ndarray, axes: Any) -> np.ndarray:
    """With these axes, or all for None, made into one last axis."""
    axes = range(array.ndim) if axes is None else axes
    kept = array.ndim - len(axes)
    moved = np.moveaxis(array, tuple(axes), tuple(range(kept, array.ndim)))
    return moved.reshape(*moved.shape[:kept], np.prod(moved.shape[kept:], dtype=int))


def _linear(recorder: Recorder, terms: Sequence, weights: Any) -> Ints:
    nodes = np.broadcast_arrays(*(nodes_of(recorder, term) for term in terms))
    return recorder.weighted_sum(np.stack(nodes, axis=-1), weights)


def _is_a_lone_two(value: Any) -> bool:
    return is_fixed(value) and np.size(value) == 1 and np.ravel(value)[0] == 2


def _check_logic(op: Any, dtype: str) -> None:
    """On whole numbers these act on each bit, and the sum of two truths is not 2."""
    is_logic = isinstance(op, ps.AND | ps.OR | ps.Invert)
    if (is_logic and dtype != "bool") or (isinstance(op, ps.Add) and dtype == "bool"):
        raise UnrecordableError(op)
