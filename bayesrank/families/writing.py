"""Writing a family's PyMC model: its priors, the terms, the classes, and the observed rows.

The rows come as a table of judges × items for the user, and as distinct rows with their counts for
the samplers. The two have the same posterior.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pytensor.tensor import TensorVariable

from bayesrank.affordable import check_memory
from bayesrank.compose.classes import add_classes, mix
from bayesrank.compose.completions.distribution import observe_by_sampling
from bayesrank.compose.mixture import MixtureLikelihood
from bayesrank.data.entries import sparse_patterns
from bayesrank.distributions.custom import CustomLikelihood, custom_distribution
from bayesrank.distributions.sparse import sparse_total
from bayesrank.errors import DataError
from bayesrank.families.specification import Specification
from bayesrank.graphs.counted import Counted
from bayesrank.kernels.compiled import Ints, as_ints
from bayesrank.results.posterior import OBSERVED_NAME
from bayesrank.terms.regression import ProfiledRows, Profiles, utilities_at
from bayesrank.terms.sparse import check_table_affordable, check_unlisted_affordable
from bayesrank.terms.utilities import add_effects

# Judges who are alike share sufficient statistics. With more profiles the graph would be too large.
_MOST_PROFILES_APART = 8
_BYTES_PER_ENTRY = 200

type Variables = dict[str, TensorVariable]


def write_with_table(spec: Specification) -> pm.Model:
    """The rankings are the observed variable ``y``, unless that table would be too large."""
    if spec.needs_sparse_rows:
        return write_with_counts(spec, may_sample=False)
    data, design = spec.data, spec.design
    check_table_affordable(data, data.n_judges, spec.subject)
    coords = {"judge": np.arange(data.n_judges), "item": data.items}
    with pm.Model(coords=coords, model=None) as model:
        parts = _Parts(spec)
        if design is not None and design.is_observed_apart and not spec.family.is_mixture:
            for label in range(len(design.groups)):
                judges = np.flatnonzero(design.fitted.group == label)
                rv = parts.of_profiles(design.fitted, judges[0], len(judges))
                model.register_rv(rv, f"{OBSERVED_NAME}_{label + 1}", observed=data.ranks[judges])
            return model
        try:
            parts.check_affordable(as_ints(data.patterns))
        except DataError as refusal:
            parts.op.observe_unaffordable(OBSERVED_NAME, parts.of_each_judge(), data, refusal)
        else:
            rv = parts.of_each_judge(model.dim_lengths["judge"])
            model.register_rv(rv, OBSERVED_NAME, observed=data.ranks, dims=("judge", "item"))
    return model


def write_with_counts(spec: Specification, may_sample: bool) -> pm.Model:
    """``may_sample`` lets the missing part of some rows be a free variable."""
    data, is_mixture = spec.data, spec.family.is_mixture
    with pm.Model(model=None) as model:
        # With a constant length every shape is known at once, which makes the graph quick to write.
        model.add_coord("item", data.items, length=pt.constant(data.n_items, dtype="int64"))
        parts, (rows, index) = _Parts(spec), spec.rows(data)
        counts = np.bincount(index)
        is_sparse = spec.needs_sparse_rows or (spec.design and sparse_patterns(data).is_sparse)
        if may_sample and spec.sampled_judges.any():
            judges = parts.of_each_judge()
            observe_by_sampling(OBSERVED_NAME, judges, data.ranks, spec.sampled_judges)
        elif spec.plain.takes_sparse_rows and not (is_mixture or isinstance(rows, np.ndarray)):
            pm.Potential(OBSERVED_NAME, parts.sparse_total(rows, counts))
        elif spec.plain.takes_sparse_rows and is_sparse:
            _observe(OBSERVED_NAME, *parts.of_seen_items(rows), counts)
        else:
            check_table_affordable(data, len(counts), spec.subject)
            _observe_dense(parts, rows, counts, is_mixture)
    return model


def _observe_dense(parts: "_Parts", rows: Any, counts: Ints, is_mixture: bool) -> None:
    table = as_ints(rows if isinstance(rows, np.ndarray) else rows.dense())
    parts.check_affordable(table)
    if not isinstance(rows, ProfiledRows):
        _observe(OBSERVED_NAME, parts.rows(lambda own: own, len(table)), table, counts)
    elif is_mixture or len(rows.profiles.group) > _MOST_PROFILES_APART:
        _observe(
            OBSERVED_NAME, parts.of_profiles(rows.profiles, rows.profile, len(table)), table, counts
        )
    else:
        for profile in range(len(rows.profiles.group)):
            own = rows.profile == profile
            rv = parts.of_profiles(rows.profiles, profile, int(own.sum()))
            _observe(f"{OBSERVED_NAME}_{profile + 1}", rv, table[own], counts[own])


def _observe(name: str, rv: TensorVariable, rows: Ints, counts: Ints) -> None:
    pm.modelcontext(None).register_rv(Counted()(rv, counts), name, observed=rows)


class _Parts:
    """Adds the parameters of each class to the model on the stack, and makes rows from them."""

    def __init__(self, spec: Specification) -> None:
        self._spec, self._whole = spec, spec.composed(spec.plain)
        self._one: Any = getattr(self._whole, "component", self._whole)
        models = [pm.modelcontext(None)]
        if isinstance(self._whole, MixtureLikelihood):
            _check_enough_rows(spec)
            names = dict.fromkeys([*spec.reported, "utility_spread", *self._one.parameters])
            models = add_classes(self._whole, spec.family.weight, self._add_class, list(names))
            if len(set(models[0].root.free_RVs)) < len(models[0].root.free_RVs):
                raise ValueError(
                    f"{spec.subject}.add_priors gave two classes the same variable. It must make "
                    "a new one at each call, as pm.Normal(name, ...) does."
                )
        else:
            self._add_class()
        self._classes = [{name: own[name] for name in self._one.parameters} for own in models]

    @property
    def op(self) -> Any:
        return self._distribution(self._classes[0]).owner.op

    def check_affordable(self, rows: Ints) -> None:
        self._one.core.check_affordable(rows)

    def rows(self, parameters_of: Callable[[Variables], Variables], size: Any = None) -> Any:
        """The unnamed distribution of some rows, given how a class's variables hold for them."""
        components = [self._distribution(own | parameters_of(own)) for own in self._classes]
        size = None if size is None else (size,)
        if isinstance(self._whole, MixtureLikelihood):
            return mix(self._whole, components, size=size)
        return components[0] if size is None else change_dist_size(components[0], size)

    def of_profiles(self, profiles: Profiles, profile: Any, size: Any = None) -> Any:
        """For one profile, or for a vector with that of each row."""

        def varying(own: Variables) -> Variables:
            found = self._one.varying(own, profiles, np.atleast_1d(profile))
            return found if np.ndim(profile) else {name: x[0] for name, x in found.items()}

        return self.rows(varying, size)

    def of_each_judge(self, size: Any = None) -> Any:
        if (design := self._spec.design) is None:
            return self.rows(lambda own: own, size)
        return self.of_profiles(design.fitted, np.arange(self._spec.data.n_judges), size)

    def sparse_total(self, rows: Any, counts: Ints) -> TensorVariable:
        [own], likelihood = self._classes, self._spec.plain
        if isinstance(rows, ProfiledRows):
            check_unlisted_affordable(rows.rows, "a model with covariates of judges")
            slots = rows.slots()
            own, rows = self._at_items(own, rows, slots.profile, slots.item), slots.rows
        return sparse_total(likelihood, rows, counts, own)

    def of_seen_items(self, rows: Any) -> tuple[TensorVariable, Ints]:
        """Each row as a ranking of only the items that it saw, with zeros to make them as wide."""
        sparse = getattr(rows, "rows", rows)
        check_unlisted_affordable(sparse, "a model with latent classes")
        sparse = sparse.closed()
        shape = len(sparse), int(sparse.lengths.max())
        check_memory(
            _BYTES_PER_ENTRY * len(self._classes) * shape[0] * shape[1],
            f"Latent classes of {shape[0]:,} rankings of up to {shape[1]:,} items",
            "Use fewer classes, or leave out the longest rankings.",
        )
        table, item = np.zeros((2, *shape), np.int64)
        places = sparse.row, np.arange(len(sparse.item)) - sparse.starts[sparse.row]
        table[places], item[places] = sparse.rank, sparse.item
        profile = rows.profile[:, None] if isinstance(rows, ProfiledRows) else None
        return self.rows(lambda own: self._at_items(own, rows, profile, item), len(table)), table

    def _at_items(self, own: Variables, rows: Any, profile: Any, item: Ints) -> Variables:
        found = {name: own[name][item] for name in self._spec.plain.parameters}
        if profile is not None:
            found["utility"] = utilities_at(own, rows.profiles, profile, item)
        return found

    def _add_class(self) -> None:
        spec, family, model = self._spec, self._spec.family, pm.modelcontext(None)
        family.add_priors(spec.data)
        if absent := [name for name in spec.plain.parameters if name not in model]:
            raise ValueError(f"{spec.subject}.add_priors must add variables named {absent}.")
        if family.item_covariates is not None and "item_effect" not in model:
            raise ValueError(
                f"To take item_covariates, {spec.subject}.add_priors must call "
                "self.add_utility(data)."
            )
        if family.varies_by_judge:
            add_effects(family, spec.data, spec.design, family.spreads(spec.data))

    def _distribution(self, parameters: Variables) -> TensorVariable:
        spec, likelihood = self._spec, self._spec.plain
        if isinstance(likelihood, CustomLikelihood):
            return custom_distribution(likelihood, parameters, like=self._classes[0])
        return spec.family.distribution(spec.data, parameters)


def _check_enough_rows(spec: Specification) -> None:
    count = len(spec.data.counts) if spec.design is None else len(spec.rows(spec.data)[0])
    if spec.family.classes > count:
        raise DataError(
            f"There are {count} distinct rankings, too few for {spec.family.classes} "
            "classes. Ask for fewer."
        )
