"""Observed and expected counts of each ranking."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrank.errors import DataError
from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.kernels.likelihood import Draws, Likelihood
from bayesrank.kernels.rows import distinct_rows, row_forms
from bayesrank.results.posterior import log_prob_blocks
from bayesrank.results.ranking_posterior import RankingPosterior
from bayesrank.rows.sparse import SparseRows
from bayesrank.terms.regression import ProfiledRows

_MOST_ITEMS_SEEN = 7
_MOST_CELLS = 20_000
_MOST_RANKS = 10**6
_MOST_DRAWS = 1000
_INTERVAL = (0.025, 0.975)


@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit:
    """The result of :meth:`Fit.goodness_of_fit`."""

    table: pd.DataFrame
    """For each ordering: the ``observed`` count; the posterior mean ``expected``, with a 95%
    interval from ``lower`` to ``upper``; a 95% interval for the count in a new sample, from
    ``predicted_lower`` to ``predicted_upper``; and Pearson's ``residual``."""
    chi2: float
    """Pearson's statistic against ``expected``."""
    pvalue: float
    """The posterior probability that a new sample would fit its parameters no better than the
    data do. A value near 0 shows misfit."""

    def __repr__(self) -> str:
        verdict = f"chi2 = {self.chi2:.2f}; posterior predictive p = {self.pvalue:.3f}"
        return f"{self.table.round(1)}\n{verdict}"


def goodness_of_fit(
    posterior: RankingPosterior, rng: np.random.Generator, progressbar: bool
) -> GoodnessOfFit:
    """A judge's group, the items they saw, and how finely they ranked them, are taken as given."""
    rows, _, counts, draws = posterior.counted(posterior.data)
    likelihood, names = posterior.likelihood, ()
    groups = [(rows, counts, likelihood, draws)]
    if isinstance(rows, ProfiledRows):
        profiles, names, groups = rows.profiles, posterior.source.design.groups, []
        if profiles.terms.size or profiles.by_item.size:
            raise DataError(
                "Goodness of fit compares counts of rankings among judges who are alike, and "
                "covariates set them apart. Compare the data with "
                "fit.predict(covariates=data.covariates), or the model with others by br.compare."
            )
        every = np.arange(len(draws[likelihood.parameters[0]]))
        for profile in np.argsort(profiles.group):
            own = rows.profile == profile
            groups.append(
                (
                    rows[own].dense(),
                    counts[own],
                    *likelihood.for_judges(draws, profiles, profile, every),
                )
            )
    parts = [_compare(*group, posterior.data.items, rng, progressbar) for group in groups]
    tables, replicated, observed = zip(*parts, strict=True)
    table = pd.concat(tables, keys=names, names=["group"]) if names else tables[0]
    pvalue = np.mean(sum(replicated) >= sum(observed) * (1 - 1e-12))
    return GoodnessOfFit(table, float((table["residual"] ** 2).sum()), float(pvalue))


def _compare(
    patterns: Any,
    counts: Ints,
    likelihood: Likelihood,
    draws: Draws,
    items: tuple[str, ...],
    rng: np.random.Generator,
    progressbar: bool,
) -> tuple[pd.DataFrame, Floats, Floats]:
    """The table, and under each draw the chi-squared of a new sample and that of the data."""
    if is_sparse := isinstance(patterns, SparseRows):
        if len(patterns) * patterns.n_items > _MOST_RANKS:
            raise DataError(_too_many(f"these data have {patterns.n_items:,} items"))
        patterns = patterns.dense()
    form = row_forms(patterns)
    cells = possible_rows(patterns)
    rows = np.concatenate(cells)
    index = distinct_rows(np.vstack([rows, patterns]))[1]
    observed = np.bincount(index[len(rows) :], counts, len(rows))[index[: len(rows)]]

    n_draws = len(draws[likelihood.parameters[0]])
    thinned = {name: x[:: -(-n_draws // _MOST_DRAWS)] for name, x in draws.items()}
    taken: Any = SparseRows.from_dense(rows) if is_sparse else rows
    probs = np.exp(np.vstack(list(log_prob_blocks(likelihood, thinned, taken, progressbar)))).T
    by_form = np.split(probs, np.cumsum([len(block) for block in cells])[:-1], axis=1)
    shares = [block / block.sum(axis=1, keepdims=True) for block in by_form]
    sizes = np.bincount(form, counts).astype(int)
    expected = np.hstack([size * block for size, block in zip(sizes, shares, strict=True)])
    replicated = np.hstack(
        [rng.multinomial(size, block) for size, block in zip(sizes, shares, strict=True)]
    )

    mean = expected.mean(axis=0)
    lower, upper = np.quantile(expected, _INTERVAL, axis=0)
    fewest, most = np.quantile(replicated, _INTERVAL, axis=0, method="inverted_cdf")
    table = pd.DataFrame(
        {
            "observed": observed.astype(int),
            "expected": mean,
            "lower": lower,
            "upper": upper,
            "predicted_lower": fewest,
            "predicted_upper": most,
            "residual": _residuals(observed, mean),
        },
        index=pd.Index([_ordering(row, items) for row in rows], name="ordering"),
    )
    new, old = ((_residuals(x, expected) ** 2).sum(axis=1) for x in (replicated, observed))
    return table, new, old


def possible_rows(patterns: Ints) -> list[Ints]:
    """For each form of row in the data, all the rows of that form."""
    cells, count = [], 0
    for first in np.unique(row_forms(patterns), return_index=True)[1]:
        cells.append(_rows_like(patterns[first]))
        if (count := count + len(cells[-1])) > _MOST_CELLS:
            raise DataError(_too_many("these data have more"))
    return cells


def _residuals(observed: np.ndarray, expected: Floats) -> Floats:
    return (observed - expected) / np.sqrt(np.maximum(expected, 1e-300))


def _rows_like(row: Ints) -> Ints:
    """Every row of the same items with the same ties, in the order of their orderings."""
    seen = np.flatnonzero(row)
    if len(seen) > _MOST_ITEMS_SEEN:
        raise DataError(_too_many(f"a judge here saw {len(seen)} items"))
    orderings = np.array(list(itertools.permutations(seen)), dtype=int)
    rows = np.zeros((len(orderings), len(row)), np.int64)
    np.put_along_axis(rows, orderings, np.sort(row[seen])[None], axis=1)
    return rows[np.sort(np.unique(distinct_rows(rows)[1], return_index=True)[1])]


def _ordering(row: Ints, items: tuple[str, ...]) -> str:
    groups = [
        " = ".join(items[at] for at in np.flatnonzero(row == rank))
        for rank in np.unique(row[row > 0])
    ]
    return " > ".join(groups) or "(nothing seen)"


def _too_many(found: str) -> str:
    return (
        f"Goodness of fit lists every possible ranking, so it is for at most {_MOST_ITEMS_SEEN} "
        f"items and {_MOST_CELLS:,} rankings; {found}. Fit to data.select of fewer items, or "
        "compare the data with fit.predict."
    )
