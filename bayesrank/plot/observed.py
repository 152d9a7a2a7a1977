"""The data, before any model."""

from matplotlib.axes import Axes

from bayesrank.data.entries import sparse_patterns
from bayesrank.data.rankings import Rankings
from bayesrank.plot.heat_map import heat_map, pair_scale, share_scale
from bayesrank.plot.labels import title
from bayesrank.plot.selection import by_mean_rank
from bayesrank.plot.statistics import shares_by_rank, shares_of_wins


def rank_shares(data: Rankings, *, top: int | None = 100, ax: Axes | None = None) -> Axes:
    """Items × ranks: of the judges who saw an item, the share who gave it each rank.

    A tie, such as the bottom of a top-k row, is spread evenly over the places that it covers.
    Items are sorted by mean rank, and the first ``top`` are shown; None shows all.
    """
    shown = by_mean_rank(data, top)
    table = shares_by_rank(sparse_patterns(data), data.counts, shown.columns)
    ax = heat_map(ax, [table], share_scale("share of judges", [table]), shown.names)
    ax.set_xlabel("rank")
    title(ax, f"Ranks given by {data.n_judges:,} judges", shown.remark)
    return ax


def pairwise_wins(data: Rankings, *, top: int | None = 100, ax: Axes | None = None) -> Axes:
    """Items × items: of the judges who ordered a pair, the share with the row's item above.

    A pair that no judge ordered is grey. Items are sorted by mean rank, and the first ``top`` are
    shown; None shows all.
    """
    shown = by_mean_rank(data, top)
    table = shares_of_wins(sparse_patterns(data), data.counts, shown.columns)
    ax = heat_map(ax, [table], pair_scale("share of judges"), shown.names, columns=shown.names)
    title(ax, "How often the row beats the column", shown.remark)
    return ax
