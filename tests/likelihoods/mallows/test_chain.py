"""The compiled Mallows chain, through ``fit`` and through a plain ``pm.sample()``."""

import itertools
import warnings

import numpy as np
import pymc as pm
import pytensor
import pytest

import bayesrank as br
from bayesrank.inference.scalar_prior import ScalarPrior, log_prior
from bayesrank.inference.scalar_priors import as_scalar_prior
from bayesrank.likelihoods.mallows.posterior import MallowsPosterior
from bayesrank.likelihoods.mallows.sweeps import CenterPrior
from tests import brute_force as brute
from tests.inference.steps.test_ranking_step import ROWS, log_likelihoods
from tests.posteriors import (
    QUIET,
    assert_centers,
    assert_mallows,
    assert_mean,
    midpoints,
    mostly_slow,
    sample,
)

PRIORS = {
    "exponential": (pm.Exponential, (2.5,), 0, 8),
    "gamma": (pm.Gamma, (3, 4), 0, 8),
    "half-normal": (pm.HalfNormal, (0.7,), 0, 5),
    "normal": (pm.Normal, (0.2, 0.6), -4, 5),
    "laplace": (pm.Laplace, (0.2, 0.3), -6, 6),
    "log-normal": (pm.LogNormal, (-0.5, 0.4), 0, 6),
    "uniform": (pm.Uniform, (0.25, 1.5), 0, 2),
}


def log_densities(kind, parameters, thetas):
    return pm.logp(kind.dist(*parameters), thetas).eval(mode="FAST_COMPILE")


@pytest.mark.parametrize("name", PRIORS)
def test_a_recognized_prior_has_pymcs_density(name):
    kind, parameters, *_ = PRIORS[name]
    thetas, prior = midpoints(-2, 4, 37), as_scalar_prior(kind.dist(*parameters))
    found, expected = (
        np.array([log_prior(prior, x) for x in thetas]),
        log_densities(kind, parameters, thetas),
    )
    np.testing.assert_allclose(found - found.max(), expected - expected.max(), atol=1e-6)
    assert np.isfinite(log_prior(prior, prior.start))


def test_other_priors_are_left_to_pymc():
    unknown = (
        pm.HalfCauchy.dist(1),
        pm.Exponential.dist(pm.Gamma.dist(2, 2)),
        pm.Normal.dist([0, 1]),
    )
    assert [as_scalar_prior(x) for x in unknown] == [None] * 3


@pytest.mark.parametrize("case", mostly_slow(PRIORS, "gamma", "uniform"))
def test_each_prior_gives_the_exact_posterior_by_both_routes(case):
    kind, parameters, low, high = case
    thetas = midpoints(low, high, 1600)
    exact = brute.mallows_posterior(
        ROWS, "footrule", thetas, log_densities(kind, parameters, thetas)
    )
    family = br.MallowsModel("footrule", theta=kind.dist(*parameters))
    data = br.Rankings.from_ranks(ROWS, unranked="unseen")
    assert_mallows(family.fit(data, random_seed=1, **QUIET).idata, exact, thetas)
    idata = sample(family.build(data))
    assert "energy" not in idata.sample_stats
    assert_mallows(idata, exact, thetas)


@pytest.mark.slow
@pytest.mark.parametrize("choice", ["options", "step"])
def test_whoever_asks_for_nuts_gets_it(choice):
    thetas = midpoints(0, 10)
    with pm.Model() as model:
        theta = pm.Exponential("theta", 2)
        br.Mallows("y", br.Permutation("center", 4), theta, observed=ROWS)
        options = {"target_accept": 0.9} if choice == "options" else {"step": pm.NUTS([theta])}
    idata = sample(model, **options)
    assert "energy" in idata.sample_stats
    assert_mallows(idata, brute.mallows_posterior(ROWS, "kendall", thetas, -2 * thetas), thetas)


def test_theta_may_come_first_and_the_model_may_be_passed_by_name():
    thetas = midpoints(0, 10)
    with pm.Model() as model:
        theta = pm.Exponential("theta", 2)
        br.Mallows("y", br.Permutation("center", 4), theta, observed=ROWS)
    idata = pm.sample(model=model, chains=2, tune=300, random_seed=1, quiet=True, **QUIET)
    assert "energy" not in idata.sample_stats
    assert_mallows(idata, brute.mallows_posterior(ROWS, "kendall", thetas, -2 * thetas), thetas)


def is_tempered(rows, distance, **changes):
    target = br.MallowsModel(distance)._target(br.Rankings.from_ranks(rows))
    return MallowsPosterior(
        target._replace(**changes), ScalarPrior.of(1, rate=1), None, 0
    ).is_tempered


def test_only_a_posterior_of_one_piece_goes_without_the_ladder():
    rows = br.datasets.load("words").ranks
    assert not any(is_tempered(rows, name) for name in ("kendall", "footrule", "spearman"))
    assert not is_tempered(np.repeat(rows, 1000, axis=0), "kendall")
    assert is_tempered(rows, "cayley")
    assert is_tempered(rows, "kendall", prior=CenterPrior(0, rows[0].copy(), 0.5))


@pytest.mark.parametrize(
    "camps",
    [
        # Three pairs of items, each preferred to the next. Level ground joins the peaks.
        [np.roll(np.arange(1, 7), turn) for turn in (0, 2, 4)],
        # Two best centres, from each of which every insertion leads down.
        [[6, 1, 3, 5, 4, 2], [2, 3, 1, 5, 4, 6], [2, 3, 6, 1, 5, 4]],
    ],
)
def test_camps_that_run_in_a_circle_are_weighed(camps):
    rows = np.repeat(camps, [200, 200, 201], axis=0)
    assert is_tempered(rows, "kendall")
    exact = np.exp((logs := log_likelihoods(rows, 0.1, "kendall")) - logs.max())
    fit = br.MallowsModel(theta=0.1).fit(br.Rankings.from_ranks(rows), random_seed=1, **QUIET)
    assert_centers(fit.idata.posterior["center"], exact / exact.sum())


def test_a_fit_compiles_no_graph_and_owes_nothing_to_the_cores(monkeypatch):
    data, family = br.datasets.load("cinema"), br.MallowsModel("footrule")
    monkeypatch.setattr(pytensor, "function", lambda *args, **kwargs: pytest.fail("compiled"))
    with warnings.catch_warnings(action="ignore", category=br.DiagnosticWarning):
        one, two = (
            family.fit(data, draws=50, random_seed=3, cores=x).idata.posterior for x in (1, 2)
        )
    np.testing.assert_array_equal(one["theta"], two["theta"])
    assert len(np.unique(one["theta"][:, 0])) == 4


@pytest.mark.parametrize("shape", [0.3, 0.01])
def test_a_second_peak_at_zero_gets_its_exact_share(shape):
    indices = [51, 50, 48, 73, 34, 29, 29, 80, 18, 73, 28, 1, 25, 12, 30, 74, 6, 26, 34, 57]
    rows = np.array(list(itertools.permutations(range(1, 6))))[indices]
    edges = np.r_[np.linspace(-2000, -20, 2000)[:-1], np.linspace(-20, 3, 2301)]
    logs = (edges[1:] + edges[:-1]) / 2
    thetas = np.exp(logs)
    log_masses = shape * (logs - thetas) + np.log(np.diff(edges))
    exact = brute.mallows_posterior(rows, "kendall", thetas, log_masses)[:, logs < -2].sum()
    family = br.MallowsModel(theta=pm.Gamma.dist(shape, shape))
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = family.fit(br.Rankings.from_ranks(rows), random_seed=1, **QUIET)
    assert any("spike at 0" in str(x.message) for x in caught) == (shape == 0.01)
    is_low = fit.idata.posterior["theta"].values < np.exp(-2)
    assert_mean(is_low, exact, np.sqrt(exact * (1 - exact)))
