"""Slow, plain definitions that the package is tested against. Nothing here imports it."""

import itertools
from functools import cache

import numpy as np
from scipy.special import logsumexp
from scipy.stats import chi2

DISTANCES = ["kendall", "footrule", "spearman", "chebyshev", "cayley", "ulam", "hamming", "lee"]


@cache
def all_rankings(n):
    return np.array(list(itertools.permutations(range(1, n + 1))))


@cache
def all_rows(n):
    """Every valid row: complete, top-k, tied, and with unseen items."""
    rows = set()
    for scores in itertools.product(range(n + 1), repeat=n):
        seen = [score for score in scores if score]
        rows.add(tuple(score and 1 + sum(other < score for other in seen) for score in scores))
    return np.array(sorted(rows))


def top_k(ranks, k):
    return np.minimum(ranks, np.asarray(k)[..., None] + 1)


def distance(a, b, name):
    n = len(a)
    gaps = [abs(x - y) for x, y in zip(a, b, strict=True)]
    if name == "footrule":
        return sum(gaps)
    if name == "spearman":
        return sum(gap**2 for gap in gaps)
    if name == "chebyshev":
        return max(gaps)
    if name == "hamming":
        return sum(gap > 0 for gap in gaps)
    if name == "lee":
        return sum(min(gap, n - gap) for gap in gaps)
    if name == "kendall":
        return sum(a[i] < a[j] and b[i] > b[j] for i in range(n) for j in range(n))
    if name == "cayley":
        a, exchanges = list(a), 0
        for i in range(n):
            if a[i] != b[i]:
                j = a.index(b[i])
                a[i], a[j], exchanges = a[j], a[i], exchanges + 1
        return exchanges
    longest = {}  # Ulam: the most items on whose order the two agree.
    for i in sorted(range(n), key=lambda i: a[i]):
        longest[i] = 1 + max((run for j, run in longest.items() if b[j] < b[i]), default=0)
    return n - max(longest.values())


@cache
def _distances_from_identity(n, name):
    identity = list(range(1, n + 1))
    return np.array([distance(ranks, identity, name) for ranks in all_rankings(n).tolist()])


def index_of(ranks):
    """The position of each complete ranking in ``all_rankings``."""
    n = np.shape(ranks)[-1]
    digits = n ** np.arange(n - 1, -1, -1)
    return np.searchsorted(all_rankings(n) @ digits, ranks @ digits)


def distances_from(center, name):
    """The distance of every ranking from ``center``, by renaming the items."""
    n = len(center)
    return _distances_from_identity(n, name)[index_of(all_rankings(n)[:, np.argsort(center)])]


def agreement(rows):
    """Rows × complete rankings: whether the ranking keeps every preference of the row."""
    rows = np.atleast_2d(rows)
    complete = all_rankings(rows.shape[1])
    stated = (rows[:, :, None] < rows[:, None, :]) & (rows[:, :, None] > 0)
    broken = complete[:, :, None] > complete[:, None, :]
    return stated.reshape(len(rows), -1) @ broken.reshape(len(complete), -1).T.astype(float) == 0


def row_log_probs(rows, complete_log_probs):
    return logsumexp(np.where(agreement(rows), complete_log_probs, -np.inf), axis=1)


def mallows(center, theta, name):
    """The log probability of every complete ranking."""
    exponents = -theta * distances_from(center, name)
    return exponents - logsumexp(exponents)


def plackett_luce(utility):
    """The log probability of every complete ranking."""
    ordered = np.asarray(utility)[np.argsort(all_rankings(len(utility)))]
    return sum(ordered[:, k] - logsumexp(ordered[:, k:], axis=1) for k in range(len(utility)))


def _normalized(log_weights):
    return log_weights - logsumexp(log_weights)


@cache
def stage_scores(center, stages):
    """Rankings × stages: Fligner and Verducci's V, its indicator, or X."""
    scores = []
    for ranks in all_rankings(len(center)):
        homes = [center[item] - 1 for item in np.argsort(ranks)]
        passed = [sum(later < home for later in homes[at:]) for at, home in enumerate(homes)]
        cycles = []
        for place in range(len(homes)):
            cycle = [place]
            while homes[cycle[-1]] != place:
                cycle.append(homes[cycle[-1]])
            cycles.append(place != max(cycle))
        scores.append({"kendall": passed, "indicator": np.sign(passed), "cayley": cycles}[stages])
    return np.array(scores, dtype=int)[:, :-1]


def generalized_mallows(center, theta, stages):
    return _normalized(-stage_scores(tuple(center), stages) @ theta)


@cache
def _sorts(n):
    """``[ranking, right, wrong]``: every run of the insertion sort, around the identity."""
    ways = np.zeros((len(all_rankings(n)), n * n, n * n))
    for arrivals in itertools.permutations(range(n)):
        runs = [([], 0, 0)]
        for item in arrivals:
            following = []
            for placed, right, wrong in runs:
                for place in range(len(placed) + 1):
                    verdicts = [other < item for other in placed[:place]]
                    verdicts += [item < other for other in placed[place : place + 1]]
                    order = [*placed[:place], item, *placed[place:]]
                    following.append((order, right + sum(verdicts), wrong + verdicts.count(False)))
            runs = following
        orders, right, wrong = zip(*runs, strict=True)
        np.add.at(ways, (index_of(np.argsort(orders) + 1), right, wrong), 1)
    return ways / len(ways)


def isr(center, p):
    """Rankings × any axes of ``p``."""
    n, powers = len(center), np.arange(len(center) ** 2)
    right, wrong = np.power.outer(p, powers), np.power.outer(1 - p, powers)
    around_identity = np.einsum("rgb,...g,...b->r...", _sorts(n), right, wrong, optimize=True)
    return np.log(around_identity[index_of(all_rankings(n)[:, np.argsort(center)])])


def marginals(logits):
    return _normalized(logits[np.arange(len(logits)), all_rankings(len(logits)) - 1].sum(axis=1))


def unit_scores(ranks, score):
    n = ranks.shape[-1]
    first, second = np.triu_indices(n, 1)
    x = ranks - (n + 1) / 2 if score == "spearman" else np.sign(ranks[:, second] - ranks[:, first])
    return x / np.linalg.norm(x, axis=1, keepdims=True)


def score_model(theta, n_items, score):
    return _normalized(unit_scores(all_rankings(n_items), score) @ theta)


def mallows_posterior(rows, name, thetas, log_prior, center_log_prior=0.0):
    """Centres × thetas: the posterior on an evenly spaced grid."""
    patterns, counts = np.unique(rows, axis=0, return_counts=True)
    agrees = agreement(patterns).astype(float)
    log_posterior = []
    for center in all_rankings(rows.shape[1]):
        d = distances_from(center, name)
        by_distance = d[:, None] == np.arange(d.max() + 1)
        weights = np.exp(-np.outer(np.arange(d.max() + 1), thetas))
        probs = agrees @ by_distance @ weights / (by_distance.sum(axis=0) @ weights)
        log_posterior.append(counts @ np.log(probs) + log_prior)
    log_posterior = np.array(log_posterior) + np.reshape(center_log_prior, (-1, 1))
    return np.exp(log_posterior - logsumexp(log_posterior))


def simulate(rng, complete_log_probs, n_items, size):
    return rng.choice(all_rankings(n_items), size, p=np.exp(complete_log_probs))


def fit_pvalue(observed, probs):
    """Pearson's test of independent draws, with the rarest cells pooled."""
    order = np.argsort(probs)
    expected, observed = observed.sum() * probs[order], observed[order]
    rare = max(np.sum(expected < 5), np.searchsorted(np.cumsum(expected), 5) + 1)
    expected = np.append(expected[rare:], expected[:rare].sum())
    observed = np.append(observed[rare:], observed[:rare].sum())
    return chi2.sf(((observed - expected) ** 2 / expected).sum(), len(expected) - 1)


def draws_pvalue(draws, complete_log_probs):
    assert (np.sort(draws) == np.arange(1, draws.shape[-1] + 1)).all()
    observed = np.bincount(index_of(draws).ravel(), minlength=len(complete_log_probs))
    return fit_pvalue(observed, np.exp(complete_log_probs))
