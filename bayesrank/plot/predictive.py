"""Posterior predictive checks."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from bayesrank.distances import DistanceLike, as_distance
from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.plot import canvas, labels
from bayesrank.plot.heat_map import DIVERGING, Scale, heat_map
from bayesrank.plot.replicates import Replicates
from bayesrank.plot.selection import Shown, by_consensus
from bayesrank.plot.statistics import distances_to, shares_by_rank, shares_of_wins
from bayesrank.results.fit import Fit, posterior_of
from bayesrank.rows.sparse import SparseRows

type Statistic = Callable[[SparseRows, Ints, Ints], Floats]

_TAIL = 0.025
_ROUNDING = 1e-9
_BINS = (15, 40)
"""The most bins for few judges, and for many."""


def ppc_ranks(
    fit: Fit,
    *,
    draws: int = 200,
    judges: int | None = None,
    random_seed: Any = None,
    top: int | None = 100,
    ax: Axes | None = None,
) -> Axes:
    """Items × ranks: the shares of :func:`rank_shares`, less those that the fit predicts.

    A dot marks a share outside its central 95% predictive interval. Under a good model, at most
    about one cell in twenty has one.

    Parameters
    ----------
    draws : int
        The number of data sets to simulate, each from one posterior draw; at least 40. Every judge
        keeps their covariates, the items that they saw, and the sizes of their ties.
    judges : int
        Check a random sample of at most so many. The default is 100,000 over the number of items.
    random_seed : int or numpy.random.Generator
    top : int or None
        How many items to show, in consensus order; None shows all.
    """
    replicates = Replicates(fit, draws, judges, random_seed)
    shown = by_consensus(fit, posterior_of(fit).central_ranks[0], top)
    ax = _check(ax, replicates, shares_by_rank, shown, "Predictive check of the ranks", None)
    ax.set_xlabel("rank")
    return ax


def ppc_pairs(
    fit: Fit,
    *,
    draws: int = 200,
    judges: int | None = None,
    random_seed: Any = None,
    top: int | None = 100,
    ax: Axes | None = None,
) -> Axes:
    """Items × items: the shares of :func:`pairwise_wins`, less those that the fit predicts.

    The dots and the arguments are those of :func:`ppc_ranks`.
    """
    replicates = Replicates(fit, draws, judges, random_seed)
    shown = by_consensus(fit, posterior_of(fit).central_ranks[0], top)
    heading = "Predictive check of row over column"
    return _check(ax, replicates, shares_of_wins, shown, heading, shown.names)


def ppc_distance(
    fit: Fit,
    *,
    distance: DistanceLike | None = None,
    draws: int = 200,
    judges: int | None = None,
    random_seed: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """How many judges lie at each distance from the centre, against what the fit predicts.

    Distances are from each draw's own centre or order of utilities, and with classes from the
    nearest; the observed counts are means over the draws. A partial row is measured on the items
    that the judge saw, with its ties broken as the centre has them.

    ``distance`` is by default that of the family, or else ``"kendall"``. The other arguments are
    those of :func:`ppc_ranks`.
    """
    replicates = Replicates(fit, draws, judges, random_seed)
    metric = as_distance(
        getattr(fit.family, "distance", "kendall") if distance is None else distance
    )
    centers = posterior_of(fit).central_ranks

    def nearest(at: int, rows: Ints) -> Ints:
        return np.stack([distances_to(own[at], rows, metric) for own in centers]).min(axis=0)

    pairs = [(nearest(at, replicates.observed), nearest(at, rows)) for at, rows in replicates]
    distances = np.array(pairs)
    in_order = np.arange(1, fit.data.n_items + 1)
    one_swap = distances_to(np.r_[in_order[1::-1], in_order[2:]], in_order[None], metric)[0]
    edges = _edges(distances, one_swap)
    counts = np.apply_along_axis(lambda x: np.histogram(x, edges)[0], 2, distances)
    observed, predicted = counts[:, 0], counts[:, 1]
    low, high = np.quantile(predicted, [_TAIL, 1 - _TAIL], axis=0, method="inverted_cdf")

    ax, color = canvas.axes(ax, 6.4, 4), canvas.COLORS[0]
    band = ax.stairs(high, edges, baseline=low, fill=True, color=color, alpha=0.25, linewidth=0)
    mean = ax.stairs(predicted.mean(axis=0), edges, baseline=None, color=color, linewidth=1.5)
    [dots] = ax.plot((edges[1:] + edges[:-1]) / 2, observed.mean(axis=0), "o", color="black", ms=5)
    canvas.legend(ax, [dots, mean, band], ["observed", "predicted", "95% interval"])
    ax.xaxis.set_major_locator(MaxNLocator(integer=not (distances % 1).any()))
    ax.set_ylim(bottom=-0.02 * ax.get_ylim()[1])
    which = "nearest center" if len(centers) > 1 else "center"
    ax.set(xlabel=f"{metric.name.capitalize()} distance from the {which}", ylabel="judges")
    labels.title(ax, "Predictive check of the distances", replicates.remark)
    return ax


def _edges(distances: np.ndarray, one_swap: float) -> Floats:
    """Bins hold equally many possible values: some distances are always even."""
    least, most = distances.min(), distances.max()
    bins = int(np.clip(2 * np.sqrt(distances.shape[-1]), *_BINS))
    if (distances % 1).any():
        return np.histogram_bin_edges(distances, bins)
    unit = np.gcd.reduce(np.append(distances, one_swap).astype(np.int64)) or 1
    width = unit * (1 + (most - least) // unit // bins)
    return least - unit / 2 + width * np.arange((most - least) // width + 2)


def _check(
    ax: Axes | None,
    replicates: Replicates,
    statistic: Statistic,
    shown: Shown,
    heading: str,
    columns: list[str] | None,
) -> Axes:
    def measure(rows: Ints) -> Floats:
        return statistic(
            SparseRows.canonical_from_dense(rows), np.ones(len(rows), np.int64), shown.columns
        )

    observed = measure(replicates.observed)
    total, count, above, below = np.zeros((4, *observed.shape))
    for _, rows in replicates:
        gap = observed - measure(rows)
        total += np.nan_to_num(gap)
        count += ~np.isnan(gap)
        above += gap <= _ROUNDING
        below += gap >= -_ROUNDING
    gaps = total / np.where(count > 0, count, np.nan)
    is_outside = np.minimum(above, below) < _TAIL * count

    # Items that few judges saw have the widest gaps, and would leave all others pale.
    reach = max(0.01, np.quantile(np.abs(np.nan_to_num(gaps)), 0.98, method="higher"))
    form = "{:+z.3f}" if reach < 0.1 else "{:+z.2f}"
    scale = Scale("observed − predicted", DIVERGING, Normalize(-reach, reach), form)
    written = 0 if ax is None else len(getattr(ax, "texts", ()))
    ax = heat_map(ax, [gaps], scale, shown.names, columns=columns)
    row, column = np.nonzero(is_outside)
    width, height = labels.points(ax)
    size = min(5.0, 0.5 * width / gaps.shape[1], 0.5 * height / len(gaps))
    aside = 0.33 * (len(ax.texts) > written)  # Clear of the number in the cell.
    style: dict = {"color": "black", "mec": "white", "mew": size / 8, "ms": size}
    ax.plot(column + 1 + aside, row - aside, "o", scalex=False, scaley=False, **style)
    dots = f"dots: {is_outside.sum():,} of {np.count_nonzero(count):,} outside 95% intervals"
    labels.title(ax, heading, dots, replicates.remark, shown.remark)
    return ax
