"""Predictive checks against the exact predictions of a Plackett–Luce posterior."""

import itertools

import numpy as np
import pytest
from scipy.stats import binom

import bayesrank as br
from bayesrank.plot.statistics import distances_to, in_the_form_of
from tests.drawn import cells, intervals, row_names

WORTHS = np.array([1.0, 4.0, 2.0])
RANKINGS = np.array(list(itertools.permutations([1, 2, 3])))
CHANCES = np.array([w[0] / 7 * w[1] / (w[1] + w[2]) for w in WORTHS[RANKINGS.argsort()]])
ORDER = [1, 2, 0]
DRAWS = 40


@pytest.fixture
def fit_to(fit_from_draws):
    def make(rows, counts, worths=(WORTHS,)):
        data = br.Rankings.from_ranks(rows, items=list("abc"), counts=counts, unranked="unseen")
        return fit_from_draws(data, utility=np.repeat(np.log(worths)[:, None], 50, axis=1))

    return make


def dots(ax):
    return {(round(y), round(x) - 1) for x, y in ax.lines[-1].get_xydata()}


def error(judges):
    """4.5 Monte Carlo standard errors of a mean share, at most."""
    return 4.5 * 0.5 / np.sqrt(judges * DRAWS)


def test_replicates_keep_the_form_of_each_row():
    rows = np.array([[1, 2, 2, 2], [0, 1, 0, 2], [1, 1, 4, 3], [0, 0, 0, 0]])
    shown = in_the_form_of(rows, np.tile([4, 3, 1, 2], (4, 1)))
    assert shown.tolist() == [[2, 2, 1, 2], [0, 2, 0, 1], [4, 3, 1, 1], [0, 0, 0, 0]]


def test_partial_rows_are_as_far_as_their_pairs_disagree():
    rows = np.array([[1, 2, 2, 2], [0, 1, 0, 2], [1, 1, 4, 3], [0, 0, 0, 0], [1, 2, 3, 4]])
    center, pairs = np.array([4, 3, 1, 2]), list(itertools.permutations(range(4), 2))
    expected = [sum(0 < x[i] < x[j] and center[i] > center[j] for i, j in pairs) for x in rows]
    assert distances_to(center, rows, "kendall").tolist() == expected


def test_ranks_that_the_model_cannot_explain_are_marked(fit_to):
    ax = br.plot.ppc_ranks(fit_to(RANKINGS, [300] * 6), draws=DRAWS, random_seed=1)
    predicted = np.tensordot(CHANCES, RANKINGS[:, :, None] == [1, 2, 3], 1)[ORDER]
    assert row_names(ax) == list("bca")
    np.testing.assert_allclose(cells(ax), 1 / 3 - predicted, atol=error(1800))
    assert dots(ax) >= {tuple(x) for x in np.argwhere(abs(1 / 3 - predicted) > 0.07)}


@pytest.mark.slow
def test_data_in_the_exact_proportions_get_no_mark(fit_to):
    fit = fit_to(RANKINGS, np.round(CHANCES * 2100).astype(int))
    for check in (br.plot.ppc_ranks, br.plot.ppc_pairs):
        assert not dots(check(fit, draws=DRAWS, random_seed=1))


@pytest.mark.slow
def test_marks_begin_at_the_end_of_the_95_percent_interval(fit_to):
    """Of 12 judges, 8 are expected to put b over c. 3 is in a tail of 0.4%, and 5 of 6.6%."""
    assert binom.cdf([3, 5], 12, 2 / 3).round(3).tolist() == [0.004, 0.066]
    for wins, marked in ((3, {(0, 1), (1, 0)}), (5, set())):
        fit = fit_to([[0, 1, 2], [0, 2, 1]], [wins, 12 - wins])
        assert dots(br.plot.ppc_pairs(fit, draws=600, random_seed=1)) == marked


def test_pairs_are_predicted_only_where_they_were_compared(fit_to):
    fit = fit_to([[1, 2, 0], [2, 1, 0], [0, 1, 2]], [500, 500, 1000])
    ax, nan = br.plot.ppc_pairs(fit, draws=DRAWS, random_seed=1), np.nan
    over_c, over_a = 1 - 4 / 6, 0.5 - 4 / 5
    expected = [[nan, over_c, over_a], [-over_c, nan, nan], [-over_a, nan, nan]]
    np.testing.assert_allclose(cells(ax), expected, atol=error(1000))
    assert dots(ax) == {(0, 1), (0, 2), (1, 0), (2, 0)}


def test_distances_follow_the_exact_distribution(fit_to):
    counts = np.array([10, 20, 30, 40, 500, 400])
    ax = br.plot.ppc_distance(
        fit_to(RANKINGS, counts), distance="footrule", draws=DRAWS, random_seed=1
    )
    distances = abs(RANKINGS - [3, 1, 2]).sum(axis=1)
    x, observed = ax.lines[0].get_data()
    assert x.tolist() == [0, 2, 4]
    assert observed.tolist() == [counts[distances == d].sum() for d in x]
    band, mean = (patch.get_data() for patch in ax.patches)
    expected = np.array([CHANCES[distances == d].sum() for d in x])
    np.testing.assert_allclose(mean.values / 1000, expected, atol=error(1000))
    assert ((band.baseline < 1000 * expected) & (1000 * expected < band.values)).all()


@pytest.mark.slow
def test_each_replicate_comes_from_one_draw(fit_to):
    """Half the draws have everyone agree on one order, and half on its reverse. A mixture of them
    within a data set would put nobody's share of wins at 0 or 1."""
    worths = np.exp([[40.0, 0, -40], [-40, 0, 40]])
    fit = fit_to([[1, 2, 3]], [100], worths)
    assert not dots(br.plot.ppc_pairs(fit, draws=100, random_seed=1))
    ax = br.plot.ppc_distance(fit, draws=100, random_seed=1)
    assert ax.lines[0].get_ydata().tolist() == [50, 0, 0, 50]
    assert ax.patches[1].get_data().values.tolist() == [100, 0, 0, 0]


@pytest.mark.slow
def test_a_seed_fixes_the_sample_of_judges_and_the_replicates(fit_to):
    fit = fit_to(RANKINGS, [300] * 6)
    a, b, c = (br.plot.ppc_ranks(fit, draws=DRAWS, judges=50, random_seed=x) for x in (1, 1, 2))
    assert np.array_equal(cells(a), cells(b))
    assert not np.array_equal(cells(a), cells(c))
    assert "50 of 1,800 judges" in a.get_title()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesrank.errors.DiagnosticWarning")
def test_judges_keep_their_covariates():
    """Each side sees other pairs, so judges drawn at random from both would miss by far."""
    rows = [[1, 2, 0], [2, 1, 0], [0, 2, 1], [0, 1, 2], [1, 2, 3], [3, 2, 1]]
    counts = [95, 5, 95, 5, 20, 20]
    sides = np.repeat([0, 0, 1, 1, 0, 1], counts)
    data = br.Rankings.from_ranks(rows, list("abc"), counts).with_covariates({"side": sides})
    options = {"draws": 200, "tune": 200, "chains": 2, "cores": 1, "progressbar": False}
    fit = br.PlackettLuceModel(covariates="side").fit(data, random_seed=1, **options)
    assert np.nanmax(abs(cells(br.plot.ppc_pairs(fit, draws=DRAWS, random_seed=1)))) < 0.05
    for side, order in enumerate(["abc", "cba"]):
        ax = br.plot.consensus(fit, covariates={"side": side})
        assert (row_names(ax), intervals(ax)[:, 2].tolist()) == (list(order), [1, 2, 3])
