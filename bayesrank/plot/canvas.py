"""The Axes to draw on, its size, and the colours."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from bayesrank.plot.labels import plain, text_width

# Okabe and Ito's colours for the colour-blind, less the yellow, which is faint on white.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osD^vPX*"
_OFFSCREEN = ContextVar("offscreen", default=False)


def series_style(index: int) -> dict[str, Any]:
    """Series differ in shape too, so that colour is never the only clue."""
    return {"color": COLORS[index % len(COLORS)], "marker": _MARKERS[index % len(_MARKERS)]}


@contextmanager
def offscreen() -> Iterator[None]:
    """New figures bypass pyplot, so they need no display and are not kept open."""
    token = _OFFSCREEN.set(True)
    try:
        yield
    finally:
        _OFFSCREEN.reset(token)


def axes(ax: Axes | None, width: float, height: float) -> Axes:
    """The user's Axes, or that of a new figure of so many inches."""
    if ax is not None:
        if not isinstance(ax, Axes):
            raise TypeError(
                f"ax must be one Matplotlib Axes, not {type(ax).__name__}. Make one with "
                "fig, ax = plt.subplots(), or leave it out."
            )
        return ax
    if _OFFSCREEN.get():
        figure = Figure((width, height), layout="constrained")
        FigureCanvasAgg(figure)
        return figure.add_subplot()
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def row_height(n_rows: int) -> float:
    """In inches: roomy for a few rows, and just a line of small type for many."""
    return min(0.5, max(0.14, 5 / n_rows))


def margin(names: Sequence[str]) -> float:
    """The inches that names take beside rows."""
    return text_width(names, min(10, 72 * 0.8 * row_height(len(names)))) / 72


def legend(ax: Axes, handles: Sequence[Artist], names: Sequence[str], **options: Any) -> None:
    # Matplotlib leaves out a label that starts with an underscore.
    box = ax.legend(handles, ["-"] * len(names), fontsize="small", **options)
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set(text=plain(name), usetex=False)
