"""Judges' values, simulated from each model's definition. Nothing here imports the package."""

import numpy as np
from scipy import special, stats

from tests import brute_force as brute

NOISES = {
    "normal": stats.norm,
    "logistic": stats.logistic,
    "gumbel": stats.gumbel_r,
    "gumbel_min": stats.gumbel_l,
}


def ranks_of(values):
    return np.argsort(np.argsort(-values)) + 1


def independent(rng, size, utility, noise, scale):
    return NOISES[noise].rvs(utility, scale, (size, len(utility)), random_state=rng)


def bivariate_logistic(rng, size, utility, nu, scale, pair):
    """The pair's Gumbel values share the logarithm of a gamma variable."""
    noise = np.log(rng.gamma(nu, size=(size, 1))) + rng.gumbel(size=(size, 2))
    values = np.tile(utility, (size, 1))
    values[:, pair] += (noise - special.digamma(nu) - np.euler_gamma) * [scale, 1]
    return values


def nest_noise(rng, size, members, association):
    spread = 1 - association
    scale = np.cos(np.pi * spread / 2) ** (1 / spread)
    shared = stats.levy_stable.rvs(spread, 1, scale=scale, size=(size, 1), random_state=rng)
    return spread * (np.log(shared) + rng.gumbel(size=(size, members)))


def nested_logit(rng, size, utility, association, nests):
    noise = rng.gumbel(size=(size, len(utility)))
    for nest in nests:
        noise[:, nest] = nest_noise(rng, size, len(nest), association)
    return utility + noise


def cross_nested_logit(rng, size, utility, associations, hub):
    first, second = (nest_noise(rng, size, 2, association) for association in associations)
    hub_noise = np.maximum(first[:, 0], second[:, 0]) - np.log(2)
    return utility + np.insert(np.column_stack([first[:, 1], second[:, 1]]), hub, hub_noise, axis=1)


def morgenstern(rng, size, utility, associations, pairs):
    """By rejection, so about half as many come back."""
    levels = rng.random((size, len(utility)))
    density = 1 + (1 - 2 * levels[:, pairs]).prod(axis=2) @ associations
    kept = levels[2 * rng.random(size) < density]
    return np.log1p(-kept) / np.exp(utility)


def chain_log_prob(utility, noise, scale, grid):
    """The log probability that values come in the order given, by the trapezoid rule in logs."""
    law, step = NOISES[noise], grid[1] - grid[0]
    below = law.logcdf(grid, utility[-1], scale[-1])
    for mean, spread in zip(utility[-2::-1], scale[-2::-1], strict=True):
        terms = law.logpdf(grid, mean, spread) + below
        pieces = np.logaddexp(terms[1:], terms[:-1]) + np.log(step / 2)
        below = np.append(-np.inf, np.logaddexp.accumulate(pieces))
    return below[-1]


def extrapolated_log_prob(utility, noise, scale, low, high, size=20_000):
    coarse, fine = (
        chain_log_prob(utility, noise, scale, np.linspace(low, high, steps + 1))
        for steps in (size, 2 * size)
    )
    return fine + (fine - coarse) / 3


def normal_log_prob(ranks, utility, cov, **accuracy):
    ordered = np.eye(len(ranks))[np.argsort(ranks)]
    gaps = ordered[1:] - ordered[:-1]
    return np.log(
        stats.multivariate_normal.cdf(
            np.zeros(len(gaps)), gaps @ utility, gaps @ cov @ gaps.T, rng=0, **accuracy
        )
    )


def one_factor_log_prob(utility, loadings, scale):
    """The same under normal noise with a shared factor, given which the items are independent."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    given = [
        extrapolated_log_prob(utility + node * loadings, "normal", scale, -15, 15, 1500)
        for node in nodes
    ]
    return special.logsumexp(given, b=weights / weights.sum())


def one_pair_of_four(utility, association, size=150):
    """All 24 probabilities where items 0 and 1 are associated, from their survival function alone.

    A negative association has no utilities to simulate, but this still defines it.
    """
    coarse, fine = (_one_pair_on_a_grid(utility, association, n) for n in (size, 2 * size))
    return 2 * fine - coarse


def _one_pair_on_a_grid(utility, association, size):
    rates, spread = np.exp(utility), 1 - association
    edges = -3 * np.log1p(-np.arange(size) / size)
    edges = np.append(edges, 1e3)
    powers = np.add.outer(*((rate * edges) ** (1 / spread) for rate in rates[:2]))
    mass = np.diff(np.diff(np.exp(-(powers**spread)), axis=0), axis=1)
    times = -3 * np.log1p(-(np.arange(size) + 0.5) / size)
    pair = np.meshgrid(times, times, indexing="ij")
    probs = []
    for ranks in brute.all_rankings(4):
        early, late = pair if ranks[0] < ranks[1] else pair[::-1]
        bounds = [0, early, late, 1e3]
        first, second = sorted((2, 3), key=lambda item: ranks[item])
        gaps = [int((ranks[:2] < ranks[item]).sum()) for item in (first, second)]
        a, b = rates[first], rates[second]

        def within(rate, gap, bounds=bounds):
            return np.exp(-rate * bounds[gap]) - np.exp(-rate * bounds[gap + 1])

        if gaps[0] < gaps[1]:
            chance = within(a, gaps[0]) * within(b, gaps[1])
        else:
            end = np.exp(-b * bounds[gaps[0] + 1])
            chance = a / (a + b) * within(a + b, gaps[0]) - within(a, gaps[0]) * end
        probs.append((mass * chance * (1 + np.sign(late - early)) / 2).sum())
    return np.array(probs)
