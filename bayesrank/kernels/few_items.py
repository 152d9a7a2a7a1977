"""The models whose formulas are for three or four items.

Each gives all N! probabilities, by the items' *roles*, in the order of ``itertools.permutations``
over orderings. The formulas take complex numbers, and a tiny imaginary step then gives their exact
derivatives. They subtract, so a probability below about 1e-13 is lost.
"""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.completions import COMPLETE, collect, expand, impossible
from bayesrank.kernels.logspace import all_finite
from bayesrank.kernels.rows import next_arrangement

type Complexes = NDArray[np.complex128]

BIVARIATE_LOGISTIC, ONE_PAIR, CROSS_NESTED = range(3)
_STEP = 1e-30
_ROUNDING = 1e-12
_DECISIVE_GAP = 80.0
# The tanh-sinh rule on (0, 1), which does not mind a singularity at either end.
_angles = np.arange(-24, 25) / 8
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_angles)))
_WEIGHTS = np.pi / 8 * np.cosh(_angles) * _NODES * _NODES[::-1]


@jit
def _log_add(a: complex, b: complex) -> complex:
    high, low = (a, b) if a.real >= b.real else (b, a)
    return high + cmath.log(1 + cmath.exp(low - high))


@jit
def _mean_shift(nu: complex) -> complex:
    """The digamma function at ``nu``, less that at 1."""
    total, far = np.euler_gamma + 0j, nu + 12
    for step in range(12):
        total -= 1 / (nu + step)
    small = 1 / (far * far)
    series = small * (
        1 / 12 - small * (1 / 120 - small * (1 / 252 - small * (1 / 240 - small / 132)))
    )
    return total + cmath.log(far) - 1 / (2 * far) - series


@jit
def _bivariate_logistic(utility: Complexes, nu: complex, scale: complex) -> Complexes:
    """Dansie (1988), section 5.2.2. Roles 0 and 1 are associated, and measured against role 2."""
    first = utility[0] - utility[2] - scale * _mean_shift(nu)
    second = utility[1] - utility[2] - _mean_shift(nu)
    first_below = cmath.exp(-nu * _log_add(0j, first / scale))
    second_below = cmath.exp(-nu * _log_add(0j, second))
    both_below = cmath.exp(-nu * _log_add(0j, _log_add(first / scale, second)))
    # The chance that role 0 is above role 1, and below role 2 or above it.
    ahead = np.zeros(2, np.complex128)
    for side in range(2):
        start, length = (first_below, 1 - first_below) if side else (0j, first_below)
        for node in range(len(_NODES)):
            level = start + length * _NODES[node]
            log_root = cmath.log(level) / nu if level.real > 0 else 0j
            gap = 1 - cmath.exp(log_root)
            odds = scale * cmath.log(gap if gap.real > 0 else 1e-300 + 0j) + (1 - scale) * log_root
            ahead[side] += (
                length * _WEIGHTS[node] * cmath.exp(-(nu + 1) * _log_add(0j, odds + second - first))
            )
    first_only = second_below - both_below
    return np.array(
        [
            ahead[1] - first_only,
            first_only,
            1 - first_below - ahead[1],
            first_below - both_below,
            ahead[0],
            both_below - ahead[0],
        ]
    )


@jit
def _log_nest(a: complex, b: complex, spread: complex) -> complex:
    """The log worth of a nest of two."""
    return spread * _log_add(a / spread, b / spread)


@jit
def _cross_nested(utility: Complexes, spreads: Complexes) -> Complexes:
    """Section 5.3.2. Role 0 shares a nest with role 1, and another with role 2."""
    hub = utility[0] - math.log(2)
    # [absent, item]: its chance of coming first; with none absent in the last row.
    wins = np.zeros((4, 3), np.complex128)
    for absent in range(4):
        for other in range(1, 3):
            spread = spreads[other - 1]
            nest = _log_nest(hub, utility[other], spread)
            for item, own in ((0, hub), (other, utility[other])):
                if absent not in (0, other):
                    wins[absent, item] += cmath.exp(nest + (own - nest) / spread)
                elif item != absent:
                    wins[absent, item] += cmath.exp(own)
    probs, order = np.empty(6, np.complex128), np.arange(3)
    for index in range(6):
        # The second item beats the third, but not the first.
        probs[index] = (
            wins[order[0], order[1]] / wins[order[0]].sum() - wins[3, order[1]] / wins[3].sum()
        )
        next_arrangement(order, 0, 3)
    return probs


@jit
def _survivals(utility: Complexes, spread: complex, early: complex, late: complex) -> Complexes:
    """``[a, b]``: the chance that the single items come in this order, and that the pair's two
    come after ``a`` and ``b`` of them. ``early`` and ``late`` are their worths; with three items,
    ``late`` is 0."""
    own = (cmath.exp(utility[0]), cmath.exp(utility[1]))
    both = cmath.exp(_log_nest(utility[0], utility[1], spread))
    survivals = np.zeros((4, 4), np.complex128)
    for a, b, worth in ((0, 0, 0j), (1, 0, own[0]), (0, 1, own[1]), (1, 1, both)):
        survivals[a, b] = early / (early + late + worth)
        if len(utility) == 4:
            survivals[2 * a, 2 * b] = survivals[a, b] * late / (late + worth)
    for sooner in range(2 * (len(utility) == 4)):
        # An integral over the ratio of the single items' times, split where the nest bends.
        bend = math.exp(min(0.0, (utility[1 - sooner] - utility[sooner]).real))
        for start, end in ((0.0, bend), (bend, 1.0)):
            # The nodes are even in the inverse of the rate, which is nearly linear on each side.
            first, last = (
                (early * start + late + own[1 - sooner]).real,
                (early * end + late + max(own[sooner].real * end, own[1 - sooner].real)).real,
            )
            for node in range(len(_NODES) * (end > start)):
                blend = _NODES[node] * first + _NODES[-1 - node] * last
                ratio = start + (end - start) * _NODES[node] * first / blend
                nest = cmath.exp(
                    _log_nest(utility[sooner] + math.log(ratio), utility[1 - sooner], spread)
                )
                rate = early * ratio + late + nest
                width = (end - start) * _WEIGHTS[node] * (first / blend) * (last / blend)
                survivals[1 + sooner, 2 - sooner] += width * (early / rate) * (late / rate)
    return survivals


@jit
def _one_pair(utility: Complexes, spread: complex) -> Complexes:
    """Sections 5.3.1 and 5.3.4: roles 0 and 1 share a nest, and the others are single."""
    n_items, third = len(utility), cmath.exp(utility[2])
    fourth = cmath.exp(utility[3]) if n_items == 4 else 0j
    in_order = _survivals(utility, spread, third, fourth)
    swapped = _survivals(utility, spread, fourth, third) if n_items == 4 else in_order
    nest = _log_nest(utility[0], utility[1], spread)
    probs, order = np.empty(6 * (4 if n_items == 4 else 1), np.complex128), np.arange(n_items)
    passed = np.zeros(2, np.int64)
    for index in range(len(probs)):
        singles, leader, after = 0, 0, in_order
        for role in order:
            if role < 2:
                passed[role], leader = singles, int(role == 0)
            else:
                after, singles = swapped if role == 3 and singles == 0 else after, singles + 1
        a, b = passed[0], passed[1]
        if a != b:
            probs[index] = after[a, b] - after[a + 1, b] - after[a, b + 1] + after[a + 1, b + 1]
        else:  # The leader is the first of the two in this gap, and the other does not outlast it.
            share = cmath.exp((utility[leader] - nest) / spread)
            probs[index] = share * (after[a, a] - after[a + 1, a + 1]) + after[a + 1, a + 1]
            probs[index] -= after[a + leader, a + 1 - leader]
        next_arrangement(order, 0, n_items)
    return probs


@jit
def _probabilities(setup: Ints, parameters: Complexes) -> Complexes:
    model, n_items = setup[0], len(setup) - 2
    utility, level, shift = np.empty(n_items, np.complex128), np.inf, 0.0
    while level > -np.inf:  # From the top down, narrowing any gap in which worths would underflow.
        above, level = level, -np.inf
        for item in range(n_items):
            if parameters[item].real < above:
                level = max(level, parameters[item].real)
        if above == np.inf:
            shift = -level
        elif model != BIVARIATE_LOGISTIC:
            shift += max(above - level - _DECISIVE_GAP, 0.0)
        for item in range(n_items):
            if parameters[item].real == level:
                utility[setup[2 + item]] = parameters[item] + shift
    if model == BIVARIATE_LOGISTIC:
        return _bivariate_logistic(utility, parameters[3], parameters[4])
    if model == CROSS_NESTED:
        return _cross_nested(utility, 1 - parameters[3:])
    return _one_pair(utility, 1 - parameters[n_items])


@jit
def row_log_probs(
    rows: Ints, setup: Ints, table: Floats, parameters: Floats, with_gradient: bool
) -> tuple[Floats, Floats]:
    """``setup`` is the model, whether an association may be negative, and each item's role.

    The parameters are the utilities, and then ``nu`` and the scale, or the associations.
    """
    n_items, valid = rows.shape[1], all_finite(parameters)
    for value in parameters[n_items:]:
        valid &= (
            value > 0
            if setup[0] == BIVARIATE_LOGISTIC
            else value < 1 and (value >= 0 or setup[1] == 1)
        )
    if not valid:
        return impossible(len(rows), len(parameters))
    point = parameters.astype(np.complex128)
    probs = _probabilities(setup, point)
    slopes = np.zeros((len(probs), len(parameters)))
    for prob in probs:
        if not prob.real > -_ROUNDING:
            return impossible(len(rows), len(parameters))
    for at in range(len(parameters) * with_gradient):
        point[at] += 1j * _STEP
        for index, prob in enumerate(_probabilities(setup, point)):
            slopes[index, at] = prob.imag / _STEP
        point[at] = parameters[at]

    complete, starts = expand(rows, COMPLETE)
    log_probs, gradients = impossible(len(complete), len(parameters))
    order = np.empty(n_items, np.int64)
    for row in range(len(complete)):
        for item in range(n_items):
            order[complete[row, item] - 1] = setup[2 + item]
        index = 0
        for place in range(n_items):
            index *= n_items - place
            for later in range(place + 1, n_items):
                index += order[later] < order[place]
        if probs[index].real > 0:
            log_probs[row] = math.log(probs[index].real)
            for at in range(len(parameters)):
                gradients[row, at] = slopes[index, at] / probs[index].real
    return collect(rows, starts, log_probs, gradients)
