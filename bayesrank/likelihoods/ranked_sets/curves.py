"""An error matrix as a Chebyshev series in its model's noise, which gives it a derivative."""

from functools import cache

import numpy as np
from scipy.fft import dct

from bayesrank.kernels.compiled import Floats, as_floats, jit
from bayesrank.likelihoods.ranked_sets.errors import Errors

_NEGLIGIBLE = 1e-13
_MOST_NODES = 2048


@cache
def series(model: Errors) -> Floats:
    """Terms × entries. The nodes are doubled until the last terms are lost in rounding."""

    def matrices(angles: Floats) -> Floats:
        return np.array([model.matrix(model.from_noise(x)).ravel() for x in np.cos(angles) ** 2])

    count, values = 8, matrices(np.linspace(0, np.pi / 2, 9))
    while count <= _MOST_NODES:
        terms = dct(values, 1, axis=0) / count
        terms[[0, -1]] /= 2
        if np.abs(terms[-4:]).max() < _NEGLIGIBLE:
            return as_floats(terms)
        between = matrices((np.arange(count) + 0.5) * np.pi / 2 / count)
        count, values = 2 * count, np.insert(values, np.arange(1, count + 1), between, axis=0)
    raise ValueError("These errors are too steep to interpolate. Choose another distance.")


@jit
def evaluate(terms: Floats, noise: float) -> tuple[Floats, Floats]:
    """The entries and their derivatives; NaN for a noise outside 0 to 1."""
    x = 2 * noise - 1 if 0 <= noise <= 1 else np.nan
    values, slopes = np.zeros(terms.shape[1]), np.zeros(terms.shape[1])
    before, here, slope_before, slope = x, 1.0, 2.0, 0.0
    for term in terms:
        for at in range(len(term)):
            values[at] += term[at] * here
            slopes[at] += term[at] * slope
        slope_before, slope = slope, 4 * here + 2 * x * slope - slope_before
        before, here = here, 2 * x * here - before
    for at in range(len(values)):
        if values[at] < 0:  # By rounding.
            values[at] = 0.0
    return values, slopes
