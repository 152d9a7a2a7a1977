import pickle

import numpy as np
import pytest
from scipy.special import logsumexp

import bayesrank as br
from bayesrank.kernels.kemeny import kemeny_ranks
from tests import brute_force as brute
from tests.posteriors import QUIET

DATA = br.Rankings.from_ranks([[2, 3, 1], [1, 2, 2], [2, 3, 1]], items=["tea", "gin", "<b>rum</b>"])
CENTERS = np.array([[2, 3, 1]] * 3 + [[1, 3, 2]])


@pytest.fixture
def fit(fit_from_draws):
    return fit_from_draws(
        DATA, center=np.tile(CENTERS, (2, 25, 1)), theta=np.tile([1.0, 2.0], (2, 50))
    )


def predictive():
    return logsumexp(
        [brute.mallows(c, t, "kendall") for c, t in zip(CENTERS, [1, 2, 1, 2], strict=True)],
        axis=0,
        b=0.25,
    )


def test_summaries_of_a_center(fit):
    consensus = fit.consensus()
    assert list(consensus.index) == ["<b>rum</b>", "tea", "gin"]
    assert consensus.loc["tea"].to_dict() == {
        "rank": 2,
        "probability": 0.75,
        "mean_rank": 1.75,
        "lower": 1,
        "upper": 2,
    }
    assert consensus.attrs["probability"] == 0.75
    assert fit.rank_probabilities().loc["tea"].to_dict() == {1: 0.25, 2: 0.75, 3: 0}
    assert fit.pairwise_probabilities().loc["tea"].to_dict() == {
        "tea": 0,
        "gin": 1,
        "<b>rum</b>": 0.25,
    }
    assert fit.summary().loc[["theta", "center[gin]"], "mean"].tolist() == [1.5, 3]
    assert "<b>" not in fit._repr_html_()
    assert "rum</b> > tea > gin" in repr(pickle.loads(pickle.dumps(fit)))


def test_the_highest_utility_comes_first(fit_from_draws):
    fit = fit_from_draws(DATA, utility=np.tile([0.0, -1.0, 1.0], (2, 10, 1)))
    assert list(fit.consensus().index) == ["<b>rum</b>", "tea", "gin"]
    assert fit.rank_probabilities().loc["gin", 3] == 1


def test_an_antimode_is_marked(fit_from_draws):
    fit = fit_from_draws(DATA, center=np.tile(CENTERS, (2, 5, 1)), theta=np.full((2, 20), -1.0))
    assert (fit.consensus()["p_antimode"] == 1).all()
    assert "antimode:" in repr(fit)


def test_the_median_of_many_items_is_the_majority_ranking():
    rng = np.random.default_rng(0)
    rankings, weights = np.array([rng.permutation(30) + 1 for _ in range(3)]), [0.51, 0.3, 0.19]
    wins = np.einsum("k,kij->ij", weights, rankings[:, :, None] < rankings[:, None, :])
    np.testing.assert_array_equal(kemeny_ranks(wins), rankings[0])


def test_predictions_follow_the_posterior_predictive(fit):
    judges = fit.predict(20_000, random_seed=1)
    assert judges.items == DATA.items
    assert brute.draws_pvalue(judges.ranks, predictive()) > 1e-4
    assert fit.predict(50, random_seed=2) == fit.predict(50, random_seed=2)


def test_log_prob_matches_items_by_name(fit):
    other = br.Rankings.from_ranks(brute.all_rows(3)[::-1], items=DATA.items)
    expected = brute.row_log_probs(other.ranks, predictive())
    np.testing.assert_allclose(fit.log_prob(other.select(DATA.items[::-1])), expected, atol=1e-12)
    with pytest.raises(br.DataError, match="'tea'"):
        fit.log_prob(other.select(DATA.items[1:]))


@pytest.mark.parametrize("family", [br.MallowsModel(), br.PlackettLuceModel()], ids=repr)
def test_a_seed_fixes_the_draws_on_any_number_of_cores(family):
    def draws(**options):
        with pytest.warns(br.DiagnosticWarning):  # So few draws cannot pass.
            fit = family.fit(
                br.datasets.load("words"), draws=30, tune=50, chains=2, **(QUIET | options)
            )
        return fit.idata.posterior.dataset

    first = draws(random_seed=1)
    assert first.equals(draws(random_seed=1, cores=2, progressbar=True))
    assert not first.equals(draws(random_seed=2))
