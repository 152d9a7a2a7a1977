"""Pooling groups of judges, and items, in the coordinates that ``spread_transforms`` explains."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy.linalg import polar

from bayesrank.kernels.compiled import Floats
from bayesrank.terms.default_priors import (
    FIRST_EDITION,
    SCALE_OF_EFFECTS,
    SCALE_OF_LOGARITHMS,
    SCALE_OF_UTILITIES,
    first_utility_spread,
)
from bayesrank.terms.effects import add_slopes
from bayesrank.terms.formula_terms import Terms
from bayesrank.terms.priors import add_fixed, add_given, is_prior
from bayesrank.terms.spread_transforms import stretch
from bayesrank.terms.spreads import add_normal, add_spread


def add_group_effect(
    spread: Any,
    groups: tuple[str, ...],
    sizes: np.ndarray,
    information: Floats,
    n_items: int | None,
    edition: int,
) -> TensorVariable:
    """Groups × items: ``ZeroSumNormal(spread)`` for each group, less its mean over the judges.
    With no items, each group has one number, the logarithm of a factor."""
    pm.modelcontext(None).add_coord("group", groups)
    scale, size = (SCALE_OF_EFFECTS, n_items - 1) if n_items else (SCALE_OF_LOGARITHMS, 1)
    if spread is None and edition != FIRST_EDITION:
        spread = add_spread("group_spread", scale, np.sort(information)[:-1])
    else:
        spread = add_given("group_spread", pm.HalfNormal.dist(scale) if spread is None else spread)
    # The data never tell where the groups lie as a whole, so the best-known one is non-centred.
    # Each other moves with it, as far as the data fix the gap between the two.
    order = np.argsort(-information, kind="stable")
    anchor = pm.Normal("raw_group_anchor", shape=size)
    widths = stretch(spread, information[order[1:], None])
    pull = (1 - widths**-2) * anchor
    raw = pm.Normal("raw_group_effect", -pull * widths, widths, shape=(len(order) - 1, size))
    standard = pt.concatenate([anchor[None], raw / widths + pull])[np.argsort(order)]
    standard -= (sizes[:, None] / sizes.sum() * standard).sum(axis=0)
    if not n_items:
        return pm.Deterministic("group_effect", spread * standard[:, 0], dims="group")
    effect = spread * _orthogonal_to(np.full((n_items, 1), n_items**-0.5), standard)
    return pm.Deterministic("group_effect", effect, dims=("group", "item"))


def add_item_utility(
    effect: Any, spread: Any, terms: Terms, information: Floats, edition: int
) -> TensorVariable:
    """What the items' covariates give them, plus ``ZeroSumNormal(spread)``."""
    n_items, n_terms = terms.centered.shape
    is_first, first_spread = edition == FIRST_EDITION, first_utility_spread(n_items)

    def add_effect_spread() -> TensorVariable:
        return add_spread("item_effect_spread", SCALE_OF_UTILITIES, information.sum())

    def add_default(name: str, dim: str) -> TensorVariable:
        if is_first:
            return pm.Normal(name, sigma=first_spread, dims=dim)
        return add_normal(name, add_effect_spread(), np.full(n_terms, information.sum()), dims=dim)

    slope_options = ("item_term", terms.names, terms.spreads, add_default)
    if not is_prior(spread) and spread == 0:
        add_fixed("item_spread", 0.0)
        slopes = add_slopes("item_effect", effect, *slope_options)
        return pm.Deterministic("utility", (terms.centered * slopes).sum(axis=1), dims="item")

    if spread is None and not is_first:
        spread = add_spread("item_spread", SCALE_OF_UTILITIES, information)
    else:
        given = pm.HalfNormal.dist(first_spread) if spread is None else spread
        spread = add_given("item_spread", given)
    axes, lengths, rotation = np.linalg.svd(terms.centered / terms.spreads, full_matrices=False)
    if effect is None:
        # The data see only the two parts' sum along each axis. Given it, the effect is normal.
        pm.modelcontext(None).add_coord("item_term", terms.names)
        sigma = first_spread if is_first else add_effect_spread()
        whole = pt.sqrt((sigma * lengths) ** 2 + spread**2)
        along = _add_pooled("raw_item_sum", whole, np.full(n_terms, information.mean()))
        noise = pm.Normal("raw_item_effect", shape=n_terms)
        turned = sigma / whole * (sigma * lengths * along / whole + spread * noise)
        slopes = (rotation.T * turned).sum(axis=1) / terms.spreads
        pm.Deterministic("item_effect", slopes, dims="item_term")
    else:
        slopes = add_slopes("item_effect", effect, *slope_options)
        # A free effect can undo whatever the items' own parts do along the axes.
        known = np.full(n_terms, 0.0 if is_prior(effect) else information.mean())
        along = ((axes.T @ terms.centered) * slopes).sum(axis=1)
        along += _add_pooled("raw_item_sum", spread, known)
    utility = (axes * along).sum(axis=1)
    if n_terms + 1 < n_items:
        order, basis = np.argsort(information), np.c_[axes, np.full(n_items, n_items**-0.5)]
        own = _add_pooled("raw_utility", spread, information[order[n_terms + 1 :]])
        utility += _orthogonal_to(basis[order], own)[np.argsort(order)]
    return pm.Deterministic("utility", utility, dims="item")


def _add_pooled(name: str, spread: TensorVariable, information: Floats) -> TensorVariable:
    """Independent normals of this spread."""
    widths = stretch(spread, information)
    return pm.Normal(name, sigma=widths, shape=len(information)) * spread / widths


def _orthogonal_to(basis: Floats, values: TensorVariable) -> TensorVariable:
    """Turn N − K coordinates, keeping their lengths, into vectors of N that are orthogonal to K
    orthonormal columns. Each coordinate stays close to one of the last entries."""
    count = basis.shape[1]
    turn, head = polar(basis[:count], side="left")
    tail = basis[count:] @ turn.T
    along = (values[..., None] * tail).sum(axis=-2)
    back = (along[..., None, :] * (tail @ np.linalg.inv(np.eye(count) + head))).sum(axis=-1)
    return pt.concatenate([-along, values - back], axis=-1)
