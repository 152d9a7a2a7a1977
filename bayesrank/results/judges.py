"""The judges behind a posterior: their log likelihood, and marks by which to recognize them."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrank.data.ranked_set_sample import RankedSetSample
from bayesrank.errors import DataError
from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.kernels.registry import from_json
from bayesrank.results.approximation import assess
from bayesrank.results.fit import Fit, posterior_of
from bayesrank.results.observed import recorded_rows
from bayesrank.results.posterior import (
    LIKELIHOOD_ATTRIBUTE,
    OBSERVED_NAME,
    CountedRows,
    blocks,
    flat_draws,
    log_prob_blocks,
    rows_to_score,
)
from bayesrank.results.sole_evidence import GROUP, LINK, sole_evidence
from bayesrank.results.sole_rows import sole_links
from bayesrank.rows.encoding import check_rows
from bayesrank.rows.labels import set_codes
from bayesrank.rows.limits import check_judges_fit
from bayesrank.rows.sparse import SparseRows
from bayesrank.terms.regression import ProfiledRows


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
        self._fit = x if isinstance(x, Fit) else None
        self._rows: CountedRows | None = None
        self._observed: np.ndarray | None = None
        is_ours = LIKELIHOOD_ATTRIBUTE in idata["posterior"].attrs
        if "log_likelihood" in idata.children and not (is_ours and isinstance(x, Fit)):
            self._read_stored(stored := _stored_log_likelihood(idata, var_name))
            if is_ours and stored.name == OBSERVED_NAME and self._observed is not None:
                with suppress(ValueError):  # The covariates are gone, and only the rows are known.
                    self._read_recorded()
        elif is_ours and (isinstance(x, Fit) or "observed_data" in idata.children):
            self._prepare_to_compute(x)
        else:
            raise ValueError(
                "This DataTree has no log_likelihood group. Add one with "
                "pm.compute_log_likelihood(idata, model=model)."
            )
        self.unit, self.size = self._template.attrs.get("unit", "judge"), self._template.size

    def _read_stored(self, stored: xr.DataArray) -> None:
        self._stored, marks = stored, stored.attrs
        self._template = stored.isel(chain=0, draw=0, drop=True).copy()
        self._template.attrs = {x: marks[x] for x in ("unit", "approximation_error") if x in marks}
        self._source = np.arange(self._template.size)
        groups = self.idata.children
        if "observed_data" in groups and stored.name in groups["observed_data"].dataset:
            observed = groups["observed_data"].dataset[stored.name]
            items = observed[observed.dims[-1]].values
            are_named = observed.ndim > self._template.ndim and items.dtype.kind in "OUT"
            rows = np.asarray(observed, dtype=float).reshape(self._template.size, -1)
            self._label(_fingerprints(rows), items if are_named else None)
            if observed.ndim > self._template.ndim and "unit" not in marks:
                with suppress(DataError):  # A model written by hand may observe anything.
                    self._observed = check_rows(rows)

    def _prepare_to_compute(self, x: Fit | xr.DataTree) -> None:
        if isinstance(x, Fit):
            check_judges_fit(x.data.n_judges, 220, "LOO or WAIC")
            posterior = posterior_of(x)
            self._likelihood, self._rows = posterior.likelihood, posterior.counted(x.data)
            rows, items, accuracy = self._rows, x.data.items, posterior.accuracy
        else:
            rows = self._read_recorded()
            items = tuple(x["observed_data"].dataset["item"].values)
            accuracy = assess(self._likelihood, rows)
        self.n_draws = len(rows.draws[self._likelihood.parameters[0]])
        self._source, size = rows.index, len(rows.index)
        self._template = xr.DataArray(
            np.zeros(size),
            {"judge": np.arange(size)},
            name=OBSERVED_NAME,
            attrs={"approximation_error": accuracy.total_error},
        )
        self._label(_fingerprints(rows.patterns)[rows.index], items)
        if isinstance(rows.patterns, ProfiledRows):
            self._template.attrs["uses_covariates"] = 1
            if isinstance(x, Fit) and (frame := x.data.covariates) is not None:
                hashes = pd.util.hash_pandas_object(
                    frame.sort_index(axis=1), False, categorize=False
                )
                self._template.coords["covariates"] = ("judge", hashes.to_numpy())

    def _read_recorded(self) -> CountedRows:
        self._likelihood = own = from_json(self.idata["posterior"].attrs[LIKELIHOOD_ATTRIBUTE])
        self._rows = rows_to_score(
            *recorded_rows(self.idata, own), own, flat_draws(self.idata, own)
        )
        return self._rows

    def _label(self, prints: np.ndarray, items: Any) -> None:
        """Mark results with the data behind them, by which ``compare`` checks and pairs judges."""
        distinct, index, counts = np.unique(prints, return_inverse=True, return_counts=True)
        digest = hashlib.sha256(distinct.tobytes() + counts.tobytes()).hexdigest()
        self._template.attrs["data"] = digest
        if items is not None:
            self._template.attrs["items"] = json.dumps([str(item) for item in items])
        self._template.coords["pattern"] = self._template.dims, index.reshape(self._template.shape)

    def log_probs(self, progressbar: bool) -> Iterator[Floats]:
        """Blocks of rows × draws: a row for each pattern, or for each judge where it is stored."""
        if self._stored is None:
            assert self._rows is not None
            patterns, _, _, draws = self._rows
            yield from log_prob_blocks(self._likelihood, draws, patterns, progressbar)
            return
        stored = self._stored.transpose("chain", "draw", ...).values.reshape(self.n_draws, -1)
        for block in blocks(stored.shape[1], self.n_draws, progressbar):
            log_probs = np.ascontiguousarray(stored[:, block].T, dtype=float)
            if not np.isfinite(log_probs).all():
                raise ValueError(f"The log likelihood of {self._stored.name!r} is not all finite.")
            yield log_probs

    def sole_evidence(self, is_suspect: np.ndarray) -> np.ndarray:
        """For each judge, what they alone are evidence for; or an empty string.

        ``is_suspect`` marks those whose importance weights have a long tail.
        """
        subjects, fit = np.full(self.size, "", object), self._fit
        if (rows := self._rows) is not None:
            is_fixed = isinstance(getattr(fit and fit.family, "center", None), tuple | dict)
            suspects = np.bincount(rows.index, is_suspect.ravel()) > 0
            found = list(sole_evidence(self._likelihood, rows, is_fixed, suspects))
            for subject, is_sole in reversed(found):  # The first cause is the plainest.
                subjects[is_sole[rows.index]] = subject
        elif self._observed is not None:
            sparse = SparseRows.from_dense(self._observed)
            subjects[sole_links(sparse, np.ones(len(sparse), np.int64))] = LINK
        elif fit and isinstance(fit.data, RankedSetSample):
            subjects[fit.family.specify(fit.data).sole_members(self.idata)] = GROUP
        return subjects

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


def _fingerprints(rows: np.ndarray | SparseRows | ProfiledRows) -> np.ndarray:
    """A hash of each row that is the same however the row is held."""
    if isinstance(rows, np.ndarray):
        return _scrambled(rows) @ _odd_codes(rows.shape[1])
    rows = rows.rows if isinstance(rows, ProfiledRows) else rows
    codes, rest = _odd_codes(rows.n_items), _scrambled(rows.rest)
    changes = (_scrambled(rows.rank) - rest[rows.row]) * codes[rows.item]
    return rest * codes.sum() + rows.sum_by_row(changes)


def _scrambled(values: np.ndarray) -> np.ndarray:
    return pd.util.hash_array(values.ravel() + 0.0).reshape(values.shape)


def _odd_codes(n_items: int) -> np.ndarray:
    return set_codes(n_items)[0] | np.uint64(1)
