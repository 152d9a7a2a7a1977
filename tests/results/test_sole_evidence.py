"""Judges without whom some parameter has no data, against brute force and exact LOO."""

import numpy as np
import pymc as pm
import pytest
from arviz_base import from_dict
from scipy.special import log_expit, log_ndtr, logsumexp, softmax

import bayesrank as br
from bayesrank.results import sole_rows
from bayesrank.rows.sparse import SparseRows
from bayesrank.terms.regression import ProfiledRows, Profiles
from tests import brute_force as brute
from tests.posteriors import QUIET
from tests.sparse_data import random_rows

RANKINGS = brute.all_rankings(4)
KENDALL = np.array([br.distance(RANKINGS, center, "kendall") for center in RANKINGS])


def flagged(score):
    return np.flatnonzero(score.elpd_i["sole_evidence"]).tolist()


def lose_rank(rows, counts, features):
    """``features[r, i]`` is what the utility of item i is linear in, for row r."""
    blocks = [
        (x[row > 0] - x[row > 0][:1]) * (row.max() > 1)
        for row, x in zip(rows, features, strict=True)
    ]

    def rank(left_out):
        kept = [x for at, x in enumerate(blocks) if at != left_out or counts[at] > 1]
        return np.linalg.matrix_rank(np.vstack([*kept, np.zeros(features.shape[-1])]))

    return np.array([rank(at) < rank(None) for at in range(len(rows))])


def test_sole_rows_are_those_without_which_the_design_loses_rank(monkeypatch):
    rng, found = np.random.default_rng(0), np.zeros(3)
    for n_rows in rng.integers(2, 25, 150):
        rows, counts = random_rows(rng, n_rows, 6, 3, top_k=0.05), rng.choice([1, 1, 1, 2], n_rows)
        listed, own = SparseRows.from_dense(rows), np.tile(np.eye(6), (n_rows, 1, 1))
        links = lose_rank(rows, counts, own)
        np.testing.assert_array_equal(sole_rows.sole_links(listed, counts), links)

        terms, by_item = rng.random((n_rows, 1)).round() - 0.3, rng.random((n_rows, 6, 1)) < 0.05
        profiles = Profiles(terms, by_item * 1.0, np.zeros(n_rows, int))
        given = ProfiledRows(listed, np.arange(n_rows), profiles), counts
        learnt = {"utility", "effect", "judge_item_effect"}
        exact = lose_rank(rows, counts, np.dstack([own, own * terms[..., None], by_item]))
        np.testing.assert_array_equal(sole_rows.sole_in_design(*given, learnt), exact)
        with monkeypatch.context() as patch:
            patch.setattr(sole_rows, "_MOST_COEFFICIENTS_TOGETHER", 0)
            by_parts = sole_rows.sole_in_design(*given, learnt)
        assert not (by_parts & ~exact).any()
        found += links.sum(), by_parts.sum(), exact.sum()
    assert found.min() > 50


def exact_mallows(fit_from_draws, rows, theta):
    """A fit with draws from the exact posterior of the centre, and each judge's exact LOO."""
    log_probs = np.log(brute.agreement(rows) @ softmax(-theta * KENDALL, axis=0))
    total, data = log_probs.sum(axis=0), br.Rankings.from_ranks(rows, unranked="unseen")
    center = RANKINGS[np.random.default_rng(0).choice(24, (4, 1000), p=softmax(total))]
    family = br.MallowsModel(theta=theta)
    fit = fit_from_draws(data, family, center=center, theta=np.full((4, 1000), theta))
    return fit, logsumexp(total) - logsumexp(total - log_probs, axis=1)


CENTERS = {
    "item": [[1, 2, 3, 0]] * 9 + [[1, 2, 3, 4]],
    "link": [[1, 2, 0, 0]] * 5 + [[0, 0, 1, 2]] * 4 + [[0, 1, 2, 0]],
    "order": [[1, 2, 3, 3]] * 9 + [[1, 2, 3, 4]],
}


@pytest.mark.parametrize("rows", CENTERS.values(), ids=CENTERS)
def test_a_judge_who_alone_places_an_item_is_flagged(fit_from_draws, rows):
    fit, exact = exact_mallows(fit_from_draws, np.array(rows), 12.0)
    for source in (fit, fit.idata):
        with pytest.warns(br.DiagnosticWarning, match=r"\(index 9\) is the only evidence"):
            score = br.loo(source)
        assert (score.warning, flagged(score), score.pareto_k[9]) == (True, [9], np.inf)
    np.testing.assert_allclose(score.elpd_i[:9], exact[:9], atol=0.01)
    assert score.elpd_i[9] > exact[9] + 0.5
    for ic in ("loo", "waic"):
        with pytest.warns(br.DiagnosticWarning, match="a: 1 of 10 judges"):
            assert br.compare({"a": fit}, ic).loc["a", "diag_elpd"].startswith("1 ")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesrank.errors.DiagnosticWarning")
@pytest.mark.parametrize("rows", CENTERS.values(), ids=CENTERS)
def test_a_refit_scores_that_judge_exactly(fit_from_draws, rows):
    fit, exact = exact_mallows(fit_from_draws, np.array(rows), 12.0)
    np.testing.assert_allclose(br.loo(fit, refit=True, random_seed=1).elpd_i, exact, atol=0.15)


def test_nobody_is_flagged_where_draws_show_the_other_order_or_nothing_is_learnt(fit_from_draws):
    fit, exact = exact_mallows(fit_from_draws, np.array(CENTERS["order"]), 1.0)
    np.testing.assert_allclose(br.loo(fit).elpd_i, exact, atol=0.05)
    data = br.Rankings.from_ranks(CENTERS["item"], unranked="unseen")
    assert not br.loo(fit_from_draws(data, utility=np.ones((2, 50, 4)))).warning
    draws = {"center": np.tile([1, 2, 3, 4], (2, 50, 1)), "theta": np.full((2, 50), 12.0)}
    assert not br.loo(fit_from_draws(data, br.MallowsModel(center=[1, 2, 3, 4]), **draws)).warning


@pytest.mark.slow
def test_the_only_loss_is_flagged_whenever_it_spoils_the_score(fit_from_draws):
    """Pareto k falls below 0.7 in about one of five sets of these draws."""
    data = br.Rankings.from_ranks([[1, 2], [2, 1]], counts=[30, 1])
    gap, rng = np.linspace(-30, 30, 60_001), np.random.default_rng(0)
    log_density = 30 * log_ndtr(gap / 2**0.5) + log_ndtr(-gap / 2**0.5) - (gap / 8) ** 2 / 2
    for draws in rng.choice(gap, (10, 4, 1000), p=softmax(log_density)):
        posterior = {"utility": draws[..., None] * [0.5, -0.5], "scale": np.ones((4, 1000, 2))}
        with pytest.warns(br.DiagnosticWarning, match="only evidence for a limit"):
            assert flagged(br.loo(fit_from_draws(data, br.ThurstoneModel(), **posterior))) == [30]


def test_a_judge_with_a_class_of_their_own_is_flagged(fit_from_draws):
    data = br.Rankings.from_ranks([[1, 2, 3, 4], [4, 3, 2, 1]], counts=[20, 1])
    rng = np.random.default_rng(0)
    utility = rng.normal([[6, 2, -2, -6], [-6, -2, 2, 6]], 0.01, (2, 500, 2, 4))
    weight = rng.dirichlet([2000, 100], (2, 500))
    fit = fit_from_draws(data, br.PlackettLuceModel(classes=2), utility=utility, weight=weight)
    with pytest.warns(br.DiagnosticWarning, match="only evidence for a latent class"):
        assert flagged(br.loo(fit)) == [20]


def test_the_rows_of_a_model_written_by_hand_are_checked_too():
    groups = {
        "posterior": {"x": np.zeros((2, 50))},
        "log_likelihood": {"y": np.zeros((2, 50, 10))},
        "observed_data": {"y": np.array(CENTERS["link"])},
    }
    with pytest.warns(br.DiagnosticWarning, match="only evidence for an item, or the link"):
        assert flagged(br.loo(from_dict(groups))) == [9]


PAIRS = br.Rankings.from_ranks([[1, 2], [2, 1], [1, 2]], counts=[14, 6, 1]).with_covariates(
    {"town": ["north"] * 20 + ["south"]}
)


@pytest.mark.slow
def test_a_refit_scores_the_only_judge_of_a_level_exactly():
    family = br.PlackettLuceModel(
        covariates="town", utility=pm.Normal.dist(0, 2), effect=pm.Normal.dist(0, 3)
    )
    fit = family.fit(PAIRS, draws=4000, random_seed=1, **QUIET)
    with pytest.warns(br.DiagnosticWarning, match="a level of a covariate"):
        assert flagged(br.waic(fit)) == [20]
    gap, effect = np.meshgrid(np.linspace(-5, 6, 400), np.linspace(-25, 25, 400))
    north, south = gap - effect / 21, gap + effect * 20 / 21
    others = 14 * log_expit(north) + 6 * log_expit(-north) - gap**2 / 16 - effect**2 / 36
    score = br.loo(fit, refit=True, random_seed=1)
    exact = logsumexp(others + log_expit(south)) - logsumexp(others)
    assert not score.warning
    assert score.elpd_i[20] == pytest.approx(exact, abs=0.04)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesrank.errors.DiagnosticWarning")
def test_a_refit_scores_the_only_judge_of_a_group_exactly():
    family = br.PlackettLuceModel(group="town", utility=pm.Normal.dist(0, 2), group_spread=3)
    score = br.loo(family.fit(PAIRS, draws=4000, random_seed=1, **QUIET), refit=True, random_seed=1)
    gap, apart = np.meshgrid(np.linspace(-5, 6, 400), np.linspace(-35, 35, 400))
    north, south = gap - apart / 21, gap + apart * 20 / 21
    others = 14 * log_expit(north) + 6 * log_expit(-north) - gap**2 / 16 - apart**2 / 72
    exact = logsumexp(others + log_expit(south)) - logsumexp(others)
    assert flagged(score) == [20]
    assert score.elpd_i[20] == pytest.approx(exact, abs=0.04)


@pytest.mark.slow
def test_folds_do_not_warn_of_the_groups_that_they_hold_out(recwarn):
    data = PAIRS.with_covariates({"town": ["north", "east"] * 10 + ["south"]})
    br.kfold(br.PlackettLuceModel(group="town"), data, 2, draws=100, random_seed=1, **QUIET)
    assert not [x for x in recwarn if x.category is br.DataWarning]


@pytest.mark.slow
def test_the_only_cycle_of_a_group_is_flagged_and_stays_so():
    sample = br.RankedSetSample([[1, 2, 3], [2, 1, 3], [1, 2, 4], [1, 3, 5]], list("aaab"))
    fit = br.RSSModel().fit(sample, random_seed=1, **QUIET)
    with pytest.warns(br.DiagnosticWarning, match="refits could not be made"):
        score = br.loo(fit, refit=True, random_seed=1)
    assert (score.warning, flagged(score)) == (True, [3])
