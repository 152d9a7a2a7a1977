"""The families of Dansie (1988), beyond the thesis's own examples."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats

import bayesrank as br
from tests import brute_force as brute
from tests import utilities
from tests.posteriors import QUIET, assert_mean

UTILITY = np.array([0.6, -0.2, 0.1, -0.5])


def judges(values, k=None):
    ranks = utilities.ranks_of(values)
    ranks = ranks if k is None else brute.top_k(ranks, k)
    return br.Rankings.from_ranks(ranks, items=list("abcde")[: ranks.shape[1]])


def assert_recovered(result, **truth):
    for name, values in truth.items():
        errors = result.standard_errors[name]
        assert np.max(errors) < 0.03
        assert (np.abs(result.params[name] - values) < 4 * errors).all()


def test_scales_are_recovered_from_top_k_rows():
    rng, scale = np.random.default_rng(0), np.exp([0.4, -0.3, 0.0, -0.1])
    values = utilities.independent(rng, 60_000, UTILITY, "logistic", scale)
    data = judges(values, rng.integers(1, 4, len(values)))
    assert_recovered(
        br.ThurstoneModel("logistic", scale=True).mle(data), utility=UTILITY, scale=scale
    )


def test_any_covariance_is_recovered_in_its_identified_form():
    rng = np.random.default_rng(1)
    loadings = rng.normal(size=(4, 4))
    cov = loadings @ loadings.T + np.eye(4)
    data = judges(rng.multivariate_normal(UTILITY + 7, cov, 60_000))
    variances = (np.add.outer(np.diag(cov), np.diag(cov)) - 2 * cov)[np.triu_indices(4, 1)]
    assert_recovered(
        br.ThurstoneModel(correlated=True).mle(data),
        utility=UTILITY * np.sqrt(2 / variances.mean()),
        association=1 - variances / variances.mean(),
    )


def test_several_nests_are_recovered_and_the_rule_reports_its_error():
    rng, utility = np.random.default_rng(2), np.append(UTILITY, 0)
    data = judges(utilities.nested_logit(rng, 3000, utility, 0.4, [[0, 3], [1, 2, 4]]))
    result = br.NestedLogitModel([("a", "d"), ("b", "c", "e")]).mle(data)
    assert_recovered(result, utility=utility, association=0.4)
    assert "quasi-Monte Carlo rule on 4,096 points. Its error" in result.notes[0]
    with pytest.warns(br.ApproximationWarning, match="points=64"):
        br.NestedLogitModel([("a", "d"), ("b", "c", "e")], points=16).mle(data)


def test_the_hierarchy_runs_from_plackett_luce_to_the_saturated_model():
    data = br.datasets.load("cars4")
    first, second, third = (br.PlackettHierarchyModel(order).mle(data) for order in (1, 2, 3))
    assert first.log_likelihood == pytest.approx(br.PlackettLuceModel().mle(data).log_likelihood)
    assert first.r2 < second.r2 < third.r2 == pytest.approx(1)


def test_the_additive_posterior_is_dirichlet():
    data = br.Rankings.from_ranks(brute.all_rankings(4)[[0, 1, 7, 20]], counts=[5, 2, 1, 3])
    fit = br.AdditiveModel(order=1).fit(data, random_seed=1, **QUIET)
    exact = stats.dirichlet(1 + (data.ranks == 1).sum(axis=0))
    for item, (mean, variance) in enumerate(zip(exact.mean(), exact.var(), strict=True)):
        assert_mean(fit.idata.posterior["effect_1"][..., item], mean - 1 / 4, np.sqrt(variance))
    expected = np.log(exact.mean()[np.argmin(data.ranks, axis=1)] / 6)
    np.testing.assert_allclose(fit.log_prob(data), expected, atol=0.05)


@pytest.mark.parametrize(
    "family",
    [
        br.ThurstoneModel(correlated=True),
        br.ThurstoneModel(correlated=[("a", "b"), ("a", "c"), ("b", "c")]),
        br.ThurstoneModel(scale=pm.HalfNormal.dist(1)),
        br.MorgensternModel(),
        br.AdditiveModel(3),
        br.PlackettHierarchyModel(3, interaction=pm.Laplace.dist(0, 1)),
    ],
    ids=repr,
)
def test_every_point_that_a_sampler_can_reach_is_a_distribution(family):
    model = family.build(br.Rankings.from_ranks(brute.all_rankings(4), items=list("abcd")))
    logp = model.compile_fn(model.logp(model["y"], sum=False)[0], mode="FAST_COMPILE")
    rng = np.random.default_rng(3)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        shapes = {name: x.shape for name, x in model.initial_point().items()}
    for _ in range(5):
        point = {name: rng.normal(size=shape) for name, shape in shapes.items()}
        assert np.exp(logp(point)).sum() == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    ("make", "data", "message"),
    [
        (br.BivariateLogisticModel, "cars4", "only for three items, and there are 4"),
        (br.CrossNestedLogitModel, "words", "only for three items, and there are 5"),
        (br.NestedLogitModel, "cars4", "nests="),
        (lambda: br.NestedLogitModel(["abc"]), "council", "list of groups"),
        (lambda: br.NestedLogitModel([tuple("abc")]), "council", "only rescales"),
        (lambda: br.ThurstoneModel(correlated=[("a", "z")]), "council", r"names \['z'\]"),
        (lambda: br.ThurstoneModel(correlated=map(tuple, ["ab", "bc", "ac"])), "council", "redund"),
        (lambda: br.ThurstoneModel(correlated=True, scale=True), "council", "covers both"),
        (lambda: br.ThurstoneModel("gumbel", correlated=True), "council", "normal noise"),
        (lambda: br.MorgensternModel(association=(0.9, 0.9)), "council", "weak enough"),
        (lambda: br.PlackettHierarchyModel(3), "council", "from 1 to 2"),
    ],
)
def test_a_model_that_does_not_suit_the_data_says_why(make, data, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make().build(br.datasets.load(data))
