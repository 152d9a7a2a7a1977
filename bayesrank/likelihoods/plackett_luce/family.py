"""The Plackett–Luce family."""

from dataclasses import dataclass
from typing import Any

from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.families.utility import UtilityFamily
from bayesrank.likelihoods.plackett_luce.distribution import PlackettLuce
from bayesrank.likelihoods.plackett_luce.likelihood import PlackettLuceLikelihood


@dataclass(frozen=True, kw_only=True)
class PlackettLuceModel(UtilityFamily):
    """Each judge picks the best item, then the best of the rest, with odds ``exp(utility)``.

    Parameters
    ----------
    utility : PyMC ``.dist()``, numbers, or dict of numbers by item
        A prior, for one item or for all, or fixed values. Either is shifted to sum to zero. The
        default is ``ZeroSumNormal(sigma=utility_spread)``.
    utility_spread : PyMC ``.dist()`` or float
        A prior or a fixed value for that standard deviation. By default it is learnt, under
        ``HalfStudentT(4, 2)``; or for each of several classes, under ``HalfNormal(2)``.
    equal : list of groups of items
        The items of a group share one utility.
    covariates, item_covariates, judge_item_covariates, group, classes
        As for every :class:`Family`.

    Examples
    --------
    .. code-block:: python

        fit = br.PlackettLuceModel().fit(br.datasets.load("words"))
        fit.summary()
        br.PlackettLuceModel(covariates="hours").fit(br.datasets.fetch("gaming")).summary()
    """

    @property
    def has_sparse_form(self) -> bool:
        return True

    def likelihood(self, data: Rankings) -> PlackettLuceLikelihood:
        return PlackettLuceLikelihood()

    def add_priors(self, data: Rankings) -> None:
        self.add_utility(data)

    def distribution(self, data: Rankings, parameters: dict[str, Any]) -> TensorVariable:
        return PlackettLuce.dist(parameters["utility"])
