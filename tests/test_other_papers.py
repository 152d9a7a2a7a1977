"""Fligner and Verducci (1986), Biernacki and Jacques (2013), Alvo and Xu (2017), and the Marginals
fits of Nikolov (2020). Where a printed figure is wrong, the right one stands here."""

import numpy as np
import pytest

import bayesrank as br
from tests.posteriors import QUIET, mostly_slow

WORDS = {
    "3.3": (br.GeneralizedMallowsModel(), [1.815, 1.159, 1.753, 0.967], -244.49),
    "3.8": (br.GeneralizedMallowsModel("indicator"), [3.264, 1.599, 2.327, 0.967], -274.38),
    "3.8 equal": (br.GeneralizedMallowsModel("indicator", pooling="equal"), [2.033] * 4, -297.67),
}
TABLE_3 = {"3.3": [0.837, 0.693, 0.831, 0.724], "3.8": [0.867, 0.622, 0.837, 0.724]}
QUIZZES = {"football": (0.8343, -88.539), "cinema": (0.7234, -111.939)}
SCORES = {
    "sutton spearman": [1.118, -0.133, -0.985],
    "song spearman": [-1.133, -2.476, -4.673, 1.784, 6.498],
    "sutton kendall": [-0.672, -1.429, -0.436],
}


@pytest.fixture
def fetch(public_data):
    return br.datasets.fetch


def assert_covers(fit, name, values):
    lower, upper = np.quantile(fit.idata.posterior[name], [0.05, 0.95], axis=(0, 1))
    assert ((lower < values) & (values < upper)).all()


def ranks_of(ordering):
    return np.argsort(ordering) + 1


@pytest.mark.parametrize("name", WORDS)
def test_generalized_mallows_estimates(name):
    family, theta, log_likelihood = WORDS[name]
    result = family.mle(br.datasets.load("words"))
    np.testing.assert_allclose(result.params["theta"], theta, atol=5e-4)
    assert result.log_likelihood == pytest.approx(log_likelihood, abs=5e-3)
    if name in TABLE_3:
        np.testing.assert_allclose(result.params["best_choice"], TABLE_3[name], atol=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", TABLE_3)
def test_generalized_mallows_posteriors(name):
    fit = WORDS[name][0].fit(br.datasets.load("words"), random_seed=1, **QUIET)
    assert_covers(fit, "theta", WORDS[name][1])
    assert_covers(fit, "best_choice", TABLE_3[name])


@pytest.mark.parametrize("name", QUIZZES)
def test_isr_estimates(name):
    result = br.ISRModel().mle(br.datasets.load(name))
    assert result.params["p"] == pytest.approx(QUIZZES[name][0], abs=5e-5)
    assert result.log_likelihood == pytest.approx(QUIZZES[name][1], abs=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", QUIZZES)
def test_isr_posteriors(name):
    fit = br.ISRModel().fit(br.datasets.load(name), random_seed=1, **QUIET)
    assert_covers(fit, "p", QUIZZES[name][0])


def test_isr_on_the_words_depends_on_which_end_is_first():
    data = br.datasets.load("words")
    assert br.ISRModel().mle(data).log_likelihood == pytest.approx(-275.803, abs=5e-4)
    result = br.ISRModel().mle(br.Rankings.from_ranks(6 - data.ranks))
    assert result.params["p"] == pytest.approx(0.8794, abs=5e-5)
    assert result.log_likelihood == pytest.approx(-275.433, abs=5e-4)


def test_sports_at_the_printed_centers(fetch):
    isr = br.ISRModel(center=ranks_of([1, 3, 2, 4, 5, 7, 6])).mle(fetch("sports"))
    assert isr.params["p"] == pytest.approx(0.541, abs=5e-4)
    assert isr.log_likelihood == pytest.approx(-1105.67, abs=5e-3)
    mallows = br.MallowsModel(center=ranks_of([1, 3, 4, 2, 5, 6, 7])).mle(fetch("sports"))
    assert mallows.params["theta"] == pytest.approx(0.090, abs=5e-4)
    assert mallows.log_likelihood == pytest.approx(-1102.48, abs=5e-3)


@pytest.mark.slow
def test_the_sports_posterior(fetch):
    fit = br.ISRModel().fit(fetch("sports"), random_seed=1, **QUIET)
    assert_covers(fit, "p", br.ISRModel().mle(fetch("sports")).params["p"])


@pytest.mark.slow
def test_meath_at_the_printed_estimates(public_data):
    ranks = br.read(public_data / "preflib" / "00001-00000003.soi", unranked="unseen").ranks
    data = br.Rankings.from_ranks(ranks[ranks.all(axis=1)])
    center = ranks_of([13, 4, 1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 14])
    isr = br.ISRModel(center=center, p=0.682).mle(data)
    assert isr.log_likelihood == pytest.approx(-61550.6, abs=0.05)
    mallows = br.MallowsModel().mle(data)
    assert mallows.params["theta"] == pytest.approx(0.1637, abs=5e-5)
    assert mallows.log_likelihood == pytest.approx(-60157.38, abs=5e-3)


@pytest.mark.parametrize("name", SCORES)
def test_score_estimates(name):
    data, score = name.split()
    result = br.ScoreModel(score).mle(br.datasets.load(data))
    np.testing.assert_allclose(result.params["theta"], SCORES[name], atol=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", SCORES)
def test_score_posteriors(name):
    data, score = name.split()
    fit = br.ScoreModel(score).fit(br.datasets.load(data), random_seed=1, **QUIET)
    assert_covers(fit, "theta", SCORES[name])


def test_the_song_data_have_no_finite_maximum_under_the_kendall_score():
    with pytest.warns(br.DiagnosticWarning, match="not finite"):
        assert not br.ScoreModel("kendall").mle(br.datasets.load("song")).finite


@pytest.mark.filterwarnings("ignore::bayesrank.errors.ApproximationWarning")
@pytest.mark.parametrize(
    ("data", "score", "direction"),
    [
        ("sutton", "spearman", [0.75, -0.09, -0.66]),
        ("sutton", "kendall", [-0.49, -0.80, -0.34]),
        ("song", "spearman", [-0.10, -0.31, -0.58, 0.30, 0.69]),
        ("song", "kendall", [-0.12, -0.21, 0.22, 0.34, -0.22, 0.36, 0.41, 0.41, 0.41, 0.33]),
    ],
)
def test_the_directions_at_a_length_of_one(data, score, direction):
    result = br.ScoreModel(score, normalizer="vmf", length=1).mle(br.datasets.load(data))
    np.testing.assert_allclose(result.params["theta"], direction, atol=5e-3)
    assert result.finite


@pytest.mark.filterwarnings("ignore::bayesrank.errors.ApproximationWarning")
def test_the_direction_of_the_occupations(fetch):
    """The paper gives the most prestigious rank 10, and lists the occupations in another order."""
    result = br.ScoreModel(normalizer="vmf", length=1).mle(fetch("occupations"))
    printed = [0.42, -0.08, 0.11, -0.49, -0.16, 0.36, -0.55, 0.11, -0.03, 0.32]
    np.testing.assert_allclose(np.sort(-result.params["theta"]), np.sort(printed), atol=5e-3)


def test_frequent_and_seldom_players_are_two_separate_fits(fetch):
    """The paper says "more than two hours", but its 49 frequent players include those with two."""
    data = fetch("gaming")
    result = br.ScoreModel(by="hours", cut=2).mle(data)
    frequent = (data.covariates["hours"] >= 2).to_numpy()
    assert frequent.sum() == 49
    first, second = (
        br.ScoreModel().mle(br.Rankings.from_ranks(data.ranks[own]))
        for own in (frequent, ~frequent)
    )
    difference = first.params["theta"] - second.params["theta"]
    np.testing.assert_allclose(result.params["difference"], difference, atol=1e-6)
    assert result.log_likelihood == pytest.approx(first.log_likelihood + second.log_likelihood)
    assert data.items[difference.argmin()] == "PC"


@pytest.mark.slow
def test_posteriors_of_the_occupations_and_the_games(fetch):
    data = fetch("occupations")
    fit = br.ScoreModel().fit(data, random_seed=1, **QUIET)
    assert_covers(fit, "theta", br.ScoreModel().mle(data).params["theta"])
    family = br.ScoreModel(by="hours", cut=2)
    fit = family.fit(fetch("gaming"), random_seed=1, **QUIET)
    assert_covers(fit, "difference", family.mle(fetch("gaming")).params["difference"])


def first_eight(data):
    return data.select(data.items[:8])


def test_marginals_estimates(fetch):
    dots, apa = (br.MarginalsModel().mle(fetch(name)) for name in ("dots", "apa"))
    assert dots.lrs == pytest.approx(235.315, abs=5e-4)  # Printed as 235.31.
    assert apa.r2 == pytest.approx(0.433, abs=5e-4)
    assert br.MarginalsModel().mle(first_eight(fetch("agh"))).lrs == pytest.approx(554.7, abs=0.05)


@pytest.mark.parametrize("name", mostly_slow(["dots", "agh", "apa"], "dots"))
def test_marginals_posteriors_predict_the_observed_marginals(fetch, name):
    data = first_eight(fetch(name))
    fit = br.MarginalsModel().fit(data, random_seed=1, **QUIET)
    observed, predicted = (
        (x.ranks[:, :, None] == np.arange(1, data.n_items + 1)).mean(axis=0)
        for x in (data, fit.predict(100_000, 1))
    )
    errors = np.sqrt(predicted * (1 - predicted) / data.n_judges)
    assert (np.abs(observed - predicted) < 2 * errors).all()
