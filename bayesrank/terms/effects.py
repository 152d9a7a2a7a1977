"""The effects of covariates, with their priors, for the model on the stack."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import _default_transform
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorVariable

from bayesrank.errors import DataError
from bayesrank.graphs.evaluation import shape_of
from bayesrank.kernels.compiled import Floats
from bayesrank.terms.default_priors import (
    FIRST_EDITION,
    SCALE_OF_EFFECTS,
    SCALE_OF_LOGARITHMS,
    SPREAD_DEGREES_OF_FREEDOM,
)
from bayesrank.terms.formula_terms import Terms
from bayesrank.terms.priors import add_given, for_items, is_prior
from bayesrank.terms.spreads import add_spread, add_zero_sum_slopes


def add_effect(
    given: Any, terms: Terms, items: tuple[str, ...], information: Floats, edition: int
) -> TensorVariable:
    """Items × terms, summing to zero over the items."""
    pm.modelcontext(None).add_coord("term", terms.names)
    standard = terms.centered / terms.spreads
    if given is None and edition != FIRST_EDITION:
        spreads = add_spread("effect_spread", SCALE_OF_EFFECTS, information, dims="term")
        raw = add_zero_sum_slopes("raw_effect", spreads, information, standard).T / terms.spreads
    elif given is None:
        # Turned to the terms' principal axes, the prior is the same and the posterior has no ridge.
        axes = np.linalg.eigh(standard.T @ standard)[1]
        turned = pm.ZeroSumNormal("raw_effect", sigma=1, shape=(len(axes), len(items)))
        raw = (turned.T[:, None, :] * axes).sum(axis=-1) / terms.spreads
    elif not is_prior(given):
        _check_names("effect", given, terms.names)
        columns = [for_items(f"effect[{name!r}]", given[name], items) for name in terms.names]
        raw = pt.constant(np.column_stack(columns).astype(float))
    elif given.owner.op.ndim_supp:
        raw = _add_prior("effect", "raw_effect", given, ("term", "item"), terms.spreads[:, None]).T
    else:
        raw = _add_prior("effect", "raw_effect", given, ("item", "term"), terms.spreads)
    return pm.Deterministic("effect", raw - raw.mean(axis=0), dims=("item", "term"))


def add_effect_on_concentration(given: Any, terms: Terms) -> TensorVariable:
    """For each term, the logarithm of a factor."""

    def add_default(name: str, dim: str) -> TensorVariable:
        return pm.StudentT(name, SPREAD_DEGREES_OF_FREEDOM, sigma=SCALE_OF_LOGARITHMS, dims=dim)

    return add_slopes("effect", given, "term", terms.names, terms.spreads, add_default)


def add_judge_item_effect(
    given: Any, labels: tuple[str, ...], spreads: Floats, edition: int
) -> TensorVariable:
    def add_default(name: str, dim: str) -> TensorVariable:
        if edition == FIRST_EDITION:
            return pm.Normal(name, dims=dim)
        return pm.StudentT(name, SPREAD_DEGREES_OF_FREEDOM, sigma=SCALE_OF_EFFECTS, dims=dim)

    return add_slopes("judge_item_effect", given, "judge_item_term", labels, spreads, add_default)


def add_slopes(
    name: str,
    given: Any,
    dim: str,
    labels: tuple[str, ...],
    spreads: Floats,
    add_default: Callable[[str, str], TensorVariable],
) -> TensorVariable:
    """One effect for each term. ``add_default`` takes a name and a dim, and adds the default prior
    of the effect of a change of one spread."""
    pm.modelcontext(None).add_coord(dim, labels)
    if given is None:
        return pm.Deterministic(name, add_default(f"raw_{name}", dim) / spreads, dims=dim)
    if is_prior(given):
        return _add_prior(name, name, given, (dim,), spreads)
    if isinstance(given, dict):
        _check_names(name, given, labels)
        given = tuple(given[label] for label in labels)
    return add_given(name, given, dim)


def _add_prior(
    option: str, name: str, prior: TensorVariable, dims: tuple[str, ...], spreads: Floats
) -> TensorVariable:
    model = pm.modelcontext(None)
    shape = tuple(len(model.coords[dim]) for dim in dims)
    own_shape = shape_of(prior)
    if own_shape != shape[len(shape) - len(own_shape) :]:
        terms = next(model.coords[dim] for dim in dims if dim != "item")
        raise DataError(
            f"The prior of {option} has shape {own_shape}, but must be for one number, or end as "
            f"{shape} does, which is {' × '.join(dims)}. The terms are {list(terms)}."
        )
    copy = change_dist_size(prior, shape[: len(shape) - prior.owner.op.ndim_supp])
    rescaled = _Rescaled(spreads)
    if _default_transform(copy.owner.op, copy) is None:
        return model.register_rv(copy, name, dims=dims, default_transform=rescaled)
    if isinstance(copy.owner.op, pm.ZeroSumNormal.rv_type):
        return model.register_rv(copy, name, dims=dims, transform=rescaled)
    return model.register_rv(copy, name, dims=dims)


class _Rescaled(Transform):
    """Chains start within 1 of the prior's centre, which in a covariate's units may be absurd."""

    name = "rescaled"

    def __init__(self, spreads: Floats) -> None:
        self._spreads = spreads

    def forward(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return value * self._spreads

    def backward(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return value / self._spreads

    def log_jac_det(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return pt.zeros_like(value) - np.log(self._spreads)


def _check_names(option: str, given: dict, labels: tuple[str, ...]) -> None:
    if set(given) != set(labels):
        raise DataError(f"{option} must name the terms {list(labels)}, but names {list(given)}.")
