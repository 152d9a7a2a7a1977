"""Whether the data contradict the prior of a centre.

The measure is a Bayes factor for a looser prior against the given one. If the given prior is right,
that factor exceeds any K with a chance of at most 1 / K, so an alarm is seldom false.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp

from bayesrank.distances import distance, from_code
from bayesrank.distances.normalizer import log_normalizer
from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.likelihoods.mallows.starts import starting_centers
from bayesrank.likelihoods.mallows.statistics import SufficientStatistics
from bayesrank.likelihoods.mallows.sweeps import CenterPrior, Target, log_density, uniform_prior

CONFLICT = (
    "The data contradict the prior of the centre: a looser prior explains them over 100 times "
    "better. The posterior is then a compromise that neither supports, or it keeps the prior's "
    "centre and takes the judges to rank almost at random."
)
CONFLICT_REMEDY = (
    "Check that the prior holds ranks, with 1 for the best, in the order of the data's items. Then "
    "weaken it, or fit without it and compare."
)
DRAWS_WEIGHED = 12
_LOG_THETAS = (math.log(1e-6), math.log(10))
_LEAST_LOG_BAYES_FACTOR = math.log(100)
_LOOSER = np.array([0.0, 0.3])

type LogOdds = Callable[[Ints], Floats]
"""For each centre, its log probability under the looser prior, less that under the given one."""


class Rival(NamedTuple):
    """A centre that the judges alone suggest."""

    center: Ints
    gain: float
    """Its best log likelihood, less the posterior's mean one."""


def mallows_log_odds(prior: CenterPrior) -> LogOdds:
    """The looser prior is an even mixture of uniform rankings and a smaller theta."""
    thetas, own = prior.theta * np.r_[1, _LOOSER], from_code(prior.code)
    log_normalizers = log_normalizer(thetas, len(prior.center), own)

    def log_odds(centers: Ints) -> Floats:
        log_probs = -np.outer(distance(centers, prior.center, own), thetas) - log_normalizers
        return logsumexp(log_probs[:, 1:], axis=1) - math.log(len(_LOOSER)) - log_probs[:, 0]

    return log_odds


def find_rivals(
    statistics: SufficientStatistics,
    log_likelihood: Callable[[Ints, float], float],
    posterior_mean: float,
) -> list[Rival]:
    """Two summaries of the judges, each at its best ``theta``."""

    def rival(center: Ints) -> Rival:
        best = minimize_scalar(
            lambda log_theta: -log_likelihood(center, math.exp(log_theta)),
            bounds=_LOG_THETAS,
            method="bounded",
            options={"xatol": 0.05},
        )
        return Rival(center, -best.fun - posterior_mean)

    centers = starting_centers(np.random.default_rng(0), statistics, 1, 2)
    return [rival(center) for center in np.unique(centers, axis=0)]


def is_contradicted(
    log_odds: LogOdds, centers: Ints, rivals: Sequence[Rival], n_judges: float
) -> bool:
    """From posterior draws of the centre, which show the conflict where the data have won; and from
    rivals, which show it where the prior has."""
    factors = [logsumexp(log_odds(centers)) - math.log(len(centers))]
    n_items = centers.shape[1]
    # A lower bound: the rival's own share of the looser prior, less the price of fitting a spread.
    price = math.lgamma(n_items + 1) + math.log(len(_LOOSER)) + math.log(n_judges * n_items + 1) / 2
    factors += [x.gain - price for x in rivals if log_odds(x.center[None])[0] > 0]
    return max(factors) > _LEAST_LOG_BAYES_FACTOR


def is_target_contradicted(target: Target, centers: Ints, thetas: Floats) -> bool:
    if not target.prior.theta or not len(centers):
        return False
    plain = target._replace(prior=uniform_prior(centers.shape[1]))
    some = np.linspace(0, len(centers) - 1, DRAWS_WEIGHED).astype(int)
    mean = np.mean([log_density(plain, centers[at], thetas[at]) for at in some])
    rivals = find_rivals(target.statistics, partial(log_density, plain), float(mean))
    return is_contradicted(
        mallows_log_odds(target.prior), centers, rivals, target.statistics.n_judges
    )
