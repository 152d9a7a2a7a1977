"""The sampler of completions, on problems small enough to enumerate."""

import numpy as np
import pymc as pm
import pytest
from scipy.special import logsumexp

import bayesrank as br
from bayesrank.compose.completions.distribution import observe_by_sampling
from tests import brute_force as brute
from tests.posteriors import (
    assert_centers,
    assert_mallows,
    assert_mean,
    midpoints,
    mostly_slow,
    sample,
)

ROWS = np.array(
    [
        [1, 0, 2, 0, 3],
        [0, 1, 0, 2, 0],
        [1, 2, 2, 0, 4],
        [1, 2, 3, 3, 3],
        [2, 1, 0, 3, 0],
        [1, 3, 2, 4, 5],
        [1, 1, 3, 5, 3],
        [0, 0, 1, 3, 2],
        [1, 2, 0, 0, 3],
    ]
)
ALL = np.ones(len(ROWS), bool)


@pytest.mark.parametrize("distance", mostly_slow(brute.DISTANCES, "footrule"))
def test_mallows_matches_the_exact_posterior(distance):
    rate = 6.0 if distance == "spearman" else 1.5
    with pm.Model() as model:
        center, theta = br.Permutation("center", 5), pm.Exponential("theta", rate)
        observe_by_sampling("y", br.Mallows.dist(center, theta, distance), ROWS, ALL)
    thetas = midpoints(0, 18 / rate)
    exact = brute.mallows_posterior(ROWS, distance, thetas, -rate * thetas)
    assert_mallows(sample(model, draws=2000), exact, thetas)


@pytest.mark.slow
def test_summed_rows_and_a_prior_on_the_centre_count_too():
    guess, thetas = np.array([5, 1, 2, 4, 3]), midpoints(-6, 8)
    with pm.Model() as model:
        center = br.Mallows("center", guess, 0.4, "footrule")
        judges = br.Mallows.dist(center, pm.Normal("theta", 0.3, 1), "cayley")
        observe_by_sampling("y", judges, ROWS, (ROWS == 0).any(axis=1))
    exact = brute.mallows_posterior(
        ROWS, "cayley", thetas, -((thetas - 0.3) ** 2) / 2, brute.mallows(guess, 0.4, "footrule")
    )
    assert_mallows(sample(model, draws=2000), exact, thetas)


@pytest.mark.slow
def test_each_group_can_have_its_own_theta():
    group, thetas = np.arange(len(ROWS)) % 2, midpoints(0, 12, 600)
    with pm.Model() as model:
        center, theta = br.Permutation("center", 5), pm.Exponential("theta", 1.5, shape=2)
        observe_by_sampling("y", br.Mallows.dist(center, theta[group]), ROWS, ROWS[:, 3] != 3)
    parts = [
        brute.mallows_posterior(ROWS[group == x], "kendall", thetas, -1.5 * thetas) for x in (0, 1)
    ]
    idata = sample(model, draws=2000)
    for own in (0, 1):
        exact = parts[own] * parts[1 - own].sum(axis=1, keepdims=True)
        weights = exact.sum(axis=0) / exact.sum()
        mean = weights @ thetas
        assert_mean(
            idata.posterior["theta"][..., own], mean, np.sqrt(weights @ (thetas - mean) ** 2)
        )
    assert_centers(idata.posterior["center"], exact.sum(axis=1) / exact.sum())


@pytest.mark.parametrize("fixed", mostly_slow({"free": None, "fixed": [1, 2, 4, 3, 5]}, "free"))
def test_isr_matches_the_exact_posterior(fixed):
    ps, agrees = midpoints(0.5, 1, 400), brute.agreement(ROWS)
    with pm.Model() as model:
        judges = br.ISR.dist(fixed or br.Permutation("center", 5), pm.Uniform("p", 0.5, 1))
        observe_by_sampling("y", judges, ROWS, ALL)
    centers = np.array([fixed]) if fixed else brute.all_rankings(5)
    logs = np.array([np.log(agrees @ np.exp(brute.isr(x, ps))).sum(axis=0) for x in centers])
    exact, idata = np.exp(logs - logsumexp(logs)), sample(model, draws=2000)
    mean = exact.sum(axis=0) @ ps
    assert_mean(idata.posterior["p"], mean, np.sqrt(exact.sum(axis=0) @ (ps - mean) ** 2))
    if not fixed:
        assert_centers(idata.posterior["center"], exact.sum(axis=1))


def many_judges(counts):
    """Every order of three of four items, in proportion to ``counts`` of each centre."""
    rows = brute.all_rows(4)
    rows = rows[(np.sort(rows) == np.arange(4)).all(axis=1)]
    expected = sum(
        count * np.exp(brute.row_log_probs(rows, brute.mallows(np.array(center), 1.0, "kendall")))
        for center, count in counts.items()
    )
    rows = np.repeat(rows, np.rint(expected).astype(int), axis=0)
    with pm.Model() as model:
        judges = br.Mallows.dist(br.Permutation("center", 4), pm.Exponential("theta", 1))
        observe_by_sampling("y", judges, rows, np.ones(len(rows), bool))
    return sample(model, draws=50, tune=50, var_names=["center"], keep_warning_stat=True)


@pytest.mark.slow
def test_a_centre_that_the_completions_hold_is_still_found():
    idata = many_judges({(2, 1, 4, 3): 1100, (3, 1, 4, 2): 900})
    assert (idata.posterior["center"] == [2, 1, 4, 3]).all()
    assert not idata.sample_stats["stuck_pairs"].any()


@pytest.mark.slow
def test_a_tie_that_the_chain_cannot_cross_is_reported():
    idata = many_judges({(2, 1, 4, 3): 1000, (3, 1, 4, 2): 1000})
    assert (idata.sample_stats["stuck_pairs"][:, -1] == 1).all()
    (warning,) = filter(None, idata.sample_stats["warning"].values[0, -1])  # one for each step
    assert "less certain than it looks" in warning.message


@pytest.mark.slow
def test_every_chain_finds_the_centre_under_a_rugged_distance():
    rng = np.random.default_rng(0)
    center = rng.permutation(12) + 1
    ranks = pm.draw(br.Mallows.dist(center, 4.0, "cayley"), 60, random_seed=1, mode="FAST_COMPILE")
    is_seen = rng.permuted(np.tile(np.arange(12) < 6, (60, 1)), axis=1)
    ranks = (np.where(is_seen, ranks, 99).argsort().argsort() + 1) * is_seen
    with pm.Model() as model:
        judges = br.Mallows.dist(br.Permutation("center", 12), pm.Gamma("theta", 2, 1), "cayley")
        observe_by_sampling("y", judges, ranks, np.ones(60, bool))
    idata = sample(model, draws=20, tune=20, chains=4, var_names=["center"])
    assert (np.median(idata.posterior["center"], axis=1) == center).all()


def races(n_items=14):
    rng, row = np.random.default_rng(0), np.r_[1:5, [0] * (n_items - 4)]
    return np.array([np.arange(1, n_items + 1), *(rng.permutation(row) for _ in range(5))])


def test_rows_that_cannot_be_summed_are_sampled_in_a_model_of_your_own():
    with pm.Model() as model, pytest.warns(br.DataWarning, match="samples 5 as 'y_completed'"):
        br.Mallows("y", br.Permutation("center", 14), 0.3, observed=races())
    assert [x.name for x in model.observed_RVs] == ["y_summed"]
    completed = sample(model, draws=20, tune=5).posterior["y_completed"].values.reshape(-1, 5, 14)
    assert len(np.unique(completed, axis=0)) == len(completed)
    for row, ranks in zip(races()[1:], completed.transpose(1, 0, 2), strict=True):
        assert (np.diff(ranks[:, np.argsort(row)[-4:]]) > 0).all()


def test_models_whose_completions_would_freeze_the_centre_are_refused():
    with pm.Model() as model:
        center = br.Permutation("center", 14)
        with pytest.raises(br.DataError, match=r"pm\.Data cannot be sampled"):
            br.Mallows("a", center, 0.3, observed=pm.Data("rows", races()))
        with pytest.raises(br.DataError, match="one centre"):
            br.Mallows("b", br.Permutation.dist(14, size=6), 0.3, observed=races())
        for name in "cd":
            with pytest.warns(br.DataWarning):
                br.Mallows(name, center, 0.3, observed=races())
    with pytest.raises(ValueError, match=r"one variable.*theta\[group\]"):
        sample(model)


def test_a_term_that_depends_on_the_completions_is_refused():
    with pm.Model() as model:
        with pytest.warns(br.DataWarning):
            completed = br.Mallows("y", np.arange(1, 15), 0.3, observed=races())
        pm.Normal("z", completed[:, 0], observed=np.full(5, 13.0))
    with pytest.raises(ValueError, match="'z' depends on the sampled completions"):
        sample(model)
