"""Normal priors of a learnt spread, for the model on the stack.

``information`` is as in ``spread_transforms``. ``unit`` is the change in a parameter that matters
about as much as a change of 1 in a utility.
"""

from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
from numpy.typing import ArrayLike
from pymc.distributions.transforms import ChainedTransform
from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.kernels.compiled import Floats
from bayesrank.terms.default_priors import SPREAD_DEGREES_OF_FREEDOM
from bayesrank.terms.information import closeness, item_information
from bayesrank.terms.spread_transforms import (
    LinearNearZero,
    PartlyCentered,
    Sheared,
    discounted,
)

_INFORMATION_OF_A_CLASS = 128.0


class Spreads:
    """The learnt spreads of a model of these data: of one class, if there are several."""

    def __init__(self, data: Rankings, is_mixture: bool) -> None:
        self._data, self._is_mixture = data, is_mixture

    @cached_property
    def information(self) -> Floats:
        """Roughly the data's precision about each item's utility. That of a class is a guess:
        its size is not known, and a graph that held it would compile again for each data set."""
        if self._is_mixture:
            return np.full(self._data.n_items, _INFORMATION_OF_A_CLASS)
        return item_information(self._data) * closeness(self._data)

    def add(self, name: str, scale: float, information: Floats, unit: float = 1.0) -> Any:
        if self._is_mixture:
            # A few judges who hand in one list make a class, whose spread only this tail bounds.
            return pm.HalfNormal(name, scale * unit)
        return add_spread(name, scale, information, unit)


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
