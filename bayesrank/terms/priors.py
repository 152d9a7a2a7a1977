"""A parameter given as a PyMC ``.dist()``, or fixed at a plain value."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import pymc as pm
from pymc.distributions.distribution import Distribution
from pymc.distributions.shape_utils import change_dist_size
from pymc.printing import str_for_dist
from pytensor.graph import Variable
from pytensor.tensor import TensorVariable

from bayesrank.errors import DataError
from bayesrank.graphs.evaluation import shape_of


@dataclass(frozen=True)
class LostPrior:
    """Stands in a loaded family for a prior of which the file has only a description."""

    parameter: str
    description: str
    reason: str

    def __getattr__(self, attribute: str) -> NoReturn:
        """Any use of it as a PyMC variable says what is wrong."""
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        raise ValueError(
            f"The prior of {self.parameter}, {self.description}, could not be stored with the fit, "
            f"because {self.reason}. The draws are whole. To fit again, give the prior again: "
            f"dataclasses.replace(fit.family, {self.parameter}=...)."
        )


def is_prior(given: Any) -> bool:
    return isinstance(given, Variable | LostPrior)


def describe_prior(prior: Any) -> str:
    """A loaded prior reads as it was given, though PyMC may now hold it in another form."""
    if isinstance(prior, LostPrior):
        return prior.description
    return getattr(prior.tag, "description", None) or str_for_dist(prior)


def is_fixed(given: Any) -> bool:
    return given is not None and not is_prior(given)


def checked(name: str, given: Any) -> Any:
    """A prior as it is, or a fixed value as plain numbers that no caller can change."""
    if given is None:
        return None
    if is_prior(given):
        if not (given.owner and isinstance(given.owner.op, Distribution)) or given.name:
            raise TypeError(
                f"The prior of {name} must come from .dist(), as in pm.Exponential.dist(1). For "
                "a prior that depends on other variables, write the PyMC model by hand."
            )
        return given
    by_item = isinstance(given, Mapping | pd.Series)
    values = np.asarray(list(dict(given).values()) if by_item else given)
    if values.dtype.kind not in "iuf" or values.ndim > 1 or not np.isfinite(values).all():
        raise ValueError(
            f"{name} must be a PyMC .dist() or finite numbers, not {given!r}. Numbers for the "
            "items follow the order of data.items, or are a dict by name; a centre holds ranks."
        )
    if by_item:
        return dict(zip(map(str, dict(given)), values.tolist(), strict=True))
    return tuple(values.tolist()) if values.ndim else values.item()


def check_positive(name: str, given: Any) -> None:
    if is_fixed(given) and not (isinstance(given, int | float) and given > 0):
        raise ValueError(f"A fixed {name} is one positive number, not {given}.")


def for_items(name: str, given: Any, items: tuple[str, ...]) -> np.ndarray:
    """A fixed value with one entry for each item, in their order."""
    if isinstance(given, dict):
        if strangers := sorted(set(given) ^ set(items)):
            raise DataError(f"{name} must name the items of the data; {strangers} are not in both.")
        given = [given[item] for item in items]
    if np.shape(given) != (len(items),):
        raise DataError(f"{name} needs one entry for each of the {len(items)} items, not {given}.")
    return np.array(given)


def add_given(name: str, given: Any, dim: str | None = None) -> TensorVariable:
    """A prior or a fixed value, as one number or with one for each label of ``dim``."""
    if is_prior(given):
        return add_prior(name, given, dim)
    shape = _shape(dim)
    if isinstance(given, dict) or np.shape(given) not in ((), shape):
        raise DataError(f"{name} needs {_needed(dim)}, not {given}.")
    return add_fixed(name, np.full(shape, given, dtype=float), dim)


def add_prior(name: str, prior: TensorVariable, dim: str | None = None) -> TensorVariable:
    """Put a copy of a prior into the model on the stack."""
    shape, own_shape = _shape(dim), shape_of(prior)
    if own_shape not in ((), shape):
        raise DataError(f"The prior of {name} has shape {own_shape}, but needs {_needed(dim)}.")
    copy = change_dist_size(prior, shape[: len(shape) - prior.owner.op.ndim_supp])
    return pm.modelcontext(None).register_rv(copy, name, dims=(dim,) if dim else None)


def add_fixed(name: str, value: Any, dim: str | None = "item") -> TensorVariable:
    """Record a fixed value with the draws, so that every fit of a family has the same variables."""
    return pm.Deterministic(
        name, pm.math.constant(np.asarray(value)), dims=dim if np.ndim(value) else None
    )


def _shape(dim: str | None) -> tuple[int, ...]:
    return (len(pm.modelcontext(None).coords[dim]),) if dim else ()


def _needed(dim: str | None) -> str:
    return f"one entry for each of the {_shape(dim)[0]} {dim}s" if dim else "to be a single number"
