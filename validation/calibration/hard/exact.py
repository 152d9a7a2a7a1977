"""Exact posteriors of a centre and its spread. Nothing here imports bayesrank."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import gammaln, logsumexp, softmax

from tests import brute_force as brute

THETAS = np.geomspace(1e-7, 3e2, 150)
_FINE = np.linspace(*np.log(THETAS[[0, -1]]), 40_000)


class Prior(NamedTuple):
    """A Mallows prior on the centre."""

    center: np.ndarray
    strength: float
    distance: str = "kendall"


class Profile(NamedTuple):
    """For each of ``THETAS``, with the centre summed out."""

    log_likelihood: np.ndarray
    rank_moments: np.ndarray | None = None
    """Thetas × (mean rank, mean squared rank) × items."""


class Posterior(NamedTuple):
    grids: dict[str, tuple[np.ndarray, np.ndarray]]
    """For each continuous variable, values in order and their probabilities."""
    rank_moments: np.ndarray | None


def posterior(profile: Profile, log_prior: Callable, name: str = "theta") -> Posterior:
    """The likelihood is smooth in log theta, so a spline carries it to a fine grid."""
    logs, thetas = np.log(THETAS), np.exp(_FINE)
    weights = softmax(CubicSpline(logs, profile.log_likelihood)(_FINE) + log_prior(thetas) + _FINE)
    moments = profile.rank_moments
    if moments is not None:
        moments = np.tensordot(weights, CubicSpline(logs, moments)(_FINE), 1)
    return Posterior({name: (thetas, weights)}, moments)


def by_enumeration(rows: np.ndarray, distance: str, prior: Prior | None) -> Profile:
    """For up to seven items; or five, if some rows are partial."""
    rankings = brute.all_rankings(rows.shape[1])
    patterns, counts = np.unique(rows, axis=0, return_counts=True)
    log_sums = logsumexp(-np.outer(brute.distances_from(rankings[0], distance), THETAS), axis=0)
    logs = np.zeros((len(rankings), len(THETAS)))
    for agrees, count in zip(brute.agreement(patterns), counts, strict=True):
        each = [brute.distances_from(ranks, distance) for ranks in rankings[agrees]]
        logs += count * (logsumexp(-np.multiply.outer(each, THETAS), axis=0) - log_sums)
    logs += _log_prior(prior, rankings)[:, None]
    return Profile(logsumexp(logs, axis=0), _moments(softmax(logs, axis=0).T, rankings))


def by_subsets(rows: np.ndarray, distance: str, prior: Prior | None) -> Profile:
    """For up to 16 items, under a distance that adds a cost for each item or pair. Sums over the
    sets of items that can fill the first places."""
    n_items = rows.shape[1]
    costs, alone = _step_costs(rows, distance), _step_costs(rows[:1], distance)
    pull = prior.strength * _step_costs(prior.center[None], prior.distance) if prior else 0.0
    has = (np.arange(2**n_items)[:, None] >> np.arange(n_items) & 1).astype(bool)
    sizes, log_likelihood, moments = has.sum(axis=1), [], []
    layers = [np.flatnonzero(sizes == size) for size in range(n_items + 1)]
    toggled = np.arange(2**n_items)[:, None] ^ 1 << np.arange(n_items)

    def forward(logs: np.ndarray) -> np.ndarray:
        sums = np.r_[0.0, np.full(2**n_items - 1, -np.inf)]
        arriving = np.take_along_axis(logs, toggled, 0)
        for sets in layers[1:]:
            sums[sets] = _log_sum(sums[toggled[sets]] + arriving[sets])
        return sums

    for theta in THETAS:
        logs = -theta * costs - pull
        before, after = forward(logs), np.r_[np.full(2**n_items - 1, -np.inf), 0.0]
        for sets in layers[-2::-1]:
            after[sets] = _log_sum(after[toggled[sets]] + logs[sets])
        chances = np.exp(np.where(has, -np.inf, before[:, None] + logs + after[toggled]) - after[0])
        log_likelihood.append(before[-1] - len(rows) * forward(-theta * alone)[-1])
        moments.append([(sizes + 1) @ chances, (sizes + 1) ** 2 @ chances])
    return Profile(np.array(log_likelihood), np.array(moments))


def of_opposed_judges(n_items: int, agreeing: int, opposed: int, strength: float) -> Profile:
    """Under Kendall, where judges give one ranking or its reverse, and the prior is at the reverse.
    Every distance then follows from the centre's distance to that one ranking."""

    def log_sum(thetas: np.ndarray) -> np.ndarray:
        exponents = -np.multiply.outer(thetas, np.arange(n_items))
        return np.logaddexp.accumulate(exponents, axis=1).sum(axis=1)

    pairs = n_items * (n_items - 1) / 2
    logs = log_sum((agreeing - opposed) * THETAS - strength) - opposed * pairs * THETAS
    return Profile(logs - (agreeing + opposed) * log_sum(THETAS))


def of_two_hamming_judges(n_items: int, exchanges: int) -> Profile:
    """Two judges who differ by exchanges of separate pairs, by rook polynomials."""

    def log_sum(blocks: list[list[np.ndarray]]) -> np.ndarray:
        rooks = np.zeros((1, len(THETAS)))
        for block in blocks:
            terms = np.full((len(block), len(rooks) + len(block) - 1, len(THETAS)), -np.inf)
            for power, coefficient in enumerate(block):
                terms[power, power : power + len(rooks)] = rooks + coefficient
            rooks = logsumexp(terms, axis=0)
        return logsumexp(rooks + gammaln(n_items + 1 - np.arange(len(rooks)))[:, None], axis=0)

    none, once, twice = 0 * THETAS, *(x + np.log(-np.expm1(-x)) for x in (THETAS, 2 * THETAS))
    pair = [none, np.log(4) + once, np.log(2) + 2 * once]
    both = log_sum([[none, twice]] * (n_items - 2 * exchanges) + [pair] * exchanges)
    return Profile(both - 2 * log_sum([[none, once]] * n_items))


def of_isr(rows: np.ndarray, prior: Prior) -> Posterior:
    """For up to five items, with a uniform prior on ``p``."""
    rankings, chances = brute.all_rankings(rows.shape[1]), np.linspace(0.5, 1, 2001)[1::2]
    around_first = brute.isr(rankings[0], chances)
    logs = np.array([around_first[brute.index_of(rows[:, np.argsort(x)])].sum(0) for x in rankings])
    weights = softmax(logs + _log_prior(prior, rankings)[:, None])
    return Posterior({"p": (chances, weights.sum(axis=0))}, _moments(weights.sum(axis=1), rankings))


def of_groups(rows: np.ndarray, spreads: np.ndarray, spread_rate: float) -> Posterior:
    """Groups × judges × items, under Kendall at both levels, with exponential priors; that of
    ``theta`` has a rate of 1. ``spreads`` is an even grid, or the one value that is fixed."""
    rankings, thetas = brute.all_rankings(rows.shape[2]), np.linspace(0, 3, 601)[1::2]
    table = np.array([brute.distances_from(ranks, "kendall") for ranks in rankings])
    log_sums = logsumexp(-np.outer(thetas, table[0]), axis=1)
    totals = table[brute.index_of(rows)].sum(axis=1)
    given_group = np.exp(-np.multiply.outer(totals, thetas) - rows.shape[1] * log_sums)
    logs = np.array(
        [np.log(softmax(-spread * table, axis=1) @ given_group).sum(axis=0) for spread in spreads]
    )
    weights = softmax(logs - thetas - spread_rate * spreads[:, None, None])
    grids = {"theta": (thetas, weights.sum(axis=(0, 1)))}
    if len(spreads) > 1:
        grids["spread"] = spreads, weights.sum(axis=(1, 2))
    return Posterior(grids, _moments(weights.sum(axis=(0, 2)), rankings))


def kendall_mixture(rows: np.ndarray, centers: np.ndarray, thetas, weights) -> float:
    """The log likelihood of complete rows."""
    first, second = np.triu_indices(rows.shape[1], 1)
    above = rows[:, first] < rows[:, second]
    logs = []
    for center, theta, weight in zip(centers, thetas, weights, strict=True):
        log_sum = np.logaddexp.accumulate(-theta * np.arange(len(center))).sum()
        distances = (above != (center[first] < center[second])).sum(axis=1)
        logs.append(np.log(weight) - theta * distances - log_sum)
    return float(logsumexp(logs, axis=0).sum())


def _step_costs(rows: np.ndarray, distance: str) -> np.ndarray:
    """Sets × items: what it adds to the rows' total distance to put the item next after the set."""
    n_items = rows.shape[1]
    has = np.arange(2**n_items)[:, None] >> np.arange(n_items) & 1
    if distance == "kendall":
        return (1.0 - has) @ (rows[:, :, None] < rows[:, None, :]).sum(axis=0)
    gaps = np.abs(rows - np.arange(1, n_items + 2)[:, None, None])
    each = {
        "footrule": gaps,
        "spearman": gaps**2,
        "hamming": gaps > 0,
        "lee": np.minimum(gaps, n_items - gaps),
    }
    return each[distance].sum(axis=1)[has.sum(axis=1)].astype(float)


def _log_sum(logs: np.ndarray) -> np.ndarray:
    peak = logs.max(axis=1)
    return peak + np.log(np.exp(logs - peak[:, None]).sum(axis=1))


def _log_prior(prior: Prior | None, rankings: np.ndarray) -> np.ndarray:
    if prior is None:
        return np.zeros(len(rankings))
    return -prior.strength * brute.distances_from(prior.center, prior.distance)


def _moments(weights: np.ndarray, rankings: np.ndarray) -> np.ndarray:
    return np.stack([weights @ rankings, weights @ rankings**2], axis=-2)
