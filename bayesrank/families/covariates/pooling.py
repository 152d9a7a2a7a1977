"""Hierarchical priors, in coordinates that have no funnel whether the data say little or much.

A normal of learnt spread is best sampled non-centred where the data say little, and centred where
they say much. Here each coordinate is in units of roughly its posterior spread, which passes from
one form to the other. ``information`` is the data's precision about a coordinate. It only has to
be of the right order, and has no bearing on the posterior.
"""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy.linalg import polar

from bayesrank.families.covariates.effects import add_slopes
from bayesrank.families.covariates.terms import Terms
from bayesrank.families.priors import add_fixed, add_given, is_prior
from bayesrank.kernels.compiled import Floats

_LITTLE_INFORMATION = 30.0


def add_group_effect(
    spread: Any, groups: tuple[str, ...], sizes: np.ndarray, information: Floats, n_items: int
) -> TensorVariable:
    """Groups × items: ``ZeroSumNormal(spread)`` for each group, less its mean over the judges."""
    pm.modelcontext(None).add_coord("group", groups)
    spread = add_given("group_spread", pm.HalfNormal.dist(1) if spread is None else spread)
    # The data never tell where the groups lie as a whole, so the best-known one is non-centred.
    # Each other moves with it, as far as the data fix the gap between the two.
    order = np.argsort(-information, kind="stable")
    anchor = pm.Normal("raw_group_anchor", shape=n_items - 1)
    stretch = _stretch(spread, information[order[1:], None])
    pull = (1 - stretch**-2) * anchor
    raw = pm.Normal(
        "raw_group_effect", -pull * stretch, stretch, shape=(len(order) - 1, n_items - 1)
    )
    standard = pt.concatenate([anchor[None], raw / stretch + pull])[np.argsort(order)]
    standard -= (sizes[:, None] / sizes.sum() * standard).sum(axis=0)
    effect = spread * _orthogonal_to(np.full((n_items, 1), n_items**-0.5), standard)
    return pm.Deterministic("group_effect", effect, dims=("group", "item"))


def add_item_utility(effect: Any, spread: Any, terms: Terms, information: Floats) -> TensorVariable:
    """What the items' covariates give them, plus ``ZeroSumNormal(spread)``."""
    n_items, n_terms = terms.centered.shape
    sigma, labels = 1 + math.log(n_items), ("item_term", terms.names, terms.spreads)
    if not is_prior(spread) and spread == 0:
        add_fixed("item_spread", 0.0)
        slopes = add_slopes("item_effect", effect, *labels, sigma)
        return pm.Deterministic("utility", (terms.centered * slopes).sum(axis=1), dims="item")

    spread = add_given("item_spread", pm.HalfNormal.dist(sigma) if spread is None else spread)
    axes, lengths, rotation = np.linalg.svd(terms.centered / terms.spreads, full_matrices=False)
    if effect is None:
        # The data see only the two parts' sum along each axis. Given it, the effect is normal.
        pm.modelcontext(None).add_coord("item_term", terms.names)
        whole = pt.sqrt((sigma * lengths) ** 2 + spread**2)
        along = pm.Normal("raw_item_sum", sigma=whole, shape=n_terms)
        noise = pm.Normal("raw_item_effect", shape=n_terms)
        turned = sigma / whole * (sigma * lengths * along / whole + spread * noise)
        slopes = (rotation.T * turned).sum(axis=1) / terms.spreads
        pm.Deterministic("item_effect", slopes, dims="item_term")
    else:
        slopes = add_slopes("item_effect", effect, *labels, sigma)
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
    stretch = _stretch(spread, information)
    return pm.Normal(name, sigma=stretch, shape=len(information)) * spread / stretch


def _stretch(spread: TensorVariable, information: Floats) -> TensorVariable:
    """Roughly a coordinate's prior spread over its posterior one.

    A few choices can all agree with an order, and then say nothing of the size of its gaps. So
    little information counts for less.
    """
    return pt.sqrt(1 + information**2 / (information + _LITTLE_INFORMATION) * spread**2)


def _orthogonal_to(basis: Floats, values: TensorVariable) -> TensorVariable:
    """Turn N − K coordinates, keeping their lengths, into vectors of N that are orthogonal to K
    orthonormal columns. Each coordinate stays close to one of the last entries."""
    count = basis.shape[1]
    turn, head = polar(basis[:count], side="left")
    tail = basis[count:] @ turn.T
    along = (values[..., None] * tail).sum(axis=-2)
    back = (along[..., None, :] * (tail @ np.linalg.inv(np.eye(count) + head))).sum(axis=-1)
    return pt.concatenate([-along, values - back], axis=-1)
