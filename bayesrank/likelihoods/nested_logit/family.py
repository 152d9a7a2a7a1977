"""The extreme-value families with association."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.errors import DataError
from bayesrank.families.options import check_continuous
from bayesrank.families.utility import UtilityFamily
from bayesrank.kernels.likelihood import Draws
from bayesrank.kernels.positions import check_pairs
from bayesrank.likelihoods.nested_logit.distribution import CrossNestedLogit, NestedLogit
from bayesrank.likelihoods.nested_logit.likelihood import (
    DEFAULT_POINTS,
    CrossNestedLogitLikelihood,
    NestedLogitLikelihood,
)
from bayesrank.terms.naming import add_group_dim, as_groups, check_disjoint, locate
from bayesrank.terms.priors import add_given


@dataclass(frozen=True, kw_only=True)
class _ExtremeValueFamily(UtilityFamily):
    association: Any = None
    negative: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_continuous(self, "association")

    def _add_association(self, dim: str | None) -> TensorVariable:
        if self.association is not None:
            return add_given("association", self.association, dim)
        if not self.negative:
            return pm.Beta("association", 1, 2, dims=dim)
        return pm.Deterministic(
            "association", 1 - pm.LogNormal("spread", 0, 0.5, dims=dim), dims=dim
        )

    def notes(self, data: Rankings, draws: Draws) -> tuple[str, ...]:
        association = draws["association" if "association" in draws else "hub_association"]
        share = np.mean(association.reshape(len(association), -1).min(axis=1) < 0)
        if share == 0:
            return ()
        where = f" in {share:.0%} of the draws" if len(association) > 1 else ""
        return (
            f"An association is negative{where}. That is still a distribution on rankings, but no "
            "longer a model of utilities.",
        )

    def sampler_options(self, data: Rankings) -> dict[str, Any]:
        # A strongly negative association gives negative probabilities, so chains start from none.
        options: dict[str, Any] = {"jitter": not self.negative}
        if super().sampler_options(data):  # Weak data reach the steep end of the association too.
            options["target_accept"] = 0.99
        return options


@dataclass(frozen=True)
class NestedLogitModel(_ExtremeValueFamily):
    """Items within a nest are alike, all to one degree: see :class:`NestedLogit`.

    Parameters
    ----------
    nests : list of groups of items
        With three items, the first two by default.
    association : PyMC ``.dist()`` or float
        The default is ``Beta(1, 2)``; with ``negative``, 1 less a ``LogNormal(0, 0.5)``.
    negative, points
        As for :class:`NestedLogit`.
    utility, utility_spread, equal
        As for :class:`ThurstoneModel`.
    """

    nests: Any = None
    _: KW_ONLY
    points: int = DEFAULT_POINTS

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.nests is not None:
            object.__setattr__(self, "nests", as_groups("nests", self.nests))
            check_disjoint("nests", self.nests)

    def likelihood(self, data: Rankings) -> NestedLogitLikelihood:
        if self.nests is None and data.n_items != 3:
            raise DataError("Say which items are alike, with nests=.")
        named = (data.items[:2],) if self.nests is None else self.nests
        nests = tuple(nest for nest in locate("nests", named, data.items) if len(nest) > 1)
        if nests and len(nests[0]) == data.n_items:
            raise DataError("One nest of all the items only rescales the utilities. Leave one out.")
        return NestedLogitLikelihood(data.n_items, nests, bool(self.negative), self.points)

    def add_priors(self, data: Rankings) -> None:
        self.add_utility(data)
        self._add_association(None)

    def distribution(self, data: Rankings, parameters: dict[str, Any]) -> TensorVariable:
        own = parameters["utility"], parameters["association"], self.likelihood(data).nests
        return NestedLogit.dist(*own, negative=self.negative, points=self.points)


@dataclass(frozen=True, kw_only=True)
class CrossNestedLogitModel(_ExtremeValueFamily):
    """Three items, one of them associated with each of the others: see :class:`CrossNestedLogit`.

    Parameters
    ----------
    pairs : one or two pairs of items
        Those whose association is free. All start with the same item, the hub. By default the
        first item is paired with both others.
    association, negative, utility, utility_spread, equal
        As for :class:`NestedLogitModel`. Fixed associations follow the order of ``pairs``.
    """

    pairs: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pairs is not None:
            object.__setattr__(self, "pairs", as_groups("pairs", self.pairs))

    def _pairs(self, data: Rankings) -> tuple[tuple[int, ...], ...]:
        if self.pairs is None:
            return ((0, 1), (0, 2))
        pairs = locate("pairs", self.pairs, data.items)
        check_pairs(pairs, data.n_items)
        if len({hub for hub, _ in pairs}) > 1:
            raise DataError("Both pairs must start with the same item, the hub.")
        return pairs

    def likelihood(self, data: Rankings) -> CrossNestedLogitLikelihood:
        return CrossNestedLogitLikelihood(
            data.n_items, self._pairs(data)[0][0], bool(self.negative)
        )

    def reported(self, data: Rankings) -> tuple[str, ...]:
        return ("utility", "association")

    def add_priors(self, data: Rankings) -> None:
        hub, pairs = self.likelihood(data).hub, self._pairs(data)
        self.add_utility(data)
        association = self._add_association(add_group_dim("pair", pairs, data.items, " & "))
        placed = np.array(
            [[other == item for item in range(3) if item != hub] for _, other in pairs]
        )
        pm.Deterministic("hub_association", (association[:, None] * placed).sum(axis=0))

    def distribution(self, data: Rankings, parameters: dict[str, Any]) -> TensorVariable:
        own = parameters["utility"], parameters["hub_association"], self.likelihood(data).hub
        return CrossNestedLogit.dist(*own, negative=self.negative)
