"""Latent classes in a PyMC model, written once for every family."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesrank.compose.mixture import CLASS_DIM, MixtureLikelihood
from bayesrank.distributions.permutation import Permutation
from bayesrank.terms.priors import add_prior, check_positive, is_prior

ALL_WEIGHTS = "all_weights"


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


def add_classes(
    mixture: MixtureLikelihood, weight: Any, add_class: Callable[[], None], names: Sequence[str]
) -> list[pm.Model]:
    """Add the weights, and a nested model for each class. A class's variables are named as in
    ``class_1::theta``, and those in ``names`` are stacked, as ``theta``."""
    model, parts = pm.modelcontext(None), []
    model.add_coord(CLASS_DIM, np.arange(1, mixture.classes + 1))
    for label in model.coords[CLASS_DIM]:
        with pm.Model(f"class_{label}") as part:
            add_class()
        parts.append(part)
    for name in names:
        if name in parts[0]:
            own = [part[name] for part in parts]
            dims = model.named_vars_to_dims.get(own[0].name) or [None] * own[0].ndim
            pm.Deterministic(name, pt.stack(own), dims=(CLASS_DIM, *dims))
    labels = [str(label) for label in model.coords[CLASS_DIM]]
    model.add_coord("component", [*labels, "noise"] if mixture.noise_class else labels)
    if not is_prior(weight):
        weight = pm.Dirichlet.dist(np.full(len(model.coords["component"]), float(weight or 1.0)))
    weights = add_prior(ALL_WEIGHTS, weight, "component")
    pm.Deterministic("weight", weights[: mixture.classes], dims=CLASS_DIM)
    if mixture.noise_class:
        pm.Deterministic("noise_weight", weights[-1])
    return parts


def mix(mixture: MixtureLikelihood, components: list[TensorVariable], size: Any) -> Any:
    """The unnamed distribution of rows that come from one of the classes, or from noise."""
    noise = [Permutation.dist(components[0].owner.op.n_items)] if mixture.noise_class else []
    return pm.Mixture.rv_op(pm.modelcontext(None)[ALL_WEIGHTS], *components, *noise, size=size)
