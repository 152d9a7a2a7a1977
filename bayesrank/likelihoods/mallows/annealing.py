"""Carrying a Mallows centre from one ``theta`` to another, in small steps."""

import math
from functools import partial

import numpy as np

from bayesrank.distances.normalizer import evaluate
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.likelihoods.mallows.sweeps import Target, log_density, reversible_sweep


def schedule(target: Target, start: float, end: float, sweeps: int) -> Floats:
    """The values of ``theta`` between these two: evenly spaced while the judges hardly hold the
    centre, and geometrically beyond. The way back has the same values."""
    normalizer, step = target.normalizer, 1e-7
    variance = (evaluate(normalizer, -step)[1] - evaluate(normalizer, step)[1]) / (2 * step)
    knee = math.sqrt(normalizer.n_items / max(variance, 0.25)) / max(
        target.statistics.n_judges, 1.0
    )
    first, last = math.asinh(start / knee), math.asinh(end / knee)
    return knee * np.sinh(np.linspace(first, last, sweeps + 2)[1:-1])


@partial(jit, nogil=True)
def anneal(
    rng: np.random.Generator, target: Target, center: Ints, thetas: Floats, proposals: int
) -> float:
    """Sweep ``center`` in place at each ``theta``. Returns what the sweeps added to its log
    density, each at its own ``theta``."""
    gain = 0.0
    for theta in thetas:
        gain -= log_density(target, center, theta)
        gain += reversible_sweep(rng, target, center, theta, proposals)
    return gain
