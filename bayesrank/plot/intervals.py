"""Each item's rank or utility, with intervals."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayesrank.plot.forest import forest
from bayesrank.plot.labels import title
from bayesrank.plot.selection import LatentClass, by_consensus, by_score, latent_classes
from bayesrank.results.consensus import median_ranks
from bayesrank.results.fit import Fit, posterior_of

_LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)


def consensus(
    fit: Fit,
    *,
    latent_class: int | None = None,
    covariates: Any = None,
    top: int | None = 100,
    ax: Axes | None = None,
) -> Axes:
    """Each item's rank in :meth:`Fit.consensus`, with central 50% and 95% intervals.

    Each latent class has a colour, and the first sets the order, unless ``latent_class`` picks
    one. ``covariates`` describes one judge, as in :meth:`Fit.consensus`. The first ``top`` items
    are shown; None shows all.
    """
    classes = latent_classes(fit, latent_class, covariates)
    centers = [median_ranks(own.ranks) for own in classes]
    shown, series = by_score(centers[0], fit.data, top), []
    for own, center in zip(classes, centers, strict=True):
        ends = np.quantile(own.ranks[:, shown.columns], _LEVELS, axis=0, method="inverted_cdf")
        ends[2] = center[shown.columns]
        series.append(ends)
    ax = forest(ax, series, shown.names, [own.name for own in classes])
    worst = np.max(series)
    ax.set_xlim(1 - max(0.5, worst / 60), worst + max(0.5, worst / 60))
    ticks = MaxNLocator(integer=True, steps=[1, 2, 5, 10]).tick_values(1, max(2, worst))
    ax.set_xticks([1, *(x for x in ticks if 1 < x <= worst)])
    ax.set_xlabel("rank, with 50% and 95% intervals")
    title(ax, "Consensus", _only_name(classes), shown.remark)
    return ax


def utilities(
    fit: Fit, *, latent_class: int | None = None, top: int | None = 100, ax: Axes | None = None
) -> Axes:
    """A forest plot of ``utility``: medians, with central 50% and 95% intervals.

    With covariates it is the average judge's. The arguments are as in :func:`consensus`.
    """
    classes = latent_classes(fit, latent_class)
    draws = posterior_of(fit).draws_by_class
    if "utility" not in draws[0]:
        raise ValueError(
            f"{fit.family!r} has no utilities. Draw its ranks with br.plot.consensus, or fit a "
            "model that has them, such as PlackettLuceModel."
        )
    shown = by_consensus(fit, classes[0].ranks, top)
    series = [
        np.quantile(draws[own.label - 1]["utility"][:, shown.columns], _LEVELS, axis=0)
        for own in classes
    ]
    ax = forest(ax, series, shown.names, [own.name for own in classes])
    ax.set_xlabel("utility: median, with 50% and 95% intervals")
    title(ax, "Utilities", _only_name(classes), shown.remark)
    return ax


def _only_name(classes: list[LatentClass]) -> str:
    """Several classes are named in the legend."""
    name = classes[0].name if len(classes) == 1 else ""
    return name.replace("antimode", "antimode: the ranking that judges avoid")
