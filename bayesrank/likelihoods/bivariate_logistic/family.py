"""The bivariate logistic family."""

from dataclasses import dataclass, replace
from typing import Any, Self

import pymc as pm
from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.families.options import check_continuous, check_switch
from bayesrank.families.utility import UtilityFamily
from bayesrank.likelihoods.bivariate_logistic.distribution import BivariateLogistic
from bayesrank.likelihoods.bivariate_logistic.likelihood import BivariateLogisticLikelihood
from bayesrank.terms.naming import as_groups, locate
from bayesrank.terms.priors import add_given, is_prior


@dataclass(frozen=True, kw_only=True)
class BivariateLogisticModel(UtilityFamily):
    """Three items, two of them alike or opposed: see :class:`BivariateLogistic`.

    Parameters
    ----------
    pair : two items
        The first two by default.
    nu : PyMC ``.dist()`` or float
        The default is ``LogNormal(0, 1)``.
    scale : True, PyMC ``.dist()`` or float
        1 by default. True frees it, with a prior of ``LogNormal(0, 0.5)``.
    utility, utility_spread, equal
        As for :class:`ThurstoneModel`.
    """

    pair: Any = None
    nu: Any = None
    scale: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_continuous(self, "nu")
        check_switch(self, "scale")
        if self.pair is not None:
            object.__setattr__(self, "pair", as_groups("pair", [self.pair])[0])

    def likelihood(self, data: Rankings) -> BivariateLogisticLikelihood:
        [pair] = locate("pair", (self.pair or data.items[:2],), data.items)
        return BivariateLogisticLikelihood(data.n_items, pair)

    def reported(self, data: Rankings) -> tuple[str, ...]:
        return ("utility", "nu") if self.scale is None else ("utility", "nu", "scale")

    def without_priors(self) -> Self:
        return replace(super().without_priors(), scale=True if is_prior(self.scale) else self.scale)

    def add_priors(self, data: Rankings) -> None:
        self.add_utility(data)
        add_given("nu", pm.LogNormal.dist(0, 1) if self.nu is None else self.nu)
        given = pm.LogNormal.dist(0, 0.5) if self.scale is True else self.scale
        add_given("scale", 1.0 if given is None else given)

    def distribution(self, data: Rankings, parameters: dict[str, Any]) -> TensorVariable:
        utility, nu, scale = (parameters[name] for name in ("utility", "nu", "scale"))
        return BivariateLogistic.dist(utility, nu, scale, self.likelihood(data).pair)
