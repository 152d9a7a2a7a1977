"""Mallows and ISR on rows whose missing part is sampled."""

import warnings

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats
from scipy.special import logsumexp

import bayesrank as br
from tests import brute_force as brute
from tests.posteriors import QUIET, assert_mean, midpoints

CENTER = np.array([3, 1, 7, 2, 8, 5, 4, 6])


def subsets(ranks, seen, rng):
    keep = rng.permuted(np.tile(np.arange(ranks.shape[1]) < seen, (len(ranks), 1)), axis=1)
    among = np.argsort(np.argsort(np.where(keep, ranks, np.inf))) + 1
    return br.Rankings.from_ranks(among * keep, unranked="unseen")


@pytest.fixture(scope="module")
def eight_items():
    rng = np.random.default_rng(0)
    return subsets(brute.simulate(rng, brute.mallows(CENTER, 0.4, "footrule"), 8, 40), 4, rng)


def exact_loo(log_probs):
    """From judges × an even grid, with the log prior as one more row."""
    joint = log_probs.sum(axis=0)
    return logsumexp(joint) - logsumexp(joint - log_probs[:-1], axis=1)


@pytest.mark.slow
def test_the_posterior_and_loo_are_those_of_the_summed_likelihood(eight_items):
    family, thetas = br.MallowsModel("footrule", center=CENTER), midpoints(0, 2.5, 200)
    fit = family.fit(eight_items, random_seed=1, **QUIET)
    assert "stuck_pairs" in fit.idata.sample_stats
    assert set(fit.idata.posterior) == {"center", "theta"}
    np.testing.assert_array_equal(fit.idata.observed_data["y"], eight_items.ranks)

    complete = np.array([brute.mallows(CENTER, x, "footrule") for x in thetas]).T
    scale = family.build(eight_items)["theta"].owner.inputs[-1].eval()
    log_prior = stats.t(3, scale=scale).logpdf(thetas)
    logs = np.vstack([np.log(brute.agreement(eight_items.ranks) @ np.exp(complete)), log_prior])
    weights = np.exp(logs.sum(axis=0) - logsumexp(logs.sum(axis=0)))
    mean = weights @ thetas
    assert_mean(fit.idata.posterior["theta"], mean, np.sqrt(weights @ (thetas - mean) ** 2))
    assert fit.approximation is None
    assert br.loo(fit).elpd == pytest.approx(exact_loo(logs).sum(), abs=0.2)


@pytest.mark.slow
def test_an_estimated_loo_is_within_its_error_of_the_exact_one():
    """Kendall on a few neighbours in the centre is Kendall again, so the sum is known."""
    rng, thetas = np.random.default_rng(0), midpoints(0, 3, 300)
    near = np.arange(1, 8)
    small = subsets(brute.simulate(rng, brute.mallows(near, 0.5, "kendall"), 7, 30), 5, rng).ranks
    rows = np.zeros((30, 20), int)
    for judge, start in enumerate(rng.integers(14, size=30)):
        rows[judge, start : start + 7] = small[judge]
    data = br.Rankings.from_ranks(rows, unranked="unseen")
    family = br.MallowsModel(center=np.arange(1, 21), theta=pm.Uniform.dist(0, 3))
    fit = family.fit(data, random_seed=1, **QUIET)

    complete = np.array([brute.mallows(near, x, "kendall") for x in thetas]).T
    logs = np.vstack([np.log(brute.agreement(small) @ np.exp(complete)), 0 * thetas])
    weights = np.exp(logs.sum(axis=0) - logsumexp(logs.sum(axis=0)))
    mean = weights @ thetas
    assert_mean(fit.idata.posterior["theta"], mean, np.sqrt(weights @ (thetas - mean) ** 2))
    assert "Monte Carlo estimate" in fit.approximation
    assert any("missing part" in note for note in fit.notes)
    found = br.loo(fit)
    error = found.elpd_i.attrs["approximation_error"]
    assert 0 < error < 2
    assert abs(found.elpd - exact_loo(logs).sum()) < error
    np.testing.assert_allclose(found.elpd_i, exact_loo(logs), atol=0.1)
    assert br.loo(fit.idata).elpd == found.elpd
    assert found.n_samples <= 1000


def test_new_rows_that_cannot_be_summed_are_estimated_with_a_warning(fit_from_draws):
    center = np.arange(1, 21)
    fit = fit_from_draws(
        br.Rankings.from_ranks([center]),
        center=np.tile(center, (1, 40, 1)),
        theta=np.full((1, 40), 0.5),
    )
    row = np.r_[0, 0, 2, 1, 0, 4, 3, [0] * 13]
    with pytest.warns(br.ApproximationWarning, match="Monte Carlo"):
        found = fit.log_prob(br.Rankings.from_ranks([row], unranked="unseen"))
    exact = brute.row_log_probs(row[2:7], brute.mallows(np.arange(1, 6), 0.5, "kendall"))
    assert found.item() == pytest.approx(exact.item(), abs=0.04)


def test_a_pair_that_the_chains_cannot_turn_is_a_problem(fit_from_draws):
    rng = np.random.default_rng(0)
    fit = fit_from_draws(
        br.Rankings.from_ranks([[1, 2, 3]]),
        center=np.tile([1, 2, 3], (4, 500, 1)),
        theta=rng.gamma(5, size=(4, 500)),
    )
    for last, kinds in ((0, []), (1, ["stuck"])):
        stuck = np.tile(np.r_[[1] * 499, last], (4, 1))
        fit.idata["sample_stats"]["stuck_pairs"] = xr.DataArray(stuck, dims=("chain", "draw"))
        assert [problem.kind for problem in fit.diagnose().problems] == kinds


@pytest.mark.slow
def test_isr_finds_its_centre_in_subsets_and_is_saved_whole(tmp_path):
    rng, center = np.random.default_rng(0), np.random.default_rng(1).permutation(12) + 1
    data = subsets(pm.draw(br.ISR.dist(center, 0.85), 120, random_seed=0), 7, rng)
    with warnings.catch_warnings(action="ignore", category=br.DiagnosticWarning):
        fit = br.ISRModel().fit(data, draws=50, tune=100, chains=2, random_seed=1, **QUIET)
    assert br.distance(fit.consensus()["rank"][list(data.items)], center) <= 4
    assert fit.idata.posterior["p"].mean() == pytest.approx(0.85, abs=0.04)
    fit.save(tmp_path / "isr.nc")
    assert br.load(tmp_path / "isr.nc").notes == fit.notes
