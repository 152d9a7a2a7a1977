"""Families that are built around one central ranking."""

from dataclasses import dataclass
from typing import Any

import pymc as pm
import xarray as xr
from pytensor.tensor import TensorVariable

from bayesrank.compose.completions.step import CompletionStep
from bayesrank.data.rankings import Rankings
from bayesrank.distances import check_complete
from bayesrank.distributions.permutation import Permutation
from bayesrank.families.family import Family
from bayesrank.families.sparse import listed_patterns
from bayesrank.graphs.variables import CompletedVariable, is_ranking
from bayesrank.inference.steps.ranking_step import RankingStep
from bayesrank.kernels.compiled import Ints
from bayesrank.likelihoods.mallows.center_checks import conflict_problems, frozen_problems
from bayesrank.results.diagnostics import Problem
from bayesrank.results.observed import record_rankings
from bayesrank.results.posterior import flat_draws
from bayesrank.terms.priors import add_fixed, add_prior, checked, for_items, is_fixed, is_prior

SEARCH_NOTE = "The centre is the best that a search found; a better one may exist."


@dataclass(frozen=True, repr=False, kw_only=True)
class CenteredFamily(Family):
    center: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "center", checked("center", self.center))
        if is_prior(self.center) and not is_ranking(self.center):
            raise TypeError("The prior of center must be a ranking, as br.Mallows.dist(...) is.")

    def _add_center(self, data: Rankings) -> TensorVariable:
        if self.center is None:
            return Permutation("center", n_items=data.n_items, dims="item")
        if is_prior(self.center):
            return add_prior("center", self.center, "item")
        return add_fixed("center", self._fixed_center(data))

    def _fixed_center(self, data: Rankings) -> Ints:
        return check_complete(for_items("center", self.center, data.items), "center")

    def _add_data(self, idata: xr.DataTree, data: Rankings) -> None:
        record_rankings(idata, listed_patterns(data), data.pattern_index, data.items, True)

    def _problems(self, idata: xr.DataTree, data: Rankings) -> tuple[Problem, ...]:
        problems = [] if is_fixed(self.center) else list(frozen_problems(idata))
        if isinstance(self.center, TensorVariable):  # A loaded fit may have lost its prior.
            likelihood = self._whole_likelihood(data)
            draws = flat_draws(idata, likelihood)
            problems += conflict_problems(self.center, likelihood, draws, data)
        return tuple(problems)

    def _slice_steps(self, model: pm.Model) -> list:
        """For numbers that are nearly independent, slice moves mix as well as NUTS."""
        return [_step_for(rv)([rv], model=model) for rv in model.free_RVs]


def _step_for(rv: TensorVariable) -> Any:
    if isinstance(rv.owner.op, CompletedVariable):
        return CompletionStep
    return RankingStep if is_ranking(rv) else pm.Slice
