"""Families whose parameters are all continuous, and their maximum likelihood."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.families.family import Family
from bayesrank.families.sparse import describe_unbeaten
from bayesrank.inference.maxima.surface import MOST_PARAMETERS_WITH_ERRORS, NO_ERRORS_NOTE, Surface
from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.results.maximum_likelihood import MaximumLikelihood
from bayesrank.terms.default_priors import (
    FIRST_EDITION,
    SCALE_OF_UTILITIES,
    first_utility_spread,
)
from bayesrank.terms.information import closeness, item_information
from bayesrank.terms.naming import add_group_dim, as_groups, check_disjoint, locate
from bayesrank.terms.priors import (
    add_fixed,
    add_given,
    add_prior,
    check_positive,
    for_items,
    is_fixed,
)
from bayesrank.terms.spreads import add_spread, add_zero_sum_normal

_INFORMATION_OF_A_CLASS, _WEAK_INFORMATION = 128.0, 30.0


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

    def _options_for(self, data: Rankings) -> dict[str, Any]:
        # Such data leave a learnt spread a long tail, where longer steps diverge now and then.
        is_weak = self._information(data).sum() < _WEAK_INFORMATION
        return {"target_accept": 0.95} if is_weak and self.default_priors != FIRST_EDITION else {}

    def _information(self, data: Rankings) -> Floats:
        """Roughly the data's precision about each item's utility. That of a class is a guess:
        its size is not known, and a graph that held it would compile again for each data set."""
        if self._is_mixture:
            return np.full(data.n_items, _INFORMATION_OF_A_CLASS)
        return item_information(data) * closeness(data)

    def _add_spread(
        self, name: str, scale: float, information: Floats, unit: float = 1.0
    ) -> TensorVariable:
        if self._is_mixture:
            # A few judges who hand in one list make a class, whose spread only this tail bounds.
            return pm.HalfNormal(name, scale * unit)
        return add_spread(name, scale, information, unit)


@dataclass(frozen=True, repr=False, kw_only=True)
class UtilityFamily(ContinuousFamily):
    """A family with a utility for each item."""

    utility: Any = None
    utility_spread: Any = None
    equal: Any = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_continuous("utility")
        self._check_continuous("utility_spread")
        check_positive("utility_spread", self.utility_spread)
        if self.utility is not None and self.utility_spread is not None:
            raise ValueError(
                "Give utility or utility_spread, not both: each sets the prior of the utilities."
            )
        object.__setattr__(self, "equal", as_groups("equal", self.equal))
        check_disjoint("equal", self.equal)
        if self.equal and is_fixed(self.utility):
            raise ValueError("equal is for utilities that are fitted, and these are fixed.")

    def _without_priors(self) -> Self:
        return replace(super()._without_priors(), utility_spread=None)

    def _why_unbounded(self, data: Rankings) -> str | None:
        return None if self.equal or is_fixed(self.utility) else describe_unbeaten(data)

    def _add_utility(self, data: Rankings) -> TensorVariable:
        """Utilities that sum to zero, and are the same within each group of ``equal``."""
        if is_fixed(self.utility):
            values = for_items("utility", self.utility, data.items)
            return add_fixed("utility", values - values.mean())
        labels = self._equal_labels(data)
        if self.utility is None and not self.equal:
            return self._add_scattered("utility", data, labels, "item")
        if not labels.any():
            return add_fixed("utility", np.zeros(data.n_items))
        dim = "item"
        if self.equal:
            groups = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
            dim = add_group_dim("group", groups, data.items, " = ")
        if self.utility is None:
            raw = self._add_scattered("raw_utility", data, labels, dim)
        else:
            raw = add_prior("raw_utility", self.utility, dim)
        return pm.Deterministic("utility", raw[labels] - raw[labels].mean(), dims="item")

    def _equal_labels(self, data: Rankings) -> Ints:
        """From 0, and the same for the items of a group."""
        labels = np.arange(data.n_items)
        for group in locate("equal", self.equal, data.items):
            labels[list(group)] = min(group, default=0)
        return np.unique(labels, return_inverse=True)[1]

    def _spreads(self, data: Rankings) -> tuple[str, ...]:
        is_scattered = self.utility is None and self._equal_labels(data).any()
        is_named = self.utility_spread is not None or self.default_priors != FIRST_EDITION
        return ("utility_spread",) if is_scattered and is_named else ()

    def _add_scattered(self, name: str, data: Rankings, labels: Ints, dim: str) -> TensorVariable:
        """A zero-sum normal, with one entry for all the items that share a label."""
        if not self._spreads(data):
            return pm.ZeroSumNormal(name, sigma=first_utility_spread(data.n_items), dims=dim)
        information = np.bincount(labels, self._information(data))
        if self.utility_spread is not None:
            spread = add_given("utility_spread", self.utility_spread)
        else:
            spread = self._add_spread("utility_spread", SCALE_OF_UTILITIES, information)
        return add_zero_sum_normal(name, spread, information, dims=dim)
