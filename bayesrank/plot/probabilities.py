"""The posterior of the consensus, as heat maps."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.plot.heat_map import heat_map, pair_scale, share_scale
from bayesrank.plot.labels import title
from bayesrank.plot.selection import by_consensus, latent_classes
from bayesrank.results.consensus import pairwise_shares
from bayesrank.results.fit import Fit


def rank_probabilities(
    fit: Fit,
    *,
    latent_class: int | None = None,
    covariates: Any = None,
    top: int | None = 100,
    ax: Axes | None = None,
) -> Axes:
    """Items × ranks: :meth:`Fit.rank_probabilities`, with the items in consensus order.

    Latent classes stand side by side, in the order of the first, unless ``latent_class`` picks
    one. ``covariates`` describes one judge, as in :meth:`Fit.consensus`. The first ``top`` items
    are shown, as far as the worst rank that any of them takes; None shows all.
    """
    classes = latent_classes(fit, latent_class, covariates)
    shown = by_consensus(fit, classes[0].ranks, top)
    draws = [own.ranks[:, shown.columns] for own in classes]
    n_ranks = max(int(ranks.max()) for ranks in draws)
    tables = [_shares(ranks, n_ranks) for ranks in draws]
    scale = share_scale("posterior probability", tables)
    ax = heat_map(ax, tables, scale, shown.names, headings=[own.name for own in classes])
    ax.set_xlabel("rank")
    title(ax, "Each item's place in the consensus", shown.remark)
    return ax


def pairwise_probabilities(
    fit: Fit,
    *,
    latent_class: int | None = None,
    covariates: Any = None,
    top: int | None = 100,
    ax: Axes | None = None,
) -> Axes:
    """Items × items: :meth:`Fit.pairwise_probabilities`, with the items in consensus order.

    The arguments are those of :func:`rank_probabilities`.
    """
    classes = latent_classes(fit, latent_class, covariates)
    shown = by_consensus(fit, classes[0].ranks, top)
    tables = [pairwise_shares(own.ranks[:, shown.columns]) for own in classes]
    for table in tables:
        np.fill_diagonal(table, np.nan)
    scale, headings = pair_scale("posterior probability"), [own.name for own in classes]
    ax = heat_map(ax, tables, scale, shown.names, columns=shown.names, headings=headings)
    title(ax, "Row above column in the consensus", shown.remark)
    return ax


def _shares(draws: Ints, n_ranks: int) -> Floats:
    return np.array([np.bincount(ranks - 1, minlength=n_ranks) for ranks in draws.T]) / len(draws)
