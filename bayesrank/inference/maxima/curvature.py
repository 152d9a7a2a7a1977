"""Standard errors, from the observed information and by the delta method."""

from collections.abc import Callable, Sequence

import numpy as np

from bayesrank.cancellation import detached
from bayesrank.inference.maxima.differences import STEP, UNBOUNDED, Bounds, differences
from bayesrank.inference.maxima.optimizer import ValueAndGradient
from bayesrank.kernels.compiled import Floats
from bayesrank.progress import progress

# On the scale that is searched, where a prior's spread is about 1.
_LARGEST_STANDARD_ERROR = 30.0
_LARGEST_NEWTON_STEP, _LARGEST_NEWTON_GAIN = 0.1, 1e-3


class Curvature:
    """That of a log likelihood, at the point where a search for its maximum stopped.

    Attributes
    ----------
    is_open : array of bool
        The entries that are at a bound, or that the data do not determine.
    is_peak : bool
        Whether none is open, and the likelihood has stopped rising.
    point : array
        At a peak, it has been refined by one step of Newton's method.
    """

    def __init__(
        self,
        log_likelihood: ValueAndGradient,
        point: Floats,
        bounds: Bounds = UNBOUNDED,
        step: float = STEP,
    ) -> None:
        self._bounds, self._step = bounds, step
        at_bound = (point < bounds[0] + step) | (point > bounds[1] - step)
        information = _observed_information(log_likelihood, point, bounds, step)
        information[at_bound] = information[:, at_bound] = 0
        information[at_bound, at_bound] = 1
        self._covariance = detached(_inverse, information)
        self.is_open = at_bound | (np.diag(self._covariance) > _LARGEST_STANDARD_ERROR**2)
        # At a peak, Newton's step is next to nothing. At a wall, or on an endless slope, it is not.
        gradient = log_likelihood(point)[1]
        newton = self._covariance @ gradient
        self.is_peak = bool(
            not self.is_open.any()
            and (np.abs(newton) < _LARGEST_NEWTON_STEP).all()
            and gradient @ newton < _LARGEST_NEWTON_GAIN
        )
        self.point = np.clip(point + newton, *bounds) if self.is_peak else point

    def standard_errors(
        self, function: Callable[[Floats], Sequence] = lambda point: [point]
    ) -> list[Floats]:
        """Of each of a function's results; infinite for one that depends on an open entry."""
        errors = []
        with np.errstate(invalid="ignore"):
            for jacobian in differences(function, self.point, self._bounds, self._step):
                product = np.tensordot(self._covariance, jacobian, 1)
                error = np.sqrt(np.einsum("i...,i...", product, jacobian))
                errors.append(np.where(jacobian[self.is_open].any(axis=0), np.inf, error))
        return errors


def _observed_information(
    log_likelihood: ValueAndGradient, point: Floats, bounds: Bounds, step: float
) -> Floats:
    def gradient(x: Floats) -> list[Floats]:
        task.advance()
        return [log_likelihood(x)[1]]

    with progress("Computing the standard errors", 2 * len(point) + 1) as task:
        [hessian] = differences(gradient, point, bounds, step)
    hessian += hessian.T
    hessian /= -2
    return np.nan_to_num(hessian, copy=False, posinf=0, neginf=0)


def _inverse(information: Floats) -> Floats:
    """With a vast variance in any direction where the likelihood does not curve down."""
    try:
        np.linalg.cholesky(information)
        return np.linalg.inv(information)
    except np.linalg.LinAlgError:
        precisions, axes = np.linalg.eigh(information)
        return axes / np.maximum(precisions, 1e-12) @ axes.T
