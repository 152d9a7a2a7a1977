"""Several models of the same judges, side by side."""

import itertools
import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace

import arviz_stats
import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.utils import ELPDData
from scipy.optimize import minimize

from bayesrank.errors import ApproximationWarning, DataError, warn
from bayesrank.kernels.compiled import Floats
from bayesrank.results.criteria import loo, waic
from bayesrank.results.fit import Fit

_CRITERIA = {"loo": loo, "waic": waic}


def compare(
    fits: Mapping[str, Fit | xr.DataTree | ELPDData], ic: str = "loo", *, progressbar: bool = True
) -> pd.DataFrame:
    """Rank models of the same data by how well they predict a new judge.

    Parameters
    ----------
    fits
        By name: each a :class:`Fit`, a DataTree with a ``log_likelihood`` group, or a result of
        :func:`loo`, :func:`waic` or :func:`kfold`.
    ic : {"loo", "waic", "kfold"}

    Returns
    -------
    DataFrame
        Best first, with the columns of ``arviz.compare``, unrounded. ``elpd_diff`` is the
        shortfall against the best model, ``dse`` its standard error, and ``weight`` is by stacking.
        If any likelihood is approximate, ``approximation_error`` is the size of its error in
        ``elpd``, over all the judges, and there is a warning where that could change the order.
    """
    if ic not in (*_CRITERIA, "kfold"):
        raise ValueError(f'ic must be "loo" or "waic", or "kfold" for its results; not {ic!r}.')
    if not isinstance(fits, Mapping) or not fits:
        raise TypeError('Give the fits by name, as in compare({"kendall": a, "luce": b}).')
    scores = {name: _score(name, fit, ic, progressbar) for name, fit in fits.items()}
    _check_same_data(scores)

    pointwise = _paired({name: score.elpd_i for name, score in scores.items()})
    paired = {
        name: replace(score, elpd_i=xr.DataArray(values))
        for (name, score), values in zip(scores.items(), pointwise, strict=True)
    }
    # ArviZ's own stacking underflows on long rankings, and stops short with many judges.
    table = arviz_stats.compare(paired, method="pseudo-bma", round_to="none")
    table["weight"] = pd.Series(_stacking_weights(pointwise), index=list(scores))
    # ArviZ counts every high Pareto k, also those that loo has found harmless.
    table.loc[[name for name, score in scores.items() if not score.warning], "diag_elpd"] = ""
    for name, score in scores.items():
        if score.warning and not table.loc[name, "diag_elpd"]:  # ArviZ looks at Pareto k alone.
            count = int(np.sum(score.elpd_i.coords.get("sole_evidence", 0)))
            is_cause = count and score.kind == "waic"
            table.loc[name, "diag_elpd"] = f"{count} sole evidence" if is_cause else "unreliable"
    errors = pd.Series(
        {name: s.elpd_i.attrs.get("approximation_error", 0.0) for name, s in scores.items()}
    )
    if errors.any():
        table["approximation_error"] = errors
        _warn_of_close_calls(table)
    return table


def _paired(scores: dict[str, xr.DataArray]) -> Floats:
    """Models × judges, with each judge in one column, in whatever order each fit had them."""
    pointwise = np.array([np.ravel(score) for score in scores.values()])
    if not all("pattern" in score.coords for score in scores.values()):
        return pointwise
    # Judges who answered alike are interchangeable, unless two models tell them apart.
    patterns = {name: np.ravel(score["pattern"]) for name, score in scores.items()}
    keys = {
        name: np.ravel(x["covariates"]) for name, x in scores.items() if "covariates" in x.coords
    }
    particular = [name for name, score in scores.items() if score.attrs.get("uses_covariates")]
    orders = {name: np.argsort(pattern, kind="stable") for name, pattern in patterns.items()}
    if not _all_equal(key[orders[name]] for name, key in keys.items()) or len(keys) < len(
        particular
    ):
        by_key = {name: np.lexsort((key, patterns[name])) for name, key in keys.items()}
        if len(keys) == len(particular) and _all_equal(keys[x][by_key[x]] for x in keys):
            orders |= by_key
        elif not _all_equal(patterns[name] for name in particular):
            raise DataError(
                f"{particular[0]!r} and the other models with covariates have their judges in "
                "different orders, and they cannot be paired up. Fit every model to the same data."
            )
    return np.take_along_axis(pointwise, np.array(list(orders.values())), axis=1)


def _all_equal(arrays: Iterable[np.ndarray]) -> bool:
    return all(np.array_equal(a, b) for a, b in itertools.pairwise(arrays))


def _warn_of_close_calls(table: pd.DataFrame) -> None:
    for (better, a), (worse, b) in itertools.combinations(table.iterrows(), 2):
        gap, error = (
            a["elpd"] - b["elpd"],
            math.hypot(a["approximation_error"], b["approximation_error"]),
        )
        if error and gap < 2 * error:
            warn(
                f"{better!r} leads {worse!r} by {gap:,.2f}, but their approximations may err by "
                f"about {error:,.2f}, so the order could be the other way round. Take them as "
                "tied, or use exact likelihoods.",
                ApproximationWarning,
            )


def _score(name: str, fit: Fit | xr.DataTree | ELPDData, ic: str, progressbar: bool) -> ELPDData:
    if isinstance(fit, ELPDData):
        if fit.kind != ic.replace("kfold", "loo_kfold") or fit.elpd_i is None:
            raise ValueError(
                f"{name!r} is not a pointwise result of {ic}. Set ic=, or pass the fit."
            )
        return fit
    if ic == "kfold":
        raise TypeError(f'With ic="kfold", {name!r} must be a result of br.kfold(family, data).')
    with warnings.catch_warnings(record=True, action="always") as caught:
        score = _CRITERIA[ic](fit, progressbar=progressbar)
    for warning in caught:
        warn(f"{name}: {warning.message}", warning.category)
    return score


def _check_same_data(scores: dict[str, ELPDData]) -> None:
    units = {s.elpd_i.attrs.get("unit"): name for name, s in scores.items()}
    if {"cycle", "measurement"} <= set(units):
        raise DataError(
            f"{units['cycle']!r} predicts the order of a cycle, and {units['measurement']!r} a "
            "measurement, so their scores cannot be compared. Give all the models a population, "
            "or none."
        )
    for fault, describe in (
        ("different numbers of judges", lambda score: score.n_data_points),
        ("different items, or the items in another order", lambda s: s.elpd_i.attrs.get("items")),
        ("different rankings", lambda score: score.elpd_i.attrs.get("data")),
    ):
        names = {describe(score): name for name, score in scores.items() if describe(score)}
        if len(names) > 1:
            first, second, *_ = names.values()
            raise DataError(
                f"{first!r} and {second!r} were fitted to different data ({fault}), so their "
                "scores cannot be compared. Fit every model to the same data."
            )


def _stacking_weights(pointwise: Floats) -> Floats:
    """The mixture of the models that predicts left-out judges best (Yao et al., 2018)."""
    probs = np.exp(pointwise - pointwise.max(axis=0))

    def loss(weights: Floats) -> tuple[float, Floats]:
        # With the sum of the weights added, the minimum lies where they sum to one.
        mixed = weights @ probs + 1e-300
        return weights.sum() - np.log(mixed).mean(), 1 - (probs / mixed).mean(axis=1)

    start = np.full(len(probs), 1 / len(probs))
    options = {"ftol": 1e-15, "gtol": 1e-10}
    bounds = [(1e-12, None)] * len(probs)
    weights = minimize(loss, start, jac=True, bounds=bounds, method="L-BFGS-B", options=options).x
    weights[weights < 1e-11] = 0
    return weights / weights.sum()
