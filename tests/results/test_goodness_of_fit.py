import numpy as np
import pytest
from scipy import stats

import bayesrank as br
from tests import brute_force as brute

UTILITY = np.array([0.6, -0.1, -0.5])


def certain(utility):
    return np.tile(utility, (2, 500, 1))


def test_with_known_parameters_it_is_pearsons_test(fit_from_draws):
    counts, probs = np.array([310, 200, 170, 110, 140, 70]), np.exp(brute.plackett_luce(UTILITY))
    rankings = brute.all_rankings(3)
    data = br.Rankings.from_ranks(rankings, items=list("abc"), counts=counts)
    check = fit_from_draws(data, utility=certain(UTILITY)).goodness_of_fit(1)
    table = check.table.loc[[" > ".join("abc"[at] for at in np.argsort(r)) for r in rankings]]
    assert table["observed"].tolist() == counts.tolist()
    for column in ("expected", "lower", "upper"):
        np.testing.assert_allclose(table[column], 1000 * probs)
    np.testing.assert_allclose(
        table["predicted_upper"], stats.binom.ppf(0.975, 1000, probs), atol=4
    )
    expected = stats.chisquare(counts, 1000 * probs)
    assert check.chi2 == pytest.approx(expected.statistic)
    assert check.pvalue == pytest.approx(expected.pvalue, abs=0.06)


def test_partial_rows_are_compared_within_their_form(fit_from_draws):
    rows = [[1, 2, 2], [2, 1, 2], [1, 0, 2]]
    data = br.Rankings.from_ranks(rows, items=list("abc"), counts=[6, 4, 20], unranked="unseen")
    center, theta = np.array([2, 1, 3]), 0.7
    fit = fit_from_draws(data, center=certain(center), theta=np.full((2, 500), theta))
    table = fit.goodness_of_fit(1).table
    probs = np.exp(
        brute.row_log_probs([[2, 2, 1], [2, 0, 1]], brute.mallows(center, theta, "kendall"))
    )
    assert len(table) == 5
    assert table.loc[["c > a = b", "c > a"], "observed"].tolist() == [0, 0]
    np.testing.assert_allclose(table.loc[["c > a = b", "c > a"], "expected"], [10, 20] * probs)


def test_intervals_follow_the_posterior(fit_from_draws):
    gaps = np.random.default_rng(0).normal(0.5, 0.2, (2, 500))
    data = br.Rankings.from_ranks([[1, 2], [2, 1]], items=list("ab"), counts=[62, 38])
    row = (
        fit_from_draws(data, utility=gaps[..., None] * [0.5, -0.5]).goodness_of_fit(1).table.iloc[0]
    )
    expected = 100 * stats.logistic.cdf(gaps)
    assert row["expected"] == pytest.approx(expected.mean())
    np.testing.assert_allclose(row[["lower", "upper"]], np.quantile(expected, [0.025, 0.975]))
    assert row["predicted_lower"] < row["lower"] < row["upper"] < row["predicted_upper"]


def test_many_items_are_refused(fit_from_draws):
    fit = fit_from_draws(br.Rankings.from_ranks([np.arange(1, 9)]), utility=certain(np.zeros(8)))
    with pytest.raises(br.DataError, match="at most 7 items"):
        fit.goodness_of_fit()
