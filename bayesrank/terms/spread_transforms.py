"""Coordinates in which a normal prior of learnt spread has no funnel.

Such a prior is best sampled non-centred where the data say little, and centred where they say much
(Papaspiliopoulos, Roberts and Sköld, 2007). Here each coordinate has a unit in proportion to
its posterior spread, which passes from one form to the other. ``information`` is the data's
precision about it. That only has to be of the right order, and has no bearing on the posterior.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorVariable

from bayesrank.kernels.compiled import Floats

_LITTLE_INFORMATION = 30.0
_WALL_WIDTH = 0.08


def stretch(spread: TensorVariable, information: Floats) -> TensorVariable:
    """Roughly a coordinate's prior spread over its posterior one.

    It grows even with no information. Judges who never disagree leave the spread open, but their
    gaps have walls, which would be too steep for NUTS in units as large as the spread.
    """
    return pt.sqrt(pt.sqrt(1 + spread**2) + discounted(information) * spread**2)


def discounted(information: Floats) -> Floats:
    """A few choices can all agree with an order, and then say nothing of the size of its gaps. So
    little information counts for less."""
    return information**2 / (information + _LITTLE_INFORMATION)


class PartlyCentered(Transform):
    """For a normal or zero-sum normal whose input ``spread_input`` is one spread, or one for each
    row. ``information`` has the value's shape, and is about the value over ``unit``."""

    name = "partlycentered"  # PyMC cuts a name at its underscores.
    ndim_supp = 0

    def __init__(self, information: Floats, spread_input: int, unit: float) -> None:
        # With a few distinct levels, thousands of items need only a few roots and logarithms.
        rounded = np.exp2(np.round(np.log2(np.maximum(information, 2**-4))))
        self._levels, self._level_index = np.unique(rounded, return_inverse=True)
        self._spread_input, self._unit = spread_input, unit

    def forward(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        steps, index = self._steps(inputs)
        return value / steps[index]

    def backward(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        steps, index = self._steps(inputs)
        return value * steps[index]

    def log_jac_det(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        steps, index = self._steps(inputs)
        return pt.log(steps)[index]

    def _steps(self, inputs: tuple) -> tuple[TensorVariable, np.ndarray]:
        """The distinct sizes of a step of 1, and which of them each entry has."""
        spread, index = inputs[self._spread_input], self._level_index
        if not all(spread.type.broadcastable):
            index = index + len(self._levels) * np.arange(len(index))[:, None]
        spread = spread.reshape((-1, 1))
        at_one = np.sqrt(1 + discounted(self._levels))  # Chains start about 1 apart in the value.
        return (spread * at_one / stretch(spread / self._unit, self._levels)).ravel(), index


class Sheared(Transform):
    """For a zero-sum normal with a row and a spread for each of some correlated terms. Each row
    moves with the earlier ones by ``slopes``, as far as the data rather than its prior hold it."""

    name = "sheared"
    ndim_supp = 0

    def __init__(self, slopes: Floats, information: Floats) -> None:
        self._slopes, self._information = np.tril(slopes, -1), information[:, None]

    def forward(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        shear = np.eye(len(self._slopes)) + self._pull(inputs) * self._slopes
        return pt.linalg.solve_triangular(shear, value, lower=True)

    def backward(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return value + self._pull(inputs) * (self._slopes[:, :, None] * value).sum(axis=1)

    def log_jac_det(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return pt.zeros_like(value)

    def _pull(self, inputs: tuple) -> TensorVariable:
        return 1 - 1 / (1 + self._information * inputs[2] ** 2)


class LinearNearZero(Transform):
    """For a spread. Where the data allow that it is 0, its logarithm has a long tail, in which
    chains linger. This is logarithmic above the ``knee``, and linear from there to a soft wall."""

    name = "linearnearzero"
    ndim_supp = 0

    def __init__(self, knee: float) -> None:
        self._knee = knee

    def forward(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        widths = pt.log1p(value / self._knee) / _WALL_WIDTH
        return _WALL_WIDTH * (widths + pt.log1mexp(-widths))

    def backward(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return self._knee * pt.expm1(_WALL_WIDTH * pt.softplus(value / _WALL_WIDTH))

    def log_jac_det(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        widths = value / _WALL_WIDTH
        return np.log(self._knee) + _WALL_WIDTH * pt.softplus(widths) - pt.softplus(-widths)
