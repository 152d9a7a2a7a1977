"""LOO and WAIC, with the judge as the unit."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats
from arviz_stats.utils import ELPDData, ELPDDataLOO

from bayesrank.errors import DiagnosticWarning, warn
from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.kernels.registry import from_json
from bayesrank.kernels.rows import distinct_rows
from bayesrank.results.approximation import assess
from bayesrank.results.fit import Fit
from bayesrank.results.groups import split
from bayesrank.results.posterior import (
    GROUP_NAME,
    LIKELIHOOD_ATTRIBUTE,
    OBSERVED_NAME,
    blocks,
    flat_draws,
    log_mean_exp,
    log_prob_blocks,
)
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
    relative_ess = _relative_ess(judges.idata)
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


def _score_left_out(fit: Fit, judges: "Judges", judge: int, random_seed: Any) -> float:
    sizes, is_out = fit.idata["posterior"].sizes, np.arange(judges.size) == judge
    if is_out.all():
        raise ValueError(f"With one {judges.unit}, there is nothing to fit once that is left out.")
    options = {"draws": sizes["draw"], "chains": sizes["chain"], "random_seed": random_seed}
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


class Judges:
    """The judges behind a posterior, or other units, and the source of their log likelihood."""

    def __init__(self, x: Fit | xr.DataTree, var_name: str | None) -> None:
        self.idata = idata = x.idata if isinstance(x, Fit) else x
        if not isinstance(idata, xr.DataTree) or "posterior" not in idata.children:
            raise TypeError(
                f"Expected a Fit or a DataTree with a posterior, not {type(x).__name__}."
            )
        self.n_draws = idata["posterior"].sizes["chain"] * idata["posterior"].sizes["draw"]
        self._stored: xr.DataArray | None = None
        is_computed = isinstance(x, Fit) and LIKELIHOOD_ATTRIBUTE in idata["posterior"].attrs
        if "log_likelihood" in idata.children and not is_computed:
            self._stored = _stored_log_likelihood(idata, var_name)
            var_name = str(self._stored.name)
            self._template = self._stored.isel(chain=0, draw=0, drop=True).copy()
        elif LIKELIHOOD_ATTRIBUTE in idata["posterior"].attrs and "observed_data" in idata.children:
            var_name = OBSERVED_NAME
            self._template = idata["observed_data"].dataset[var_name].isel(item=0, drop=True).copy()
        else:
            raise ValueError(
                "This DataTree has no log_likelihood group. Add one with "
                "pm.compute_log_likelihood(idata, model=model)."
            )
        marks = {} if self._stored is None else self._stored.attrs
        self._template.attrs = {x: marks[x] for x in ("unit", "approximation_error") if x in marks}
        self.unit, self.size = marks.get("unit", "judge"), self._template.size
        self._source = np.arange(self.size)
        if "observed_data" in idata.children and var_name in idata["observed_data"].dataset:
            self._label(idata["observed_data"].dataset[var_name])
        if self._stored is None:
            self._split(x)

    def _split(self, x: Fit | xr.DataTree) -> None:
        self._likelihood = from_json(self.idata["posterior"].attrs[LIKELIHOOD_ATTRIBUTE])
        labels, draws = np.zeros_like(self._index), flat_draws(self.idata, self._likelihood)
        if "constant_data" in self.idata.children:
            labels = np.asarray(self.idata["constant_data"].dataset.get(GROUP_NAME, labels))
        self._groups = split(as_ints(self._patterns), self._index, labels, self._likelihood, draws)
        self._source, start = np.empty_like(self._index), 0
        for group in self._groups:
            self._source[group.judges], start = start + group.index, start + len(group.counts)
        accuracy = x._accuracy if isinstance(x, Fit) else assess(self._likelihood, self._groups)
        self._template.attrs["approximation_error"] = accuracy.total_error

    def _label(self, observed: xr.DataArray) -> None:
        """Mark results with the data behind them, by which ``compare`` checks and pairs judges."""
        rows = np.asarray(observed, dtype=float).reshape(self._template.size, -1)
        patterns, self._index, counts = distinct_rows(rows)
        self._patterns: Ints = patterns
        digest = hashlib.sha256(patterns.tobytes() + counts.tobytes()).hexdigest()
        self._template.attrs["data"] = digest
        items = observed[observed.dims[-1]].values
        if observed.ndim > self._template.ndim and items.dtype.kind in "OUT":
            self._template.attrs["items"] = json.dumps([str(item) for item in items])
        self._template.coords["pattern"] = (
            self._template.dims,
            self._index.reshape(self._template.shape),
        )

    def log_probs(self, progressbar: bool) -> Iterator[Floats]:
        """Blocks of rows × draws: a row for each pattern, or for each judge where it is stored."""
        if self._stored is None:
            for group in self._groups:
                yield from log_prob_blocks(
                    self._likelihood, group.draws, group.patterns, progressbar
                )
            return
        stored = self._stored.transpose("chain", "draw", ...).values.reshape(self.n_draws, -1)
        for block in blocks(stored.shape[1], self.n_draws, progressbar):
            log_probs = np.ascontiguousarray(stored[:, block].T, dtype=float)
            if not np.isfinite(log_probs).all():
                raise ValueError(f"The log likelihood of {self._stored.name!r} is not all finite.")
            yield log_probs

    def alike(self, chosen: np.ndarray) -> list[Ints]:
        """The chosen judges, in sets that gave the same row under the same parameters."""
        return [np.flatnonzero(self._source == at) for at in np.unique(self._source[chosen])]

    def expand(self, values: Floats) -> xr.DataArray:
        """One value for each judge, from one for each row of ``log_probs``."""
        return self.labelled(values[self._source])

    def labelled(self, values: Floats) -> xr.DataArray:
        return self._template.copy(data=values.reshape(self._template.shape))

    def totals(self, elpd: xr.DataArray, fitted: xr.DataArray) -> dict:
        return {
            "elpd": float(elpd.sum()),
            "se": float(np.sqrt(elpd.size * elpd.var(ddof=1))) if elpd.size > 1 else np.nan,
            "p": float(fitted.sum() - elpd.sum()),
            "n_samples": self.n_draws,
            "n_data_points": elpd.size,
            "scale": "log",
            "elpd_i": elpd,
        }


def _stored_log_likelihood(idata: xr.DataTree, var_name: str | None) -> xr.DataArray:
    names = [str(name) for name in idata["log_likelihood"].data_vars]
    if var_name is None and len(names) == 1:
        [var_name] = names
    if var_name not in names:
        raise ValueError(f"The log likelihood has the variables {names}. Choose with var_name=.")
    return idata["log_likelihood"].dataset[var_name]


def _relative_ess(idata: xr.DataTree) -> float:
    """As ArviZ reckons it, so that both choose the same tail."""
    posterior = idata["posterior"]
    if posterior.sizes["chain"] == 1 or posterior.sizes["draw"] < 4:
        return 1.0
    sizes = [
        array_stats.ess(
            variable.transpose(..., "chain", "draw").values, method="mean", relative=False
        )
        for variable in posterior.data_vars.values()
    ]
    mean = np.nanmean(np.concatenate([np.ravel(size) for size in sizes]))
    return float(mean / (posterior.sizes["chain"] * posterior.sizes["draw"]))
