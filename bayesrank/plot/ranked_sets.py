"""The errors of ranking in a ranked-set sample."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from bayesrank.likelihoods.ranked_sets.fit import RSSFit
from bayesrank.plot.heat_map import SEQUENTIAL, Scale, heat_map
from bayesrank.plot.labels import shortened, title


def error_matrix(fit: RSSFit, *, ax: Axes | None = None) -> Axes:
    """Judged × true ranks: :meth:`RSSFit.error_matrix`, with any groups side by side."""
    if not isinstance(fit, RSSFit):
        raise TypeError(
            f"This figure is of an RSSFit, not of {type(fit).__name__}. Make one with "
            "br.RSSModel().fit(sample)."
        )
    groups = fit.data.groups
    tables = np.split(fit.error_matrix().to_numpy(), len(groups) or 1)
    ranks = [str(rank) for rank in range(1, fit.data.set_size + 1)]
    scale = Scale("probability", SEQUENTIAL, Normalize(0, 1))
    ax = heat_map(ax, tables, scale, ranks, headings=shortened(groups))
    ax.set(xlabel="true rank", ylabel="judged rank")
    title(ax, "Errors of ranking: posterior mean")
    return ax
