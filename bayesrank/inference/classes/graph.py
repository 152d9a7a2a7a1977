"""The log density of any family's classes, from compiled PyTensor graphs."""

import math
from typing import NamedTuple

import numpy as np
from numba.core import types

from bayesrank.kernels.addresses import call_at
from bayesrank.kernels.compiled import Floats, Ints, jit

RESULT_TYPE = types.UniTuple(types.float64[:], 1)


class GraphTerms(NamedTuple):
    """The addresses of two graphs of the centres, the values, the rows and their counts. Each gives
    one vector: the log density, and then any gradient."""

    without_gradient: int
    with_gradient: int
    rows: Ints
    counts: Floats


@jit
def log_density(terms: GraphTerms, centers: Ints, values: Floats, gradient: Floats) -> float:
    address = terms.with_gradient if len(gradient) else terms.without_gradient
    arguments = (centers, values, terms.rows, terms.counts)
    result = call_at(address, RESULT_TYPE, arguments)[0]
    for at in range(len(gradient)):
        gradient[at] = result[at + 1]
    return result[0]


@jit
def total_log_prob(log_joints: Floats, counts: Floats) -> tuple[float, Floats]:
    """From classes × rows of log weight plus log probability; with the gradient."""
    total, shares = 0.0, np.empty_like(log_joints)
    for row in range(len(counts)):
        peak, mass = -np.inf, 0.0
        for label in range(len(log_joints)):
            peak = max(peak, log_joints[label, row])
        for label in range(len(log_joints)):
            shares[label, row] = math.exp(log_joints[label, row] - peak)
            mass += shares[label, row]
        if not mass >= 1:
            return -np.inf, np.zeros_like(shares)
        total += counts[row] * (peak + math.log(mass))
        for label in range(len(log_joints)):
            shares[label, row] *= counts[row] / mass
    return total, shares
