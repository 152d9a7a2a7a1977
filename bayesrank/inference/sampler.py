"""What a sampler is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass

import pymc as pm
import xarray as xr


class UnsuitedError(Exception):
    """A sampler cannot serve a model. The message says why, as a clause such as "it has ties"."""


@dataclass(frozen=True)
class Settings:
    draws: int
    tune: int
    chains: int
    cores: int
    seed: int
    progressbar: bool
    target_accept: float | None = None
    jitter: bool = True
    """Whether chains may start away from the model's initial point."""
    var_names: tuple[str, ...] | None = None
    """The variables to keep; by default, every free and deterministic one."""

    def kept(self, model: pm.Model) -> list[str]:
        return list(self.var_names or (variable.name for variable in model.unobserved_RVs))


type Run = Callable[[], xr.DataTree]
"""Samples, and returns the groups ``posterior`` and ``sample_stats``."""

type Sampler = Callable[[pm.Model, Settings], Run]
"""Reads a model and prepares for it, or raises ``UnsuitedError``."""
