"""Likelihoods of a choice at each stage: Plackett's hierarchy, and the additive model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.kernels.completions import TOP_K, check_completions
from bayesrank.kernels.likelihood import Draws
from bayesrank.kernels.packed import PackedLikelihood
from bayesrank.likelihoods.staged import kernel as staged

_MOST_STAGED_PARAMETERS = 20_000


@dataclass(frozen=True)
class StagedLikelihood(PackedLikelihood):
    """The draws hold one value for each run of distinct items; the kernel takes full arrays."""

    order: int

    def __post_init__(self) -> None:
        if not 1 <= self.order < self.n_items:
            raise ValueError(
                f"With {self.n_items} items the order runs from 1 to {self.n_items - 1}, which is "
                f"saturated. It cannot be {self.order}."
            )
        if self.n_items**self.order > _MOST_STAGED_PARAMETERS:
            raise ValueError(
                f"Order {self.order} with {self.n_items} items needs a table of "
                f"{self.n_items**self.order:,} entries, and the limit is "
                f"{_MOST_STAGED_PARAMETERS:,}. Use a lower order, or select fewer items."
            )

    @property
    def setup(self) -> tuple[int, ...]:
        return (self.order,)

    def check_affordable(self, rows: Ints) -> None:
        check_completions(rows, TOP_K, self.name.replace("_", " "))

    def pack(self, draws: Draws) -> Floats:
        levels = []
        for length, name in enumerate(self.parameters, start=1):
            levels.append(np.zeros((len(draws[name]), self.n_items**length)))
            levels[-1][:, staged.run_positions(self.n_items, length)] = draws[name]
        return np.hstack(levels)


@dataclass(frozen=True)
class HierarchyLikelihood(StagedLikelihood):
    name = "plackett_hierarchy"

    @property
    def parameters(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("utility", *(f"interaction_{length}" for length in range(2, self.order + 1)))

    @property
    def kernel(self) -> Any:
        return staged.hierarchy_log_probs


@dataclass(frozen=True)
class AdditiveLikelihood(StagedLikelihood):
    name = "additive"

    @property
    def parameters(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(f"effect_{length}" for length in range(1, self.order + 1))

    @property
    def kernel(self) -> Any:
        return staged.additive_log_probs
