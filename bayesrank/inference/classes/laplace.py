"""Laplace approximations at the modes of a mixture."""

import numpy as np
from scipy.special import softmax

from bayesrank.cancellation import detached
from bayesrank.inference.classes.modes import Mode
from bayesrank.inference.classes.nearest_mode import Laplace
from bayesrank.inference.classes.search import NEGLIGIBLE_LOG_RATIO
from bayesrank.inference.classes.space import Space, State
from bayesrank.inference.maxima.differences import differences
from bayesrank.kernels.compiled import Floats, as_floats, as_ints

_MOST_MODES = 64
_WIDEST_SD = 3.0


def approximate_modes(space: Space, modes: list[Mode]) -> Laplace:
    modes = [
        mode for mode in modes[:_MOST_MODES] if mode.logp > modes[0].logp - NEGLIGIBLE_LOG_RATIO
    ]
    curvatures = np.array([precision_at(space, mode.state) for mode in modes])
    precisions, axes = detached(np.linalg.eigh, curvatures)
    sds = np.maximum(np.abs(precisions), _WIDEST_SD**-2)[:, None] ** -0.5
    scales, log_volumes = axes * sds @ axes.swapaxes(1, 2), np.log(sds).sum(axis=(1, 2))
    values = np.array([mode.state.values for mode in modes])
    spreads = np.linalg.norm(space.by_class(scales), axis=1)
    return Laplace(
        as_ints([mode.state.centers for mode in modes]),
        values,
        as_floats(scales),
        as_floats(axes / sds @ axes.swapaxes(1, 2)),
        log_volumes,
        # Flatter than the approximate masses, which can be far out.
        softmax(0.6 * (log_volumes + [mode.logp for mode in modes])),
        as_floats(space.by_class(values)),
        as_floats(spreads),
        np.log(spreads).sum(axis=(1, 2)),
    )


def precision_at(space: Space, state: State) -> Floats:
    """Minus the second derivatives by the values."""
    [curvature] = differences(lambda x: [space.with_gradient(state.centers, x)[1]], state.values)
    return -(curvature + curvature.T) / 2
