"""Covariates and groups on ``theta`` and ``p``, alone and in classes, against exact posteriors."""

import itertools

import numpy as np
import pymc as pm
import pytest
from scipy import stats
from scipy.special import expit, logit, logsumexp, softmax

import bayesrank as br
from tests import brute_force as brute
from tests.posteriors import assert_centers, assert_mean, midpoints

pytestmark = pytest.mark.slow

CENTERS, QUIET = brute.all_rankings(3), {"random_seed": 1, "progressbar": False}
ROWS = np.array(
    [[1, 2, 3]] * 4 + [[2, 1, 3], [1, 3, 2], [1, 2, 2], [3, 1, 2], [2, 0, 1], [2, 3, 1]]
)
DISTANCES = np.array([brute.distances_from(center, "kendall") for center in CENTERS])
AGREES = brute.agreement(ROWS)


def with_x(x):
    return br.Rankings.from_ranks(ROWS, unranked="unseen").with_covariates({"x": x})


def mallows_probs(thetas):
    """Centres × any axes × judges, from a ``theta`` for each judge along the last axis."""
    weights = softmax(-thetas[..., None] * DISTANCES.reshape(6, *[1] * thetas.ndim, 6), axis=-1)
    return (weights * AGREES).sum(axis=-1)


def assert_moments(draws, chances, values):
    mean = (chances * values).sum()
    assert_mean(np.asarray(draws), mean, np.sqrt((chances * (values - mean) ** 2).sum()))


@pytest.mark.parametrize("x", [np.arange(10) // 5, np.arange(10)], ids=["two values", "ten"])
def test_mallows_with_a_covariate(x):
    fit = br.MallowsModel(theta=pm.Gamma.dist(3, 2), covariates="x").fit(with_x(x), **QUIET)
    theta, standard = np.meshgrid(midpoints(0, 10, 200), midpoints(-6, 6, 200))
    effect = standard / x.std()
    log_prior = stats.gamma(3, scale=0.5).logpdf(theta) + stats.t(4, 0, 0.5).logpdf(standard)
    probs = mallows_probs(theta[..., None] * np.exp(effect[..., None] * (x - x.mean())))
    with np.errstate(divide="ignore"):
        chances = softmax(np.log(probs).sum(axis=-1) + log_prior)
    posterior = fit.idata["posterior"]
    assert_centers(posterior["center"].values, chances.sum(axis=(1, 2)))
    assert_moments(posterior["theta"], chances, theta)
    assert_moments(posterior["effect"][..., 0], chances, effect)


def test_isr_with_pooled_groups():
    group = (np.arange(10) >= 4).astype(int)
    fit = br.ISRModel(group="x", group_spread=0.7).fit(with_x(group), **QUIET)
    ps, gaps = midpoints(0.5, 1, 60), midpoints(-5, 5, 60)
    log_posterior = np.empty((6, 60, 60))
    for (c, center), (i, p), (j, gap) in itertools.product(*map(enumerate, (CENTERS, ps, gaps))):
        own = np.minimum(expit(logit(p) * np.exp(gap * (np.arange(2) - group.mean()))), 1 - 1e-12)
        probs = np.exp([brute.isr(center, x) for x in own])[group]
        log_posterior[c, i, j] = np.log((probs * AGREES).sum(axis=1)).sum()
    chances = softmax(log_posterior + stats.norm(0, 0.7 * np.sqrt(2)).logpdf(gaps))
    posterior = fit.idata["posterior"]
    assert_centers(posterior["center"].values, chances.sum(axis=(1, 2)))
    assert_moments(posterior["p"], chances, ps[:, None])
    assert_moments(np.diff(posterior["group_effect"])[..., 0], chances, gaps)


def test_classes_with_a_covariate():
    """By importance sampling from the prior, for what no labelling of the classes affects."""
    x, rng, size = np.arange(10) - 4.5, np.random.default_rng(0), 60_000
    priors = {"theta": pm.Gamma.dist(3, 2), "effect": pm.Normal.dist(0, 0.2)}
    fit = br.MallowsModel(classes=2, covariates="x", **priors)
    with pytest.warns(br.DiagnosticWarning, match="may be empty"):
        fit = fit.fit(with_x(x), draws=2000, **QUIET)
    theta, effect = rng.gamma(3, 0.5, (2, size)), rng.normal(0, 0.2, (2, size))
    weight = rng.dirichlet([1, 1], size).T
    first, second = (
        weight[k, :, None] * mallows_probs(theta[k, :, None] * np.exp(effect[k, :, None] * x))
        for k in range(2)
    )
    chances = softmax(logsumexp(np.log(first[:, None] + second).sum(axis=-1), axis=(0, 1)))
    posterior = fit.idata["posterior"].dataset.squeeze("term")
    for name, values in (("theta", theta), ("effect", effect)):
        draws = (posterior["weight"] * posterior[name]).sum("latent_class")
        assert_moments(draws, chances, (weight * values).sum(axis=0))
