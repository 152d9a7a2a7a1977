"""Families that are built around one central ranking."""

from dataclasses import dataclass
from typing import Any

from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.distances import check_complete
from bayesrank.distributions.permutation import Permutation
from bayesrank.families.family import Family
from bayesrank.graphs.variables import is_ranking
from bayesrank.kernels.compiled import Ints
from bayesrank.likelihoods.mallows.center_checks import conflict_problems, frozen_problems
from bayesrank.results.diagnostics import Problem
from bayesrank.results.ranking_posterior import RankingPosterior
from bayesrank.terms.priors import add_fixed, add_prior, checked, for_items, is_fixed, is_prior


@dataclass(frozen=True, kw_only=True)
class CenteredFamily(Family):
    center: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "center", checked("center", self.center))
        if is_prior(self.center) and not is_ranking(self.center):
            raise TypeError("The prior of center must be a ranking, as br.Mallows.dist(...) is.")

    def add_center(self, data: Rankings) -> TensorVariable:
        if self.center is None:
            return Permutation("center", n_items=data.n_items, dims="item")
        if is_prior(self.center):
            return add_prior("center", self.center, "item")
        return add_fixed("center", self.fixed_center(data))

    def fixed_center(self, data: Rankings) -> Ints:
        return check_complete(for_items("center", self.center, data.items), "center")

    def sampler_options(self, data: Rankings) -> dict[str, Any]:
        # A theta near 0 has a long tail beside a steep wall, where longer steps diverge.
        return {"target_accept": 0.95}

    def problems(self, posterior: RankingPosterior) -> tuple[Problem, ...]:
        problems = [] if is_fixed(self.center) else list(frozen_problems(posterior.idata))
        if isinstance(self.center, TensorVariable):  # A loaded fit may have lost its prior.
            problems += conflict_problems(self.center, posterior)
        return tuple(problems)
