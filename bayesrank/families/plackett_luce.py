"""The Plackett–Luce family."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrank.data.rankings import Rankings, check_rankings
from bayesrank.distributions.plackett_luce import PlackettLuce
from bayesrank.families.continuous import UtilityFamily
from bayesrank.families.judge import Judge
from bayesrank.families.priors import is_fixed
from bayesrank.kernels.compiled import as_ints
from bayesrank.kernels.listed import ListedRows
from bayesrank.kernels.plackett_luce.estimate import best_utility, polish
from bayesrank.kernels.plackett_luce.likelihood import PlackettLuceLikelihood
from bayesrank.kernels.plackett_luce.tally import make_tally
from bayesrank.results.maximum_likelihood import MaximumLikelihood


@dataclass(frozen=True, repr=False, kw_only=True)
class PlackettLuceModel(UtilityFamily):
    """Each judge picks the best item, then the best of the rest, with odds ``exp(utility)``.

    Parameters
    ----------
    utility : PyMC ``.dist()``, numbers, or dict of numbers by item
        A prior, for one item or for all, or fixed values. Either is shifted to sum to zero. The
        default is ``ZeroSumNormal(sigma=1 + log(N))``.
    equal : list of groups of items
        The items of a group share one utility.

    Examples
    --------
    .. code-block:: python

        fit = br.PlackettLuceModel().fit(br.datasets.load("words"))
        fit.summary()
    """

    def _mle(self, data: Rankings, random_seed: Any) -> MaximumLikelihood:
        """The utilities of greatest likelihood, which sum to zero. The prior is ignored."""
        if self.equal or is_fixed(self.utility):
            return super()._mle(data, random_seed)
        check_rankings(data)
        patterns = as_ints(data.patterns)
        tally = make_tally(ListedRows.from_dense(patterns), data.counts)
        utility, errors = best_utility(tally), np.full(data.n_items, np.inf)
        if (unbounded := self._why_unbounded(data)) is None:
            utility, covariance = polish(tally, utility)
            errors = np.sqrt(np.diag(covariance))
        return self._estimate(data, {"utility": utility}, {"utility": errors}, unbounded)

    def _likelihood(self, data: Rankings) -> PlackettLuceLikelihood:
        return PlackettLuceLikelihood()

    def _add_variables(self, data: Rankings) -> Judge:
        return Judge(PlackettLuce, self._add_utility(data))
