"""The usual priors of one number, in a form that compiled code can weigh."""

import math
from typing import NamedTuple

import numpy as np

from bayesrank.kernels.compiled import jit


class ScalarPrior(NamedTuple):
    """Between ``low`` and ``high``, the log density is a sum of these terms. Equal ends fix it."""

    start: float
    low: float = 0.0
    high: float = math.inf
    location: float = 0.0
    rate: float = 0.0
    """Times ``-|x - location|``."""
    precision: float = 0.0
    """Times ``-(x - location)² / 2``."""
    power: float = 0.0
    """Times ``log(x)``."""
    log_precision: float = 0.0
    """Times ``-log(x)² / 2``."""
    tail_power: float = 0.0
    """Times ``-log(1 + tail_precision * (x - location)²)``, as in Student's t."""
    tail_precision: float = 0.0

    @classmethod
    def of(cls, start: float, **terms: float) -> "ScalarPrior":
        """With floats throughout, as a whole number would make kernels compile again."""
        return cls(float(start), **{name: float(value) for name, value in terms.items()})


@jit
def log_prior(prior: ScalarPrior, x: float) -> float:
    if prior.low == prior.high:
        return 0.0
    if not prior.low < x < prior.high:
        return -np.inf
    gap = abs(x - prior.location)
    total = -gap * (prior.rate + prior.precision * gap / 2)
    if prior.power != 0 or prior.log_precision != 0:
        log = math.log(x)
        total += log * (prior.power - prior.log_precision * log / 2)
    if prior.tail_power != 0:
        total -= prior.tail_power * math.log1p(prior.tail_precision * gap * gap)
    return total
