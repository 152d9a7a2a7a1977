"""The consensus of each class, side by side."""

import itertools

import numpy as np
from matplotlib.axes import Axes

from bayesrank.plot import canvas, labels
from bayesrank.plot.selection import by_score, latent_classes
from bayesrank.results.consensus import consensus_table
from bayesrank.results.fit import Fit, posterior_of

_GAP = 60
"""The points between two columns of names."""


def classes(fit: Fit, *, top: int | None = 100, ax: Axes | None = None) -> Axes:
    """A column for each latent class, with its share of the judges and its items best first.

    Lines follow each item from class to class, and a 95% interval follows the name of any whose
    rank is in doubt. Each class shows its first ``top`` items; None shows all.
    """
    found, items = latent_classes(fit, None), fit.data.items
    tables = [consensus_table(own.ranks, items).loc[list(items)] for own in found]
    ranks = np.array([table["rank"] for table in tables])
    shown = [by_score(own, fit.data, top) for own in ranks]
    names, n_rows = labels.shortened(items), len(shown[0].columns)
    texts = [
        [_with_interval(names[at], *table.iloc[at][["lower", "upper"]]) for at in own.columns]
        for table, own in zip(tables, shown, strict=True)
    ]
    step = min(0.4, canvas.row_height(n_rows))
    letters = max(labels.text_width(column, 1) for column in texts)
    headings = [own.name.replace(", ", "\n") or "all judges" for own in found]
    column = max(letters * min(10, 0.8 * 72 * step) + _GAP, 110)
    ax = canvas.axes(ax, max(4, column * len(found) / 72 + 1), max(1.4, step * n_rows) + 1.1)
    width, height = labels.points(ax)
    width /= len(found)
    size = labels.fitting_size(min(height / n_rows, 0.85 * width / letters))
    half = min(0.42, (letters / 2 + 0.8) * size / width)

    for x, column_texts in enumerate(texts):
        for rank, text in enumerate(column_texts, 1):
            ax.text(x, rank, labels.plain(text), size=size, ha="center", va="center", usetex=False)
    # Past the palette, colour tells whether an item rises or falls, as the slope does.
    is_few = len(items) <= len(canvas.COLORS)
    for x, (left, right) in enumerate(itertools.pairwise(ranks)):
        for at in np.flatnonzero(np.minimum(left, right) <= n_rows):
            color = canvas.COLORS[ranks[0, at] - 1 if is_few else int(right[at] > left[at])]
            ax.plot(
                [x + half, x + 1 - half],
                [left[at], right[at]],
                color=color if is_few or left[at] != right[at] else "0.5",
                linewidth=size / 6,
                marker="o",
                markersize=size / 3,
            )
    ax.set_xticks(range(len(found)), headings, usetex=False)
    ax.set_yticks(range(1, n_rows + 1), map(str, range(1, n_rows + 1)), fontsize=size)
    ax.set(xlim=(-0.5, len(found) - 0.5), ylim=(n_rows + 0.5, 0.5), ylabel="rank")
    ax.xaxis.tick_top()
    ax.tick_params(length=0)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    noise = posterior_of(fit).draws.get("noise_weight")
    at_random = "" if noise is None else f"{noise.mean():.0%} rank at random"
    labels.title(ax, "Consensus of each class", at_random, shown[0].remark)
    return ax


def _with_interval(name: str, lower: float, upper: float) -> str:
    return name if lower == upper else f"{name} ({lower:.0f}–{upper:.0f})"
