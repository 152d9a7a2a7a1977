"""Families that work from the ranked entries alone, and whose utilities can follow covariates."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from pytensor.tensor import TensorVariable

from bayesrank.data.ballots import quote_names
from bayesrank.data.rankings import Rankings, check_rankings
from bayesrank.errors import DataError
from bayesrank.families.covariate_options import CovariateOptions
from bayesrank.families.judge import Judge
from bayesrank.families.sparse import check_unlisted_affordable, is_table_wasteful, listed_patterns
from bayesrank.kernels.compiled import Ints
from bayesrank.kernels.listed import ListedRows
from bayesrank.results.maximum_likelihood import MaximumLikelihood
from bayesrank.results.observed import record_profiles, record_rankings
from bayesrank.results.posterior import OBSERVED_NAME
from bayesrank.terms import effects, pooling
from bayesrank.terms.design import Design
from bayesrank.terms.formula_terms import Terms
from bayesrank.terms.information import closeness, row_information
from bayesrank.terms.regression import (
    ProfiledRows,
    Profiles,
    RegressionLikelihood,
    utilities_at,
)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RegressionFamily(CovariateOptions):
    def build(self, data: Rankings) -> pm.Model:
        """The PyMC model, to extend or to sample yourself. The rankings are the variable ``y``.

        For large, sparse data, ``y`` is a ``pm.Potential`` of their log likelihood instead.
        """
        check_rankings(data)
        if self._takes_listed_rows and is_table_wasteful(data):
            return self._listed_model(data)
        return super().build(data)

    @abstractmethod
    def _judge(self, data: Rankings, utility: TensorVariable) -> Judge:
        """Add any other priors, and return the distribution of a row."""

    @abstractmethod
    def _listed_total(
        self, data: Rankings, rows: ListedRows, counts: Ints, utility: TensorVariable, item: Ints
    ) -> TensorVariable:
        """Add any other priors, and return the log likelihood. The rows are of things that each
        have a ``utility``, and are each some ``item`` of the data."""

    @property
    def _takes_listed_rows(self) -> bool:
        return not self._is_mixture

    def _works_from_lists(self, data: Rankings) -> bool:
        return self._takes_listed_rows and (
            self._varies_by_judge or is_table_wasteful(data) or listed_patterns(data).is_sparse
        )

    def _working_model(self, data: Rankings) -> pm.Model:
        return self._listed_model(data) if self._works_from_lists(data) else self.build(data)

    def _listed_model(self, data: Rankings) -> pm.Model:
        """The same posterior as with an observed ``y``, at a cost that follows the entries."""
        with pm.Model(coords={"item": data.items}, model=None) as model:
            rows, counts, item = listed_patterns(data), data.counts, np.arange(data.n_items)
            if self._varies_by_judge:
                design = self._design(data)
                distinct, index = ProfiledRows.distinct(rows, data.pattern_index, design.fitted)
                check_unlisted_affordable(distinct.rows, "a model with covariates of judges")
                (rows, profile, item), counts = distinct.slots(), np.bincount(index)
                variables = self._add_effects(data, design)
                utility = utilities_at(variables, distinct.profiles, profile, item)
            else:
                utility = self._add_utility(data)
            pm.Potential(OBSERVED_NAME, self._listed_total(data, rows, counts, utility, item))
        return model

    def _add_variables(self, data: Rankings) -> Judge:
        if not self._varies_by_judge:
            return self._judge(data, self._add_utility(data))
        design, (judge, item) = self._design(data), np.ogrid[: data.n_judges, : data.n_items]
        return self._judge(
            data, utilities_at(self._add_effects(data, design), design.fitted, judge, item)
        )

    def _add_utility(self, data: Rankings) -> TensorVariable:
        if self.item_covariates is None:
            return super()._add_utility(data)
        terms, information = self._item_terms(data), self._information(data)
        return pooling.add_item_utility(
            self.item_effect, self.item_spread, terms, information, self.default_priors
        )

    def _item_terms(self, data: Rankings) -> Terms:
        table = self.item_covariates
        if absent := [item for item in data.items if item not in table.index]:
            raise DataError(
                f"item_covariates has no row for {quote_names(absent)}. Index it by the items' "
                f"names; its index is {quote_names(table.index)}."
            )
        table = table.loc[list(data.items)]
        if self.item_formula is not None:
            return Terms("item_formula", self.item_formula, table, "item")
        return Terms("item_covariates", " + ".join(f"`{x}`" for x in table.columns), table, "item")

    def _add_effects(self, data: Rankings, design: Design) -> dict[str, TensorVariable]:
        variables = {"utility": self._add_utility(data)}
        if design.terms is not None:
            variables["effect"] = effects.add_effect(
                self.effect, design.terms, data.items, self._information(data), self.default_priors
            )
        if names := self.judge_item_covariates:
            variables["judge_item_effect"] = effects.add_judge_item_effect(
                self.judge_item_effect, names, design.by_item_spreads, self.default_priors
            )
        if len(variables) > 1:
            means = np.zeros(0) if design.terms is None else design.terms.means
            origin = Profiles(-means[None], -design.by_item_means[None], np.zeros(1, np.int64))
            at_zero = utilities_at(variables, origin, 0, np.arange(data.n_items))
            pm.Deterministic("intercept", at_zero - at_zero.mean(), dims="item")
        if design.groups:
            group = design.fitted.group
            each = row_information(listed_patterns(data)) * closeness(data) / data.n_items
            variables["group_effect"] = pooling.add_group_effect(
                self.group_spread,
                design.groups,
                np.bincount(group),
                np.bincount(group, each[data.pattern_index]),
                data.n_items,
                self.default_priors,
            )
        return variables

    def _design(self, data: Rankings) -> Design:
        return Design(data, self.covariates, self.judge_item_covariates or (), self.group)

    def _profiles(self, judges: pd.DataFrame, fitted: Rankings) -> Profiles:
        return self._design(fitted).profiles(judges)

    def _rows(self, data: Rankings, fitted: Rankings) -> tuple[Any, Ints]:
        if not (self._varies_by_judge or self._works_from_lists(data)):
            return super()._rows(data, fitted)
        rows = listed_patterns(data, fitted.items)
        if not self._varies_by_judge:
            return rows, data.pattern_index
        design = self._design(fitted)
        profiles = design.fitted if data is fitted else design.profiles(data)
        return ProfiledRows.distinct(rows, data.pattern_index, profiles)

    def _add_data(self, idata: xr.DataTree, data: Rankings) -> None:
        if self._works_from_lists(data):
            rows, as_table = listed_patterns(data), not is_table_wasteful(data)
            record_rankings(idata, rows, data.pattern_index, data.items, as_table)
        if self._varies_by_judge:
            record_profiles(idata, self._design(data).fitted)

    @property
    def _effects(self) -> tuple[str, ...]:
        return (
            *["effect"] * (self.covariates is not None),
            *["judge_item_effect"] * (self.judge_item_covariates is not None),
            *["group_spread", "group_effect"] * (self.group is not None),
        )

    def _whole_likelihood(self, data: Rankings) -> Any:
        base = super()._whole_likelihood(data)
        return RegressionLikelihood(base, self._effects) if self._effects else base

    def _reported(self, data: Rankings) -> tuple[str, ...]:
        has_intercept = self.covariates is not None or self.judge_item_covariates is not None
        return (
            "utility",
            *["item_effect", "item_spread"] * (self.item_covariates is not None),
            *["intercept"] * has_intercept,
            *self._effects,
        )

    def _about(self, data: Rankings) -> tuple[str, ...]:
        parts = []
        if self.covariates is not None:
            parts.append("every term at its mean")
        if names := self.judge_item_covariates:
            parts.append(f"all items at the same value of {quote_names(names)}")
        if self.group:
            parts.append(f"the mean over the judges of the effect of {self.group!r}")
        if not parts:
            return ()
        held = " and ".join(parts)
        return (f"utility and the consensus are those of the average judge, with {held}.",)

    def _sampler_options(self) -> dict[str, Any]:
        is_pooled = self.group is not None or self.item_covariates is not None
        return {"target_accept": 0.9} if is_pooled else {}

    def _without_priors(self) -> Self:
        free = super()._without_priors()
        return free if self.item_covariates is None else replace(free, item_spread=0)

    def _mle(self, data: Rankings, random_seed: Any) -> MaximumLikelihood:
        if self.group is not None:
            raise ValueError(
                "Pooling by group is a prior, and mle ignores priors. Use fit; or estimate each "
                f'group apart, with covariates="C({self.group})".'
            )
        estimate, terms = super()._mle(data, random_seed), {}
        notes = estimate.notes
        if self.covariates is not None:
            terms["effect"] = Terms("covariates", self.covariates, data.covariates, "judge").names
        if self.judge_item_covariates is not None:
            terms["judge_item_effect"] = self.judge_item_covariates
        if self.item_covariates is not None:
            terms["item_effect"] = self._item_terms(data).names
            notes += (
                "Here the utilities are exactly what the items' covariates give: with no prior, a "
                "part of each item's own could not be told from their effects.",
            )
        return replace(estimate, notes=notes, terms=terms)

    def _why_unbounded(self, data: Rankings) -> str | None:
        return super()._why_unbounded(data) if self.item_covariates is None else None
