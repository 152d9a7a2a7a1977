"""The variables that covariates add to the model on the stack, with their priors."""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import _default_transform
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorVariable

from bayesrank.errors import DataError
from bayesrank.families.covariates.terms import Terms
from bayesrank.families.priors import add_fixed, add_given, for_items, is_prior
from bayesrank.kernels.compiled import Floats


def add_effect(given: Any, terms: Terms, items: tuple[str, ...]) -> TensorVariable:
    """Items × terms, summing to zero over the items."""
    pm.modelcontext(None).add_coord("term", terms.names)
    if given is None:
        raw = pm.ZeroSumNormal("raw_effect", sigma=1, dims=("term", "item")).T / terms.spreads
    elif not is_prior(given):
        _check_names("effect", given, terms.names)
        columns = [for_items(f"effect[{name!r}]", given[name], items) for name in terms.names]
        raw = pt.constant(np.column_stack(columns).astype(float))
    elif given.owner.op.ndim_supp:
        raw = _add_prior("effect", "raw_effect", given, ("term", "item"), terms.spreads[:, None]).T
    else:
        raw = _add_prior("effect", "raw_effect", given, ("item", "term"), terms.spreads)
    return pm.Deterministic("effect", raw - raw.mean(axis=0), dims=("item", "term"))


def add_slopes(
    name: str, given: Any, dim: str, labels: tuple[str, ...], spreads: Floats, sigma: float
) -> TensorVariable:
    """One effect for each term. By default a change of one spread is worth about ``sigma``."""
    pm.modelcontext(None).add_coord(dim, labels)
    if given is None:
        raw = pm.Normal(f"raw_{name}", sigma=sigma, dims=dim)
        return pm.Deterministic(name, raw / spreads, dims=dim)
    if is_prior(given):
        return _add_prior(name, name, given, (dim,), spreads)
    if isinstance(given, dict):
        _check_names(name, given, labels)
        given = tuple(given[label] for label in labels)
    return add_given(name, given, dim)


def add_item_utility(effect: Any, spread: Any, terms: Terms, information: float) -> TensorVariable:
    """What the items' covariates give them, and a pooled part of their own."""
    sigma = 1 + math.log(len(terms.centered))
    slopes = add_slopes("item_effect", effect, "item_term", terms.names, terms.spreads, sigma)
    utility = (terms.centered * slopes).sum(axis=1)
    if is_prior(spread) or spread != 0:
        spread = add_given("item_spread", pm.HalfNormal.dist(sigma) if spread is None else spread)
        utility += _add_pooled("raw_utility", spread, np.array([information]), ("item",))
    else:
        add_fixed("item_spread", 0.0)
    return pm.Deterministic("utility", utility, dims="item")


def add_group_effect(spread: Any, groups: tuple[str, ...], information: Floats) -> TensorVariable:
    """Groups × items, summing to zero over the items."""
    pm.modelcontext(None).add_coord("group", groups)
    spread = add_given("group_spread", pm.HalfNormal.dist(1) if spread is None else spread)
    effect = _add_pooled("raw_group_effect", spread, information[:, None], ("group", "item"))
    return pm.Deterministic("group_effect", effect, dims=("group", "item"))


def _add_pooled(
    name: str, spread: TensorVariable, information: Floats, dims: tuple[str, ...]
) -> TensorVariable:
    """``ZeroSumNormal(spread)``, sampled in units of roughly its posterior spread.

    That is the non-centred form where the data say little, and the centred form where they say
    much; each alone has a funnel in the other case. ``information`` only has to be of the right
    order, and has no bearing on the posterior.
    """
    stretch = pt.sqrt(1 + information * spread**2)
    return pm.ZeroSumNormal(name, sigma=stretch, dims=dims) * (spread / stretch)


def _add_prior(
    option: str, name: str, prior: TensorVariable, dims: tuple[str, ...], spreads: Floats
) -> TensorVariable:
    model = pm.modelcontext(None)
    shape = tuple(len(model.coords[dim]) for dim in dims)
    own_shape = tuple(prior.shape.eval(mode="FAST_COMPILE").tolist())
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
