"""The default priors that differ between editions. A saved fit names its edition, so an edition
is never changed: better defaults make a new one."""

import math
import operator
from typing import Any

import pymc as pm
from pytensor.tensor import TensorVariable
from scipy.optimize import brentq

from bayesrank.distances import from_code
from bayesrank.distances.normalizer import Normalizer, evaluate

FIRST_EDITION, LATEST_EDITION = 1, 2
# The heaviest whole number that leaves a variance where the data set no upper bound.
_DEGREES_OF_FREEDOM = 3
_DISTANCE_LEFT_AT_SCALE = 0.05
# Half a Student's t is the prior of every learnt spread. These are its scales.
SPREAD_DEGREES_OF_FREEDOM = 4
SCALE_OF_UTILITIES, SCALE_OF_EFFECTS, SCALE_OF_LOGARITHMS = 2.0, 1.0, 0.5


def checked_edition(edition: Any) -> int:
    is_whole = hasattr(edition, "__index__") and not isinstance(edition, bool)
    if not (is_whole and FIRST_EDITION <= edition <= LATEST_EDITION):
        raise ValueError(
            f"default_priors is {LATEST_EDITION} for the present defaults, or {FIRST_EDITION} for "
            f"those of the first release; not {edition!r}."
        )
    return operator.index(edition)


def first_utility_spread(n_items: int) -> float:
    """The first edition's, which was fixed."""
    return 1 + math.log(n_items)


def theta_prior(edition: int, normalizer: Normalizer, signed: bool = False) -> TensorVariable:
    """Of a Mallows ``theta``. Close judges can put it hundreds of times past its scale."""
    scale = theta_scale(normalizer)
    if edition == FIRST_EDITION:
        return pm.Laplace.dist(0, scale) if signed else pm.Exponential.dist(scale=scale)
    return (pm.StudentT if signed else pm.HalfStudentT).dist(_DEGREES_OF_FREEDOM, sigma=scale)


def theta_scale(normalizer: Normalizer) -> float:
    """The ``theta`` at which judges agree closely, which differs much by distance and by N."""
    wanted = _DISTANCE_LEFT_AT_SCALE * evaluate(normalizer, 0.0)[1]
    largest = 100 / from_code(normalizer.code).unit(normalizer.n_items)
    return float(f"{brentq(lambda x: evaluate(normalizer, x)[1] - wanted, 0, largest):.3g}")
