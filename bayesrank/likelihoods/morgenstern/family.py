"""The Morgenstern family."""

from dataclasses import dataclass
from typing import Any

import pymc as pm
from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.errors import DataError
from bayesrank.families.options import check_continuous
from bayesrank.families.utility import UtilityFamily
from bayesrank.graphs.kernel_op import KernelOp
from bayesrank.kernels.compiled import as_ints
from bayesrank.likelihoods.morgenstern.distribution import Morgenstern
from bayesrank.likelihoods.morgenstern.kernel import excess
from bayesrank.likelihoods.morgenstern.likelihood import MorgensternLikelihood
from bayesrank.terms.associations import add_within_range
from bayesrank.terms.naming import add_group_dim, all_pairs, as_groups, locate
from bayesrank.terms.priors import add_given

_excess = KernelOp(excess, "(s),(k)->(),(k)", differentiable=[1])


@dataclass(frozen=True, kw_only=True)
class MorgensternModel(UtilityFamily):
    """Plackett–Luce with weak associations between pairs: see :class:`Morgenstern`.

    Parameters
    ----------
    pairs : list of pairs of items
        By default, every pair but that of the last two items, as in Dansie (1988).
    association : PyMC ``.dist()`` or numbers
        A prior, or fixed values in the order of ``pairs``. The default covers the valid range.
    utility, utility_spread, equal
        As for :class:`ThurstoneModel`.
    """

    pairs: Any = None
    association: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_continuous(self, "association")
        if self.pairs is not None:
            object.__setattr__(self, "pairs", as_groups("pairs", self.pairs))

    def likelihood(self, data: Rankings) -> MorgensternLikelihood:
        if data.n_items < 3:
            raise DataError("With two items, rankings say nothing about associations.")
        if self.pairs is None:
            return MorgensternLikelihood(data.n_items, all_pairs(data.n_items)[:-1])
        return MorgensternLikelihood(data.n_items, locate("pairs", self.pairs, data.items))

    def add_priors(self, data: Rankings) -> None:
        likelihood = self.likelihood(data)
        self.add_utility(data)
        add_group_dim("pair", likelihood.pairs, data.items, " & ")
        if self.association is None:
            raw = pm.Normal("raw_association", sigma=len(likelihood.pairs) ** -0.5, dims="pair")
            add_within_range(raw, lambda x: _excess(as_ints(likelihood.setup), x)[0])
        else:
            add_given("association", self.association, "pair")

    def distribution(self, data: Rankings, parameters: dict[str, Any]) -> TensorVariable:
        pairs = self.likelihood(data).pairs
        return Morgenstern.dist(parameters["utility"], parameters["association"], pairs)
