"""How each edition of the default priors does on data that did not come from it.

Run ``python -m validation.benchmarks.priors``, or name some of ``theta``, ``close`` and ``pairs``.
"""

import itertools
import sys
import warnings

import numpy as np
import pandas as pd
import pymc as pm
from scipy.optimize import brentq
from scipy.special import expit, softmax

import bayesrank as br

EDITIONS = (1, 2)
DISTANCES = ("kendall", "footrule", "spearman", "chebyshev", "cayley", "ulam", "hamming", "lee")
_THETAS = np.geomspace(1e-4, 1e4, 4000)


def mallows_judges(distance: str, n_items: int, theta: float, shape: tuple) -> np.ndarray:
    judges = br.Mallows.dist(np.arange(1, n_items + 1), theta, distance, size=shape)
    return pm.draw(judges, random_seed=0, mode="FAST_COMPILE")


def theta_coverage(distance: str, ranks: np.ndarray, theta: float, edition: int) -> float:
    """Of central 95% intervals, by quadrature with the centre known. Data sets × judges × items."""
    _, n_judges, n_items = ranks.shape
    model = br.MallowsModel(distance, default_priors=edition).build(
        br.Rankings.from_ranks(ranks[0])
    )
    log_prior = pm.logp(model["theta"], _THETAS).eval(mode="FAST_COMPILE") + np.log(_THETAS)
    totals = br.distance(ranks, np.arange(1, n_items + 1), distance).sum(axis=1)
    log_likelihood = -np.outer(totals, _THETAS) - n_judges * br.log_normalizer(
        _THETAS, n_items, distance
    )
    below = softmax(log_likelihood + log_prior, axis=1) @ (theta > _THETAS)
    return float(np.mean(np.abs(below - 0.5) < 0.475))


def theta_at(distance: str, n_items: int, mean_distance: float) -> float:
    def excess(theta: float) -> float:
        below, above = br.log_normalizer([theta - 1e-6, theta + 1e-6], n_items, distance)
        return (below - above) / 2e-6 - mean_distance

    return brentq(excess, 0, 50)


def theta_table() -> pd.DataFrame:
    """The judges stray by half or a tenth of the distance of random rankings, or by 1."""
    rows = []
    for distance, n_items in itertools.product(DISTANCES, (5, 10, 20)):
        at_random = mallows_judges(distance, n_items, 0.0, (2000,))
        at_random = br.distance(at_random, np.arange(1, n_items + 1), distance).mean()
        for mean_distance in (at_random / 2, at_random / 10, 1):
            theta = theta_at(distance, n_items, mean_distance)
            ranks = mallows_judges(distance, n_items, theta, (400, 20))
            for n_judges, edition in itertools.product((5, 20), EDITIONS):
                covered = theta_coverage(distance, ranks[:, :n_judges], theta, edition)
                rows.append((distance, edition, covered))
    table = pd.DataFrame(rows, columns=["distance", "edition", "coverage"])
    return table.pivot_table("coverage", "distance", "edition", ["mean", "min"])


def close_judges_table() -> pd.DataFrame:
    """Five judges of 50 items at a Spearman ``theta`` of 1, by ``fit``."""
    rows = []
    for seed, ranks in enumerate(mallows_judges("spearman", 50, 1.0, (20, 5))):
        for edition in EDITIONS:
            fit = br.MallowsModel("spearman", default_priors=edition).fit(
                br.Rankings.from_ranks(ranks), draws=250, random_seed=seed, progressbar=False
            )
            low, middle, high = np.quantile(fit.idata.posterior["theta"], [0.025, 0.5, 0.975])
            rows.append({"edition": edition, "coverage": low < 1 < high, "median": middle})
    return pd.DataFrame(rows).groupby("edition").mean()


def random_pairs(rng: np.random.Generator, utility: np.ndarray, count: int) -> np.ndarray:
    """Winners and losers."""
    first = rng.integers(len(utility), size=count)
    pairs = np.array([first, (first + rng.integers(1, len(utility), count)) % len(utility)])
    return np.where(rng.random(count) < expit(-np.diff(utility[pairs], axis=0)), pairs, pairs[::-1])


def pair_scores(family: br.PlackettLuceModel, utility: np.ndarray, count: int, seed: int) -> dict:
    rng, n_items = np.random.default_rng([seed, 1]), len(utility)
    lists = random_pairs(rng, utility, count).T.tolist()
    data = br.Rankings.from_orderings(lists, range(n_items), unranked="unseen")
    fit = family.fit(data, random_seed=seed, progressbar=False)
    table = fit.consensus().loc[list(data.items)]
    true_ranks = np.argsort(np.argsort(-utility)) + 1
    chances = fit.pairwise_probabilities().to_numpy()
    is_confident = chances > 0.95
    draws = np.concatenate(fit.idata.posterior["utility"].values)[::4]
    winners, losers = random_pairs(rng, utility, 5000)
    return {
        "rank coverage": np.mean((table["lower"] <= true_ranks) & (true_ranks <= table["upper"])),
        "calls": is_confident.sum(),
        "claimed": chances[is_confident].sum(),
        "true": (utility[:, None] > utility)[is_confident].sum(),
        "log score": np.log(expit(draws[:, winners] - draws[:, losers]).mean(axis=0)).mean(),
        "flagged": not fit.diagnose().ok,
    }


def pairs_table() -> pd.DataFrame:
    """Normal utilities. ``claimed`` and ``true`` are of the calls made at over 95%."""
    rows = []
    for n_items, spread, runs in ((300, 1, 4), (50, 0.3, 8), (50, 1, 8), (50, 3, 8)):
        for seed, edition in itertools.product(range(runs), EDITIONS):
            utility = np.random.default_rng(seed).normal(0, spread, n_items)
            family = br.PlackettLuceModel(default_priors=edition)
            scores = pair_scores(family, utility, 5 * n_items, seed)
            rows.append({"items": n_items, "spread": spread, "edition": edition} | scores)
    table = pd.DataFrame(rows).groupby(["items", "spread", "edition"]).mean()
    return table.assign(
        claimed=table["claimed"] / table["calls"], true=table["true"] / table["calls"]
    )


if __name__ == "__main__":
    tables = {"theta": theta_table, "close": close_judges_table, "pairs": pairs_table}
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or tables:
        print(tables[name]().round(3).to_string(), end="\n\n", flush=True)
