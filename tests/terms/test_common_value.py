"""Items are compared at one value of each judge-item covariate."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit, log_expit

import bayesrank as br
from bayesrank.plot.replicates import Replicates
from tests.posteriors import QUIET

EARLIER = Path(__file__).parents[1] / "storage" / "format_1" / "lengths.nc"
FAMILY = br.PlackettLuceModel(judge_item_covariates="length")


@pytest.mark.slow
def test_a_wordy_item_is_not_put_first_for_its_length():
    """The wins are as many as length alone would give."""
    gaps = np.repeat([-100.0, 100, 300], [100, 400, 500])
    wins = np.concatenate(
        [
            np.arange(n) < round(n * expit(0.01 * x))
            for x, n in ((-100, 100), (100, 400), (300, 500))
        ]
    )
    ranks = pd.DataFrame({"terse": 1 + wins, "wordy": 2 - wins})
    data = br.Rankings.from_ranks(ranks).with_covariates(
        {"length_terse": np.full(1000, 200), "length_wordy": 200 + gaps}
    )
    logit = minimize(
        lambda b: -log_expit((2 * wins - 1) * (b[0] + b[1] * gaps / 100)).sum(), [0, 0]
    )
    assert np.diff(FAMILY.mle(data).params["utility"])[0] == pytest.approx(logit.x[0], abs=1e-4)
    fit = FAMILY.fit(data, random_seed=1, **QUIET)
    assert 0.4 < fit.pairwise_probabilities().loc["wordy", "terse"] < 0.6
    assert "all items at the same value of 'length'" in fit.notes[0]
    as_they_come = fit.predict(4000, 1).ranks[:, 1] == 1
    assert as_they_come.mean() == pytest.approx(wins.mean(), abs=0.04)


@pytest.mark.filterwarnings("ignore::bayesrank.errors.DiagnosticWarning")
def test_a_fit_from_the_first_release_keeps_its_scores_and_gains_the_right_consensus(tmp_path):
    """The figures are those that the first release gave; the consensus, with every length at 0."""
    earlier = br.load(EARLIER)
    earlier.save(tmp_path / "again.nc")
    for fit in (earlier, br.load(tmp_path / "again.nc")):
        assert fit.log_prob(fit.data).sum() == pytest.approx(-69.96041731828267, rel=1e-12)
        for source in (fit, fit.idata):
            assert br.loo(source).elpd == pytest.approx(-74.79841101347365, rel=1e-12)
            assert br.waic(source).elpd == pytest.approx(-74.74973345106544, rel=1e-12)
        assert fit.consensus()["mean_rank"].tolist() == pytest.approx([1.17, 1.83, 3])
        sampled = fit.idata["posterior"]["utility_at_item_means"].mean(("chain", "draw"))
        np.testing.assert_allclose(sampled, [-0.330996934754, 1.294804137005, -0.963807202252])
        assert any("first release" in note for note in fit.notes)


def test_an_unseen_items_value_is_drawn_from_those_that_it_has():
    fit = br.load(EARLIER)
    new = fit.predict(300, 1)
    assert new.kinds["complete"] == 300
    for name, column in new.covariates.items():
        assert column.isin(fit.data.covariates[name].dropna()).all()
    for _, ranks in Replicates(fit, 40, 20, 1):
        assert ((ranks > 0).sum(axis=1) == 2).all()


def test_what_stands_in_for_an_unseen_items_value_has_no_bearing():
    data = br.load(EARLIER).data
    filled = data.with_covariates(data.covariates.fillna(-999))
    one, other = FAMILY.design(data), FAMILY.design(filled)
    np.testing.assert_array_equal(one.by_item_spreads, other.by_item_spreads)
    np.testing.assert_array_equal(one.fitted.by_item, other.fitted.by_item)
