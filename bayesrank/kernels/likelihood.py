"""Each family's likelihood as a function of posterior draws, with no PyMC model behind it.

Summaries, predictions, LOO and WAIC are written once, against this interface.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints

type Draws = Mapping[str, np.ndarray]
"""Each parameter's values, with the draws along the first axis."""


@dataclass(frozen=True)
class Likelihood:
    name: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]]

    def log_probs(self, rows: Ints, draws: Draws) -> Floats:
        """Rows × draws."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, draws: Draws) -> Ints:
        """A new judge for each draw."""
        raise NotImplementedError

    def central_ranks(self, draws: Draws) -> Ints:
        """Draws × items: the ranking that each draw is built around."""
        raise NotImplementedError

    def work(self, rows: Ints) -> float:
        """Roughly the nanoseconds that these rows take under one draw. It sets budgets, which a
        clock must not do, or a seed would not fix the result."""
        return 25.0 * rows.size

    def of_group(self, draws: Draws, group: int) -> Draws:
        """The draws that hold for one group of judges."""
        return draws

    def is_antimode(self, draws: Draws) -> np.ndarray | bool:
        """For each draw, whether judges avoid its central ranking."""
        return False

    @property
    def approximation(self) -> str | None:
        """What is approximate about this likelihood, if anything."""
        return None

    @property
    def remedy(self) -> str:
        """What to do when the approximation's error matters."""
        raise NotImplementedError

    def approximation_errors(self, rows: Ints, draws: Draws) -> Floats:
        """Rows × a few typical draws: the approximation's error in the log probability."""
        raise NotImplementedError

    def total_error(self, counts: Ints, errors: Floats) -> float:
        """The size of the error in the log likelihood, from ``approximation_errors``."""
        return float(np.abs(counts @ errors).max())

    def distortion(self, rows: Ints, counts: Ints, draws: Draws, errors: Floats) -> float:
        """The part of that error which may have bent the posterior."""
        return self.total_error(counts, errors)


def spread_draws(draws: Draws, count: int = 3) -> Draws:
    """A few draws from all along the chains."""
    last = len(next(iter(draws.values()))) - 1
    some = np.unique(np.linspace(0, last, count).astype(int))
    return {name: values[some] for name, values in draws.items()}


def ranks_by_value(values: Floats) -> Ints:
    """Rank 1 for the highest."""
    return np.argsort(np.argsort(-values, kind="stable")) + 1
