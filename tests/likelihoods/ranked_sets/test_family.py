import pickle
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from scipy.special import softmax

import bayesrank as br
from bayesrank.cli.models import MALLOWS
from bayesrank.likelihoods.ranked_sets.likelihood import log_probs
from tests import brute_force as brute
from tests.posteriors import QUIET, assert_mean, midpoints, mostly_slow
from tests.ranked_sets import order_prob

LOW, HIGH = br.datasets.load("spray_low"), br.datasets.load("spray_high")
BOTH = br.RankedSetSample.from_groups({"low": LOW, "high": HIGH})
FIELD = br.RankedSetSample.from_long(
    pd.DataFrame(
        [
            (cycle, rank, value)
            for cycle, units in enumerate(
                [
                    [(1, 2.0), (2, 2.0), (3, 5.0)],
                    [(1, 3.0), (3, 1.0)],
                    [(1, 1.0), (3, 2.5), (3, 6.0), (2, 4.0)],
                    [(1, 1.5), (2, 3.5), (3, 7.0)],
                ]
            )
            for rank, value in units
        ],
        columns=["cycle", "rank", "value"],
    )
)
FIELD_ORDERS = [[(1, 2, 3), (2, 1, 3)], [(3, 1)], [(1, 3, 2, 3)], [(1, 2, 3)]]
OPTIONS = {"random_seed": 1, **QUIET}


def assert_matches(draws, grid, weights):
    mean = np.sum(weights * grid)
    assert_mean(draws, mean, np.sqrt(np.sum(weights * (grid - mean) ** 2)))


@cache
def spray_fit():
    family = br.RSSModel("footrule", theta=pm.Exponential.dist(1))
    return family.fit(BOTH, draws=2000, **OPTIONS)


def test_spray_posteriors():
    fit = spray_fit()
    theta = fit.idata.posterior["theta"]
    for group, mean, sd in (("low", 1.547, 0.981), ("high", 2.239, 1.087)):
        own = theta.sel(group=group)
        assert_mean(own, mean, sd)
        assert_mean((own - mean) ** 2, sd**2, float(((own - mean) ** 2).std()))
    is_better = theta.sel(group="high") > theta.sel(group="low")
    assert_mean(is_better, 0.728, 0.445)
    assert fit.probability_better().loc["high", "low"] == pytest.approx(float(is_better.mean()))
    assert "not finite for high:" in repr(fit)
    assert fit.diagnose().ok


def test_derived_quantities_follow_each_draw():
    fit = spray_fit()
    draw = fit.idata.posterior.dataset.isel(chain=1, draw=7).sel(group="high")
    rankings = brute.all_rankings(5)
    probs = softmax(-float(draw["theta"]) * np.abs(rankings - np.arange(1, 6)).sum(axis=1))
    assert float(draw["p_perfect"]) == pytest.approx(probs.max())
    assert float(draw["errors"][0, 2]) == pytest.approx(probs[rankings[:, 2] == 1].sum())
    assert fit.error_matrix().index[0] == ("low", 1)
    assert fit.error_matrix().loc["high"].loc[1, 1] > fit.error_matrix().loc["low"].loc[1, 1]
    new = fit.predict(3000, random_seed=0)
    for name in ("low", "high"):
        expected = fit.error_matrix().loc[name] @ np.arange(1, 6) / 6
        np.testing.assert_allclose(new.select(name).measurements.mean(axis=0), expected, atol=0.02)
    assert pickle.loads(pickle.dumps(fit)).summary().equals(fit.summary())
    with pytest.raises(TypeError, match="no items"):
        fit.consensus()


def test_spray_maxima():
    low = br.RSSModel("footrule").mle(LOW)
    assert (low.params["theta"], low.finite) == (pytest.approx(1.133, abs=5e-4), True)
    assert low.log_likelihood == pytest.approx(-15.9275, abs=5e-5)
    assert low.lrs == pytest.approx(2 * (-15.9275 + 5 * np.log(120)), abs=1e-3)
    printed = br.RSSModel("footrule", theta=0.494).mle(LOW)
    assert printed.log_likelihood == pytest.approx(-17.48, abs=5e-3)
    below, above = (
        br.RSSModel("footrule", theta=low.params["theta"] + x).mle(LOW).log_likelihood
        for x in (-1e-3, 1e-3)
    )
    information = (2 * low.log_likelihood - below - above) / 1e-6
    assert low.standard_errors["theta"] == pytest.approx(information**-0.5, rel=1e-3)
    with pytest.warns(br.DiagnosticWarning, match="not finite for high"):
        both = br.RSSModel("footrule").mle(BOTH)
    np.testing.assert_allclose(both.params["theta"], [1.133, np.inf], atol=5e-4)
    assert both.log_likelihood == pytest.approx(-15.9275 - 8.5715, abs=1e-4)
    assert not both.finite


def test_population_maximum_under_random_ranking_is_the_ordinary_one():
    values = LOW.measurements.ravel()
    normal = br.RSSModel(errors="random", fraction=1, population="normal").mle(LOW)
    assert normal.params["mu"] == pytest.approx(values.mean())
    assert normal.standard_errors["mu"] == pytest.approx(values.std() / 5, rel=1e-4)
    gamma = br.RSSModel(errors="random", fraction=1, population="gamma").mle(LOW)
    assert gamma.params["sigma"] == pytest.approx(
        stats.gamma(*stats.gamma.fit(values, floc=0)).std(), rel=1e-5
    )


ERRORS = {name: {"distance": name} for name in MALLOWS} | {
    name: {"errors": name} for name in ("bivariate_normal", "random", "inverse", "neighbor")
}


@pytest.mark.parametrize("options", mostly_slow(ERRORS, "bivariate_normal"))
def test_field_data_give_the_exact_posterior_and_loo(options):
    name = {"bivariate_normal": "rho", None: "theta"}.get(options.get("errors"), "fraction")
    prior, grid = pm.Uniform.dist(0, top := 3 if name == "theta" else 1), midpoints(0, top, 100)
    # With these draws, the tolerance on log_prob is 4.5 of its Monte Carlo standard errors.
    fit = br.RSSModel(**options, **{name: prior}).fit(FIELD, draws=9000, **OPTIONS)
    matrices = [br.error_matrix(3, **options, **{name: x}) for x in grid]
    probs = np.array(
        [[sum(order_prob(x, q) for x in orders) for orders in FIELD_ORDERS] for q in matrices]
    )
    weights = softmax(np.log(probs).sum(axis=1))
    assert_matches(fit.idata.posterior[name], grid, weights)
    np.testing.assert_allclose(fit.log_prob(FIELD), np.log(weights @ probs), atol=0.03)
    with warnings.catch_warnings(action="ignore", category=br.DiagnosticWarning):
        score = br.loo(fit, refit=True, random_seed=1)
    np.testing.assert_allclose(score.elpd_i, -np.log(weights @ (1 / probs)), atol=0.1)


@pytest.mark.parametrize("name", mostly_slow(["normal", "lognormal", "gamma"], "gamma"))
def test_the_population_has_the_exact_posterior(name):
    low, high = (0, 3) if name == "lognormal" else (1, 8)
    priors = {"mu": pm.Uniform.dist(low, high), "sigma": pm.Uniform.dist(0.2, high / 2)}
    fit = br.RSSModel(errors="random", population=name, **priors).fit(FIELD, **OPTIONS)
    axes = midpoints(low, high, 70), midpoints(0.2, high / 2, 70), midpoints(0, 1, 30)
    mu, sigma, fraction = np.meshgrid(*axes, indexing="ij")
    source = {
        "normal": stats.norm(mu, sigma),
        "lognormal": stats.lognorm(sigma, scale=np.exp(mu)),
        "gamma": stats.gamma((mu / sigma) ** 2, scale=sigma**2 / mu),
    }[name]
    with np.errstate(divide="ignore"):
        each = np.array(
            [
                source.logpdf(x)
                + np.log(fraction + (1 - fraction) * stats.beta(rank, 4 - rank).pdf(source.cdf(x)))
                for rank, x in FIELD.to_frame()[["rank", "value"]].values
            ]
        )
    weights, posterior = softmax(each.sum(axis=0)), fit.idata.posterior
    for variable, grid in (("mean", source.mean()), ("sigma", sigma), ("fraction", fraction)):
        assert_matches(posterior[variable], grid, weights)
    upper = fit.quantiles(0.9).iloc[0]
    assert abs(upper["mean"] - np.sum(weights * source.ppf(0.9))) < 4.5 * upper["mcse_mean"]
    fitted = np.log((np.exp(each) * weights).sum(axis=(1, 2, 3)))
    np.testing.assert_allclose(fit.log_prob(FIELD), fitted, atol=0.04)
    assert br.loo(fit, refit=True, random_seed=1).n_data_points == 12


@pytest.mark.parametrize("name", ["normal", "lognormal", "gamma"])
@pytest.mark.parametrize("shared", [False, True])
def test_the_graph_and_the_scores_are_one_likelihood(name, shared):
    theta, mu = np.array([0.4, 2.0]), np.array([3.0, 3.0 if shared else 4.0])
    family = br.RSSModel(
        population=name, shared_population=shared, theta=theta, mu=3 if shared else mu, sigma=2
    )
    model = family.build(BOTH)
    draws = {"errors": br.marginals(theta, 5)[None], "mu": mu[None], "sigma": np.full((1, 2), 2.0)}
    [in_graph] = model.compile_logp(sum=False, mode="FAST_COMPILE")({})
    np.testing.assert_allclose(in_graph, log_probs(family.specify(BOTH).units, draws, name)[0])
    assert np.isfinite(pm.draw(model["y"], random_seed=0, mode="FAST_COMPILE")).all()


def test_compare_takes_one_kind_of_unit():
    perfect = br.RSSModel(errors="perfect").fit(BOTH, **OPTIONS)
    fixed = br.RSSModel(errors="perfect", population="normal", mu=15, sigma=10).fit(BOTH, **OPTIONS)
    expected = sum(np.log(order_prob(order, np.eye(5))) for order in BOTH.orderings)
    for ic in ("loo", "waic"):
        with warnings.catch_warnings(action="ignore", category=br.DiagnosticWarning):
            table = br.compare({"perfect": perfect, "footrule": spray_fit().idata}, ic)
        assert table.loc["perfect", "elpd"] == pytest.approx(expected)
    with pytest.raises(br.DataError, match=r"order of a cycle.*measurement"):
        br.compare({"order": perfect, "values": fixed})
    with pytest.raises(br.DataError, match="different data"):
        br.compare({x: perfect.family.fit(BOTH.select(x), **OPTIONS) for x in BOTH.groups})
    assert br.kfold(perfect.family, BOTH, 2, progressbar=False).elpd == pytest.approx(expected)
    assert list(br.fit_many({"p": perfect.family}, BOTH, progressbar=False)) == ["p"]


@pytest.mark.slow
def test_the_normal_approximation_says_when_it_fails():
    def fit(theta, prior):
        data = br.simulate_rss(br.marginals(theta, 8, "footrule"), 10, random_seed=0)
        return br.RSSModel("footrule", method="normal", theta=prior).fit(data, **OPTIONS)

    assert 0 < fit(0.05, pm.Uniform.dist(0, 0.1)).approximation_error < 0.05
    with pytest.warns(br.ApproximationWarning, match='method="exact"'):
        fit(1.5, pm.Uniform.dist(0.5, 2))


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_default_priors_follow_the_units_of_measurement(scale):
    data = br.simulate_rss(br.error_matrix(4, theta=1.5), 50, stats.norm(1000, 2), random_seed=0)
    scaled = br.RankedSetSample(data.measurements * scale)
    summary = br.RSSModel(population="normal").fit(scaled, **OPTIONS).summary()
    for name, true in {"mean": 1000 * scale, "sd": 2 * scale, "theta": 1.5}.items():
        assert abs(summary.loc[name, "mean"] - true) < 3.5 * summary.loc[name, "sd"]
    assert summary.loc["mean", "sd"] < 2 * scale / np.sqrt(200)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"errors": "sloppy"}, "Choose one of"),
        ({"population": "cauchy"}, "Choose one of"),
        ({"errors": "random", "theta": 1}, "have fraction, not theta"),
        ({"theta": -1}, "0 or more"),
        ({"theta": pm.Normal.dist(2, 1)}, "prior of theta"),
        ({"errors": "bivariate_normal", "rho": 1.2}, "from 0 to 1"),
        ({"method": "normal"}, "footrule, spearman and lee"),
        ({"mu": 3}, "need a population"),
        ({"population": "gamma", "mu": pm.Normal.dist()}, "positive"),
    ],
)
def test_refuses_options(options, message):
    with pytest.raises(ValueError, match=message):
        br.RSSModel(**options)


@pytest.mark.parametrize(
    ("population", "table", "message"),
    [
        (None, [[1, np.nan], [np.nan, 2]], "No cycle has two.*population"),
        (None, [[0] * 11 + [1]], "11 tied.*population"),
        (None, [range(26)], "too long.*population"),
        ("gamma", [[1, 2], [0, 3]], 'Cycle 2, judged rank 1.*"normal"'),
        ("normal", [[1, 1]], "two different"),
    ],
)
def test_names_the_model_that_takes_the_data(population, table, message):
    with pytest.raises(br.DataError, match=message):
        br.RSSModel(population=population).build(br.RankedSetSample(table))


def test_warns_of_reversed_ranks_and_of_many_ties():
    with pytest.warns(br.DataWarning, match="reverse the ranks"):
        br.RSSModel().build(br.RankedSetSample(LOW.measurements[:, ::-1]))
    rounded = br.RankedSetSample(
        br.simulate_rss(np.eye(3), 100, random_seed=0).measurements.round()
    )
    with pytest.warns(br.ApproximationWarning, match="are tied"):
        fit = br.RSSModel(theta=1).fit(rounded, draws=10, **OPTIONS)
    assert "flatters the ranking" in repr(fit)


def test_folds_keep_each_groups_own_values_and_every_judged_rank():
    data = br.RankedSetSample(np.vstack([LOW.measurements, HIGH.measurements]), ["a", "b"] * 5)
    family = br.RSSModel(theta=[5, 0.1], population="normal", mu=[10, 20], sigma=10)
    scores = br.kfold(family, data, 3, draws=10, progressbar=False)
    np.testing.assert_allclose(scores.elpd_i, family.fit(data, draws=10, **OPTIONS).log_prob(data))
    assert len(set(family.specify(data).strata)) == 10
    assert family.specify(data).take(np.arange(50) >= 5).groups == ("a", "b")
    with pytest.raises(br.DataError, match="one for each group"):
        family.mle(LOW)


def test_an_approximation_that_cannot_be_measured_says_so():
    data = br.simulate_rss(np.full((21, 21), 1 / 21), 2, random_seed=0)
    with pytest.warns(br.ApproximationWarning, match="cannot be measured"):
        br.RSSModel("lee", method="normal", theta=0.01).fit(data, draws=10, **OPTIONS)
