"""Tables as colours: one, or several side by side on the same rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, ListedColormap, Normalize, PowerNorm
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from bayesrank.kernels.compiled import Floats
from bayesrank.plot import canvas, labels

# Without its darkest ends, which look alike to those who see little red.
DIVERGING = ListedColormap(matplotlib.colormaps["RdBu"](np.linspace(0.1, 0.9, 255)), "RdBu")
SEQUENTIAL = matplotlib.colormaps["Blues"]
_NO_VALUE = "0.72"
_WIDEST = 13.0
_MOST_NUMBERED = 12


@dataclass(frozen=True)
class Scale:
    label: str
    colors: Colormap
    norm: Normalize
    form: str | None = "{:.2f}"
    """How a value is written in its cell, where there is room."""


def share_scale(label: str, tables: Sequence[Floats]) -> Scale:
    """Shares that are spread over many ranks would all be pale on a linear scale from 0 to 1."""
    largest = max(np.nan_to_num(table).max() for table in tables) or 1.0
    is_wide = tables[0].shape[1] > _MOST_NUMBERED
    return Scale(label, SEQUENTIAL, PowerNorm(0.5 if is_wide else 1, 0, largest))


def pair_scale(label: str) -> Scale:
    return Scale(label, DIVERGING, Normalize(0, 1))


def heat_map(
    ax: Axes | None,
    tables: Sequence[Floats],
    scale: Scale,
    rows: Sequence[str],
    *,
    columns: Sequence[str] | None = None,
    headings: Sequence[str] = (),
    width: float | None = None,
) -> Axes:
    """Cell ``[i, j]`` of the first table is at ``x = j + 1``, ``y = i``. Columns without names are
    numbered from 1. ``width`` is that of all the tables, in inches."""
    n_rows, n_columns = tables[0].shape
    stride = n_columns + max(0.4, 0.05 * n_columns)
    span = stride * (len(tables) - 1) + n_columns
    cell = 0.55 if n_columns <= _MOST_NUMBERED else canvas.row_height(n_columns)
    if width is None:
        least = max(3.4, len(tables) * labels.text_width(["", *headings], 10) / 72)
        width = max(least, min(cell * span, _WIDEST if columns is None else 3 * _WIDEST))
    is_upright = columns is not None and labels.text_width(columns, 10) > 72 * width / span
    below = canvas.margin(columns) if columns and is_upright else 0
    height = max(1.6, n_rows * canvas.row_height(n_rows))
    ax = canvas.axes(ax, width + canvas.margin(rows) + 1.6, height + below + 1.3)

    colors = scale.colors.with_extremes(bad=_NO_VALUE)
    starts = stride * np.arange(len(tables))
    for start, table in zip(starts, tables, strict=True):
        extent = (start + 0.5, start + n_columns + 0.5, n_rows - 0.5, -0.5)
        image = ax.imshow(
            table, colors, scale.norm, aspect="auto", interpolation="nearest", extent=extent
        )
    ax.set_xlim(0.5, span + 0.5)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    is_clipped = any((np.abs(table) > image.get_clim()[1] + 1e-9).any() for table in tables)
    place: dict = {"fraction": 0.06, "pad": 0.02, "shrink": min(1, 4 / height)}
    ax.figure.colorbar(
        image, ax=ax, label=scale.label, extend="both" if is_clipped else "neither", **place
    )
    labels.name_rows(ax, rows)
    room = labels.points(ax)[0] / span
    if columns is None:
        _number_columns(ax, starts, n_columns, room)
    else:
        size = labels.fitting_size(room)
        ax.set_xticks(
            (starts[:, None] + np.arange(1, n_columns + 1)).ravel(),
            [*map(labels.plain, columns)] * len(tables),
            fontsize=size,
            rotation=90 * (labels.text_width(columns, size) > room),
            usetex=False,
        )
    if any(headings):
        _head(ax, starts + (n_columns + 1) / 2, headings, room * stride)
    if scale.form and room > 26 and labels.points(ax)[1] / n_rows > 11:
        for start, table, image in zip(starts, tables, ax.images[-len(tables) :], strict=True):
            _write_values(ax, start, table, image, scale.form)
    return ax


def _number_columns(ax: Axes, starts: Floats, n_columns: int, room: float) -> None:
    fitting = max(1, int(room * n_columns / (8 + 9 * len(str(n_columns)))))
    numbers = np.arange(1, n_columns + 1)
    if fitting < n_columns:
        rounded = MaxNLocator(fitting, integer=True, steps=[1, 2, 5, 10]).tick_values(0, n_columns)
        # The last would run into the first of the next table.
        last = n_columns - (len(starts) > 1) * 22 / room
        numbers = np.array([1, *(int(x) for x in rounded if 1 + 14 / room < x <= last)])
    ax.set_xticks((starts[:, None] + numbers).ravel(), [*map(str, numbers)] * len(starts))


def _head(ax: Axes, centers: Floats, headings: Sequence[str], room: float) -> None:
    size = labels.fitting_size(1.1 * room / labels.text_width(headings, 1))
    above = ax.secondary_xaxis("top")
    above.set_xticks(centers, map(labels.plain, headings), fontsize=size, usetex=False)
    above.tick_params(length=0)
    above.spines[:].set_visible(False)


def _write_values(ax: Axes, start: float, table: Floats, image: AxesImage, form: str) -> None:
    lightness = image.to_rgba(table)[..., :3] @ [0.299, 0.587, 0.114]
    for row, column in np.argwhere(~np.isnan(table)):
        color = "white" if lightness[row, column] < 0.5 else "black"
        text = form.format(table[row, column])
        ax.text(start + column + 1, row, text, color=color, size=8, ha="center", va="center")
