"""The likelihoods of Dansie (1988) other than the Thurstonian ones. Items are given by position."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.completions import SUBSETS, TOP_K, check_completions
from bayesrank.kernels.likelihood import Draws, ranks_by_value
from bayesrank.kernels.packed import NO_TABLE, PackedLikelihood, check_points, fixed_points
from bayesrank.likelihoods.association import few_items
from bayesrank.likelihoods.morgenstern import kernel as morgenstern
from bayesrank.likelihoods.nested_logit import kernel as nested_logit
from bayesrank.likelihoods.staged import kernel as staged

type Groups = tuple[tuple[int, ...], ...]

DEFAULT_POINTS = 4096
_MOST_ASSOCIATED_ITEMS = 16
_MOST_STAGED_PARAMETERS = 20_000


def _check_positions(name: str, positions: Sequence[int], n_items: int) -> None:
    if len(set(positions)) < len(positions) or not set(positions) <= set(range(n_items)):
        raise ValueError(
            f"{name} must hold different items, by their positions from 0 to {n_items - 1}, not "
            f"{list(positions)}."
        )


def _check_three_items(model: str, n_items: int) -> None:
    if n_items != 3:
        raise ValueError(
            f"The {model} model is defined only for three items, and there are {n_items}. Select "
            "three, or use the correlated Thurstone, nested logit or Morgenstern model."
        )


def _roles(leading: Sequence[int], n_items: int) -> list[int]:
    """Each item's role, when these take the first ones and the others follow in order."""
    return np.argsort(
        [*leading, *(item for item in range(n_items) if item not in leading)]
    ).tolist()


@dataclass(frozen=True)
class BivariateLogisticLikelihood(PackedLikelihood):
    name = "bivariate_logistic"
    parameters = ("utility", "nu", "scale")

    pair: tuple[int, ...]

    def __post_init__(self) -> None:
        _check_three_items("bivariate logistic", self.n_items)
        _check_positions("pair", self.pair, 3)
        if len(self.pair) != 2:
            raise ValueError(f"pair must hold two items, not {len(self.pair)}.")

    @property
    def kernel(self) -> Any:
        return few_items.row_log_probs

    @property
    def setup(self) -> tuple[int, ...]:
        return (few_items.BIVARIATE_LOGISTIC, 0, *_roles(self.pair, 3))


@dataclass(frozen=True)
class CrossNestedLogitLikelihood(PackedLikelihood):
    name = "cross_nested_logit"
    parameters = ("utility", "hub_association")

    hub: int
    negative: bool

    def __post_init__(self) -> None:
        _check_three_items("cross-nested logit", self.n_items)
        _check_positions("hub", [self.hub], 3)

    @property
    def kernel(self) -> Any:
        return few_items.row_log_probs

    @property
    def setup(self) -> tuple[int, ...]:
        return (few_items.CROSS_NESTED, self.negative, *_roles([self.hub], 3))


@dataclass(frozen=True)
class NestedLogitLikelihood(PackedLikelihood):
    name = "nested_logit"
    parameters = ("utility", "association")

    nests: Groups
    """Those of two items or more."""
    negative: bool
    points: int

    def __post_init__(self) -> None:
        _check_positions("nests", [item for nest in self.nests for item in nest], self.n_items)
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
            return (few_items.ONE_PAIR, self.negative, *_roles(self.nests[0], self.n_items))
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


@dataclass(frozen=True)
class MorgensternLikelihood(PackedLikelihood):
    name = "morgenstern"
    parameters = ("utility", "association")

    pairs: Groups

    def __post_init__(self) -> None:
        check_pairs(self.pairs, self.n_items)
        if len(set(self.setup)) > _MOST_ASSOCIATED_ITEMS:
            raise ValueError(
                f"The Morgenstern model associates at most {_MOST_ASSOCIATED_ITEMS} items, and "
                f"these pairs hold {len(set(self.setup))}. Choose fewer with pairs=."
            )

    @property
    def kernel(self) -> Any:
        return morgenstern.row_log_probs

    @property
    def setup(self) -> tuple[int, ...]:
        return tuple(item for pair in self.pairs for item in pair)

    def work(self, rows: Ints) -> float:
        return super().work(rows) * (1 + 3 * len(self.pairs))


def check_pairs(pairs: Groups, n_items: int) -> None:
    if not pairs or any(len(pair) != 2 for pair in pairs):
        raise ValueError("Give at least one pair, and two items in each.")
    for pair in pairs:
        _check_positions("A pair", pair, n_items)
    if len(set(map(frozenset, pairs))) < len(pairs):
        raise ValueError("A pair is given twice. Its order does not matter.")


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
