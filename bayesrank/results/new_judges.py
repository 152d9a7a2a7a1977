"""The posterior as it holds for judges with given covariates, and rankings that they might give."""

import operator
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrank.affordable import check_memory
from bayesrank.data.frames import as_frame
from bayesrank.data.limits import MAX_JUDGES
from bayesrank.data.rankings import Rankings
from bayesrank.errors import DataError
from bayesrank.kernels.likelihood import Draws
from bayesrank.terms.regression import RegressionLikelihood

if TYPE_CHECKING:
    from bayesrank.results.fit import Fit

_COPIES_OF_RANKS = 8


def draw_judges(fit: "Fit", n: int | None, covariates: Any, rng: np.random.Generator) -> Rankings:
    likelihood, draws, fitted = fit._likelihood, fit._draws, fit.data
    frame = None if covariates is None else _as_table(fit, covariates)
    n = _count(n, frame)
    _check_size(fit, n, frame)
    chosen = rng.integers(len(draws[likelihood.parameters[0]]), size=n)
    if frame is not None and len(frame) < n:
        frame = frame.iloc[np.zeros(n, int)]
    if isinstance(likelihood, RegressionLikelihood):
        if frame is None:
            frame = fitted.take(rng.integers(fitted.n_judges, size=n)).covariates
            frame = with_unseen_drawn(fit, frame, rng)
        profiles = fit.family._profiles(frame, fitted)  # type: ignore[attr-defined]
        own = likelihood.of_profiles(draws, profiles, np.arange(n), chosen)
        ranks = likelihood.base.draw(rng, own)
    else:
        if frame is None:
            labels = rng.choice(fit.family._groups(fitted, fitted), n)
        else:
            labels = fit.family._groups(_without_rankings(frame, fitted), fitted)
        ranks = np.empty((n, fitted.n_items), np.int64)
        for label in np.unique(labels):
            own = {name: x[chosen[labels == label]] for name, x in draws.items()}
            ranks[labels == label] = likelihood.draw(rng, likelihood.of_group(own, label))
    judges = Rankings.from_ranks(ranks, items=fitted.items)
    return judges if frame is None else judges.with_covariates(frame.reset_index(drop=True))


def with_unseen_drawn(fit: "Fit", frame: Any, rng: np.random.Generator) -> pd.DataFrame:
    """Covariates of fitted judges, with what they lack for ranking the items they never saw."""
    if "judge_item_effect" not in fit._likelihood.parameters:
        return frame
    return fit.family._design(fit.data).with_unseen_drawn(frame, rng)  # type: ignore[attr-defined]


def central_ranks_at(fit: "Fit", covariates: Any) -> np.ndarray:
    """Draws × items: the ranking that one judge with these covariates centres on."""
    likelihood, draws, frame = fit._likelihood, fit._draws, _as_table(fit, covariates)
    if len(frame) != 1:
        raise DataError(
            f"covariates describes one judge here, as in {{'age': 30}}, but has {len(frame):,} "
            "rows."
        )
    if isinstance(likelihood, RegressionLikelihood):
        profiles = fit.family._profiles(frame, fit.data)  # type: ignore[attr-defined]
        own: Draws = likelihood.of_profiles(draws, profiles, 0, np.arange(len(draws["utility"])))
    else:
        [label] = fit.family._groups(_without_rankings(frame, fit.data), fit.data)
        own = likelihood.of_group(draws, label)
    return likelihood.central_ranks(own)


def _as_table(fit: "Fit", covariates: Any) -> pd.DataFrame:
    if not (isinstance(fit._likelihood, RegressionLikelihood) or fit.family._group_names(fit.data)):
        raise ValueError(
            f"{fit.family!r} uses no covariates of judges, so covariates= would change nothing. "
            'Fit a model that does, such as PlackettLuceModel(covariates="age").'
        )
    if isinstance(covariates, Mapping | pd.Series):
        columns = dict(covariates)
        is_one_judge = all(isinstance(name, str) and np.ndim(x) == 0 for name, x in columns.items())
        covariates = [columns] if is_one_judge else covariates
    covariates = as_frame(covariates, "covariates=")
    if not len(covariates):
        raise DataError("covariates has no rows. Give one for each judge.")
    frame = covariates.reset_index(drop=True)
    if "judge_item_effect" not in fit._likelihood.parameters:
        return frame
    return fit.family._design(fit.data).with_items_alike(frame)  # type: ignore[attr-defined]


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


def _check_size(fit: "Fit", n: int, frame: pd.DataFrame | None) -> None:
    subject = f"Predicting {n:,} rankings of {fit.data.n_items:,} items"
    mend = "Ask for fewer at a time, each time with another random_seed."
    if n > MAX_JUDGES:
        raise DataError(f"{subject} is past the limit of {MAX_JUDGES:,} judges. {mend}")
    # Each judge takes a copy of a draw, but of only their own group's effect.
    cells = sum(x[0].size for name, x in fit._draws.items() if name != "group_effect")
    if isinstance(fit._likelihood, RegressionLikelihood) or frame is not None:
        cells += 2 * (fit.data._run_covariates if frame is None else frame).shape[1]  # type: ignore[union-attr]
    check_memory(8 * n * (2 * cells + _COPIES_OF_RANKS * fit.data.n_items + 10), subject, mend)


def _without_rankings(frame: pd.DataFrame, fitted: Rankings) -> Rankings:
    """Families find a judge's group in a Rankings, whatever its rows are."""
    ranks = np.arange(1, fitted.n_items + 1)[None]
    return Rankings.from_ranks(ranks, fitted.items, [len(frame)]).with_covariates(frame)
