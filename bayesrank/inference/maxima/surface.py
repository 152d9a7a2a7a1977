"""The log likelihood of a PyMC model as a surface to climb."""

import math

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import join_nonshared_inputs, rewrite_pregrad
from scipy.optimize import minimize

from bayesrank.cancellation import detached
from bayesrank.inference.maxima.differences import differences
from bayesrank.kernels.compiled import Floats

# On the scale that is sampled, where a prior's spread is about 1.
_LARGEST_STANDARD_ERROR = 30.0
MOST_PARAMETERS_WITH_ERRORS = 5000
NO_ERRORS_NOTE = (
    f"Standard errors are left out past {MOST_PARAMETERS_WITH_ERRORS:,} parameters, since they "
    "need a matrix of every pair. The posterior, from fit, has no such limit."
)


class Surface:
    """A model's log likelihood, and some of its variables, over one unconstrained vector."""

    def __init__(self, model: pm.Model, names: list[str], n_judges: int) -> None:
        self._n_judges = n_judges
        point = _start(model)
        outputs = [
            model.datalogp,
            *model.replace_rvs_by_values([model[name] for name in names]),
        ]
        if model.value_vars:
            outputs, raw = join_nonshared_inputs(point, outputs, model.value_vars)
        else:
            raw = pt.dvector()
        self._start = np.concatenate(
            [[], *(point[value.name].ravel() for value in model.value_vars)]
        )
        loss = rewrite_pregrad(-outputs[0] / n_judges)
        # A few hundred calls to compiled kernels take less time than compiling the graph would.
        options = {"mode": "FAST_COMPILE", "on_unused_input": "ignore"}
        slope = pt.grad(loss, raw, disconnected_inputs="ignore")
        self._loss = pytensor.function([raw], [loss, slope], **options)
        self.values = pytensor.function([raw], outputs[1:], **options)

    def loss(self, raw: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            loss, slope = self._loss(raw)
        return (float(loss), slope) if np.isfinite(loss) else (math.inf, np.zeros_like(raw))

    def climb(self) -> Floats:
        """The best vector that a search from the start finds."""
        if not len(self._start):
            return self._start
        worst = self.loss(self._start)[0] + 1

        def bounded(raw: Floats) -> tuple[float, Floats]:  # The line search cannot take infinity.
            loss, slope = self.loss(raw)
            return (loss, slope) if loss < worst else (worst, np.zeros_like(raw))

        options = {"ftol": 1e-14, "gtol": 1e-9, "maxiter": 2000, "maxcor": 30}
        return minimize(bounded, self._start, jac=True, method="L-BFGS-B", options=options).x

    def polish(self, raw: Floats) -> tuple[Floats, Floats | None]:
        """A better vector and its covariance, which is None unless it is a clear peak."""
        if not len(raw):
            return raw, np.zeros((0, 0))
        [information] = differences(lambda x: [self.loss(x)[1] * self._n_judges / 2], raw)
        information += information.T
        if detached(np.linalg.eigvalsh, information)[0] < _LARGEST_STANDARD_ERROR**-2:
            return raw, None
        covariance = detached(np.linalg.inv, information)
        # At a peak, a Newton step is next to nothing. Against a wall it is not.
        slope = self._n_judges * self.loss(raw)[1]
        return (
            (raw - covariance @ slope, covariance)
            if slope @ covariance @ slope < 1e-3
            else (raw, None)
        )

    def slopes(self, raw: Floats) -> list[Floats]:
        return differences(self.values, raw)


def _start(model: pm.Model) -> dict[str, np.ndarray]:
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        return model.initial_point(0)
