"""The utilities of the items, and the effects on any parameter, for the model on the stack.

``options`` is a family, with the options of ``CovariateOptions``.
"""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from bayesrank.data.entries import sparse_patterns
from bayesrank.data.rankings import Rankings
from bayesrank.errors import DataError
from bayesrank.kernels.compiled import Ints
from bayesrank.rows.ballots import quote_names
from bayesrank.terms import effects, pooling
from bayesrank.terms.default_priors import FIRST_EDITION, SCALE_OF_UTILITIES, first_utility_spread
from bayesrank.terms.design import Design
from bayesrank.terms.formula_terms import Terms
from bayesrank.terms.information import closeness, row_information
from bayesrank.terms.priors import add_given
from bayesrank.terms.regression import Profiles, utilities_at
from bayesrank.terms.spreads import Spreads, add_zero_sum_normal


def add_scattered_utility(
    name: str,
    spread: Any,
    spreads: Spreads,
    edition: int,
    labels: Ints | None = None,
    dim: str = "item",
) -> TensorVariable:
    """A zero-sum normal, with one entry for all the items that share a label."""
    if spread is None and edition == FIRST_EDITION:
        n_items = len(pm.modelcontext(None).coords["item"])
        return pm.ZeroSumNormal(name, sigma=first_utility_spread(n_items), dims=dim)
    information = spreads.information
    information = information if labels is None else np.bincount(labels, information)
    if spread is None:
        spread = spreads.add("utility_spread", SCALE_OF_UTILITIES, information)
    else:
        spread = add_given("utility_spread", spread)
    return add_zero_sum_normal(name, spread, information, dims=dim)


def add_item_utility(options: Any, data: Rankings, spreads: Spreads) -> TensorVariable:
    given = options.item_effect, options.item_spread
    terms = item_terms(options, data)
    return pooling.add_item_utility(*given, terms, spreads.information, options.default_priors)


def item_terms(options: Any, data: Rankings) -> Terms:
    table = options.item_covariates
    if absent := [item for item in data.items if item not in table.index]:
        raise DataError(
            f"item_covariates has no row for {quote_names(absent)}. Index it by the items' "
            f"names; its index is {quote_names(table.index)}."
        )
    table = table.loc[list(data.items)]
    if options.item_formula is not None:
        return Terms("item_formula", options.item_formula, table, "item")
    return Terms("item_covariates", " + ".join(f"`{x}`" for x in table.columns), table, "item")


def add_effects(options: Any, data: Rankings, design: Design, spreads: Spreads) -> None:
    edition, are_on_utility = options.default_priors, options.effects_on == "utility"
    if are_on_utility:
        _add_effects_on_utility(options, data, design, spreads)
    elif design.terms is not None:
        effects.add_effect_on_concentration(options.effect, design.terms)
    if design.groups:
        group, n_items = design.fitted.group, data.n_items if are_on_utility else None
        each = row_information(sparse_patterns(data)) * closeness(data) / data.n_items
        information = np.bincount(group, each[data.pattern_index]) / options.classes
        pooling.add_group_effect(
            options.group_spread, design.groups, np.bincount(group), information, n_items, edition
        )


def _add_effects_on_utility(options: Any, data: Rankings, design: Design, spreads: Spreads) -> None:
    variables, edition = {"utility": pm.modelcontext(None)["utility"]}, options.default_priors
    if design.terms is not None:
        variables["effect"] = effects.add_effect(
            options.effect, design.terms, data.items, spreads.information, edition
        )
    if names := options.judge_item_covariates:
        variables["judge_item_effect"] = effects.add_judge_item_effect(
            options.judge_item_effect, names, design.by_item_spreads, edition
        )
    if len(variables) > 1:
        means = np.zeros(0) if design.terms is None else design.terms.means
        origin = Profiles(-means[None], -design.by_item_means[None], np.zeros(1, np.int64))
        at_zero = utilities_at(variables, origin, 0, np.arange(data.n_items))
        pm.Deterministic("intercept", at_zero - at_zero.mean(), dims="item")
