"""Families that sample the missing part of the rows that they cannot sum over."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pymc as pm

from bayesrank.compose.completions.distribution import observe_by_sampling
from bayesrank.compose.completions.likelihood import CenteredLikelihood
from bayesrank.data.rankings import Rankings
from bayesrank.families.judge import Judge
from bayesrank.families.sparse import check_table_affordable
from bayesrank.kernels.compiled import Ints, as_ints
from bayesrank.likelihoods.mallows.centered import CenteredFamily
from bayesrank.results.posterior import OBSERVED_NAME


@dataclass(frozen=True, repr=False, kw_only=True)
class CompletingFamily(CenteredFamily):
    _spread_name: ClassVar[str]

    @abstractmethod
    def _likelihood(self, data: Rankings) -> CenteredLikelihood: ...

    @abstractmethod
    def _add_variables(self, data: Rankings) -> Judge: ...

    @abstractmethod
    def _rows_to_sample(self, rows: Ints, counts: Ints) -> np.ndarray:
        """A mask of the distinct rows."""

    def _sampled_judges(self, data: Rankings) -> np.ndarray:
        if self._is_mixture or data.kinds["complete"] == data.n_judges:
            return np.zeros(data.n_judges, bool)
        return self._rows_to_sample(as_ints(data.patterns), data.counts)[data.pattern_index]

    def _working_model(self, data: Rankings) -> pm.Model:
        check_table_affordable(data, data.n_judges, self._subject)
        if not (is_sampled := self._sampled_judges(data)).any():
            return self.build(data)
        with pm.Model(coords={"item": data.items}, model=None) as model:
            judges = self._add_variables(data).dist()
            observe_by_sampling(OBSERVED_NAME, judges, data.ranks, is_sampled)
        return model

    def _whole_likelihood(self, data: Rankings) -> Any:
        if self._sampled_judges(data).any():
            return self._likelihood(data).for_scoring(as_ints(data.patterns))
        return super()._whole_likelihood(data)

    def _reported(self, data: Rankings) -> tuple[str, ...]:
        return (self._spread_name, "center")

    def _sampler_options(self) -> dict[str, Any]:
        return {"var_names": ["center", self._spread_name]}  # The completions are not kept.
