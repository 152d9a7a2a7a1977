"""R-hat and ESS of each parameter (Vehtari et al., 2021).

The figures are ArviZ's. Calling it for each one would take longer than a quick fit's sampling.
"""

from functools import lru_cache

import numpy as np
import pandas as pd
import xarray as xr
from arviz_base import rcParams
from scipy import fft
from scipy.special import ndtri

_ROUNDING = 1e-12


def mixing_table(posterior: xr.Dataset) -> pd.DataFrame:
    """A row for each parameter that varies. One that never does is certain, not stuck."""
    records = {}
    for name, variable in posterior.data_vars.items():
        values = variable.transpose(..., "chain", "draw")
        array, axes = values.values, [values[dim].values for dim in values.dims[:-2]]
        for index in np.ndindex(array.shape[:-2]):
            if not np.ptp(chains := np.ascontiguousarray(array[index])) < _ROUNDING:
                labels = [str(axis[at]) for axis, at in zip(axes, index, strict=True)]
                label = f"{name}[{', '.join(labels)}]" if labels else name
                records[label] = (name, *_r_hat_and_ess(chains))
    return pd.DataFrame(list(records.values()), list(records), ["variable", "r_hat", "ess"])


def split_r_hat(chains: np.ndarray) -> float:
    return _r_hat(_halves(chains))


def mean_ess(chains: np.ndarray) -> float:
    return _ess(_halves(chains))


def _r_hat_and_ess(chains: np.ndarray) -> tuple[float, float]:
    """The worse of the bulk and the folded R-hat; and of the bulk and the tail ESS."""
    if np.isnan(chains).any():
        return np.nan, np.nan
    halves = _halves(chains)
    if chains.dtype.kind != "f":
        index = (halves - halves.min()).astype(np.intp)
        counts = np.bincount(index.ravel())
        middle = np.searchsorted(np.cumsum(counts), [(index.size + 1) // 2, index.size // 2 + 1])
        gaps = np.abs(2 * np.arange(len(counts)) - middle.sum())
        scores, folded = _scores(counts)[index], _scores(np.bincount(gaps, counts))[gaps][index]
    else:
        scores, folded = map(_real_scores, (halves, np.abs(halves - np.median(halves))))
    tail = rcParams["stats.ci_prob"]  # Where ArviZ's summary and diagnose cut the tails.
    tails = [_ess(halves <= cut) for cut in np.quantile(chains, (1 - tail, tail))]
    return float(np.fmax(_r_hat(scores), _r_hat(folded))), min(_ess(scores), *tails)


def _halves(chains: np.ndarray) -> np.ndarray:
    half = chains.shape[1] // 2
    return np.concatenate([chains[:, :half], chains[:, -half:]])


def _real_scores(values: np.ndarray) -> np.ndarray:
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    return _scores(counts)[index].reshape(values.shape)


def _scores(counts: np.ndarray) -> np.ndarray:
    """The normal score of each value's mean rank, from the counts of the values in order."""
    totals = np.cumsum(counts)
    return _scores_by_half_rank(int(totals[-1]))[(2 * totals - counts).astype(np.intp)]


@lru_cache(maxsize=2)
def _scores_by_half_rank(size: int) -> np.ndarray:
    return ndtri((np.arange(2 * size + 1) / 2 + 1 / 8) / (size + 1 / 4))


def _variances(chains: np.ndarray) -> tuple[np.ndarray, float, float]:
    """The deviations from each chain's mean; the variance within chains, and that of them all."""
    count, length = chains.shape
    means = chains.sum(axis=1) / length
    deviations, apart = chains - means[:, None], means - means.sum() / count
    squares = np.einsum("ij,ij", deviations, deviations) / count
    return deviations, squares / (length - 1), squares / length + apart @ apart / (count - 1)


def _r_hat(chains: np.ndarray) -> float:
    _, within, overall = _variances(chains)
    # Chains that each keep to a value of their own have no variance: R-hat is infinite.
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.sqrt(overall / within))


def _ess(chains: np.ndarray) -> float:
    """By the initial monotone sequence of Geyer (1992)."""
    if float(chains.max()) - float(chains.min()) < np.finfo(float).resolution:
        return float(chains.size)
    (deviations, within, overall), length = _variances(chains), chains.shape[1]
    padded = fft.next_fast_len(2 * length, real=True)
    spectra = fft.rfft(deviations, padded)
    power = (spectra.real**2 + spectra.imag**2).sum(axis=0) / chains.size
    correlations = 1 - (within - fft.irfft(power, padded)[:length]) / overall
    correlations[0] = 1
    pairs = correlations[: 2 * max((length - 1) // 2, 1)].reshape(-1, 2).sum(axis=1)
    last = int(np.append(pairs[:-1] <= 0, True).argmax())
    rest = correlations[2 * last] if pairs[last] >= 0 else max(correlations[2 * last], 0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + rest
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
