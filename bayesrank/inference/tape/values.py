"""What a variable of a graph stands for while it is recorded: an array, or nodes of the tape."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrank.inference.tape.recorder import Recorder
from bayesrank.kernels.compiled import Ints


class UnrecordableError(Exception):
    """The graph has something that a tape cannot hold. The message names it."""


@dataclass(frozen=True)
class Varying:
    """A tensor that depends on the tape's inputs."""

    nodes: Ints


def nodes_of(recorder: Recorder, value: Any) -> Ints:
    return np.asarray(value.nodes) if isinstance(value, Varying) else recorder.constant(value)


def shape_of(value: Any) -> tuple[int, ...]:
    return np.shape(value.nodes if isinstance(value, Varying) else value)


def is_fixed(*values: Any) -> bool:
    return not any(isinstance(value, Varying) for value in values)
