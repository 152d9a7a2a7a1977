"""One row of the page, and the analysis that yields such rows."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import bayesrank as br

type Parameters = Mapping[str, np.ndarray]
"""Of an estimate, or of the draws, which have two more axes in front."""


@dataclass(frozen=True)
class Figure:
    example: str
    quantity: str
    printed: float
    digits: int
    estimate: float
    interval: tuple[float, float] | None = None
    remark: str = ""
    """Why the print differs. It is shown only if it does."""

    @property
    def agrees(self) -> bool:
        """To a unit in the last digit, since some papers cut digits off and do not round."""
        return bool(abs(self.estimate - self.printed) <= 10.0**-self.digits)


@dataclass(frozen=True)
class Analysis:
    example: str
    family: Any
    data: Any

    @cached_property
    def mle(self) -> Any:
        # An infinite maximum shows in the table, and an approximation is named in it.
        with warnings.catch_warnings(action="ignore", category=br.BayesrankWarning):
            return self.family.mle(self.data)

    @cached_property
    def draws(self) -> Parameters:
        with warnings.catch_warnings(action="error", category=br.DiagnosticWarning):
            warnings.simplefilter("ignore", br.ApproximationWarning)
            fit = self.family.fit(self.data, draws=2000, random_seed=1, progressbar=False)
        return {name: x.values for name, x in fit.idata.posterior.data_vars.items()}

    def parameters(
        self,
        value: str | Callable[[Parameters], np.ndarray],
        printed: Mapping[str, float],
        digits: int,
        remark: str = "",
        posterior: bool = True,
    ) -> Iterator[Figure]:
        """``printed`` has an entry for each element of the value, in order."""
        convert = (lambda x: x[value]) if isinstance(value, str) else value
        estimates = np.ravel(convert({k: np.asarray(x) for k, x in self.mle.params.items()}))
        intervals: Iterable[Any] = [None] * len(printed)
        if posterior:
            ends = np.quantile(convert(self.draws), [0.025, 0.975], axis=(0, 1))
            intervals = map(tuple, ends.reshape(2, -1).T)
        for (name, x), estimate, ends in zip(printed.items(), estimates, intervals, strict=True):
            yield Figure(self.example, name, x, digits, estimate, ends, remark)

    def statistic(self, field: str, printed: float, digits: int, remark: str = "") -> Figure:
        """A measure of fit at the maximum, which has no posterior."""
        name = {"lrs": "LRS", "r2": "R²", "chi2": "χ²", "log_likelihood": "log likelihood"}[field]
        return Figure(self.example, name, printed, digits, getattr(self.mle, field), None, remark)
