"""LOO and WAIC, with the judge as the unit."""

import warnings
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from arviz_stats.utils import ELPDData, ELPDDataLOO

from bayesrank.errors import DataWarning, DiagnosticWarning, warn
from bayesrank.results.fit import Fit
from bayesrank.results.judges import Judges
from bayesrank.results.mixing import mean_ess
from bayesrank.results.posterior import log_mean_exp
from bayesrank.results.psis import leave_one_out

_LARGEST_SAFE_WAIC_VARIANCE = 0.4
_HARMLESS_WEIGHT = 5.0


@dataclass(kw_only=True, repr=False)
class ELPDDataWAIC(ELPDData):
    _kind: ClassVar[str] = "waic"


def loo(
    x: Fit | xr.DataTree,
    *,
    var_name: str | None = None,
    refit: bool = False,
    random_seed: Any = None,
    progressbar: bool = True,
) -> ELPDData:
    """Leave-one-judge-out cross-validation, by Pareto-smoothed importance sampling.

    Parameters
    ----------
    x
        A :class:`Fit`, its ``idata``, or any DataTree with a ``log_likelihood`` group.
    var_name
        Which variable of that group to use, if it has several.
    refit : bool
        For a ``Fit``: where importance sampling fails, fit again without that judge, once for each
        distinct ranking, and score them exactly. Their Pareto k is then 0.
    random_seed
        For those fits.

    Returns
    -------
    ELPDData
        ``elpd`` (higher is better), its ``se``, the effective number of parameters ``p``, and for
        each judge ``elpd_i`` and ``pareto_k``.
    """
    judges = Judges(x, var_name)
    relative_ess = _relative_ess(judges.idata, judges.n_draws)
    parts = [
        (*leave_one_out(log_probs, relative_ess), log_mean_exp(log_probs), log_probs.min(axis=1))
        for log_probs in judges.log_probs(progressbar)
    ]
    elpd, pareto_k, fitted, least = (
        judges.expand(np.concatenate(part)) for part in zip(*parts, strict=True)
    )
    good_k = min(1 - 1 / np.log10(judges.n_draws), 0.7)
    # Each centre gives a cluster of weights, and a Pareto fit across two clusters has a high k
    # however close they are. That does no harm while no draw weighs much more than the average.
    heaviest = elpd.values - least.values
    unreliable = (pareto_k.values > good_k) & (heaviest > np.log(_HARMLESS_WEIGHT))
    if refit:
        if not isinstance(x, Fit):
            raise TypeError("refit=True needs a Fit, which knows how to fit its model again.")
        for alike in judges.alike(unreliable):
            elpd[alike], pareto_k[alike] = _score_left_out(x, judges, alike[0], random_seed), 0.0
    elif unreliable.any():
        warn(
            f"Pareto k is above {good_k:.2f} for {unreliable.sum():,} of {elpd.size:,} "
            f"{judges.unit}s: each moves the posterior so much that LOO is unreliable, and "
            "probably too high. Use br.loo(fit, refit=True), which fits again without each of "
            "them, or br.kfold.",
            DiagnosticWarning,
        )
    doubtful = unreliable.any() and not refit
    return ELPDDataLOO(
        **judges.totals(elpd, fitted), warning=bool(doubtful), good_k=good_k, pareto_k=pareto_k
    )


def _score_left_out(fit: Fit, judges: Judges, judge: int, random_seed: Any) -> float:
    sizes, is_out = fit.idata["posterior"].sizes, np.arange(judges.size) == judge
    if is_out.all():
        raise ValueError(f"With one {judges.unit}, there is nothing to fit once that is left out.")
    options = {"draws": sizes["draw"], "chains": sizes["chain"], "random_seed": random_seed}
    # Without this judge an item may be left unconnected. That is no fault of the user's data.
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        again = fit.family.fit(fit.family._take(fit.data, ~is_out), **options, progressbar=False)
    return float(again.log_prob(fit.family._take(fit.data, is_out), progressbar=False).item())


def waic(
    x: Fit | xr.DataTree, *, var_name: str | None = None, progressbar: bool = True
) -> ELPDData:
    """The widely applicable information criterion, on the same scale as :func:`loo`."""
    judges = Judges(x, var_name)
    parts = [(log_mean_exp(block), block.var(axis=1)) for block in judges.log_probs(progressbar)]
    fitted, variance = (judges.expand(np.concatenate(part)) for part in zip(*parts, strict=True))
    doubtful = int((variance > _LARGEST_SAFE_WAIC_VARIANCE).sum())
    if doubtful:
        warn(
            f"The log likelihood of {doubtful:,} of {fitted.size:,} {judges.unit}s has a "
            f"variance above {_LARGEST_SAFE_WAIC_VARIANCE}, so WAIC is unreliable. Use LOO.",
            DiagnosticWarning,
        )
    elpd = fitted.copy(data=fitted.values - variance.values)
    return ELPDDataWAIC(**judges.totals(elpd, fitted), warning=bool(doubtful), good_k=np.nan)


def _relative_ess(idata: xr.DataTree, n_scored: int) -> float:
    """As ArviZ reckons it, so that both choose the same tail."""
    posterior = idata["posterior"]
    if posterior.sizes["chain"] == 1 or posterior.sizes["draw"] < 4:
        return 1.0
    arrays = (x.transpose(..., "chain", "draw").values for x in posterior.data_vars.values())
    mean = float(np.nanmean([mean_ess(x[at]) for x in arrays for at in np.ndindex(x.shape[:-2])]))
    if n_scored < posterior.sizes["chain"] * posterior.sizes["draw"]:  # Thinned draws.
        mean = min(mean, n_scored)
    return mean / n_scored
