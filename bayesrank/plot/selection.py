"""Which items and classes a figure shows, and in what order."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from bayesrank.data.rankings import Rankings, check_rankings
from bayesrank.kernels.compiled import Ints
from bayesrank.likelihoods.ranked_sets.fit import RSSFit
from bayesrank.plot.labels import shortened
from bayesrank.results.consensus import median_ranks
from bayesrank.results.fit import Fit, posterior_of
from bayesrank.results.new_judges import central_ranks_at


class Shown(NamedTuple):
    columns: Ints
    """The items' positions in the data, best first."""
    names: list[str]
    remark: str
    """Says so if items are left out."""


class LatentClass(NamedTuple):
    label: int
    ranks: Ints
    """Draws × items: the centre, or the order of the utilities."""
    name: str
    """Empty where there is nothing to say."""


def check_count(value: Any, name: str, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def check_fit(fit: object) -> None:
    if isinstance(fit, RSSFit):
        raise TypeError("A ranked-set sample has no items to draw. Use br.plot.error_matrix.")
    if not isinstance(fit, Fit):
        raise TypeError(
            f"This figure is of a Fit, not of {type(fit).__name__}. Make one, as with "
            "br.MallowsModel().fit(data); or draw data with br.plot.rank_shares."
        )


def by_mean_rank(data: Rankings, top: int | None) -> Shown:
    if isinstance(data, Fit):
        raise TypeError("This figure is of data, not of a Fit. Pass fit.data.")
    check_rankings(data)
    return by_score(data.describe()["mean_rank"].to_numpy(), data, top)


def by_consensus(fit: Fit, ranks: Ints, top: int | None) -> Shown:
    return by_score(median_ranks(ranks), fit.data, top)


def by_score(scores: np.ndarray, data: Rankings, top: int | None) -> Shown:
    if top is not None:
        check_count(top, "top", 1)
    columns = np.argsort(scores, kind="stable")[:top]
    remark = f"the top {top:,} of {data.n_items:,} items" if len(columns) < data.n_items else ""
    return Shown(columns, shortened(data.items[at] for at in columns), remark)


def latent_classes(fit: Fit, latent_class: int | None, covariates: Any = None) -> list[LatentClass]:
    """All of them, or the one that is asked for."""
    check_fit(fit)
    ranks, antimodal = central_ranks_at(posterior_of(fit), covariates), posterior_of(fit).antimodal
    labels = range(1, len(ranks) + 1)
    if latent_class is not None and latent_class not in labels:
        raise ValueError(f"latent_class is from 1 to {len(labels)}, not {latent_class!r}.")
    weights, found = posterior_of(fit).draws.get("weight"), []
    for label in labels if latent_class is None else [int(latent_class)]:
        parts = [] if weights is None else [f"class {label} ({weights[:, label - 1].mean():.0%})"]
        # Judges avoid an antimode, so unmarked it would be read upside down.
        if (chance := antimodal[label - 1]) > 0.05:
            parts.append("antimode" if chance > 0.95 else f"{chance:.0%} antimode")
        found.append(LatentClass(label, ranks[label - 1], ", ".join(parts)))
    return found
