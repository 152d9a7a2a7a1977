import itertools
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import bayesrank as br
from bayesrank.plot.labels import shortened
from tests.drawn import row_names

OF_DATA = ["rank_shares", "pairwise_wins"]
OF_FITS = ["consensus", "utilities", "rank_probabilities", "pairwise_probabilities", "trace"]
CHECKS = ["ppc_ranks", "ppc_pairs", "ppc_distance"]


@pytest.fixture
def draw(fit_from_draws):
    def make(name, items, **options):
        rng, n = np.random.default_rng(0), len(items)
        data = br.Rankings.from_ranks(rng.random((9, n)).argsort() + 1, items=items)
        utility, weight = rng.normal(size=(2, 20, 2, n)), np.full((2, 20, 2), 0.5)
        fit = fit_from_draws(data, utility=utility[:, :, 0])
        if name == "classes":
            family = br.PlackettLuceModel(classes=2)
            fit = fit_from_draws(data, family, utility=utility, weight=weight)
        options |= {"draws": 40} if name in CHECKS else {}
        return getattr(br.plot, name)(data if name in OF_DATA else fit, **options)

    return make


@pytest.mark.slow
@pytest.mark.parametrize("n_items", [4, 87])
@pytest.mark.parametrize("name", [*OF_DATA, *OF_FITS, *CHECKS[:2], "classes"])
def test_every_item_is_named_legibly(draw, name, n_items):
    ax = draw(name, [f"Driver number {at}" for at in range(n_items)])
    ax.figure.draw_without_rendering()
    left, right = ax.get_xlim()  # Matplotlib keeps labels for ticks that are out of view.
    columns = [x for x in ax.get_xticklabels() if left <= x.get_position()[0] <= right]
    groups = [ax.get_yticklabels(), columns, ax.texts]
    assert sum("Driver" in x.get_text() for x in itertools.chain(*groups)) >= n_items
    for texts in groups:
        assert all(text.get_fontsize() >= 6.5 for text in texts)
        boxes = [text.get_window_extent() for text in texts]
        assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
        # A box is taller than its letters.
        assert not any(a.padded(-1).overlaps(b) for a, b in itertools.combinations(boxes, 2))


@pytest.mark.slow
@pytest.mark.parametrize("name", [*OF_DATA, *OF_FITS, *CHECKS, "classes"])
def test_any_name_is_drawn_on_the_given_axes(draw, name):
    """As mathtext, the first of these would raise."""
    mine, other = Figure().subplots(1, 2)
    assert draw(name, [r"$\frac$", "a\x1b[31m\nb", "\u202eevil"], ax=mine) is mine
    mine.figure.draw_without_rendering()
    assert mine.has_data()
    assert not other.has_data()
    texts = [*mine.get_yticklabels(), *mine.get_xticklabels(), *mine.texts]
    assert all(text.get_text().isprintable() for text in texts)


@pytest.mark.parametrize("parse_math", [True, False])
@pytest.mark.parametrize("name", ["$5 or $10", r"$\frac$", r"a\$b$", "_x^2"])
def test_a_name_is_as_wide_as_its_own_letters(name, parse_math):
    with matplotlib.rc_context({"text.parse_math": parse_math}):
        ax = br.plot.rank_shares(br.Rankings.from_ranks([[1, 2]], items=[name, "b"]))
        [label, _] = ax.get_yticklabels()
        literal = ax.text(0, 0, name, parse_math=False, size=label.get_fontsize())
        assert label.get_window_extent().width == pytest.approx(literal.get_window_extent().width)


def test_control_characters_are_spelled_out():
    data = br.Rankings.from_ranks([[1, 2]], items=["a\x1b[31m", "b\u202ec"])
    assert row_names(br.plot.rank_shares(data)) == [r"a\x1b[31m", r"b\u202ec"]


def test_long_names_are_cut_and_stay_distinct():
    names = shortened([f"{'x' * 50}{middle}{'y' * 50}{end}" for middle, end in ("a1", "b1", "a2")])
    assert len(set(names)) == 3
    assert max(map(len, names)) < 45
    assert names[2].endswith("y2")


@pytest.mark.slow
def test_matplotlib_loads_on_first_use_and_figures_go_to_pyplot():
    script = """
import sys, bayesrank as br
data = br.datasets.load("cinema")
assert "matplotlib" not in sys.modules
ax = br.plot.rank_shares(data)
from matplotlib import pyplot
assert pyplot.get_fignums() == [ax.figure.number] and "pymc" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=300)
