"""What is on an Axes, read back as a person would read it."""

import numpy as np
from matplotlib.collections import LineCollection


def row_names(ax):
    """From the top down."""
    labels = sorted(ax.get_yticklabels(), key=lambda x: -_on_page(ax, x.get_position())[1])
    return [label.get_text() for label in labels]


def column_names(ax):
    return [label.get_text() for label in ax.get_xticklabels()]


def headings(ax):
    return column_names(ax.child_axes[0])


def cells(ax, block=0):
    """The table, after checking that its rows lie beside their names."""
    image = ax.images[block]
    table = np.ma.filled(image.get_array().astype(float), np.nan)
    assert list(image.get_extent()[2:]) == [len(table) - 0.5, -0.5]
    assert image.origin == "upper"
    assert list(ax.get_yticks()) == list(range(len(table)))
    return table


def intervals(ax, series=0):
    """Rows × (outer low, inner low, point, inner high, outer high)."""
    bars = [x for x in ax.collections if isinstance(x, LineCollection)]
    outer, inner = (np.array(x.get_segments()) for x in bars[2 * series : 2 * series + 2])
    x, y = ax.lines[series].get_data()
    for heights in (y, outer[:, 0, 1], inner[:, 0, 1]):
        assert np.array_equal(np.round(heights), ax.get_yticks())
    return np.column_stack([outer[:, 0, 0], inner[:, 0, 0], x, inner[:, 1, 0], outer[:, 1, 0]])


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def _on_page(ax, point):
    return ax.transData.transform(point)
