"""What is calibrated: each family, and each way of sampling, on the rows that call for it."""

import numpy as np
import pymc as pm

import bayesrank as br
from validation.calibration.designs import PooledCovariates, RankedSets
from validation.calibration.simulation import Case, by_pymc, counting_twice


def complete(ranks: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return ranks


def top_k(ranks: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.minimum(ranks, rng.integers(2, ranks.shape[1] + 1, (len(ranks), 1)))


def subsets(ranks: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each judge sees half the items, rounded up."""
    n_items = ranks.shape[1]
    seen = rng.permuted(np.tile(np.arange(n_items) < n_items / 2, (len(ranks), 1)), axis=1)
    return seen * (np.argsort(np.argsort(np.where(seen, ranks, np.inf))) + 1)


def mixed(ranks: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Complete rows, top-k rows, subsets, and rows with a tie for first place, in turn."""
    forms = np.array([ranks, top_k(ranks, rng), subsets(ranks, rng), ranks - (ranks == 2)])
    return forms[np.arange(len(ranks)) % 4, np.arange(len(ranks))]


_SMOOTH = ("kendall", "footrule", "spearman")
_RUGGED = ("chebyshev", "cayley", "ulam", "hamming", "lee")
_PAIR = [("1", "2")]
CONTROL = "biased on purpose"
CASES = {
    CONTROL: Case(br.MallowsModel(), top_k, sampler=counting_twice),
    "Kendall, one table": Case(br.MallowsModel(), top_k, 10),
    "footrule, one table": Case(br.MallowsModel("footrule"), complete, 10),
    **{f"Mallows, {name}": Case(br.MallowsModel(name), mixed) for name in _SMOOTH},
    **{f"Mallows, {name}": Case(br.MallowsModel(name), mixed, 4) for name in _RUGGED},
    "Mallows, antimode": Case(br.MallowsModel("lee", antimode=True), complete),
    "Mallows, sampled completions": Case(br.MallowsModel("footrule"), subsets, 8, 20),
    **{
        f"generalized Mallows, {name}": Case(br.GeneralizedMallowsModel(name), rows)
        for name, rows in (("kendall", top_k), ("indicator", top_k), ("cayley", mixed))
    },
    "generalized Mallows, pooled": Case(br.GeneralizedMallowsModel(pooling="partial"), top_k),
    "ISR": Case(br.ISRModel(), mixed, 4),
    "ISR, screened moves": Case(br.ISRModel(), complete, 8, 20),
    "Plackett–Luce": Case(br.PlackettLuceModel(), mixed),
    "Plackett–Luce, listed rows": Case(br.PlackettLuceModel(), subsets, 12, 20),
    "Plackett–Luce, covariate and groups": PooledCovariates(),
    "Thurstone": Case(br.ThurstoneModel(), mixed, 4),
    "Thurstone, scales": Case(br.ThurstoneModel("logistic", scale=True), top_k, 4),
    "Thurstone, correlated": Case(br.ThurstoneModel(correlated=True), top_k, 3),
    "Marginals": Case(br.MarginalsModel(), mixed, 4),
    "Spearman score": Case(br.ScoreModel("spearman"), mixed),
    "Kendall score": Case(br.ScoreModel("kendall"), mixed, 4),
    "nested logit": Case(br.NestedLogitModel(_PAIR), top_k, 3),
    "cross-nested logit": Case(br.CrossNestedLogitModel(), top_k, 3),
    "bivariate logistic": Case(br.BivariateLogisticModel(), top_k, 3),
    "Morgenstern": Case(br.MorgensternModel(pairs=_PAIR), mixed, 4),
    "Plackett hierarchy": Case(br.PlackettHierarchyModel(2), mixed, 4),
    "additive": Case(br.AdditiveModel(1), mixed, 4),
    "ranked sets, the order alone": RankedSets(br.RSSModel("footrule")),
    "ranked sets, a population": RankedSets(
        br.RSSModel(population="normal", mu=pm.Normal.dist(), sigma=pm.LogNormal.dist(0, 0.5))
    ),
    "two Kendall classes": Case(br.MallowsModel(classes=2), top_k, 4, 30),
    "two Plackett–Luce classes": Case(br.PlackettLuceModel(classes=2), top_k, 4, 30),
    "Hamming and a noise class": Case(br.MallowsModel("hamming", noise_class=True), mixed, 4, 30),
    "pm.sample, whole chain": Case(br.MallowsModel(), mixed, sampler=by_pymc),
    "pm.sample, ladder and sweep": Case(
        br.MallowsModel("cayley", theta=pm.Weibull.dist(2, 1)), top_k, sampler=by_pymc
    ),
    "pm.sample, search and local moves": Case(br.GeneralizedMallowsModel(), top_k, 4, 12, by_pymc),
}
