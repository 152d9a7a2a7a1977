"""Each family's likelihood as a function of posterior draws, with no PyMC model behind it.

Summaries, predictions, LOO and WAIC are written once, against this interface.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints

type Draws = Mapping[str, np.ndarray]
"""Each parameter's values, with the draws along the first axis."""


@dataclass(frozen=True)
class Likelihood:
    name: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]]
    takes_sparse_rows: ClassVar[bool] = False
    """Whether a row's probability depends only on the parameters of the items that it saw."""

    def to_record(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_record(cls, options: dict[str, Any]) -> "Likelihood":
        """From the fields that this release, or an earlier one, stored."""
        return cls(**options)

    @property
    def core(self) -> "Likelihood":
        """That of one judge, without any classes or covariates."""
        return self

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

    def by_class(self, draws: Draws) -> list[Draws]:
        """The draws of each latent class. Without classes, there is one."""
        return [draws]

    def for_judges(
        self, draws: Draws, profiles: Any, profile: Any, draw: Ints
    ) -> tuple["Likelihood", Draws]:
        """The likelihood without its covariates, and the chosen draws as they hold for a profile:
        one for them all, or one for each."""
        return self, {name: draws[name][draw] for name in self.parameters}

    def rows_to_sample(self, rows: Ints, counts: Ints) -> np.ndarray:
        """A mask of the distinct rows that are better completed by sampling, if any can be."""
        return np.zeros(len(rows), bool)

    def check_affordable(self, rows: Ints) -> None:
        """Refuse valid rows whose probability cannot be computed."""

    def errors(self, of_core: Callable[[Ints, Draws], Floats], rows: Any, draws: Draws) -> Floats:
        """The errors in these rows' log probabilities, from those that the ``core`` makes."""
        return of_core(rows, draws)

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
