"""What results ask of a family, which lies above them. A family's ``specify`` gives it."""

from typing import Any, Protocol

import numpy as np

from bayesrank.kernels.compiled import Ints
from bayesrank.kernels.likelihood import Draws


class Source(Protocol):
    """A family and its data."""

    family: Any
    data: Any
    unit: str
    """What LOO leaves out, one at a time."""
    strata: Ints
    """A number for each unit, from 0. Folds take an even share of those that are alike."""

    def take(self, is_kept: np.ndarray) -> Any:
        """The data of some of the units."""

    def encode(self, shelf: Any) -> dict[str, Any]:
        """What a saved fit holds of the family."""


class RankingSource(Source, Protocol):
    likelihood: Any
    design: Any
    """None, unless covariates or groups set judges apart."""
    reported: tuple[str, ...]
    gaps: tuple[str, ...]
    """A note, if the comparisons leave some items unconnected."""

    def rows(self, judges: Any) -> tuple[Any, Ints]:
        """Their distinct rows as the likelihood takes them, and which of them each judge gave."""

    def notes(self, draws: Draws) -> tuple[str, ...]: ...

    def problems(self, posterior: Any) -> tuple: ...
