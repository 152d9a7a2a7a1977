"""The Morgenstern likelihood of Dansie (1988)."""

from dataclasses import dataclass
from typing import Any

from bayesrank.kernels.compiled import Ints
from bayesrank.kernels.packed import PackedLikelihood
from bayesrank.kernels.positions import (
    Groups,
    check_pairs,
)
from bayesrank.likelihoods.morgenstern import kernel as morgenstern

_MOST_ASSOCIATED_ITEMS = 16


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
