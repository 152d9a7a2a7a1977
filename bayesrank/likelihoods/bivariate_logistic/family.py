"""The bivariate logistic family."""

from dataclasses import dataclass
from typing import Any

import pymc as pm

from bayesrank.data.rankings import Rankings
from bayesrank.families.continuous import UtilityFamily
from bayesrank.families.judge import Judge
from bayesrank.likelihoods.bivariate_logistic.distribution import BivariateLogistic
from bayesrank.likelihoods.bivariate_logistic.likelihood import BivariateLogisticLikelihood
from bayesrank.terms.naming import as_groups, locate
from bayesrank.terms.priors import add_given


@dataclass(frozen=True, repr=False, kw_only=True)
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
        self._check_continuous("nu")
        self._check_switch("scale")
        if self.pair is not None:
            object.__setattr__(self, "pair", as_groups("pair", [self.pair])[0])

    def _likelihood(self, data: Rankings) -> BivariateLogisticLikelihood:
        [pair] = locate("pair", (self.pair or data.items[:2],), data.items)
        return BivariateLogisticLikelihood(data.n_items, pair)

    def _reported(self, data: Rankings) -> tuple[str, ...]:
        return ("utility", "nu", *["scale"] * (self.scale is not None))

    def _when_free(self, name: str) -> Any:
        return True if name == "scale" else None

    def _add_variables(self, data: Rankings) -> Judge:
        pair, utility = self._likelihood(data).pair, self._add_utility(data)
        nu = add_given("nu", pm.LogNormal.dist(0, 1) if self.nu is None else self.nu)
        given = pm.LogNormal.dist(0, 0.5) if self.scale is True else self.scale
        scale = add_given("scale", 1.0 if given is None else given)
        return Judge(BivariateLogistic, utility, nu, scale, pair)
