"""Families whose parameters are all continuous, and their maximum likelihood."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.families.family import Family
from bayesrank.families.naming import add_group_dim, as_groups, check_disjoint, locate
from bayesrank.families.priors import add_fixed, add_prior, for_items, is_fixed
from bayesrank.families.sparse import describe_unbeaten
from bayesrank.families.surface import MOST_PARAMETERS_WITH_ERRORS, NO_ERRORS_NOTE, Surface
from bayesrank.results.maximum_likelihood import MaximumLikelihood


@dataclass(frozen=True, repr=False)
class ContinuousFamily(Family):
    """Finds the maximum likelihood in the model that ``build`` makes, whatever that is."""

    def _mle(self, data: Rankings, random_seed: Any) -> MaximumLikelihood:
        """The parameters of greatest likelihood. Priors are ignored, and fixed values are kept."""
        model, reported = self._without_priors()._working_model(data), self._reported(data)
        names = list(dict.fromkeys([*reported, *self._whole_likelihood(data).parameters]))
        surface = Surface(model, names, data.n_judges)
        raw, unbounded = surface.climb(), self._why_unbounded(data)
        if len(raw) > MOST_PARAMETERS_WITH_ERRORS:
            params = {name: x[()] for name, x in zip(names, surface.values(raw), strict=True)}
            return self._estimate(data, params, {}, unbounded, [NO_ERRORS_NOTE])

        raw, covariance = (raw, None) if unbounded else surface.polish(raw)
        values, errors = dict(zip(names, surface.values(raw), strict=True)), {}
        if covariance is None and not unbounded:
            unbounded = (
                "it lies at the edge of a parameter's range, or the data leave some parameter "
                "open. The values given are where the search stopped."
            )
        for name, slopes in zip(names, surface.slopes(raw), strict=True):
            if name in reported and slopes.any():
                variance = (
                    np.inf
                    if covariance is None
                    else np.einsum("i...,i...", np.tensordot(covariance, slopes, 1), slopes)
                )
                errors[name] = np.broadcast_to(np.sqrt(variance), values[name].shape).copy()[()]
        return self._estimate(data, {name: x[()] for name, x in values.items()}, errors, unbounded)

    def _why_unbounded(self, data: Rankings) -> str | None:
        """A reason, seen in the data alone, for there to be no maximum."""
        return None


@dataclass(frozen=True, repr=False, kw_only=True)
class UtilityFamily(ContinuousFamily):
    """A family with a utility for each item."""

    utility: Any = None
    equal: Any = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_continuous("utility")
        object.__setattr__(self, "equal", as_groups("equal", self.equal))
        check_disjoint("equal", self.equal)
        if self.equal and is_fixed(self.utility):
            raise ValueError("equal is for utilities that are fitted, and these are fixed.")

    def _why_unbounded(self, data: Rankings) -> str | None:
        return None if self.equal or is_fixed(self.utility) else describe_unbeaten(data)

    def _add_utility(self, data: Rankings) -> TensorVariable:
        """Utilities that sum to zero, and are the same within each group of ``equal``."""
        if is_fixed(self.utility):
            values = for_items("utility", self.utility, data.items)
            return add_fixed("utility", values - values.mean())
        sigma, labels = 1 + math.log(data.n_items), np.arange(data.n_items)
        if self.utility is None and not self.equal:
            return pm.ZeroSumNormal("utility", sigma=sigma, dims="item")
        for group in locate("equal", self.equal, data.items):
            labels[list(group)] = min(group, default=0)
        distinct, labels = np.unique(labels, return_inverse=True)
        if len(distinct) == 1:
            return add_fixed("utility", np.zeros(data.n_items))
        dim = "item"
        if self.equal:
            groups = [np.flatnonzero(labels == label) for label in range(len(distinct))]
            dim = add_group_dim("group", groups, data.items, " = ")
        if self.utility is None:
            raw = pm.ZeroSumNormal("raw_utility", sigma=sigma, dims=dim)
        else:
            raw = add_prior("raw_utility", self.utility, dim)
        return pm.Deterministic("utility", raw[labels] - raw[labels].mean(), dims="item")
