"""LOO and WAIC, with the judge as the unit."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from arviz_stats.utils import ELPDData, ELPDDataLOO

from bayesrank.errors import DataError, DiagnosticWarning, warn
from bayesrank.progress import progress, tracked
from bayesrank.results.diagnostics import Problem
from bayesrank.results.earlier_draws import SAMPLED_UTILITY
from bayesrank.results.fit import Fit
from bayesrank.results.judges import Judges
from bayesrank.results.mixing import mean_ess
from bayesrank.results.posterior import log_mean_exp
from bayesrank.results.psis import leave_one_out
from bayesrank.results.refitting import score_left_out

_LARGEST_SAFE_WAIC_VARIANCE = 0.4
_HARMLESS_WEIGHT = 5.0
_K_OF_INFINITE_VARIANCE = 0.5
_POSITIONS_SHOWN = 5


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
        each judge ``elpd_i`` and ``pareto_k``. The coordinate ``sole_evidence`` of ``elpd_i`` marks
        those without whom some parameter would have no data. Importance sampling cannot score
        them, so their k is given as infinite.
    """
    with progress("Computing LOO", shown=progressbar):
        return _loo(x, var_name, refit, random_seed, progressbar)


def _loo(
    x: Fit | xr.DataTree, var_name: str | None, refit: bool, random_seed: Any, progressbar: bool
) -> ELPDData:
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
    subjects = judges.sole_evidence(
        (pareto_k.values > _K_OF_INFINITE_VARIANCE) & (heaviest > np.log(_HARMLESS_WEIGHT))
    )
    is_sole = subjects.astype(bool).reshape(elpd.shape)
    pareto_k.values[is_sole] = np.inf
    doubts: list[str] = []
    if refit:
        if not isinstance(x, Fit):
            raise TypeError("refit=True needs a Fit, which knows how to fit its model again.")
        doubts = _refit(x, judges, unreliable | is_sole, elpd, pareto_k, random_seed)
    elif (unreliable | is_sole).any():
        if unreliable.any():
            doubts.append(
                f"Pareto k is above {good_k:.2f} for {unreliable.sum():,} of {elpd.size:,} "
                f"{judges.unit}s: each moves the posterior so much that LOO is unreliable, and "
                "probably too high."
            )
        doubts += _describe_sole(subjects, judges.unit, "LOO")
        doubts.append(
            "Use br.loo(fit, refit=True), which fits again without each of them, or br.kfold."
        )
    if doubts:
        warn(" ".join(doubts), DiagnosticWarning)
    elpd.coords["sole_evidence"] = elpd.dims, is_sole
    is_doubtful = bool(pareto_k.values[unreliable | is_sole].any())  # A refit has set it to 0.
    return ELPDDataLOO(
        **judges.totals(elpd, fitted), warning=is_doubtful, good_k=good_k, pareto_k=pareto_k
    )


def _refit(
    fit: Fit,
    judges: Judges,
    chosen: np.ndarray,
    elpd: xr.DataArray,
    pareto_k: xr.DataArray,
    random_seed: Any,
) -> list[str]:
    """Put the chosen judges' exact scores in place, and return any doubts that remain."""
    if chosen.any() and judges.size == 1:
        raise ValueError(f"With one {judges.unit}, there is nothing to fit once that is left out.")
    sets, refusals = judges.alike(chosen), []
    problems: list[Problem] = []
    for alike in tracked(sets, f"Fitting again without each {judges.unit}"):
        try:
            score, own = score_left_out(fit, np.arange(judges.size) == alike[0], random_seed)
        except DataError as error:
            refusals.append(f"That of {judges.unit} {alike[0]} was refused: {error}")
        else:
            elpd[alike], pareto_k[alike] = score, 0.0
            problems += own[:1]
    doubts = []
    if refusals:
        doubts.append(
            f"{len(refusals):,} of {len(sets):,} refits could not be made, so those scores are "
            f"still unreliable. {refusals[0]}"
        )
    if problems:
        doubts.append(f"{len(problems):,} of {len(sets):,} refits had a problem. {problems[0]}")
    return doubts


def _describe_sole(subjects: np.ndarray, unit: str, criterion: str) -> list[str]:
    if not len(chosen := np.flatnonzero(subjects)):
        return []
    shown = [*map(str, chosen[:_POSITIONS_SHOWN]), *["..."] * (len(chosen) > _POSITIONS_SHOWN)]
    return [
        f"{len(chosen):,} of {len(subjects):,} {unit}s (index {', '.join(shown)}) "
        f"{'is' if len(chosen) == 1 else 'are each'} the only evidence for "
        f"{'; or for '.join(dict.fromkeys(subjects[chosen]))}. No draw shows the posterior without "
        f"them, so {criterion} is unreliable for them, and probably too high."
    ]


def waic(
    x: Fit | xr.DataTree, *, var_name: str | None = None, progressbar: bool = True
) -> ELPDData:
    """The widely applicable information criterion, on the same scale as :func:`loo`."""
    with progress("Computing WAIC", shown=progressbar):
        return _waic(Judges(x, var_name), progressbar)


def _waic(judges: Judges, progressbar: bool) -> ELPDData:
    parts = [(log_mean_exp(block), block.var(axis=1)) for block in judges.log_probs(progressbar)]
    fitted, variance = (judges.expand(np.concatenate(part)) for part in zip(*parts, strict=True))
    is_variable = variance.values > _LARGEST_SAFE_WAIC_VARIANCE
    subjects, doubts = judges.sole_evidence(is_variable), []
    if count := int(is_variable.sum()):
        doubts.append(
            f"The log likelihood of {count:,} of {fitted.size:,} {judges.unit}s has a "
            f"variance above {_LARGEST_SAFE_WAIC_VARIANCE}, so WAIC is unreliable."
        )
    if doubts := doubts + _describe_sole(subjects, judges.unit, "WAIC"):
        remedy = "Use br.loo(fit, refit=True)." if any(subjects) else "Use LOO."
        warn(" ".join([*doubts, remedy]), DiagnosticWarning)
    elpd = fitted.copy(data=fitted.values - variance.values)
    elpd.coords["sole_evidence"] = elpd.dims, subjects.astype(bool).reshape(elpd.shape)
    return ELPDDataWAIC(**judges.totals(elpd, fitted), warning=bool(doubts), good_k=np.nan)


def _relative_ess(idata: xr.DataTree, n_scored: int) -> float:
    """As ArviZ reckons it, so that both choose the same tail."""
    posterior = idata["posterior"].dataset
    if SAMPLED_UTILITY in posterior:  # Correcting an earlier fit must not move its score.
        posterior = posterior.drop_vars("utility")
    if posterior.sizes["chain"] == 1 or posterior.sizes["draw"] < 4:
        return 1.0
    arrays = (x.transpose(..., "chain", "draw").values for x in posterior.data_vars.values())
    mean = float(np.nanmean([mean_ess(x[at]) for x in arrays for at in np.ndindex(x.shape[:-2])]))
    if n_scored < posterior.sizes["chain"] * posterior.sizes["draw"]:  # Thinned draws.
        mean = min(mean, n_scored)
    return mean / n_scored
