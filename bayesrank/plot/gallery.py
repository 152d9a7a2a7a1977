"""The main figures, by name, as PNG files for the command line."""

import io
import warnings
from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from bayesrank import plot
from bayesrank.data.rankings import Rankings
from bayesrank.errors import DataWarning, warn
from bayesrank.likelihoods.ranked_sets.fit import RSSFit
from bayesrank.plot.canvas import offscreen
from bayesrank.results.fit import Fit, posterior_of

type Drawing = Callable[[], Axes]


def of_data(data: object) -> dict[str, Drawing]:
    figures = [plot.rank_shares, plot.pairwise_wins] if isinstance(data, Rankings) else []
    return _named(figures, data)


def of_fit(fit: Fit) -> dict[str, Drawing]:
    """No predictive check is among them: one can take longer than the fit."""
    if isinstance(fit, RSSFit):
        return _named([plot.error_matrix], fit)
    figures: list = [plot.consensus, plot.rank_probabilities, plot.trace]
    if "utility" in posterior_of(fit).draws:
        figures.append(plot.utilities)
    if fit.family.classes > 1:
        figures.append(plot.classes)
    return _named(figures, fit)


def of_comparison(table: pd.DataFrame, fits: Mapping[str, Fit]) -> dict[str, Drawing]:
    figures: dict[str, Drawing] = {"compare": partial(plot.compare, table)}
    if len({getattr(fit.family, "classes", 1) for fit in fits.values()}) > 1:
        figures["compare-classes"] = partial(plot.compare_classes, fits, table)
    return figures


def as_png(drawing: Drawing, comment: str) -> bytes:
    buffer = io.BytesIO()
    with offscreen(), warnings.catch_warnings(record=True, action="always") as caught:
        figure = drawing().figure.figure
        figure.savefig(buffer, format="png", dpi=120, metadata={"Comment": comment})
    if any("missing from" in str(warning.message) for warning in caught):
        warn(
            "Some names have letters that the figures' font lacks, and show as boxes. Set "
            "font.family in your matplotlibrc to a font that has them.",
            DataWarning,
        )
    return buffer.getvalue()


def _named(figures: list, subject: object) -> dict[str, Drawing]:
    return {figure.__name__.replace("_", "-"): partial(figure, subject) for figure in figures}
