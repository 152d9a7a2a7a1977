"""Normal priors of a learnt spread, for the model on the stack.

``information`` is as in ``spread_transforms``. ``unit`` is the change in a parameter that matters
about as much as a change of 1 in a utility.
"""

from typing import Any

import numpy as np
import pymc as pm
from numpy.typing import ArrayLike
from pymc.distributions.transforms import ChainedTransform
from pytensor.tensor import TensorVariable

from bayesrank.kernels.compiled import Floats
from bayesrank.terms.default_priors import SPREAD_DEGREES_OF_FREEDOM
from bayesrank.terms.spread_transforms import (
    LinearNearZero,
    PartlyCentered,
    Sheared,
    discounted,
)


def add_spread(
    name: str, scale: float, information: ArrayLike, unit: float = 1.0, dims: str | None = None
) -> TensorVariable:
    """Under the default prior. The data can tell it from 0 once it passes the knee."""
    knee = unit / np.sqrt(1 + np.mean(discounted(np.asarray(information))))
    return pm.HalfStudentT(
        name,
        SPREAD_DEGREES_OF_FREEDOM,
        scale * unit,
        dims=dims,
        default_transform=LinearNearZero(float(knee)),
    )


def add_normal(
    name: str, spread: Any, information: Floats, unit: float = 1.0, **size: Any
) -> TensorVariable:
    """``information`` has the variable's shape."""
    transform = PartlyCentered(information, spread_input=3, unit=unit)
    return pm.Normal(name, sigma=spread, default_transform=transform, **size)


def add_zero_sum_normal(
    name: str, spread: Any, information: Floats, unit: float = 1.0, **size: Any
) -> TensorVariable:
    """PyMC's coordinates of it stay close to all its entries but the last."""
    transform = PartlyCentered(information[..., :-1], spread_input=2, unit=unit)
    return pm.ZeroSumNormal(name, sigma=spread, transform=transform, **size)


def add_zero_sum_slopes(
    name: str, spreads: TensorVariable, information: Floats, terms: Floats
) -> TensorVariable:
    """Terms × items, with a spread for each term. ``terms`` is judges × terms, and may have columns
    that are nearly collinear."""
    root = np.linalg.inv(np.linalg.qr(terms[:, ::-1] / np.sqrt(len(terms)), mode="r"))[::-1, ::-1]
    by_term = np.diag(root)[:, None] ** -2 * information
    transforms = [
        Sheared(root / np.diag(root), by_term.mean(axis=1)),
        PartlyCentered(by_term[:, :-1], spread_input=2, unit=1.0),
    ]
    return pm.ZeroSumNormal(
        name, sigma=spreads[:, None], transform=ChainedTransform(transforms), shape=by_term.shape
    )
