"""The posterior as it holds for judges with given covariates, and rankings that they might give."""

import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrank.affordable import check_memory
from bayesrank.data.entries import counted_covariates
from bayesrank.data.rankings import Rankings
from bayesrank.errors import DataError
from bayesrank.kernels.compiled import Ints
from bayesrank.results.ranking_posterior import RankingPosterior
from bayesrank.rows.frames import as_frame
from bayesrank.rows.limits import MAX_JUDGES

_COPIES_OF_RANKS = 8


def draw_judges(
    posterior: RankingPosterior, n: int | None, covariates: Any, rng: np.random.Generator
) -> Rankings:
    likelihood, draws, fitted = posterior.likelihood, posterior.draws, posterior.data
    frame = None if covariates is None else _as_table(posterior, covariates)
    n, profiles = _count(n, frame), None
    _check_size(posterior, n, frame)
    chosen = rng.integers(len(draws[likelihood.parameters[0]]), size=n)
    if frame is not None and len(frame) < n:
        frame = frame.iloc[np.zeros(n, int)]
    if (design := posterior.source.design) is not None:
        if frame is None:
            frame = fitted.take(rng.integers(fitted.n_judges, size=n)).covariates
            frame = design.with_unseen_drawn(frame, rng)
        profiles = design.profiles(frame)
    plain, own = likelihood.for_judges(draws, profiles, np.arange(n), chosen)
    judges = Rankings.from_ranks(plain.draw(rng, own), items=fitted.items)
    return judges if frame is None else judges.with_covariates(frame.reset_index(drop=True))


def central_ranks_at(posterior: RankingPosterior, covariates: Any) -> list[Ints]:
    """For each class, draws × items: the ranking that a judge with these covariates centres on.
    Without covariates, it is that of the average judge."""
    if covariates is None:
        return posterior.central_ranks
    draws, frame = posterior.draws, _as_table(posterior, covariates)
    if len(frame) != 1:
        raise DataError(
            f"covariates describes one judge here, as in {{'age': 30}}, but has {len(frame):,} "
            "rows."
        )
    profiles, every = (
        posterior.source.design.profiles(frame),
        np.arange(len(next(iter(draws.values())))),
    )
    plain, own = posterior.likelihood.for_judges(draws, profiles, 0, every)
    return [plain.core.central_ranks(x) for x in plain.by_class(own)]


def _as_table(posterior: RankingPosterior, covariates: Any) -> pd.DataFrame:
    if (design := posterior.source.design) is None:
        raise ValueError(
            f"{posterior.source.family!r} uses no covariates of judges, so covariates= would "
            'change nothing. Fit a model that does, such as PlackettLuceModel(covariates="age").'
        )
    if isinstance(covariates, Mapping | pd.Series):
        columns = dict(covariates)
        is_one_judge = all(isinstance(name, str) and np.ndim(x) == 0 for name, x in columns.items())
        covariates = [columns] if is_one_judge else covariates
    covariates = as_frame(covariates, "covariates=")
    if not len(covariates):
        raise DataError("covariates has no rows. Give one for each judge.")
    return design.with_items_alike(covariates.reset_index(drop=True))


def _count(n: int | None, frame: pd.DataFrame | None) -> int:
    if n is None:
        if frame is None:
            raise TypeError("Give n, the number of new judges; or their covariates.")
        return len(frame)
    if operator.index(n) < 1:
        raise ValueError(f"n is the number of new judges, and must be at least 1, not {n}.")
    if frame is not None and len(frame) not in (1, n):
        raise DataError(
            f"covariates has {len(frame):,} rows, for {n:,} new judges. Give a row for each, or "
            "one row for them all."
        )
    return operator.index(n)


def _check_size(posterior: RankingPosterior, n: int, frame: pd.DataFrame | None) -> None:
    subject = f"Predicting {n:,} rankings of {posterior.data.n_items:,} items"
    mend = "Ask for fewer at a time, each time with another random_seed."
    if n > MAX_JUDGES:
        raise DataError(f"{subject} is past the limit of {MAX_JUDGES:,} judges. {mend}")
    # Each judge takes a copy of a draw, but of only their own group's effect.
    cells = sum(x[0].size for name, x in posterior.draws.items() if name != "group_effect")
    if posterior.source.design is not None:
        cells += 2 * (counted_covariates(posterior.data) if frame is None else frame).shape[1]  # type: ignore[union-attr]
    check_memory(
        8 * n * (2 * cells + _COPIES_OF_RANKS * posterior.data.n_items + 10), subject, mend
    )
