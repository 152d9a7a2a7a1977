"""The options of the built-in families that have a utility for each item."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.families.family import Family
from bayesrank.families.options import check_continuous
from bayesrank.terms.naming import add_group_dim, as_groups, check_disjoint, locate
from bayesrank.terms.priors import add_fixed, add_prior, check_positive, for_items, is_fixed
from bayesrank.terms.utilities import add_scattered_utility


@dataclass(frozen=True, kw_only=True)
class UtilityFamily(Family):
    utility: Any = None
    utility_spread: Any = None
    equal: Any = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        check_continuous(self, "utility", "utility_spread")
        check_positive("utility_spread", self.utility_spread)
        if self.utility is not None and self.utility_spread is not None:
            raise ValueError(
                "Give utility or utility_spread, not both: each sets the prior of the utilities."
            )
        object.__setattr__(self, "equal", as_groups("equal", self.equal))
        check_disjoint("equal", self.equal)
        if self.equal and is_fixed(self.utility):
            raise ValueError("equal is for utilities that are fitted, and these are fixed.")
        if self.has_covariates and self.equal:
            raise ValueError(
                "equal cannot be combined with covariates or group, which would part those items "
                "again. To make items alike, give them a shared value in item_covariates."
            )
        for name in ("utility", "utility_spread"):
            if self.item_covariates is not None and getattr(self, name) is not None:
                raise ValueError(
                    "With item_covariates, the utilities follow from item_effect and item_spread. "
                    f"Give priors for those, and leave {name} out."
                )

    def without_priors(self) -> Self:
        return replace(super().without_priors(), utility_spread=None)

    def add_utility(self, data: Rankings) -> TensorVariable:
        """Utilities that sum to zero, and are the same within each group of ``equal``."""
        if self.item_covariates is not None:
            return super().add_utility(data)
        if is_fixed(self.utility):
            values = for_items("utility", self.utility, data.items)
            return add_fixed("utility", values - values.mean())
        scatter = self.utility_spread, self.spreads(data), self.default_priors
        labels = np.arange(data.n_items)
        for group in locate("equal", self.equal, data.items):
            labels[list(group)] = min(group, default=0)
        labels, dim = np.unique(labels, return_inverse=True)[1], "item"
        if not labels.any():
            return add_fixed("utility", np.zeros(data.n_items))
        if self.utility is None and not self.equal:
            return add_scattered_utility("utility", *scatter)
        if self.equal:
            groups = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
            dim = add_group_dim("group", groups, data.items, " = ")
        if self.utility is None:
            raw = add_scattered_utility("raw_utility", *scatter, labels, dim)
        else:
            raw = add_prior("raw_utility", self.utility, dim)
        return pm.Deterministic("utility", raw[labels] - raw[labels].mean(), dims="item")
