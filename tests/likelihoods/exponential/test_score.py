"""The score and Marginals families."""

import warnings

import numpy as np
import pymc as pm
import pytest
from scipy.special import logsumexp, softmax

import bayesrank as br
from tests import brute_force as brute
from tests.posteriors import QUIET, assert_mean, midpoints
from tests.references import PLANE, scattered_plane


def log_likelihood(thetas, ranks):
    logs = thetas @ brute.unit_scores(brute.all_rankings(3), "spearman").T
    counts = np.bincount(brute.index_of(ranks), minlength=6)
    return (logs - logsumexp(logs, axis=-1, keepdims=True)) @ counts


def assert_moments(draws, values, weights):
    for item in range(3):
        mean = weights @ values[:, item]
        assert_mean(draws[..., item], mean, np.sqrt(weights @ (values[:, item] - mean) ** 2))


def test_two_samples_equal_quadrature_and_each_judge_is_scored_in_their_own():
    data = br.datasets.load("sutton")
    is_white = (data.covariates["group"] == "white").to_numpy()
    points, log_prior = scattered_plane(2 * np.sqrt(3), lengths=36, angles=24, longest=20)
    pairs = np.indices((len(points),) * 2).reshape(2, -1)
    mean, difference = points[pairs]
    white, black = mean + 13 / 27 * difference, mean - 14 / 27 * difference
    parts = [
        log_likelihood(white, data.ranks[is_white]),
        log_likelihood(black, data.ranks[~is_white]),
    ]
    weights = softmax(sum(parts) + log_prior[pairs].sum(axis=0))

    fit = br.ScoreModel(by="group").fit(data, random_seed=1, **QUIET)
    assert_moments(fit.idata.posterior["difference"].values, difference, weights)
    assert_moments(fit.idata.posterior["theta"].values, mean, weights)
    assert list(fit.consensus().index) == ["both", "female", "male"]
    assert "'white' rank the item worse than 'black'" in repr(fit)

    by_kind = {}
    for own, row in zip(is_white, data.ranks, strict=True):
        if (own, *row) not in by_kind:
            logs = log_likelihood(white if own else black, row[None])
            by_kind[own, *row] = logsumexp(logs, b=weights), -logsumexp(-logs, b=weights)
    within, left_out = np.transpose(
        [by_kind[own, *row] for own, row in zip(is_white, data.ranks, strict=True)]
    )
    np.testing.assert_allclose(fit.log_prob(data), within, atol=0.05)
    for source in (fit, fit.idata):
        with warnings.catch_warnings(action="ignore", category=br.DiagnosticWarning):
            score = br.loo(source)
        # One judge is all that bounds their sample's theta. LOO must be right, or else say so.
        is_trusted = score.pareto_k.values < 0.7
        assert is_trusted.sum() >= 26
        np.testing.assert_allclose(score.elpd_i[is_trusted], left_out[is_trusted], atol=0.15)
    counts = fit.goodness_of_fit(1).table.groupby("group").sum()
    np.testing.assert_allclose(counts.loc[["white", "black"], "expected"], [14, 13])
    predicted = (fit.predict(20_000, 1).ranks == [3, 1, 2]).all(axis=1).mean()
    expected = fit.goodness_of_fit(1).table.xs("female > both > male", level="ordering")
    assert predicted == pytest.approx(expected["expected"].sum() / 27, abs=0.015)


@pytest.mark.slow
def test_a_prior_on_the_length_equals_quadrature():
    data = br.datasets.load("sutton")
    lengths, angles = (
        x.ravel() for x in np.meshgrid(midpoints(0, 6, 200), midpoints(0, 2 * np.pi, 200))
    )
    thetas = lengths[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]) @ PLANE
    weights = softmax(log_likelihood(thetas, data.ranks) - 3 * lengths)
    fit = br.ScoreModel(length=pm.Exponential.dist(3)).fit(data, random_seed=1, **QUIET)
    assert_moments(fit.idata.posterior["theta"].values, thetas, weights)


def test_the_vmf_approximation_reports_its_true_error():
    data = br.datasets.load("song")
    with pytest.warns(br.ApproximationWarning, match='normalizer="exact"'):
        rough = br.ScoreModel(normalizer="vmf").mle(data)
    exact = br.ScoreModel(theta=rough.params["theta"]).mle(data)
    error = abs(rough.log_likelihood - exact.log_likelihood) / data.n_judges
    assert f"about {error:.1g}." in rough.notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "age"}, r"covariates are \['group'\]"),
        ({"by": "group", "cut": 2}, "cut= is for numbers"),
        ({"cut": 2}, "by="),
        ({"length": 0}, "positive"),
        ({"score": "tau"}, "spearman, kendall"),
    ],
)
def test_mistaken_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        br.ScoreModel(**options).build(br.datasets.load("sutton"))


def test_marginals_at_their_maximum_are_the_observed_ones():
    data = br.datasets.load("cars4")
    logits = br.MarginalsModel().mle(data).params["logits"]
    np.testing.assert_allclose([logits.sum(axis=0), logits.sum(axis=1)], 0, atol=1e-12)
    given = brute.all_rankings(4)[:, :, None] == np.arange(1, 5)
    np.testing.assert_allclose(
        np.tensordot(np.exp(brute.marginals(logits)), given, 1),
        given[brute.index_of(data.ranks)].mean(axis=0),
        atol=1e-7,
    )


def test_a_rank_that_an_item_never_gets_leaves_no_finite_maximum():
    with pytest.warns(br.DiagnosticWarning, match="no judge gives 'instrument' rank 5"):
        assert not br.MarginalsModel().mle(br.datasets.load("song")).finite


@pytest.mark.slow
@pytest.mark.parametrize("name", ["words", "song"])
def test_families_without_a_center_list_the_best_item_first(name):
    data = br.datasets.load(name)
    expected = list(data.describe().sort_values("mean_rank").index)
    for family in (br.MarginalsModel(), br.ScoreModel("kendall")):
        assert list(family.fit(data, random_seed=1, **QUIET).consensus().index) == expected
