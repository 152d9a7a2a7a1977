"""Writing a tape. An array of *nodes* holds the numbers of values, in the shape of a tensor."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesrank.inference.tape.evaluation import Tape
from bayesrank.inference.tape.operations import Operation
from bayesrank.kernels.compiled import Ints


class _Pool:
    """A flat array that grows."""

    def __init__(self, dtype: type) -> None:
        self.size, self._dtype = 0, dtype
        self._parts: list[np.ndarray] = [np.zeros(0, dtype)]

    def add(self, values: Any) -> int:
        """Returns where they start."""
        self._parts.append(np.asarray(values, self._dtype).ravel())
        self.size += self._parts[-1].size
        return self.size - self._parts[-1].size

    def whole(self) -> np.ndarray:
        return np.concatenate(self._parts)


class Recorder:
    def __init__(self, n_inputs: int) -> None:
        self._steps, self._ints, self._parents = _Pool(np.int64), _Pool(np.int64), _Pool(np.uint32)
        self._floats, self._values, self._slopes = (_Pool(np.float64) for _ in range(3))
        self.inputs = self.constant(np.zeros(n_inputs))
        self.n_terms = 0
        """The edges that are not a kernel's."""

    def constant(self, values: Any) -> Ints:
        first = self._values.add(values)
        return np.arange(first, self._values.size).reshape(np.shape(values))

    def apply(self, operation: Operation, *operands: Ints) -> Ints:
        """A function of one or two numbers, with broadcasting."""
        return self._add(operation, np.stack(np.broadcast_arrays(*operands), axis=-1), 0.0)

    def weighted_sum(self, terms: Ints, weights: Any) -> Ints:
        """Over the last axis."""
        return self._add(Operation.LINEAR, terms, weights)

    def call(
        self, address: int, arguments: Sequence[np.ndarray], varied: Sequence[int], shape: tuple
    ) -> Ints:
        """A kernel's value. The ``varied`` arguments are nodes, and it gives a derivative by each.

        The frame has the start, stop and shape of each argument, and then the start and stop of
        each result.
        """
        frame, inputs = [], {at: self._in_a_row(arguments[at]) for at in varied}
        for at, argument in enumerate(arguments):
            if at in inputs:
                start = inputs[at][0] if argument.size else 0
            else:
                start = (self._floats if argument.dtype.kind == "f" else self._ints).add(argument)
            frame += [start, start + argument.size, *argument.shape]
        self._steps.add([Operation.CALL, address, self._ints.size, 0, 0])
        first, count = self._values.size, math.prod(shape)
        frame += [first, first + count]
        for nodes in inputs.values():
            frame += [self._parents.size, self._parents.size + count * len(nodes)]
            self._connect(Operation.CALLED, np.broadcast_to(nodes, (count, len(nodes))), 0.0)
        self._ints.add(frame)
        return self.constant(np.zeros(shape))

    def finish(self, outputs: Sequence[Ints]) -> Tape:
        return Tape(
            self._steps.whole().reshape(-1, 5),
            self._parents.whole(),
            np.concatenate([np.ravel(nodes) for nodes in outputs]).astype(np.uint32),
            self._ints.whole(),
            self._floats.whole(),
            self._values.whole(),
            self._slopes.whole(),
            np.zeros(self._values.size),
        )

    def _in_a_row(self, nodes: Ints) -> Ints:
        nodes = np.ravel(nodes)
        return nodes if (np.diff(nodes) == 1).all() else self.weighted_sum(nodes[:, None], 1.0)

    def _add(self, operation: Operation, parents: Ints, slopes: Any) -> Ints:
        self._connect(operation, parents, slopes)
        self.n_terms += parents.size
        return self.constant(np.zeros(parents.shape[:-1]))

    def _connect(self, operation: Operation, parents: Ints, slopes: Any) -> None:
        """The step that makes the next values."""
        *shape, width = parents.shape
        self._steps.add([operation, self._values.size, math.prod(shape), self._parents.size, width])
        self._parents.add(parents)
        self._slopes.add(np.broadcast_to(slopes, parents.shape))
