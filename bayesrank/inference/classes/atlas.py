"""Normal approximations at the peaks of a mixture."""

import numpy as np
from scipy.special import softmax

from bayesrank.cancellation import detached
from bayesrank.inference.classes.chart import Chart
from bayesrank.inference.classes.peaks import Top
from bayesrank.inference.classes.search import NEGLIGIBLE_LOG_RATIO
from bayesrank.inference.classes.space import Space, State
from bayesrank.inference.maxima.differences import differences
from bayesrank.kernels.compiled import Floats, as_floats, as_ints

_MOST_MODES = 64
_WIDEST_SD = 3.0


def make_chart(space: Space, tops: list[Top]) -> Chart:
    tops = [top for top in tops[:_MOST_MODES] if top.height > tops[0].height - NEGLIGIBLE_LOG_RATIO]
    curvatures = np.array([precision_at(space, top.state) for top in tops])
    precisions, axes = detached(np.linalg.eigh, curvatures)
    sds = np.maximum(np.abs(precisions), _WIDEST_SD**-2)[:, None] ** -0.5
    scales, log_volumes = axes * sds @ axes.swapaxes(1, 2), np.log(sds).sum(axis=(1, 2))
    values = np.array([top.state.values for top in tops])
    spreads = np.linalg.norm(space.by_class(scales), axis=1)
    return Chart(
        as_ints([top.state.centers for top in tops]),
        values,
        as_floats(scales),
        as_floats(axes / sds @ axes.swapaxes(1, 2)),
        log_volumes,
        # Flatter than the approximate masses, which can be far out.
        softmax(0.6 * (log_volumes + [top.height for top in tops])),
        as_floats(space.by_class(values)),
        as_floats(spreads),
        np.log(spreads).sum(axis=(1, 2)),
    )


def precision_at(space: Space, state: State) -> Floats:
    """Minus the second derivatives by the values."""
    [curvature] = differences(lambda x: [space.slope(state.centers, x)[1]], state.values)
    return -(curvature + curvature.T) / 2
