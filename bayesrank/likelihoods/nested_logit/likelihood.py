"""The nested and cross-nested logit likelihoods of Dansie (1988)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrank.kernels import few_items
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.completions import SUBSETS, check_completions
from bayesrank.kernels.likelihood import Draws, ranks_by_value
from bayesrank.kernels.packed import NO_TABLE, PackedLikelihood, check_points, fixed_points
from bayesrank.kernels.positions import (
    Groups,
    check_positions,
    check_three_items,
    roles,
)
from bayesrank.likelihoods.nested_logit import kernel as nested_logit

DEFAULT_POINTS = 4096


@dataclass(frozen=True)
class CrossNestedLogitLikelihood(PackedLikelihood):
    name = "cross_nested_logit"
    parameters = ("utility", "hub_association")

    hub: int
    negative: bool

    def __post_init__(self) -> None:
        check_three_items("cross-nested logit", self.n_items)
        check_positions("hub", [self.hub], 3)

    @property
    def kernel(self) -> Any:
        return few_items.row_log_probs

    @property
    def setup(self) -> tuple[int, ...]:
        return (few_items.CROSS_NESTED, self.negative, *roles([self.hub], 3))


@dataclass(frozen=True)
class NestedLogitLikelihood(PackedLikelihood):
    name = "nested_logit"
    parameters = ("utility", "association")

    nests: Groups
    """Those of two items or more."""
    negative: bool
    points: int

    def __post_init__(self) -> None:
        check_positions("nests", [item for nest in self.nests for item in nest], self.n_items)
        check_points(self.points)
        if not self.nests:
            raise ValueError("nests must have a nest of at least two items.")
        if self.negative and not self._has_formulas:
            raise ValueError(
                "A negative association is defined only for one nest of two items, among three or "
                "four. For more, use the correlated Thurstone or the Morgenstern model."
            )

    @property
    def _has_formulas(self) -> bool:
        return self.n_items in (3, 4) and [len(nest) for nest in self.nests] == [2]

    @property
    def _nest_of_item(self) -> Ints:
        labels = np.arange(self.n_items)
        for nest in self.nests:
            labels[list(nest)] = nest[0]
        return as_ints(np.unique(labels, return_inverse=True)[1])

    @property
    def kernel(self) -> Any:
        return (few_items if self._has_formulas else nested_logit).row_log_probs

    @property
    def setup(self) -> tuple[int, ...]:
        if self._has_formulas:
            return (few_items.ONE_PAIR, self.negative, *roles(self.nests[0], self.n_items))
        return tuple(self._nest_of_item.tolist())

    @property
    def table(self) -> Floats:
        return (
            NO_TABLE if self._has_formulas else fixed_points(self.points, 2 * max(self.setup) + 2)
        )

    def check_affordable(self, rows: Ints) -> None:
        check_completions(rows, SUBSETS, "nested logit")

    def work(self, rows: Ints) -> float:
        return 1e5 if self._has_formulas else self.points * (2.0 * rows.size + 100 * self.n_items)

    def draw_packed(self, rng: np.random.Generator, parameters: Floats) -> Ints:
        if self.negative:
            return super().draw_packed(rng, parameters)
        association = parameters[:, -1]
        self.check_drawable(
            np.isfinite(parameters).all() and ((association >= 0) & (association < 1)).all()
        )
        return ranks_by_value(nested_logit.draw(rng, self._nest_of_item, as_floats(parameters)))

    @property
    def approximation(self) -> str | None:
        return None if self._has_formulas else f"quasi-Monte Carlo rule on {self.points:,} points"

    @property
    def remedy(self) -> str:
        return f"Fit again with points={4 * self.points}."

    def approximation_errors(self, rows: Ints, draws: Draws) -> Floats:
        return self.errors_against(rows, draws, points=min(8 * self.points, 2**18))
