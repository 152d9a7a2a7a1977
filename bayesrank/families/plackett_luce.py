"""The Plackett–Luce family."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm

from bayesrank.data.rankings import Rankings
from bayesrank.distributions.plackett_luce import PlackettLuce
from bayesrank.errors import DiagnosticWarning, warn
from bayesrank.families.family import OBSERVED_DIMS, Family
from bayesrank.families.priors import add_fixed, add_prior, checked, for_items, is_fixed, is_prior
from bayesrank.kernels.compiled import Floats, as_floats, as_ints
from bayesrank.kernels.likelihoods import PlackettLuceLikelihood
from bayesrank.kernels.plackett_luce.estimate import best_utility, polish, unbeaten_items
from bayesrank.kernels.plackett_luce.row_probs import check_affordable
from bayesrank.kernels.plackett_luce.tally import make_tally, total_log_prob
from bayesrank.kernels.rows import pairwise_wins
from bayesrank.results.fit import check_rankings
from bayesrank.results.maximum_likelihood import MaximumLikelihood, explained
from bayesrank.results.posterior import OBSERVED_NAME


@dataclass(frozen=True, repr=False, kw_only=True)
class PlackettLuceModel(Family):
    """Each judge picks the best item, then the best of the rest, with odds ``exp(utility)``.

    Parameters
    ----------
    utility : PyMC ``.dist()``, numbers, or dict of numbers by item
        A prior, for one item or for all, or fixed values. Either is shifted to sum to zero. The
        default is ``ZeroSumNormal(sigma=1 + log(N))``.

    Examples
    --------
    .. code-block:: python

        fit = br.PlackettLuceModel().fit(br.datasets.load("words"))
        fit.summary()
    """

    utility: Any = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "utility", checked("utility", self.utility))
        if is_prior(self.utility) and not self.utility.dtype.startswith("float"):
            raise TypeError("The prior of utility must be continuous, as pm.Normal.dist(0, 1) is.")

    def mle(self, data: Rankings) -> MaximumLikelihood:
        """The utilities of greatest likelihood, which sum to zero. The prior is ignored."""
        check_rankings(data)
        patterns = as_ints(data.patterns)
        check_affordable(patterns)
        tally = make_tally(patterns, data.counts)
        notes, errors = [], {}
        if is_fixed(self.utility):
            utility = self._fixed_utility(data)
        elif len(unbeaten := unbeaten_items(pairwise_wins(patterns, as_floats(data.counts)))):
            utility, errors["utility"] = best_utility(tally), np.full(data.n_items, np.inf)
            notes.append(_why_not_finite(data.items, unbeaten))
            warn(notes[0], DiagnosticWarning)
        else:
            utility, covariance = polish(tally, best_utility(tally))
            errors["utility"] = np.sqrt(np.diag(covariance))
        return MaximumLikelihood(
            params={"utility": utility},
            standard_errors=errors,
            finite=not notes,
            items=data.items,
            notes=tuple(notes),
            **explained(data, total_log_prob(*tally, utility)[0]),
        )

    @property
    def _likelihood(self) -> PlackettLuceLikelihood:
        return PlackettLuceLikelihood()

    def _add_variables(self, data: Rankings) -> None:
        if self.utility is None:
            utility = pm.ZeroSumNormal("utility", sigma=1 + math.log(data.n_items), dims="item")
        elif is_prior(self.utility):
            raw = add_prior("raw_utility", self.utility, data.n_items)
            utility = pm.Deterministic("utility", raw - raw.mean(), dims="item")
        else:
            utility = add_fixed("utility", self._fixed_utility(data))
        PlackettLuce(OBSERVED_NAME, utility, observed=data, dims=OBSERVED_DIMS)

    def _fixed_utility(self, data: Rankings) -> Floats:
        utility = as_floats(for_items("utility", self.utility, data.items))
        return utility - utility.mean()


def _why_not_finite(items: tuple[str, ...], unbeaten: np.ndarray) -> str:
    is_unbeaten = np.isin(np.arange(len(items)), unbeaten)
    few_winners = is_unbeaten.mean() <= 0.5
    names = np.array(items)[is_unbeaten == few_winners].tolist()
    return (
        f"The maximum is not finite: {names} never {'lose to' if few_winners else 'beat'} any of "
        "the other items, so nothing bounds the gap, and the utilities given are only where the "
        "search stopped. Leave those items out with data.select, or use fit, whose posterior is "
        "proper."
    )
