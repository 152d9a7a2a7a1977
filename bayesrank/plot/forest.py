"""A point with an inner and an outer interval on each named row."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from bayesrank.kernels.compiled import Floats
from bayesrank.plot import canvas, labels


def forest(
    ax: Axes | None, series: Sequence[Floats], rows: Sequence[str], names: Sequence[str] = ()
) -> Axes:
    """Each series is 5 × rows: outer and inner lower ends, the point, inner and outer upper."""
    step = max(min(0.35, canvas.row_height(len(rows))), 0.11 * len(series))
    height = max(1.2, step * len(rows))
    key = labels.text_width(names, 9) / 72 + 0.6 if len(series) > 1 else 0
    ax = canvas.axes(ax, 5.5 + canvas.margin(rows) + key, height + 1.2)
    size = min(6.0, 0.7 * labels.points(ax)[1] / len(rows) / len(series))
    handles = []
    for index, (lowest, low, point, high, highest) in enumerate(series):
        style = canvas.series_style(index)
        y = np.arange(len(rows)) + 0.75 * (index - (len(series) - 1) / 2) / len(series)
        ax.hlines(y, lowest, highest, color=style["color"], linewidth=size / 5)
        ax.hlines(y, low, high, color=style["color"], linewidth=size / 2)
        handles += ax.plot(point, y, linestyle="", markersize=size, mfc="white", **style)
    labels.name_rows(ax, rows)
    # Bands lead the eye from a name to its interval.
    for row in range(0, len(rows), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="0.5", alpha=0.08, linewidth=0, zorder=0)
    ax.grid(False, axis="y")
    ax.grid(True, axis="x", color="0.5", alpha=0.2)
    ax.set_axisbelow(True)
    if len(series) > 1:
        canvas.legend(ax, handles, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax
