"""The Plackett–Luce family."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.families.judge import Judge
from bayesrank.families.regression import RegressionFamily
from bayesrank.families.sparse import listed_patterns
from bayesrank.inference.maxima.surface import MOST_PARAMETERS_WITH_ERRORS, NO_ERRORS_NOTE
from bayesrank.kernels.compiled import Ints
from bayesrank.kernels.listed import ListedRows
from bayesrank.likelihoods.plackett_luce.distribution import PlackettLuce, listed_total
from bayesrank.likelihoods.plackett_luce.estimate import best_utility, polish
from bayesrank.likelihoods.plackett_luce.likelihood import PlackettLuceLikelihood
from bayesrank.likelihoods.plackett_luce.tally import make_tally
from bayesrank.results.maximum_likelihood import MaximumLikelihood
from bayesrank.terms.priors import is_fixed


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PlackettLuceModel(RegressionFamily):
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
    covariates : str
        A formula in ``data.covariates``, such as ``"age + hours"``. Each item has an ``effect`` of
        each term, and ``utility`` is then that of the average judge.
    item_covariates : DataFrame indexed by item
        Utilities follow its columns, or the terms of ``item_formula``, by ``item_effect``. Each
        item also has a part of its own, of the learnt size ``item_spread``.
    judge_item_covariates : list of str
        Values for each judge and item: ``"own"`` names the covariates ``own_<item>``. Each name has
        one ``judge_item_effect``.
    group : str
        A covariate whose groups depart from ``utility`` by ``group_effect``, of the learnt size
        ``group_spread``.
    effect, item_effect, item_spread, judge_item_effect, group_spread : PyMC ``.dist()`` or numbers
        Priors or fixed values, in the covariates' own units. The defaults do not depend on those.

    Examples
    --------
    .. code-block:: python

        fit = br.PlackettLuceModel().fit(br.datasets.load("words"))
        fit.summary()
        br.PlackettLuceModel(covariates="hours").fit(br.datasets.fetch("gaming")).summary()
    """

    def _mle(self, data: Rankings, random_seed: Any) -> MaximumLikelihood:
        """The utilities of greatest likelihood, which sum to zero. The prior is ignored."""
        if self.equal or is_fixed(self.utility) or self._has_covariates:
            return super()._mle(data, random_seed)
        tally, unbounded = make_tally(listed_patterns(data), data.counts), self._why_unbounded(data)
        utility, errors = best_utility(tally), np.full(data.n_items, np.inf)
        if data.n_items > MOST_PARAMETERS_WITH_ERRORS:
            return self._estimate(data, {"utility": utility}, {}, unbounded, [NO_ERRORS_NOTE])
        if unbounded is None:
            utility, errors = polish(tally, utility)
        return self._estimate(data, {"utility": utility}, {"utility": errors}, unbounded)

    def _likelihood(self, data: Rankings) -> PlackettLuceLikelihood:
        return PlackettLuceLikelihood()

    def _judge(self, data: Rankings, utility: TensorVariable) -> Judge:
        return Judge(PlackettLuce, utility)

    def _listed_total(
        self, data: Rankings, rows: ListedRows, counts: Ints, utility: TensorVariable, item: Ints
    ) -> TensorVariable:
        return listed_total(rows, counts, utility)
