"""How the chains move over rankings."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from bayesrank.plot.heat_map import DIVERGING, Scale, heat_map
from bayesrank.plot.labels import title
from bayesrank.plot.selection import by_score, latent_classes
from bayesrank.results.consensus import median_ranks
from bayesrank.results.fit import Fit


def trace(
    fit: Fit, *, latent_class: int = 1, top: int | None = 100, ax: Axes | None = None
) -> Axes:
    """Items × draws, for each chain: how far the centre has each item from its consensus rank.

    Chains that mix look alike, and speckled; a chain that is stuck shows stripes. A model without a
    centre shows the order of its utilities. The first ``top`` items are shown; None shows all.
    """
    own = latent_classes(fit, latent_class)[0]
    center = median_ranks(own.ranks)
    shown = by_score(center, fit.data, top)
    gaps = (own.ranks - center)[:, shown.columns]
    tables = [chain.T for chain in np.split(gaps, fit.idata["posterior"].sizes["chain"])]
    reach = max(1, np.abs(gaps).max())
    scale = Scale("rank − consensus", DIVERGING.reversed(), Normalize(-reach, reach), None)
    headings = [f"chain {label}" for label in range(len(tables))]
    ax = heat_map(ax, tables, scale, shown.names, headings=headings, width=8)
    if bar := ax.images[-1].colorbar:
        bar.locator = MaxNLocator(integer=True, symmetric=True)
    ax.set_xlabel("draw")
    stillness = "" if gaps.any() else "every draw is the same"
    title(ax, "Trace of the ranks", own.name, stillness, shown.remark)
    return ax
