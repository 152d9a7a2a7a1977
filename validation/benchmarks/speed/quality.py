"""What a run's draws are worth, by the same ArviZ functions whoever drew them."""

import itertools
import warnings
from typing import Any

import arviz as az
import numpy as np

from validation.benchmarks.speed.exact import ExactPosterior

type Draws = dict[str, np.ndarray]
"""By parameter, chains × draws × the rest."""

MOST_R_HAT = 1.05
MOST_STANDARD_ERRORS = 4.5


def draws_of(idata: Any) -> Draws:
    return {name: x.values for name, x in idata["posterior"].data_vars.items()}


def assess(draws: Draws, exact: ExactPosterior | None = None) -> dict[str, Any]:
    """The least bulk ESS and the worst R-hat of all that varies, and any reason not to count."""
    columns = [x for values in draws.values() for x in _scalars(values) if np.ptp(x) > 0]
    with warnings.catch_warnings(action="ignore"):  # Chains that stand still divide by zero.
        ess = min(float(az.ess(x, method="bulk")) for x in columns)
        r_hat = max(_r_hat(x) for x in columns)
        error = None if exact is None else _worst_error(draws, exact)
    fault = None
    if r_hat > MOST_R_HAT:
        fault = "chains disagree"
    elif error is not None and error > MOST_STANDARD_ERRORS:
        fault = "off the exact posterior"
    return {"ess": ess, "r_hat": r_hat, "standard_errors": error, "fault": fault}


def relabelled(draws: Draws) -> Draws:
    """Give each draw's classes, on the third axis, the labels that bring it nearest the mean."""
    shape = draws["weight"].shape
    points = np.concatenate([x.reshape(-1, shape[2], x[0, 0, 0].size) for x in draws.values()], 2)
    labellings = np.array(list(itertools.permutations(range(shape[2]))))
    options = points[:, labellings]
    mean, spread = points[-1], points.std(axis=(0, 1))
    for _ in range(10):
        gaps = ((options - mean) / (spread + 1e-9)) ** 2
        labels = labellings[gaps.sum(axis=(2, 3)).argmin(axis=1)]
        aligned = np.take_along_axis(points, labels[..., None], 1)
        mean = aligned.mean(axis=0)
        spread = (aligned - mean).std(axis=(0, 1))
    return {
        name: np.take_along_axis(x, labels.reshape(*shape, *[1] * (x.ndim - 3)), 2)
        for name, x in draws.items()
    }


def _scalars(values: np.ndarray) -> np.ndarray:
    return np.moveaxis(values.reshape(*values.shape[:2], -1), 2, 0).astype(float)


def _r_hat(x: np.ndarray) -> float:
    """Folding can leave a two-valued rank constant, and then only the bulk's R-hat is defined."""
    both = [float(az.rhat(x, method=method)) for method in ("z_scale", "folded")]
    return max((value for value in both if not np.isnan(value)), default=np.inf)


def _worst_error(draws: Draws, exact: ExactPosterior) -> float:
    """In Monte Carlo standard errors: of the mean and variance of theta, and of each mean rank."""
    mean, ranks = exact.mass @ exact.theta, np.arange(1, len(exact.rank_probabilities) + 1)
    errors = [
        _error(draws["theta"], exact.theta, exact.mass),
        _error((draws["theta"] - mean) ** 2, (exact.theta - mean) ** 2, exact.mass),
    ]
    for x, mass in zip(_scalars(draws["center"]), exact.rank_probabilities, strict=True):
        errors.append(_error(x, ranks, mass, unit=1))
    return max(errors)


def _error(x: np.ndarray, values: np.ndarray, mass: np.ndarray, unit: float = 0) -> float:
    """A count's error is at least one ``unit``, or one visit to a rare rank would be a failure."""
    ess = float(az.ess(x, method="mean")) if np.ptp(x) > 0 else x.size
    mean = mass @ values
    variance = mass @ (values - mean) ** 2 / ess + (unit / ess) ** 2
    return float(abs(x.mean() - mean) / np.sqrt(variance))
