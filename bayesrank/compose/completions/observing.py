"""Distributions that sample the missing part of the rows that they cannot sum over."""

from typing import Any

from pymc.step_methods import STEP_METHODS
from pytensor.graph import Variable
from pytensor.tensor import TensorVariable

from bayesrank.compose.completions.distribution import observe_by_sampling
from bayesrank.compose.completions.step import CompletionStep
from bayesrank.data.rankings import Rankings
from bayesrank.distributions.ranking import RankingRV
from bayesrank.errors import DataError, DataWarning, warn
from bayesrank.kernels.compiled import as_ints
from bayesrank.kernels.rows import distinct_rows
from bayesrank.rows.encoding import check_rows

STEP_METHODS.append(CompletionStep)


class CompletingRV(RankingRV):
    def observe_unaffordable(
        self, name: str, judges: TensorVariable, observed: Any, refusal: DataError
    ) -> TensorVariable:
        if isinstance(observed, Variable):  # Its rows could change, but not their completions.
            raise DataError(f"{refusal} Rows in a pm.Data cannot be sampled.") from None
        ranks = observed.ranks if isinstance(observed, Rankings) else check_rows(observed)
        patterns, index, counts = distinct_rows(as_ints(ranks.reshape(-1, ranks.shape[-1])))
        is_sampled = self.likelihood.rows_to_sample(patterns, counts)[index]
        if not is_sampled.any():
            raise DataError(*refusal.args) from None
        completed = observe_by_sampling(name, judges, ranks, is_sampled)
        warn(
            f"Some rows of {name!r} agree with too many complete rankings to sum over. The model "
            f"samples {is_sampled.sum():,} as '{name}_completed', and observes any others as "
            f"'{name}_summed', so a stored log likelihood would leave the first out. For LOO, use "
            "a family's fit.",
            DataWarning,
        )
        return completed
