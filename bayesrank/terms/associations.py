"""Associations between pairs of items, kept to the range in which a model is a distribution."""

from collections.abc import Callable

import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable


def add_within_range(
    raw: TensorVariable, excess: Callable[[TensorVariable], TensorVariable]
) -> TensorVariable:
    """Map all of space one to one onto the valid range, so that a sampler meets no wall.

    The range is convex, and ``excess`` says how many times as far out as its edge a point lies.
    Each point is drawn in along its ray, until that is the hyperbolic tangent of what it was.
    """
    reach = pt.sqrt(excess(raw) ** 2 + 1e-12)
    return pm.Deterministic("association", raw * pt.tanh(reach) / reach, dims="pair")
