"""Hand-written models and a plain ``pm.sample()``, against exact posteriors."""

import subprocess
import sys

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy.special import log_softmax, softmax
from scipy.stats import kstest

import bayesrank as br
from bayesrank.inference.steps.jumps import Mode, jump
from bayesrank.inference.steps.ranking_step import RankingStep
from tests import brute_force as brute
from tests.posteriors import (
    assert_centers,
    assert_mallows,
    assert_mean,
    midpoints,
    mostly_slow,
    sample,
)

RANKINGS = brute.all_rankings(4)
ROWS = np.array(
    [[1, 2, 3, 4], [2, 1, 3, 4], [1, 3, 2, 3], [2, 2, 1, 2], [0, 1, 2, 0], [1, 1, 4, 3]]
)


def log_likelihoods(rows, theta, name):
    """For each centre."""
    centers = brute.all_rankings(rows.shape[1])
    patterns, counts = np.unique(rows, axis=0, return_counts=True)
    return np.array(
        [counts @ brute.row_log_probs(patterns, brute.mallows(c, theta, name)) for c in centers]
    )


def test_any_one_distribution_brings_the_step():
    code = (
        "import pymc as pm, bayesrank as br\n"
        "with pm.Model() as model: br.PlackettLuce('x', [0.0, 1.0, 2.0])\n"
        "print(*pm.sampling.mcmc.assign_step_methods(model)[1])"
    )
    assert "RankingStep" in subprocess.check_output([sys.executable, "-c", code], text=True)


def test_theta_as_an_expression_with_either_sign():
    rows = br.datasets.load("cars4").ranks
    with pm.Model() as model:
        center, alpha = br.Permutation("center", 4), pm.Normal("alpha", 0, 4)
        br.Mallows("y", center, pm.Deterministic("theta", alpha / 4), "footrule", observed=rows)
    thetas = midpoints(-0.4, 0.4)
    exact = brute.mallows_posterior(rows, "footrule", thetas, -(thetas**2) / 2)
    assert 0.05 < exact[:, thetas < 0].sum() < 0.95
    assert_mallows(sample(model), exact, thetas)


@pytest.mark.slow
def test_a_potential_on_the_center_and_a_prior_on_the_prior_of_theta():
    with pm.Model() as model:
        center = br.Permutation("center", 4)
        theta = pm.Exponential("theta", pm.Gamma("rate", 6, 4))
        pm.Potential("lean", 1.5 * pt.eq(center[3], 1) - 0.5 * theta * center[0])
        br.Mallows("y", center, theta, "ulam", observed=ROWS)
    thetas = midpoints(0, 12)
    exact = brute.mallows_posterior(ROWS, "ulam", thetas, -7 * np.log(4 + thetas))
    exact *= np.exp(1.5 * (RANKINGS[:, [3]] == 1) - 0.5 * thetas * RANKINGS[:, [0]])
    assert_mallows(sample(model), exact / exact.sum(), thetas)


def test_two_sets_of_judges_share_a_center():
    other = np.array([[4, 3, 2, 1], [3, 4, 1, 2]])
    with pm.Model() as model:
        center = br.Permutation("center", 4)
        br.Mallows("a", center, 0.5, "kendall", observed=ROWS)
        br.Mallows("b", center, 0.9, "hamming", observed=pm.Data("other", other))
    exact = softmax(log_likelihoods(ROWS, 0.5, "kendall") + log_likelihoods(other, 0.9, "hamming"))
    assert_centers(sample(model).posterior["center"], exact)


def test_sharp_distant_modes_without_the_compiled_moves():
    # A theta for each judge hides the structure. The two camps tie but for the prior.
    camps = np.array([[1, 2, 3, 4, 5, 6], [3, 4, 6, 5, 1, 2]])
    rows, guess = np.repeat(camps, 100, axis=0), camps[0]
    with pm.Model() as model:
        center = br.Mallows("center", guess, 0.08, "kendall")
        br.Mallows("y", center, np.ones(len(rows)), "hamming", observed=rows)
    exact = softmax(log_likelihoods(rows, 1.0, "hamming") + brute.mallows(guess, 0.08, "kendall"))
    assert np.sort(exact)[-2:].sum() > 0.999
    assert_centers(sample(model, draws=600).posterior["center"], exact)


@pytest.mark.slow
def test_latent_rankings_follow_their_own_distributions():
    utility, centers = np.array([1.0, 0.0, -1.0, 0.5]), RANKINGS[[3, 20]]
    with pm.Model() as model:
        br.PlackettLuce("luce", utility)
        br.Mallows("pair", centers, 0.6, "cayley")
        pm.Mixture("either", [0.7, 0.3], br.Mallows.dist(centers, 1.5), initval=centers[0])
        pm.CustomDist(
            "wrapped",
            utility,
            dist=lambda u, size: br.PlackettLuce.dist(u, size=size),
            signature="(n)->(n)",
        )
    posterior = sample(model).posterior
    for name in ("luce", "wrapped"):
        assert_centers(posterior[name], np.exp(brute.plackett_luce(utility)))
    for index, center in enumerate(centers):
        assert_centers(posterior["pair"][:, :, index], np.exp(brute.mallows(center, 0.6, "cayley")))
    mixed = [0.7, 0.3] @ np.exp([brute.mallows(center, 1.5, "kendall") for center in centers])
    assert_centers(posterior["either"], mixed)


def test_centers_of_a_mixture():
    weights, thetas = np.array([0.7, 0.3]), np.array([1.2, 0.6])
    with pm.Model() as model:
        centers = br.Permutation("center", 4, shape=(2, 4))
        pm.Mixture("y", weights, br.Mallows.dist(centers, thetas), observed=ROWS)
    first, second = (
        np.log(weight)
        + [brute.row_log_probs(ROWS, brute.mallows(c, theta, "kendall")) for c in RANKINGS]
        for weight, theta in zip(weights, thetas, strict=True)
    )
    exact = softmax(np.logaddexp(first[:, None], second).sum(axis=2))
    found = sample(model).posterior["center"]
    assert_centers(found[:, :, 0], exact.sum(axis=1))
    assert_centers(found[:, :, 1], exact.sum(axis=0))


def test_sharp_modes_of_twelve_items_are_weighed():
    # Under Hamming, a centre may follow either camp on each cycle, and nothing between.
    identity = np.arange(1, 13)
    other = np.concatenate([np.roll(identity[:5], 2), np.roll(identity[5:], 3)])
    rows = np.repeat([identity, other], 2000, axis=0)
    with pm.Model() as model:
        center = br.Permutation("center", 12)
        br.Mallows("y", center, pm.Exponential("theta", 1), "hamming", observed=rows)
    centers = sample(model).posterior["center"].values
    for cycle in (slice(0, 5), slice(5, 12)):
        as_first, as_second = (
            (centers == camp)[..., cycle].all(axis=-1) for camp in (identity, other)
        )
        assert (as_first | as_second).all()
        assert_mean(as_first, 0.5, 0.5)


def test_a_jump_keeps_its_target():
    # Each ranking has a normal value of its own mean and spread. The modes describe them badly.
    rng, rankings = np.random.default_rng(0), brute.all_rankings(5)
    target = log_softmax(rng.normal(size=120))
    means, sds = rng.normal(size=120), rng.uniform(0.5, 2, 120)
    modes = [
        Mode(rankings[at], means[[at]], np.array([[sd]]), np.log(sd))
        for at, sd in ((5, 0.5), (61, 1), (99, 2))
    ]
    indices = {tuple(ranks): index for index, ranks in enumerate(rankings)}

    def log_density(ranks, values):
        at = indices[tuple(ranks)]
        return target[at] - np.log(sds[at]) - ((values[0] - means[at]) / sds[at]) ** 2 / 2

    before = brute.simulate(rng, target, 5, 12_000)
    values = rng.normal(means[brute.index_of(before)], sds[brute.index_of(before)])[:, None]
    jumped = [jump(rng, log_density, *state, modes) for state in zip(before, values, strict=True)]
    after, values = map(np.array, zip(*jumped, strict=True))
    assert (before != after).any(axis=1).mean() > 0.1
    assert brute.draws_pvalue(after, target) > 1e-4
    at = brute.index_of(after)
    assert kstest((values[:, 0] - means[at]) / sds[at], "norm").pvalue > 1e-4


@pytest.mark.parametrize("form", mostly_slow(["two variables", "theta by group"], "two variables"))
def test_groups_that_disagree_have_joint_modes_of_center_and_theta(form):
    rng, thetas = np.random.default_rng(0), midpoints(0, 10)
    public = brute.simulate(rng, brute.mallows([1, 2, 3, 4, 5], 1.2, "cayley"), 5, 300)
    experts = brute.simulate(rng, brute.mallows([4, 5, 2, 1, 3], 3.5, "cayley"), 5, 80)
    with pm.Model() as model:
        center, theta = br.Permutation("center", 5), pm.Exponential("theta", 1, shape=2)
        if form == "two variables":
            br.Mallows("public", center, theta[0], "cayley", observed=public)
            br.Mallows("experts", center, theta[1], "cayley", observed=experts)
        else:
            groups = np.repeat([0, 1], [300, 80])
            br.Mallows("y", center, theta[groups], "cayley", observed=np.vstack([public, experts]))
    exact = np.prod(
        [
            brute.mallows_posterior(rows, "cayley", thetas, -thetas).sum(axis=1)
            for rows in (public, experts)
        ],
        axis=0,
    )
    assert exact[brute.index_of(np.array([4, 5, 2, 1, 3]))] > 0.99 * exact.sum()
    assert_centers(
        sample(model, chains=4, draws=150, tune=150).posterior["center"], exact / exact.sum()
    )


@pytest.mark.parametrize("size", [1, 2])
@pytest.mark.slow
def test_a_theta_made_of_a_vector_can_change_sign(size):
    rows, thetas = br.datasets.load("cars4").ranks, midpoints(-0.5, 0.5)
    with pm.Model() as model:
        theta = pm.Deterministic("theta", pm.Normal("parts", 0, size**-0.5, shape=size).sum())
        br.Mallows("y", br.Permutation("center", 4), theta, "footrule", observed=rows)
    exact = brute.mallows_posterior(rows, "footrule", thetas, -(thetas**2) / 2)
    assert_mallows(sample(model), exact, thetas)


def test_a_step_refuses_data_that_changed_under_it():
    with pm.Model():
        center = br.Permutation("center", 4)
        br.Mallows("y", center, 1.0, observed=pm.Data("rows", ROWS))
        step = RankingStep([center])
        pm.set_data({"rows": ROWS[:2]})
    with pytest.raises(ValueError, match="'rows' has changed"):
        step.setup_chain(1, 10, 10)


def test_a_start_that_is_not_a_complete_ranking_is_refused():
    with pm.Model():
        step = RankingStep([br.Permutation("center", 3)])
    with pytest.raises(ValueError, match="must be complete"):
        step.step({"center": np.array([1, 2, 2])})


@pytest.mark.slow
def test_chains_are_the_same_in_spawned_processes():
    with pm.Model() as model:
        center = br.Permutation("center", 4)
        br.Mallows("y", center, pm.Exponential("theta", 1), observed=ROWS)
    alone = sample(model, draws=50, tune=50).posterior
    spawned = sample(model, draws=50, tune=50, cores=2, mp_ctx="spawn").posterior
    assert alone.dataset.equals(spawned.dataset)
    assert not np.array_equal(*alone["center"].values)
