"""Figures of fits whose draws are chosen here, so that what they should show is known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import bayesrank as br
from tests.drawn import cells, column_names, headings, intervals, legend, row_names

SAVED = Path(__file__).parents[1] / "storage" / "format_1"
DATA = br.Rankings.from_ranks([[1, 2, 3], [2, 1, 3], [3, 1, 2], [2, 3, 1]], items=list("abc"))
# As orderings: b c a in 60% of the draws, c b a in 30%, and b a c in 10%.
CENTERS = np.repeat([[3, 1, 2], [3, 2, 1], [2, 1, 3]], [24, 12, 4], axis=0).reshape(2, 20, 3)


@pytest.fixture
def fit(fit_from_draws):
    return fit_from_draws(DATA, center=CENTERS, theta=np.ones((2, 20)))


@pytest.fixture
def camps(fit_from_draws):
    """The second class avoids a c b."""
    center = np.stack([CENTERS, np.broadcast_to([1, 3, 2], CENTERS.shape)], axis=2)
    theta, weight = (np.broadcast_to(x, (2, 20, 2)) for x in ([1.0, -1.0], [0.7, 0.3]))
    family = br.MallowsModel(classes=2, antimode=True)
    return fit_from_draws(DATA, family, center=center, theta=theta, weight=weight)


def test_rank_probabilities(fit):
    ax = br.plot.rank_probabilities(fit)
    assert row_names(ax) == list("bca")
    np.testing.assert_allclose(cells(ax), [[0.7, 0.3, 0], [0.3, 0.6, 0.1], [0, 0.1, 0.9]])
    np.testing.assert_allclose(cells(br.plot.rank_probabilities(fit, top=1)), [[0.7, 0.3]])


def test_pairwise_probabilities(fit):
    ax, nan = br.plot.pairwise_probabilities(fit), np.nan
    assert row_names(ax) == column_names(ax) == list("bca")
    np.testing.assert_allclose(cells(ax), [[nan, 0.7, 1], [0.3, nan, 0.9], [0, 0.1, nan]])


def test_consensus(fit):
    ax = br.plot.consensus(fit)
    assert row_names(ax) == list("bca")
    assert intervals(ax).tolist() == [[1, 1, 1, 2, 2], [1, 1, 2, 2, 3], [2, 3, 3, 3, 3]]


def test_trace_keeps_chains_and_draws_in_order(fit):
    ax = br.plot.trace(fit)
    assert row_names(ax) == list("bca")
    assert not cells(ax, 0).any()
    expected = np.repeat([[0, 0, 0], [1, -1, 0], [0, 1, -1]], [4, 12, 4], axis=0).T
    np.testing.assert_array_equal(cells(ax, 1), expected)


def test_utilities_show_the_quantiles(fit_from_draws):
    means, sds = np.array([0.0, -2, 2]), np.array([0.1, 0.2, 0.3])
    draws = norm.ppf(np.linspace(0, 1, 2001)[1:-1, None], means, sds)
    ax = br.plot.utilities(fit_from_draws(DATA, utility=draws[None]))
    assert row_names(ax) == list("cab")
    expected = norm.ppf([0.025, 0.25, 0.5, 0.75, 0.975], means[:, None], sds[:, None])
    np.testing.assert_allclose(intervals(ax), expected[[2, 0, 1]], atol=0.003)


def test_classes_stand_side_by_side(camps):
    names = ["class 1 (70%)", "class 2 (30%), antimode"]
    ax = br.plot.rank_probabilities(camps)
    assert (row_names(ax), headings(ax)) == (list("bca"), names)
    np.testing.assert_array_equal(cells(ax, 1), [[0, 0, 1], [0, 1, 0], [1, 0, 0]])
    assert ax.images[0].get_extent()[1] < ax.images[1].get_extent()[0]
    ax = br.plot.consensus(camps)
    assert legend(ax) == names
    assert intervals(ax, 1)[:, 2].tolist() == [3, 2, 1]
    ax = br.plot.consensus(camps, latent_class=2)
    assert row_names(ax) == list("acb")
    assert "judges avoid" in ax.get_title()


def test_classes_join_each_item_to_itself(camps):
    ax = br.plot.classes(camps)
    assert {text.get_position(): text.get_text() for text in ax.texts} == {
        **{(0, 1): "b (1–2)", (0, 2): "c (1–3)", (0, 3): "a (2–3)"},
        **{(1, 1): "a", (1, 2): "c", (1, 3): "b"},
    }
    assert sorted(tuple(line.get_ydata()) for line in ax.lines) == [(1, 3), (2, 2), (3, 1)]
    assert ax.yaxis_inverted()


def test_classes_keep_their_dots_clear_of_short_names(fit_from_draws):
    fit = fit_from_draws(
        DATA,
        br.PlackettLuceModel(classes=2),
        utility=np.tile([[1.0, 0, -1], [-1, 0, 1]], (2, 20, 1, 1)),
        weight=np.tile([0.7, 0.3], (2, 20, 1)),
    )
    ax = br.plot.classes(fit)
    ax.figure.draw_without_rendering()
    names = [text.get_window_extent() for text in ax.texts]
    for line in ax.lines:
        dot = line.get_markersize() * ax.figure.dpi / 72
        assert line.get_window_extent().padded(dot).count_overlaps(names) == 0


def test_error_matrix_has_judged_ranks_in_rows():
    fit = br.load(SAVED / "ranked_sets.nc")
    errors = fit.idata["posterior"]["errors"]
    # The models' matrices are symmetric, which would hide a transposition.
    fit.idata["posterior"]["errors"] = errors = errors * (errors["judged_rank"] / 10)
    ax = br.plot.error_matrix(fit)
    assert headings(ax) == list(fit.data.groups)
    for block, group in enumerate(fit.data.groups):
        own = errors.sel(group=group).mean(("chain", "draw"))
        np.testing.assert_allclose(cells(ax, block), own.transpose("judged_rank", "true_rank"))
    assert (ax.get_ylabel(), ax.get_xlabel()) == ("judged rank", "true rank")


def test_compare_shows_differences_and_their_errors():
    table = pd.DataFrame({"elpd": [-110, -100], "se": [9, 8], "dse": [2, 0]}, ["worse", "best"])
    ax = br.plot.compare(table)
    assert row_names(ax) == ["best", "worse"]
    assert intervals(ax).tolist() == [[0] * 5, [-14, -12, -10, -8, -6]]


def test_compare_classes_has_a_line_for_each_family(fit):
    elpds = {("lee", 2): -20, ("ulam", 1): -35, ("lee", 1): -30, ("ulam", 3): -21}
    fits = {
        f"{name}, {k} classes": br.Fit(br.MallowsModel(name, classes=k), DATA, fit.idata)
        for name, k in elpds
    }
    table = pd.DataFrame({"elpd": elpds.values(), "dse": [0, 4, 3, 1]}, list(fits))
    ax = br.plot.compare_classes(fits, table)
    assert legend(ax) == ["lee", "ulam"]
    points = [bars[0].get_xydata().astype(float).round().tolist() for bars in ax.containers]
    assert points == [[[1, -10], [2, 0]], [[1, -15], [3, -1]]]
    ends = np.array(ax.containers[1][2][0].get_segments())[:, :, 1]
    assert ends.tolist() == [[-19, -11], [-2, 0]]
    with pytest.raises(ValueError, match="no row for"):
        br.plot.compare_classes(fits, table[:2])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesrank.errors.DiagnosticWarning")
def test_fits_are_compared_by_loo(fit_from_draws):
    """With every draw the same, a judge's LOO is their log probability."""
    utilities = {"flat": [0.0, 0, 0], "tilted": np.log([1, 1, 4])}
    fits = {x: fit_from_draws(DATA, utility=np.tile(u, (2, 200, 1))) for x, u in utilities.items()}
    gaps = np.log([1 / 6 * 1 / 5, 1 / 6 * 1 / 5, 1 / 6 * 4 / 5, 4 / 6 * 1 / 2]) - np.log(1 / 6)
    ax = br.plot.compare(fits)
    assert row_names(ax) == ["flat", "tilted"]
    assert intervals(ax)[1, 2] == pytest.approx(gaps.sum())
    assert br.plot.compare_classes(fits).containers[1][0].get_ydata() == pytest.approx([gaps.sum()])


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda fit: br.plot.consensus(fit.data), "of a Fit, not of Rankings"),
        (lambda fit: br.plot.ppc_ranks(fit.idata), "of a Fit, not of DataTree"),
        (lambda fit: br.plot.rank_shares(fit), "Pass fit.data"),
        (lambda fit: br.plot.pairwise_wins(fit.data.ranks), "Expected Rankings"),
        (lambda fit: br.plot.utilities(fit), "has no utilities"),
        (lambda fit: br.plot.error_matrix(fit), "of an RSSFit"),
        (lambda fit: br.plot.trace(br.load(SAVED / "ranked_sets.nc")), "Use br.plot.error_matrix"),
        (lambda fit: br.plot.trace(fit, latent_class=2), "latent_class is from 1 to 1"),
        (lambda fit: br.plot.consensus(fit, covariates={"age": 3}), "uses no covariates"),
        (lambda fit: br.plot.consensus(fit, top=0), "top must be a whole number"),
        (lambda fit: br.plot.consensus(fit, ax=[1, 2]), "one Matplotlib Axes"),
        (lambda fit: br.plot.compare(fit), "result of br.compare"),
        (lambda fit: br.plot.compare_classes([fit]), "fits by name"),
        (lambda fit: br.plot.ppc_pairs(fit, draws=5), "draws must be .* at least 40"),
        (lambda fit: br.plot.ppc_pairs(fit, judges=0.5), "judges must be"),
        (lambda fit: br.plot.ppc_distance(fit, distance="far"), "Unknown distance"),
    ],
)
def test_bad_input_is_named(fit, draw, message):
    with pytest.raises((TypeError, ValueError), match=message):
        draw(fit)
