import numpy as np
import pymc as pm
import pytest
from scipy.special import logsumexp, softmax

import bayesrank as br
from tests import brute_force as brute
from tests.posteriors import (
    QUIET,
    assert_centers,
    assert_mallows,
    assert_mean,
    midpoints,
    mostly_slow,
    sample,
)

STAGES = ["kendall", "indicator", "cayley"]


@pytest.mark.parametrize("stages", mostly_slow(STAGES, "cayley"))
def test_posterior_equals_enumeration(stages):
    """Given the centre, the stages are independent, and each is an integral of its own."""
    truth = brute.generalized_mallows([2, 4, 1, 3], np.array([1.5, 0.3, 0.8]), stages)
    rows, thetas = brute.simulate(np.random.default_rng(0), truth, 4, 12), midpoints(0, 15)
    tables = []
    for center in brute.all_rankings(4):
        scores = brute.stage_scores(tuple(center), stages)
        log_sums = logsumexp(-scores[:, :, None] * thetas, axis=0)
        tables.append(
            -np.outer(scores[brute.index_of(rows)].sum(axis=0) + 1, thetas) - 12 * log_sums
        )
    probs = softmax(logsumexp(tables, axis=2).sum(axis=1))
    by_theta = np.tensordot(probs, softmax(tables, axis=2), 1)

    family = br.GeneralizedMallowsModel(stages, theta=pm.Exponential.dist(1))
    fit = family.fit(br.Rankings.from_ranks(rows), random_seed=1, **QUIET)
    assert_centers(fit.idata.posterior["center"], probs)
    for stage, weights in enumerate(by_theta):
        sd = np.sqrt(weights @ (thetas - weights @ thetas) ** 2)
        assert_mean(fit.idata.posterior["theta"][..., stage], weights @ thetas, sd)
    draw = fit.idata.posterior.isel(chain=0, draw=0)
    center = draw["center"].values
    chances = np.exp(brute.generalized_mallows(center, draw["theta"].values, stages))
    best = brute.stage_scores(tuple(center), stages) == 0
    np.testing.assert_allclose(draw["best_choice"], chances @ best)


@pytest.mark.parametrize("name", ["kendall", "cayley"])
def test_equal_stages_are_mallows(name):
    data = br.datasets.load("cars4")
    data = br.Rankings.from_ranks(brute.top_k(data.ranks, 1 + np.arange(data.n_judges) % 3))
    found, expected = (
        br.GeneralizedMallowsModel(name, pooling="equal").mle(data),
        br.MallowsModel(name).mle(data),
    )
    assert found.log_likelihood == pytest.approx(expected.log_likelihood)
    np.testing.assert_allclose(found.params["theta"], expected.params["theta"], rtol=1e-5)
    np.testing.assert_allclose(
        found.standard_errors["theta"], expected.standard_errors["theta"], rtol=1e-4
    )


@pytest.mark.parametrize("stages", STAGES)
def test_mle_searches_where_it_cannot_enumerate(stages):
    center, theta = np.random.default_rng(0).permutation(10) + 1, np.linspace(2, 1, 9)
    rv = br.GeneralizedMallows.dist(center, theta, stages, size=300)
    data = br.Rankings.from_ranks(pm.draw(rv, random_seed=1, mode="FAST_COMPILE"))
    result = br.GeneralizedMallowsModel(stages).mle(data)
    assert result.params["center"].tolist() == center.tolist()
    assert (np.abs(result.params["theta"] - theta) < 4 * result.standard_errors["theta"]).all()
    assert "search" in result.notes[0]


def test_a_stage_at_which_no_one_errs_has_no_finite_theta():
    data = br.Rankings.from_ranks([[1, 2, 3], [1, 3, 2]], counts=[3, 1])
    with pytest.warns(br.DiagnosticWarning, match=r"stages \[1\]"):
        result = br.GeneralizedMallowsModel().mle(data)
    np.testing.assert_allclose(result.params["theta"], [np.inf, np.log(3)], rtol=1e-6)
    assert result.r2 == pytest.approx(1)


def test_stages_that_the_rows_leave_open_are_named():
    firsts = br.Rankings.from_ranks(2 - np.eye(4, dtype=int), counts=[6, 3, 2, 1])
    with pytest.warns(br.DiagnosticWarning, match=r"anything about stages \[2, 3\]"):
        result = br.GeneralizedMallowsModel().mle(firsts)
    assert np.isnan(result.params["best_choice"]).tolist() == [False, True, True]
    pairs = br.Rankings.from_ranks([[1, 2, 0, 0], [2, 1, 0, 0]], counts=[7, 3], unranked="unseen")
    with (
        pytest.warns(br.DataWarning, match="never compared"),
        pytest.warns(br.DiagnosticWarning, match="not finite"),
    ):
        br.GeneralizedMallowsModel().mle(pairs)


def test_fixed_stages_are_kept():
    data, theta = br.datasets.load("cinema"), np.array([0.9, 0.2, 0.5])
    best = max(
        brute.generalized_mallows(x, theta, "kendall")[brute.index_of(data.ranks)].sum()
        for x in brute.all_rankings(4)
    )
    assert br.GeneralizedMallowsModel(theta=theta).mle(data).log_likelihood == pytest.approx(best)


@pytest.mark.slow
def test_partial_pooling_lies_between_free_and_equal():
    data = br.datasets.load("words")
    ranges = [
        np.ptp(
            br.GeneralizedMallowsModel(pooling=pooling)
            .fit(data, random_seed=1, **QUIET)
            .idata.posterior["theta"]
            .values.mean(axis=(0, 1))
        )
        for pooling in ("equal", "partial", "free")
    ]
    assert ranges[0] == 0 < 0.5 * ranges[2] < ranges[1] < ranges[2]


@pytest.mark.slow
@pytest.mark.parametrize("stages", STAGES)
def test_every_chain_finds_the_best_center_of_the_apa_ballots(public_data, stages):
    data, family = br.datasets.fetch("apa"), br.GeneralizedMallowsModel(stages)
    fit = family.fit(data, random_seed=1, **QUIET)
    assert (
        fit.consensus()["rank"][list(data.items)].tolist()
        == family.mle(data).params["center"].tolist()
    )


@pytest.mark.parametrize("route", mostly_slow(["fit", "build"], "fit"))
@pytest.mark.parametrize("stages", mostly_slow(STAGES, "kendall"))
@pytest.mark.parametrize("tied", [False, True])
def test_one_theta_of_either_sign_on_partial_rows(route, stages, tied):
    truth = brute.generalized_mallows([2, 4, 1, 3], np.full(3, 0.5), stages)
    rows = brute.top_k(brute.simulate(np.random.default_rng(0), truth, 4, 9), np.arange(9) % 3 + 1)
    rows, thetas = np.vstack([rows, *[[1, 1, 3, 4], [2, 0, 1, 3]] * tied]), midpoints(-4, 5, 300)
    complete = [
        [brute.generalized_mallows(center, np.full(3, x), stages) for x in thetas]
        for center in brute.all_rankings(4)
    ]
    logs = np.log(np.exp(complete) @ brute.agreement(rows).T).sum(axis=2)
    exact = softmax(logs - (thetas - 0.3) ** 2 / 2 / 0.6**2)

    family = br.GeneralizedMallowsModel(stages, pooling="equal", theta=pm.Normal.dist(0.3, 0.6))
    data = br.Rankings.from_ranks(rows, unranked="unseen")
    if route == "fit":
        idata = family.fit(data, draws=2000, random_seed=1, **QUIET).idata
    else:
        idata = sample(family.build(data), draws=3000)
    assert_mallows(idata, exact, thetas, "common_theta")
    np.testing.assert_array_equal(idata.posterior["theta"][..., 2], idata.posterior["common_theta"])


def test_a_fixed_center_or_fixed_stages_leave_the_exact_posterior_of_the_rest():
    center, theta, thetas = [2, 4, 1, 3], np.array([0.6, 0.1, 0.3]), midpoints(0, 2, 400)
    truth = brute.generalized_mallows(center, theta, "kendall")
    rows = brute.simulate(np.random.default_rng(0), truth, 4, 12)
    data, seen = br.Rankings.from_ranks(rows), brute.index_of(rows)

    fit = br.GeneralizedMallowsModel(theta=theta).fit(data, random_seed=1, **QUIET)
    logs = [brute.generalized_mallows(x, theta, "kendall")[seen] for x in brute.all_rankings(4)]
    assert_centers(fit.idata.posterior["center"], softmax(np.sum(logs, axis=1)))

    family = br.GeneralizedMallowsModel(center=center, theta=pm.Uniform.dist(0, 2))
    fit = family.fit(data, random_seed=1, **QUIET)
    logs = [brute.generalized_mallows(center, np.r_[1, x, 1], "kendall")[seen] for x in thetas]
    weights = softmax(np.sum(logs, axis=1))
    sd = np.sqrt(weights @ (thetas - weights @ thetas) ** 2)
    assert_mean(fit.idata.posterior["theta"].sel(stage=2), weights @ thetas, sd)
