"""The draws of a fit to rankings, as the arrays that its tables and figures are made from."""

from functools import cached_property

import numpy as np
import xarray as xr

from bayesrank.compose.mixture import MixtureLikelihood
from bayesrank.data.rankings import Rankings
from bayesrank.kernels.compiled import Ints
from bayesrank.kernels.likelihood import Draws, Likelihood
from bayesrank.kernels.registry import from_json, to_json
from bayesrank.results.approximation import Accuracy, assess
from bayesrank.results.class_diagnostics import class_problems
from bayesrank.results.diagnostics import Problem
from bayesrank.results.posterior import LIKELIHOOD_ATTRIBUTE, CountedRows, flat_draws, rows_to_score
from bayesrank.results.source import RankingSource


class RankingPosterior:
    def __init__(self, source: RankingSource, idata: xr.DataTree) -> None:
        self.source, self.data, self.idata = source, source.data, idata

    @cached_property
    def likelihood(self) -> Likelihood:
        """The one that the draws were made under. A user's own is taken from the family, since
        its name may by now belong to a newer class."""
        record = self.idata["posterior"].attrs[LIKELIHOOD_ATTRIBUTE]
        is_own = '"custom"' in record and to_json(self.source.likelihood) == record
        return self.source.likelihood if is_own else from_json(record)

    @property
    def draws(self) -> Draws:
        return flat_draws(self.idata, self.likelihood)

    def counted(self, judges: Rankings) -> CountedRows:
        return rows_to_score(*self.source.rows(judges), self.likelihood, self.draws)

    @property
    def draws_by_class(self) -> list[Draws]:
        return self.likelihood.by_class(self.draws)

    @cached_property
    def central_ranks(self) -> list[Ints]:
        """For each class, draws × items."""
        return [self.likelihood.core.central_ranks(draws) for draws in self.draws_by_class]

    @property
    def antimodal(self) -> list[float]:
        return [float(np.mean(self.likelihood.core.is_antimode(x))) for x in self.draws_by_class]

    @cached_property
    def accuracy(self) -> Accuracy:
        if self.likelihood.core.approximation is None:
            return Accuracy()
        return assess(self.likelihood, self.counted(self.data))

    @cached_property
    def problems(self) -> tuple[Problem, ...]:
        """Beyond those of the chains."""
        found = list(self.source.problems(self))
        if isinstance(self.likelihood, MixtureLikelihood):
            found += class_problems(self.idata, self.likelihood, self.counted(self.data))
        return (*found, *self.accuracy.problems)
