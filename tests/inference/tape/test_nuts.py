"""The sampler, against posteriors that are known exactly."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats
from scipy.special import log_expit, softmax

import bayesrank as br
from bayesrank.inference.sampling import sample
from bayesrank.results.mixing import mean_ess
from tests.posteriors import QUIET, assert_mean, midpoints, mostly_slow

# Wins of the row's item over the column's.
CONTESTS = {
    "always loses": [[0, 300, 500], [200, 0, 500], [0, 0, 0]],
    "unanimous": [[0, 1000, 1000], [0, 0, 1000], [0, 0, 0]],
    "one judge": [[0, 1, 0], [0, 0, 0], [0, 0, 0]],
    "disconnected": [[0, 600, 0], [400, 0, 0], [0, 0, 0]],
}


def draw(model, draws=1000, tune=500, chains=4, cores=1, target_accept=None):
    idata = sample(lambda: (model, [], {}), draws, tune, chains, cores, 1, False, target_accept)
    assert idata.posterior.attrs["inference_library"] == "bayesrank"
    return idata


def assert_quantiles(chains, quantile):
    for share in (0.02, 0.25, 0.5, 0.75, 0.98):
        assert_mean(chains < quantile(share), share, np.sqrt(share * (1 - share)))


@pytest.mark.filterwarnings("ignore::bayesrank.errors.DataWarning")
@pytest.mark.parametrize("wins", mostly_slow(CONTESTS, "always loses"))
def test_skewed_posteriors_equal_quadrature(wins):
    wins = np.array(wins)
    first, second = np.meshgrid(midpoints(-16, 16, 1600), midpoints(-20, 20, 400))
    gaps = np.stack([first / 2, -first / 2, second]).reshape(3, -1)
    utilities = gaps - gaps.mean(axis=0)
    log_weights = -(utilities**2).sum(axis=0) / (2 * (1 + np.log(3)) ** 2)
    rows = np.zeros((np.count_nonzero(wins), 3), int)
    for row, (winner, loser) in zip(rows, np.argwhere(wins), strict=True):
        row[[winner, loser]] = 1, 2
        log_weights += wins[winner, loser] * log_expit(utilities[winner] - utilities[loser])
    weights = softmax(log_weights)

    data = br.Rankings.from_ranks(rows, counts=wins[wins > 0], unranked="unseen")
    # A learnt spread would leave these posteriors without the moments that are checked.
    fit = br.PlackettLuceModel(default_priors=1).fit(data, draws=10_000, random_seed=1, **QUIET)
    draws = fit.idata.posterior["utility"].values
    for contrast in [*np.eye(3), np.array([1, -1, 0])]:
        middle = weights @ (contrast @ utilities)
        for power in (1, 2, 3):
            exact = (contrast @ utilities - middle) ** power
            sd = np.sqrt(weights @ (exact - weights @ exact) ** 2)
            assert_mean((draws @ contrast - middle) ** power, weights @ exact, sd)


@pytest.mark.slow
@pytest.mark.parametrize("target_accept", [None, 0.6])
def test_long_chains_have_the_tails_of_skewed_and_bounded_variables(target_accept):
    with pm.Model() as model:
        pm.Gamma("gamma", 2, 1)
        pm.Beta("beta", 0.5, 3)
        pm.StudentT("student", 5, mu=100, sigma=0.01)
    posterior = draw(model, draws=100_000, target_accept=target_accept).posterior
    assert_quantiles(posterior["gamma"], stats.gamma(2).ppf)
    assert_quantiles(posterior["beta"], stats.beta(0.5, 3).ppf)
    assert_quantiles(posterior["student"], stats.t(5, 100, 0.01).ppf)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "link"), [(20, 0.99), (300, 0.5)])
def test_the_metric_learns_scales_and_correlations(size, link):
    scales = np.geomspace(1e-3, 1e2, size)
    with pm.Model() as model:
        z = pm.Flat("x", shape=size) / scales
        pm.Potential(
            "chain", -(z[0] ** 2 + ((z[1:] - link * z[:-1]) ** 2).sum() / (1 - link**2)) / 2
        )
    idata = draw(model)
    z = idata.posterior["x"].values / scales
    squares = z[..., 0] ** 2 + ((z[..., 1:] - link * z[..., :-1]) ** 2).sum(-1) / (1 - link**2)
    assert_quantiles(squares, stats.chi2(size).ppf)
    assert_quantiles(z[..., -1], stats.norm.ppf)
    # With scales alone, half an orbit of the larger case takes about 30 steps; with none, 1,023.
    assert idata.sample_stats["n_steps"].mean() < (16 if size == 20 else 64)


@pytest.mark.slow
def test_the_metric_learns_one_long_direction_among_many_parameters(monkeypatch):
    """As when each utility moves with one effect. Along the diagonal the deviation is 30."""
    size = 200
    with pm.Model() as model:
        x = pm.Flat("x", shape=size)
        pm.Potential("ridge", -((x**2).sum() - (1 - 1 / 30**2) * x.sum() ** 2 / size) / 2)
    x = draw(model).posterior["x"].values
    along = x.sum(axis=-1) / np.sqrt(size)
    assert_quantiles(along, stats.norm(0, 30).ppf)
    assert_quantiles((x**2).sum(axis=-1) - along**2, stats.chi2(size - 1).ppf)
    monkeypatch.setattr("bayesrank.inference.tape.metric._LEAST_STRETCH", np.inf)
    assert mean_ess(along) > 5 * mean_ess(draw(model).posterior["x"].values.sum(axis=-1))


def test_a_wall_is_reported_as_divergences_and_never_crossed():
    with pm.Model() as model:
        pm.Potential("wall", pt.switch(pm.Normal("x") > -0.5, 0, -np.inf))
    idata = draw(model)
    assert idata.sample_stats["diverging"].any()
    assert idata.posterior["x"].min() > -0.5
    assert_quantiles(idata.posterior["x"], stats.truncnorm(-0.5, np.inf).ppf)


def test_options_and_statistics():
    with pm.Model() as model:
        pm.Normal("x", shape=10)
    bold, shy = (draw(model, target_accept=x) for x in (0.6, 0.99))
    assert 0.5 < bold.sample_stats["mean_tree_accept"].mean() < 0.85
    assert shy.sample_stats["mean_tree_accept"].mean() > 0.97
    assert (bold.sample_stats["step_size"] == bold.sample_stats["step_size"][:, 0]).all()
    logp = stats.norm.logpdf(bold.posterior["x"]).sum(axis=-1)
    np.testing.assert_allclose(bold.sample_stats["logp"], logp)
    assert_quantiles(2 * (bold.sample_stats["energy"] + logp), stats.chi2(10).ppf)
    again = draw(model, target_accept=0.6, cores=2)
    np.testing.assert_array_equal(again.posterior["x"], bold.posterior["x"])
    with pytest.raises(ValueError, match="target_accept must be"):
        draw(model, target_accept=1.0)


@pytest.mark.slow
def test_chains_start_apart():
    with pm.Model() as model:
        pm.Normal("x", sigma=1e-4)
    first = draw(model, draws=1, tune=0, chains=50).posterior["x"]
    assert first.min() < -0.01 < 0.01 < first.max()
