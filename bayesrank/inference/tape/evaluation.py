"""A function as a list of steps over numbered values, and its gradient by the chain rule."""

from typing import NamedTuple

import numpy as np
from numba import types

from bayesrank.inference.tape.operations import Operation, binary, unary
from bayesrank.kernels.addresses import call_at
from bayesrank.kernels.compiled import Floats, Ints, jit

_INTS, _FLOATS = types.int64[::1], types.float64[::1]
CALL_ARGUMENTS = (_INTS, _INTS, _FLOATS, _FLOATS, _FLOATS)
"""What a ``CALL`` step passes: its frame, and the tape's ints, floats, values and slopes."""


class Tape(NamedTuple):
    """The first values are the inputs. Each later one is constant, or has edges to earlier ones."""

    steps: Ints
    """Each row is an operation, the first value that it makes, how many, their first edge, and the
    edges of each. A ``CALL`` has instead a function's address, and where its frame is in ints."""
    parents: np.ndarray
    """For each edge, the value that it comes from."""
    outputs: np.ndarray
    ints: Ints
    floats: Floats
    values: Floats
    slopes: Floats
    """For each edge, the derivative along it."""
    adjoints: Floats
    """For each value, the derivative of the first output by it."""

    def private(self) -> "Tape":
        """A copy that one thread can write to."""
        return self._replace(
            values=self.values.copy(),
            slopes=self.slopes.copy(),
            adjoints=np.empty_like(self.adjoints),
        )


@jit
def _run(tape: Tape, inputs: Floats) -> None:
    steps, parents, values, slopes = tape.steps, tape.parents, tape.values, tape.slopes
    for at in range(len(inputs)):
        values[at] = inputs[at]
    for step in range(len(steps)):
        operation, first, count = steps[step, 0], steps[step, 1], steps[step, 2]
        # Unsigned, which spares each look-up a test for counting from the end.
        edge, width, one = np.uint64(steps[step, 3]), np.uint64(steps[step, 4]), np.uint64(1)
        if operation == Operation.CALL:
            call_at(first, types.none, (tape.ints[count:], tape.ints, tape.floats, values, slopes))
        elif operation == Operation.LINEAR:
            for node in range(np.uint64(first), np.uint64(first + count)):
                total = 0.0
                for own in range(edge, edge + width):
                    total += slopes[own] * values[parents[own]]
                values[node] = total
                edge += width
        elif operation != Operation.CALLED:
            for node in range(np.uint64(first), np.uint64(first + count)):
                if width == one:
                    values[node], slopes[edge] = unary(operation, values[parents[edge]])
                else:
                    values[node], slopes[edge], slopes[edge + one] = binary(
                        operation, values[parents[edge]], values[parents[edge + one]]
                    )
                edge += width


@jit
def value_and_gradient(tape: Tape, inputs: Floats, gradient: Floats) -> float:
    """The first output. Its gradient is written in place."""
    _run(tape, inputs)
    steps, parents, slopes, adjoints = tape.steps, tape.parents, tape.slopes, tape.adjoints
    adjoints[:] = 0.0
    adjoints[tape.outputs[0]] = 1.0
    for step in range(len(steps) - 1, -1, -1):
        if steps[step, 0] == Operation.CALL:
            continue
        first, count = steps[step, 1], steps[step, 2]
        edge, width = np.uint64(steps[step, 3]), np.uint64(steps[step, 4])
        for node in range(np.uint64(first), np.uint64(first + count)):
            adjoint = adjoints[node]
            if adjoint != 0:  # A branch that was not taken may have slopes of NaN.
                for own in range(edge, edge + width):
                    adjoints[parents[own]] += adjoint * slopes[own]
            edge += width
    for at in range(len(gradient)):
        gradient[at] = adjoints[at]
    return tape.values[tape.outputs[0]]


@jit
def outputs_at(tape: Tape, points: Floats) -> Floats:
    """Points × outputs."""
    results = np.empty((len(points), len(tape.outputs)))
    for point in range(len(points)):
        _run(tape, points[point])
        for at in range(len(tape.outputs)):
            results[point, at] = tape.values[tape.outputs[at]]
    return results
