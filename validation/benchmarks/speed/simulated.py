"""Simulated complete rankings, drawn without bayesrank so that no change to it moves the data."""

import numpy as np

import bayesrank as br


def kendall(n_judges: int, n_items: int, theta: float, seed: int | None = 0) -> br.Rankings:
    """Exact, by inserting each item among the better ones."""
    rng = np.random.default_rng(seed)
    ranks = np.zeros((n_judges, n_items), int)
    for item in range(n_items):
        odds = np.exp(-theta * np.arange(item + 1))
        place = item + 1 - rng.choice(item + 1, n_judges, p=odds / odds.sum())
        ranks[:, :item] += ranks[:, :item] >= place[:, None]
        ranks[:, item] = place
    return _shuffled(ranks, rng)


def footrule(n_judges: int, n_items: int, theta: float) -> br.Rankings:
    """Each judge is the end of a long Metropolis run of exchanges."""
    rng, judge = np.random.default_rng(0), np.arange(n_judges)
    ranks = np.tile(np.arange(n_items), (n_judges, 1))
    for _ in range(10 * n_items**2):
        i, j = rng.integers(n_items, size=(2, n_judges))
        a, b = ranks[judge, i], ranks[judge, j]
        change = abs(b - i) + abs(a - j) - abs(a - i) - abs(b - j)
        swap = theta * change < rng.exponential(size=n_judges)
        ranks[judge, i], ranks[judge, j] = np.where(swap, b, a), np.where(swap, a, b)
    return _shuffled(ranks + 1, rng)


def luce(n_judges: int, n_items: int, seed: int | None = 0) -> br.Rankings:
    """With utilities evenly spaced from −1 to 1."""
    rng = np.random.default_rng(seed)
    values = np.linspace(1, -1, n_items) + rng.gumbel(size=(n_judges, n_items))
    return _shuffled(np.argsort(np.argsort(-values)) + 1, rng)


def _shuffled(ranks: np.ndarray, rng: np.random.Generator) -> br.Rankings:
    """So that no sampler gains by starting from the order of the columns."""
    items = [f"item {number}" for number in range(1, ranks.shape[1] + 1)]
    return br.Rankings.from_ranks(ranks[:, rng.permutation(len(items))], items=items)
