"""Both editions of the default priors: their densities, and how they do on data from elsewhere."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from scipy import stats
from scipy.special import softmax

import bayesrank as br
from bayesrank.inference.gibbs.reading import read_center_model
from bayesrank.inference.gibbs.step import GibbsStep
from bayesrank.inference.scalar_prior import log_prior
from bayesrank.inference.scalar_priors import as_scalar_prior
from tests import brute_force as brute
from tests.class_spaces import has_kernel
from tests.posteriors import QUIET, assert_mean, mostly_slow
from validation.benchmarks.priors import mallows_judges, pair_scores, theta_at, theta_coverage

JUDGES = pd.DataFrame(
    {"age": np.arange(6.0), "town": list("xyzxyz"), "half": list("ppqqpq")}
    | {f"own_{item}": np.arange(6) % (at + 2) for at, item in enumerate("abc")}
)
THREE = br.Rankings.from_ranks(brute.all_rankings(3), list("abc")).with_covariates(JUDGES)
PRICES = pd.DataFrame({"price": [1, 2, 4]}, index=list("abc"))
SETS = br.RankedSetSample([[1.2, 2.5, 4.0], [0.7, 3.1, 2.9]])
# For three items: the theta at which Kendall's distance is expected to be 5% of 1.5; and the first
# edition's standard deviation of utilities.
SCALE, SIGMA = 3.28, 1 + np.log(3)
HALF_T = stats.t(3, scale=SCALE)
FIXED_UTILITY = {"utility": stats.norm(0, SIGMA)}
LEARNT_UTILITY = {"utility_spread": stats.t(4, scale=2)}
WITH_UTILITIES = {
    "luce": br.PlackettLuceModel(),
    "thurstone": br.ThurstoneModel(),
    "nested": br.NestedLogitModel(),
    "cross-nested": br.CrossNestedLogitModel(),
    "morgenstern": br.MorgensternModel(),
    "bivariate": br.BivariateLogisticModel(),
}
THETA = {"theta": stats.expon(scale=SCALE)}, {"theta": HALF_T}
# A family; and for each edition, the distribution of one entry of each of some variables.
DEFAULTS = {
    **{name: (x, FIXED_UTILITY, LEARNT_UTILITY) for name, x in WITH_UTILITIES.items()},
    "mallows": (br.MallowsModel(), *THETA),
    "antimode": (br.MallowsModel(antimode=True), {"theta": stats.laplace(0, SCALE)}, THETA[1]),
    "mallows classes": (
        br.MallowsModel(classes=2),
        *({"class_2::theta": x["theta"]} for x in THETA),
    ),
    "generalized": (br.GeneralizedMallowsModel(), *THETA),
    "pooled stages": (
        br.GeneralizedMallowsModel(pooling="partial"),
        {"common_theta": stats.expon(scale=SCALE), "spread": stats.norm(0, 0.5)},
        {"common_theta": HALF_T, "spread": stats.t(4, scale=0.5)},
    ),
    "ranked sets": (br.RSSModel(), *THETA),
    "equal": (
        br.PlackettLuceModel(equal=[("a", "c")]),
        {"raw_utility": stats.norm(0, SIGMA)},
        LEARNT_UTILITY,
    ),
    "luce classes": (
        br.PlackettLuceModel(classes=2),
        {"class_2::utility": stats.norm(0, SIGMA)},
        {"class_2::utility_spread": stats.norm(0, 2)},
    ),
    "scales": (
        br.ThurstoneModel(scale=True),
        {"log_scale": stats.norm(0, 0.5)},
        {"log_scale_spread": stats.t(4, scale=0.5)},
    ),
    "hierarchy": (
        br.PlackettHierarchyModel(),
        FIXED_UTILITY | {"raw_interaction_2": stats.norm()},
        LEARNT_UTILITY | {"interaction_2_spread": stats.t(4)},
    ),
    "covariates": (
        br.PlackettLuceModel(covariates="age", judge_item_covariates="own", group="town"),
        FIXED_UTILITY
        | dict.fromkeys(["raw_effect", "raw_judge_item_effect", "group_spread"], stats.norm()),
        LEARNT_UTILITY
        | dict.fromkeys(["effect_spread", "raw_judge_item_effect", "group_spread"], stats.t(4)),
    ),
    "item covariates": (
        br.PlackettLuceModel(item_covariates=PRICES),
        {"item_spread": stats.norm(0, SIGMA)},
        dict.fromkeys(["item_spread", "item_effect_spread"], stats.t(4, scale=2)),
    ),
    "item effects alone": (
        br.PlackettLuceModel(item_covariates=PRICES, item_spread=0),
        {"raw_item_effect": stats.norm(0, SIGMA)},
        {"item_effect_spread": stats.t(4, scale=2)},
    ),
    "two samples of scores": (
        br.ScoreModel(by="half"),
        dict.fromkeys(["theta", "difference"], stats.norm(0, np.sqrt(2))),
        dict.fromkeys(["theta_spread", "difference_spread"], stats.t(4, scale=2 * np.sqrt(3))),
    ),
    "kendall scores": (
        br.ScoreModel("kendall"),
        {"theta": stats.norm(0, np.sqrt(3))},
        {"theta_spread": stats.t(4, scale=2 * np.sqrt(3))},
    ),
}


def assert_prior(variable, reference):
    """Up to a constant, from near 0 to far out in the tail."""
    shape, gaps = variable.shape.eval(mode="FAST_COMPILE"), []
    for size in (0.01, 0.7, 4, 30):
        value = np.full(shape, size, float)
        if isinstance(variable.owner.op, pm.ZeroSumNormal.rv_type):
            value[..., 0] *= 1 - shape[-1]
        found = pm.logp(variable, value).eval(mode="FAST_COMPILE")
        gaps.append(found.sum() - reference.logpdf(value).sum())
    np.testing.assert_allclose(gaps, gaps[0], atol=1e-4)


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("name", DEFAULTS)
def test_each_edition_has_the_documented_densities(name, edition):
    family = DEFAULTS[name][0] if edition == 2 else replace(DEFAULTS[name][0], default_priors=1)
    model = family.build(SETS if isinstance(family, br.RSSModel) else THREE)
    for variable, reference in DEFAULTS[name][edition].items():
        assert_prior(model[variable], reference)


@pytest.mark.parametrize("edition", [0, 3, "1", 1.0, True, None])
@pytest.mark.parametrize("kind", [br.ISRModel, br.RSSModel, br.PlackettLuceModel])
def test_an_unknown_edition_is_refused(kind, edition):
    with pytest.raises(ValueError, match="default_priors is 2 for the present defaults, or 1"):
        kind(default_priors=edition)


@pytest.mark.parametrize(
    "prior", [pm.HalfStudentT.dist(3, 0.02), pm.StudentT.dist(2.5, -0.4, sigma=3)], ids=str
)
def test_compiled_code_weighs_a_student_t_as_pymc_does(prior):
    thetas = np.array([-50, -0.4, 1e-9, 0.03, 2, 1e6])
    found = np.array([log_prior(as_scalar_prior(prior), x) for x in thetas])
    expected = pm.logp(prior, thetas).eval(mode="FAST_COMPILE")
    np.testing.assert_allclose(found - found.max(), expected - expected.max(), atol=1e-6)


@pytest.mark.parametrize("antimode", [False, True])
def test_the_defaults_keep_the_compiled_routes(antimode):
    family = br.MallowsModel("footrule", antimode=antimode)
    assert read_center_model(family.build(THREE))
    assert read_center_model(br.GeneralizedMallowsModel().build(THREE))
    assert has_kernel(replace(family, classes=2), THREE)
    assert has_kernel(br.PlackettLuceModel(classes=2), THREE)
    with family.build(THREE) as model:
        assert GibbsStep.competence(model["theta"], True).name == "IDEAL"


@pytest.mark.parametrize("distance", mostly_slow(brute.DISTANCES, "spearman"))
def test_intervals_cover_the_theta_of_close_judges(distance):
    """Over several thetas: so few distances are likely that coverage jumps from one to the next."""
    thetas = [theta_at(distance, 14, mean_distance) for mean_distance in (0.5, 1, 2, 4)]
    cases = [(mallows_judges(distance, 14, theta, (400, 5)), theta) for theta in thetas]
    assert np.mean([theta_coverage(distance, *case, 2) for case in cases]) > 0.9
    if distance == "spearman":
        assert np.mean([theta_coverage(distance, *case, 1) for case in cases]) < 0.9


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesrank.errors.ApproximationWarning")
def test_intervals_cover_a_spearman_theta_of_1_at_50_items():
    ranks = mallows_judges("spearman", 50, 1.0, (200, 5))
    assert theta_coverage("spearman", ranks, 1.0, 1) == 0
    assert theta_coverage("spearman", ranks, 1.0, 2) > 0.9


UNANIMOUS = br.Rankings.from_ranks([[2, 4, 1, 3]], counts=[10])
TAILS = {
    **{name: br.MallowsModel(name) for name in brute.DISTANCES},
    "antimode": br.MallowsModel("hamming", antimode=True),
    "generalized": br.GeneralizedMallowsModel(pooling="equal"),
}


@pytest.mark.parametrize("family", mostly_slow(TAILS, "spearman"))
def test_unanimous_judges_give_the_tail_of_the_prior_with_a_clean_diagnosis(family):
    distance, thetas = getattr(family, "distance", "kendall"), np.geomspace(0.01, 1e5, 4000)
    prior = br.MallowsModel(distance).build(UNANIMOUS)["theta"]
    scale = prior.owner.inputs[-1].eval(mode="FAST_COMPILE")
    sums = np.exp(-np.outer(thetas, brute.distances_from([1, 2, 3, 4], distance))).sum(axis=1)
    weights = softmax(stats.t(3, scale=scale).logpdf(thetas) + np.log(thetas) - 10 * np.log(sums))

    fit = family.fit(UNANIMOUS, random_seed=1, **QUIET)
    draws = fit.idata.posterior["theta"].values.reshape(4, 1000, -1)[..., 0]
    for share in (0.05, 0.5, 0.97):
        quantile = thetas[np.searchsorted(weights.cumsum(), share)]
        assert_mean(draws < quantile, share, np.sqrt(share * (1 - share)))
    mean = weights @ thetas
    assert_mean(draws, mean, np.sqrt(weights @ (thetas - mean) ** 2))


@pytest.mark.parametrize("distance", mostly_slow(brute.DISTANCES, "kendall"))
def test_the_likelihood_is_right_far_out_in_the_tail(distance):
    rows = np.array([[1, 2, 3, 4, 5], [1, 2, 3, 3, 3], [1, 2, 2, 4, 5], [1, 0, 2, 0, 3]])
    rows, center = np.vstack([rows, np.where(rows, rows[:, ::-1], 0)[:2]]), np.arange(1, 6)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        for theta in (300.0, 1e6, -300.0, -1e6):
            found = pm.logp(br.Mallows.dist(center, theta, distance), rows).eval()
            expected = brute.row_log_probs(rows, brute.mallows(center, theta, distance))
            np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesrank.errors.DataWarning")
def test_sparse_pairs_are_not_inflated():
    """Two data sets of 300 items have standard errors of about 0.01 in each of these."""
    utilities = np.random.default_rng(0).normal(size=(2, 300))
    scores = pd.DataFrame(
        pair_scores(br.PlackettLuceModel(), x, 1500, seed) for seed, x in enumerate(utilities)
    ).mean()
    assert scores["rank coverage"] > 0.92
    assert scores["true"] / scores["calls"] > scores["claimed"] / scores["calls"] - 0.03
    assert scores["log score"] > np.log(0.5) + 0.04
