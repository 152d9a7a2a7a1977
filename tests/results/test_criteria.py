import tracemalloc
from dataclasses import replace

import arviz as az
import numpy as np
import pymc as pm
import pytest
from arviz_stats.base import array_stats
from arviz_stats.utils import ELPDData
from scipy.special import logsumexp

import bayesrank as br
from bayesrank.results.psis import leave_one_out
from tests import brute_force as brute
from tests.posteriors import QUIET

DATA = br.Rankings.from_ranks(brute.top_k(br.datasets.load("cars4").ranks, np.arange(800) % 3 + 1))


@pytest.fixture(scope="module")
def fits():
    """Each fit, and its idata with PyMC's own log likelihood of every judge."""
    found = {}
    for name, family in (
        ("kendall", br.MallowsModel()),
        ("hamming", br.MallowsModel("hamming")),
        ("luce", br.PlackettLuceModel()),
    ):
        fit = family.fit(DATA, chains=2, random_seed=1, **QUIET)
        expanded = pm.compute_log_likelihood(
            fit.idata.copy(), model=family.build(DATA), progressbar=False
        )
        found[name] = fit, expanded
    return found


@pytest.mark.parametrize(("n_draws", "relative_ess"), [(100, 1.0), (4000, 0.3), (4000, 1.4)])
def test_smoothing_equals_that_of_arviz(n_draws, relative_ess):
    rng = np.random.default_rng(0)
    log_probs = -rng.gamma(2, np.geomspace(0.001, 3, 30)[:, None], (30, n_draws))
    elpd, pareto_k, _ = array_stats.loo(log_probs[:, None], r_eff=relative_ess)
    assert pareto_k.min() < 0.3 < 1 < pareto_k.max()
    np.testing.assert_allclose(
        leave_one_out(log_probs, relative_ess), (elpd, pareto_k), rtol=1e-9, atol=1e-11
    )


def test_weights_with_few_values_are_not_smoothed():
    log_probs = np.zeros((3, 1000))
    log_probs[1, :400], log_probs[2, :2] = -1, -12
    elpd, pareto_k = leave_one_out(log_probs, 1.0)
    np.testing.assert_allclose(elpd, -logsumexp(-log_probs, axis=1, b=1e-3), atol=1e-12)
    assert pareto_k.tolist() == [0, 0, np.inf]


def test_everything_equals_arviz_on_the_expanded_rows(fits):
    for fit, expanded in fits.values():
        theirs = az.loo(expanded, pointwise=True)
        for source in (fit, fit.idata, expanded):
            ours = br.loo(source)
            assert isinstance(ours, ELPDData)
            assert ours.n_data_points == 800
            assert (ours.elpd, ours.se, ours.p) == pytest.approx((theirs.elpd, theirs.se, theirs.p))
            np.testing.assert_allclose(ours.elpd_i, theirs.elpd_i, atol=1e-9)
            np.testing.assert_allclose(ours.pareto_k, theirs.pareto_k, atol=1e-6)
        with pytest.raises(TypeError, match="log likelihood not found"):
            az.loo(fit.idata)

        log_probs = expanded.log_likelihood["y"].values.reshape(-1, 800)
        pointwise = logsumexp(log_probs, axis=0, b=1 / len(log_probs)) - log_probs.var(axis=0)
        ours = br.waic(fit)
        assert (ours.elpd, ours.se) == pytest.approx(
            (pointwise.sum(), np.sqrt(800) * pointwise.std(ddof=1))
        )
        assert "elpd_waic" in str(ours)

    ours = br.compare({name: fit for name, (fit, _) in fits.items()})
    theirs = az.compare({name: expanded for name, (_, expanded) in fits.items()}, round_to="none")
    assert (list(ours.index), list(ours.columns)) == (list(theirs.index), list(theirs.columns))
    columns = ["elpd", "se", "elpd_diff", "dse", "p", "p_worse"]
    np.testing.assert_allclose(ours[columns], theirs[columns], atol=1e-6)
    np.testing.assert_allclose(ours["weight"], theirs["weight"], atol=0.01)
    by_waic = br.compare({name: expanded for name, (_, expanded) in fits.items()}, ic="waic")
    assert by_waic.loc["luce", "elpd"] == pytest.approx(br.waic(fits["luce"][0]).elpd)


def fixed(fit_from_draws, data, utility):
    return fit_from_draws(data, utility=np.tile(utility, (2, 20, 1)).astype(float))


def test_judges_in_another_order_are_paired_up(fit_from_draws):
    shuffled = br.Rankings.from_ranks(np.random.default_rng(0).permutation(DATA.ranks))
    first = fixed(fit_from_draws, DATA, [0.3, 0, 0, 0])
    tables = [
        br.compare({"a": first, "b": br.loo(fixed(fit_from_draws, data, [0, 0.2, 0, 0]))})
        for data in (DATA, shuffled)
    ]
    np.testing.assert_allclose(*(table[["elpd", "dse", "weight"]] for table in tables), atol=1e-9)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (br.Rankings.from_ranks(DATA.ranks[1:]), "numbers of judges"),
        (br.Rankings.from_ranks(DATA.ranks, items=list("abcd")), "different items"),
        (br.Rankings.from_ranks([[4, 3, 2, 1], *DATA.ranks[1:]]), "different rankings"),
    ],
)
def test_fits_to_different_data_are_refused(fit_from_draws, other, message):
    fits = {
        name: fixed(fit_from_draws, data, [1, 0, 0, 0])
        for name, data in (("a", DATA), ("b", other))
    }
    with pytest.raises(br.DataError, match=message):
        br.compare(fits)


def test_stacking_finds_the_shares_of_two_camps_with_long_rankings(fit_from_draws):
    # Every probability here underflows.
    ranks = np.arange(1, 301)
    data = br.Rankings.from_ranks([ranks, ranks[::-1]], counts=[7000, 3000])
    fits = {
        name: fixed(fit_from_draws, data, sign * ranks / 300)
        for name, sign in (("up", -1), ("down", 1))
    }
    assert br.compare(fits)["weight"].to_dict() == pytest.approx({"up": 0.7, "down": 0.3}, abs=1e-6)


def test_an_influential_judge_draws_a_warning_that_names_the_model(fit_from_draws):
    data = br.Rankings.from_ranks([[1, 2, 3], [3, 2, 1]])
    fit = fit_from_draws(data, utility=np.random.default_rng(0).normal(0, 5, (2, 500, 3)))
    with pytest.warns(br.DiagnosticWarning, match="wide: Pareto k is above"):
        br.compare({"wide": fit})
    with pytest.warns(br.DiagnosticWarning, match="WAIC is unreliable"):
        assert br.waic(fit).warning


def test_no_array_of_draws_by_patterns_is_held(fit_from_draws):
    rng = np.random.default_rng(0)
    data = br.Rankings.from_ranks(np.argsort(rng.random((12_000, 10))) + 1)
    fit = fit_from_draws(data, utility=rng.normal(0, 0.01, (4, 1000, 10)))
    br.loo(fixed(fit_from_draws, DATA, [0, 0, 0, 0]))  # Compile first.
    tracemalloc.start()
    br.loo(fit)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12_000 * 4000 * 8 / 3


def test_mistakes_are_named(fit_from_draws):
    fit = fixed(fit_from_draws, DATA, [0, 0, 0, 0])
    with pytest.raises(ValueError, match='"loo" or "waic"'):
        br.compare({"a": fit}, ic="aic")
    with pytest.raises(TypeError, match="by name"):
        br.compare([fit])
    with pytest.raises(ValueError, match="not a pointwise result of loo"):
        br.compare({"a": br.waic(fit)})
    with pytest.raises(ValueError, match="compute_log_likelihood"):
        br.loo(az.from_dict({"posterior": {"x": np.zeros((2, 50))}}))


def test_compare_flags_pareto_k_only_where_loo_warns(public_data):
    score = br.loo(br.MallowsModel().fit(br.datasets.fetch("apa"), random_seed=1, **QUIET))
    assert (score.pareto_k > score.good_k).any()
    table = br.compare({"harmless": score, "doubtful": replace(score, warning=True)})
    assert table["diag_elpd"].astype(bool).to_dict() == {"harmless": False, "doubtful": True}
