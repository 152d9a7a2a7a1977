"""What every fit has, whether of rankings or of a ranked-set sample."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from html import escape
from os import PathLike
from typing import Any

import arviz_stats
import numpy as np
import pandas as pd
import xarray as xr

from bayesrank.results.diagnostics import Diagnosis
from bayesrank.results.storage import save_fit


@dataclass(eq=False, repr=False)
class BaseFit(ABC):
    family: Any
    data: Any
    idata: xr.DataTree
    """The draws, as ArviZ takes them. The log likelihood of each judge is not stored."""

    def __post_init__(self) -> None:
        statistics = self.idata.children.get("sample_stats")
        if statistics is not None and "maxdepth_reached" in statistics:
            # nutpie uses the first name. PyMC's NUTS and ArviZ use the second.
            statistics["reached_max_treedepth"] = statistics["maxdepth_reached"]

    @property
    def sampler(self) -> str | None:
        """The name of the sampler that made the draws, as ``fit(sampler=)`` takes it. It is None
        for a fit that was saved without one."""
        return self.idata["posterior"].attrs.get("sampler")

    @abstractmethod
    def diagnose(self) -> Diagnosis: ...

    @abstractmethod
    def log_prob(self, data: Any, *, progressbar: bool = True) -> pd.Series: ...

    def save(self, path: str | PathLike[str]) -> None:
        """Write the draws, data, family, priors and seed to one netCDF file, for ``br.load``.

        A file already at ``path`` is replaced only once the new one is whole.
        """
        save_fit(self.family.specify(self.data), self.idata, path)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{escape(repr(self))}</pre>'


def summarize(idata: xr.DataTree, names: list, options: dict[str, Any]) -> pd.DataFrame:
    with np.errstate(divide="ignore", invalid="ignore"):
        return arviz_stats.summary(idata, **{"var_names": names, "round_to": "none"} | options)
