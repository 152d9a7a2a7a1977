"""The bivariate logistic likelihood of Dansie (1988)."""

from dataclasses import dataclass
from typing import Any

from bayesrank.kernels import few_items
from bayesrank.kernels.packed import PackedLikelihood
from bayesrank.kernels.positions import (
    check_positions,
    check_three_items,
    roles,
)


@dataclass(frozen=True)
class BivariateLogisticLikelihood(PackedLikelihood):
    name = "bivariate_logistic"
    parameters = ("utility", "nu", "scale")

    pair: tuple[int, ...]

    def __post_init__(self) -> None:
        check_three_items("bivariate logistic", self.n_items)
        check_positions("pair", self.pair, 3)
        if len(self.pair) != 2:
            raise ValueError(f"pair must hold two items, not {len(self.pair)}.")

    @property
    def kernel(self) -> Any:
        return few_items.row_log_probs

    @property
    def setup(self) -> tuple[int, ...]:
        return (few_items.BIVARIATE_LOGISTIC, 0, *roles(self.pair, 3))
