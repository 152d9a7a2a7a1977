"""What serves any distance: going through all rankings, or through a weighted sample of them."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import logit, logsumexp, softmax

from bayesrank.distances import as_distance, distance
from bayesrank.distances.definition import Definition
from bayesrank.distances.estimates.counts import RUNS
from bayesrank.kernels.compiled import Floats, Ints, as_floats
from bayesrank.kernels.logspace import sum_by_distance
from bayesrank.progress import progress, tracked

# The Mallows models whose even mixture is sampled, so that every way of being near is met.
_PROPOSALS = {
    "kendall": np.sinh(np.linspace(-3.5, 3.5, 21)) / 6,
    "footrule": np.sinh(np.linspace(-2, 3.5, 12)) / 10,
    "cayley": np.linspace(0.5, 5, 10),
    "ulam": np.linspace(0.5, 5, 7),
}
_DRAWS_PER_PROPOSAL = 400 * RUNS
_BIN_WIDTH = 0.005


class WeightedRankings(NamedTuple):
    """Relative rankings that stand for all N! of them."""

    places: np.ndarray
    lengths: Floats
    log_weights: Floats | float

    def probs(self, theta: float) -> Floats:
        return softmax(self.log_weights - theta * self.lengths)

    def draw(self, rng: np.random.Generator, thetas: Floats) -> Ints:
        chosen, distinct = np.empty(len(thetas), np.int64), np.unique(thetas)
        for at in tracked(range(len(distinct)), "Drawing rankings"):
            own = np.flatnonzero(thetas == distinct[at])
            chosen[own] = rng.choice(len(self.lengths), len(own), p=self.probs(distinct[at]))
        return self.places[chosen].astype(np.int64)


def all_rankings(n_items: int) -> Ints:
    """In lexicographic order, so the identity comes first."""
    rankings = np.zeros((1, 0), np.int64)
    for size in range(1, n_items + 1):
        rest, rankings = rankings, np.empty((size, len(rankings), size), np.int64)
        for first, block in enumerate(rankings, 1):
            block[:, 0], block[:, 1:] = first, rest + (rest >= first)
        rankings = rankings.reshape(-1, size)
    return rankings


@lru_cache(maxsize=8)
def every(definition: Definition, n_items: int) -> WeightedRankings:
    definition.prepare(n_items)
    places = (all_rankings(n_items) - 1).astype(np.int8)
    return WeightedRankings(places, _lengths(definition, places), 0.0)


def marginals(definition: Definition, n_items: int, theta: float) -> Floats:
    rankings = every(definition, n_items)
    probs = rankings.probs(theta)
    return np.column_stack([np.bincount(places, probs) for places in rankings.places.T])


@lru_cache(maxsize=4)
def sample(definition: Definition, n_items: int) -> WeightedRankings:
    """By importance sampling. The seed is fixed, so that the normalizer is a function."""
    rng, proposals = np.random.default_rng(0), [as_distance(name) for name in _PROPOSALS]
    places = np.vstack(
        [
            own.draw(rng, np.repeat(_PROPOSALS[own.name], _DRAWS_PER_PROPOSAL), n_items)  # type: ignore[misc]
            for own in proposals
        ]
    ).astype(np.int8)
    densities = []
    for own in proposals:
        thetas, lengths = _PROPOSALS[own.name], _lengths(own, places).astype(np.int64)
        log_sums = [_log_sum(own, n_items, theta) for theta in thetas]
        log_probs = -np.outer(np.arange(lengths.max() + 1), thetas) - log_sums
        densities.append(logsumexp(log_probs, axis=1)[lengths])
    log_weights = -logsumexp(densities, axis=0) - math.log(_DRAWS_PER_PROPOSAL)
    with progress(f"Measuring {len(places):,} rankings, to estimate the normalizer"):
        return WeightedRankings(places, _lengths(definition, places), log_weights)


def estimate_counts(definition: Definition, n_items: int) -> Floats:
    """As ``Definition.estimate``. Distances too close to tell apart are merged."""
    _, lengths, log_weights = sample(definition, n_items)
    bins = np.floor(logit(lengths / lengths.max()) / _BIN_WIDTH)
    which = np.unique(bins, return_inverse=True)[1]
    weights, run = np.exp(log_weights), np.arange(len(which)) % RUNS
    counts = np.zeros((RUNS, which.max() + 1))
    np.add.at(counts, (run, which), RUNS * weights)
    with np.errstate(divide="ignore"):
        return np.vstack(
            [np.bincount(which, weights * lengths) / counts.mean(axis=0), np.log(counts)]
        )


def _lengths(definition: Definition, places: np.ndarray) -> Floats:
    return as_floats(distance(places + 1, np.arange(1, places.shape[1] + 1), definition))


def _log_sum(definition: Definition, n_items: int, theta: float) -> float:
    if definition.log_counts and not definition.log_sum:
        return sum_by_distance(definition.log_counts(n_items), theta)[0]
    return definition.log_sum(n_items, theta)[0]  # type: ignore[misc]
