"""Latent classes, written once for every family."""

import operator
from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.distributions.permutation import Permutation
from bayesrank.errors import DataError
from bayesrank.families.judge import OBSERVED_DIMS
from bayesrank.graphs.variables import fixed_value
from bayesrank.kernels.compiled import Floats, as_floats
from bayesrank.results.posterior import CLASS_DIM, OBSERVED_NAME
from bayesrank.terms.priors import add_prior, check_positive, is_prior

if TYPE_CHECKING:
    from bayesrank.families.family import Family


def check_options(classes: Any, noise_class: Any, weight: Any) -> None:
    if isinstance(classes, bool) or not hasattr(classes, "__index__"):
        raise TypeError(
            f"classes is one whole number, not {classes!r}. For several, use br.fit_many."
        )
    if operator.index(classes) < 1:
        raise ValueError(f"classes must be at least 1, not {classes}.")
    check_positive("weight", weight)
    if is_prior(weight) and not isinstance(weight.owner.op, pm.Dirichlet):
        raise TypeError("The prior of weight must be a pm.Dirichlet.dist(...).")


def add_classes(family: "Family", data: Rankings) -> None:
    check_enough_rows(family, data)
    weights, components = add_priors(family, data)
    pm.Mixture(OBSERVED_NAME, weights, components, observed=data.ranks, dims=OBSERVED_DIMS)


def add_priors(family: "Family", data: Rankings) -> tuple[TensorVariable, list]:
    """Returns the weights, and each class's distribution of a row. A class's variables are named as
    in ``class_1::theta``, and stacked as ``theta``."""
    model, parts, components = pm.modelcontext(None), [], []
    model.add_coord(CLASS_DIM, np.arange(1, family.classes + 1))
    for label in model.coords[CLASS_DIM]:
        with pm.Model(f"class_{label}") as part:
            components.append(family._add_variables(data).dist())  # type: ignore[union-attr]
        parts.append(part)
    components[0].owner.op.check_affordable(data.patterns)
    for name in names(family, data)[: -1 - family.noise_class]:
        own = [part[name] for part in parts]
        dims = model.named_vars_to_dims.get(own[0].name)
        pm.Deterministic(name, pt.stack(own), dims=(CLASS_DIM, *(dims or [None] * own[0].ndim)))

    labels = [*map(str, model.coords[CLASS_DIM]), *["noise"] * family.noise_class]
    model.add_coord("component", labels)
    prior = family.weight if is_prior(family.weight) else pm.Dirichlet.dist(concentration(family))
    weights = add_prior("all_weights", prior, "component")
    pm.Deterministic("weight", weights[: family.classes], dims=CLASS_DIM)
    if family.noise_class:
        pm.Deterministic("noise_weight", weights[-1])
        components.append(Permutation.dist(data.n_items))
    return weights, components


def check_enough_rows(family: "Family", data: Rankings) -> None:
    if family.classes > len(data.counts):
        raise DataError(
            f"There are {len(data.counts)} distinct rankings, too few for {family.classes} "
            "classes. Ask for fewer."
        )


def concentration(family: "Family") -> Floats | None:
    """Of the weights' prior; None unless it is one fixed, positive number for each."""
    count = family.classes + family.noise_class
    if not is_prior(family.weight):
        return np.full(count, float(family.weight or 1.0))
    given = fixed_value(family.weight.owner.inputs[2]) if family.weight.ndim == 1 else None
    is_plain = given is not None and given.shape == (count,) and (given > 0).all()
    return as_floats(given) if is_plain else None


def names(family: "Family", data: Rankings) -> list[str]:
    """The variables to keep, with the weights last."""
    parameters = family._whole_likelihood(data).parameters
    return list(dict.fromkeys([*family._reported(data), *family._spreads(data), *parameters]))
