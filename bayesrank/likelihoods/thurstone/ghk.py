"""The chance that a normal vector is positive, by the GHK recursion on fixed points.

Each coordinate in turn is placed within its bound, given those before it. The placing is shifted by
the minimax tilt of Botev (2017), which keeps the integrand nearly flat even for an unlikely event.
The gradient is that of the rule itself, the tilt included.

With ``z`` standard normal, the event is ``shift + unit @ z > 0``; ``unit`` is lower triangular with
ones on its diagonal.
"""

import math

import numpy as np

from bayesrank.kernels.compiled import Floats, jit
from bayesrank.likelihoods.thurstone import normal
from bayesrank.likelihoods.thurstone.linear import cholesky, cholesky_adjoint, solve

MOST_DIMENSIONS_BY_QUADRATURE = 3
# Product rules, by the number of coordinates placed: their radius and widest spacing in normal
# scores, and how often the spacing may shrink by the square root of 2.
_RADIUS = (0.0, 6.5, 6.0)
_SPACING = (1.0, 0.5, 0.75)
_MOST_REFINEMENTS = (0, 24, 12)


@jit
def log_orthant(
    mean: Floats, spread: Floats, log_points: Floats, with_gradient: bool
) -> tuple[float, Floats, Floats]:
    """The log probability, and its derivatives by the mean and by the lower triangle of the
    covariance ``spread``. ``log_points`` are used where there is no product rule."""
    size = len(mean)
    lower, is_definite = cholesky(spread)
    if not is_definite:
        return -np.inf, mean, spread
    shift, unit, steepness = np.empty(size), np.zeros((size, size)), 1.0
    for row in range(size):
        shift[row] = mean[row] / lower[row, row]
        for column in range(row + 1):
            unit[row, column] = lower[row, column] / lower[row, row]
        steepness = max(steepness, spread[row, row] / lower[row, row] ** 2 / 2)
    if size <= MOST_DIMENSIONS_BY_QUADRATURE:
        # Strong correlations make the integrand steep, and call for closer points.
        refinements = min(math.ceil(math.log2(steepness)), _MOST_REFINEMENTS[size - 1])
        log_points, weights = _product_rule(size - 1, refinements)
    else:
        weights = np.full(len(log_points), 1 / len(log_points))

    log_prob, by_mean, by_lower = _integrate(shift, unit, log_points, weights, with_gradient)
    for row in range(size):
        by_mean[row] /= lower[row, row]
        by_lower[row, row] = -by_mean[row] * shift[row]
        for column in range(row):
            by_lower[row, column] /= lower[row, row]
            by_lower[row, row] -= by_lower[row, column] * unit[row, column]
    return log_prob, by_mean, cholesky_adjoint(lower, by_lower)


@jit
def _product_rule(dimensions: int, refinements: int) -> tuple[Floats, Floats]:
    """The trapezoid rule in normal scores, in which the integrand is smooth."""
    spacing = _SPACING[dimensions] / math.sqrt(2) ** refinements
    reach = int(_RADIUS[dimensions] / spacing)
    side = 2 * reach + 1
    log_points, weights = np.empty((side**dimensions, dimensions)), np.empty(side**dimensions)
    count, total = 0, 0.0
    for index in range(len(weights)):
        squares = 0.0
        for axis in range(dimensions):
            score = (index // side ** (dimensions - 1 - axis) % side - reach) * spacing
            log_points[count, axis] = math.log1p(-normal.cdf(-score))
            squares += score * score
        if squares <= _RADIUS[dimensions] ** 2:
            weights[count] = math.exp(-squares / 2)
            count, total = count + 1, total + weights[count]
    weights *= 1 / total
    return log_points[:count], weights[:count]


@jit
def _tilt(shift: Floats, unit: Floats) -> tuple[Floats, Floats, Floats]:
    """Solve ``bounds = shift + (unit @ unit.T - I) @ hazard(bounds)`` by Newton's method.

    Returns the hazards, minus their derivatives, and the Jacobian of the equation.
    """
    size = len(shift)
    coupling = np.zeros((size, size))
    for row in range(size):
        for column in range(size):
            for inner in range(size):
                coupling[row, column] += unit[row, inner] * unit[column, inner]
        coupling[row, row] -= 1
    bounds, residual = shift.copy(), np.empty(size)
    hazards, bends, jacobian = np.empty(size), np.empty(size), np.empty((size, size))
    for _ in range(100):
        for row in range(size):
            hazards[row] = normal.hazard(bounds[row])
            bends[row] = hazards[row] * (bounds[row] + hazards[row])
        for row in range(size):
            residual[row] = shift[row] - bounds[row]
            for column in range(size):
                residual[row] += coupling[row, column] * hazards[column]
                jacobian[row, column] = (row == column) + coupling[row, column] * bends[column]
        step, settled = solve(jacobian, residual), True
        for row in range(size):
            bounds[row] += step[row]
            settled &= abs(step[row]) < 1e-10 * (1 + abs(bounds[row]))
        if settled:
            break
    return hazards, bends, jacobian


@jit
def _place(bound: float, mass: float, log_mass: float, uniform: float, log_uniform: float) -> float:
    """The standard normal below ``bound`` whose distribution function is ``uniform`` of its."""
    if uniform * mass <= 0.5:
        return normal.lower_quantile(log_uniform + log_mass)
    return -normal.lower_quantile(math.log(-math.expm1(log_uniform) + uniform * normal.cdf(-bound)))


@jit
def _integrate(
    shift: Floats, unit: Floats, log_points: Floats, weights: Floats, with_gradient: bool
) -> tuple[float, Floats, Floats]:
    """The log probability, and its derivatives by ``shift`` and by ``unit`` below the diagonal.

    ``log_points`` has the logarithms of points of the unit cube, in one dimension fewer.
    """
    size = len(shift)
    hazards, bends, jacobian = _tilt(shift, unit)
    tilt = np.zeros(size)
    for row in range(size):
        for column in range(row):
            tilt[column] += unit[row, column] * hazards[row]

    by_shift, by_tilt, by_unit = np.zeros(size), np.zeros(size), np.zeros((size, size))
    z, by_z = np.empty(size), np.empty(size)
    # For each coordinate: the log weight up to it, and its derivative and that of z by its bound.
    log_weights, slopes, drifts = np.zeros(size + 1), np.empty(size), np.empty(size)
    bounds, log_masses, masses = np.empty(size), np.empty(size), np.empty(size)
    total, reference = 0.0, 0.0
    for point in range(len(weights)):
        # Neighbours in a product rule begin alike, and the first bound is the same for all.
        same = 0
        while point and same < size - 1 and log_points[point, same] == log_points[point - 1, same]:
            same += 1
        for axis in range(same, size):
            if axis > same or point == 0:
                bound = shift[axis] + tilt[axis]
                for before in range(axis):
                    bound += unit[axis, before] * z[before]
                masses[axis] = normal.cdf(bound)
                log_masses[axis] = math.log(masses[axis]) if bound > -30 else normal.log_cdf(bound)
                bounds[axis], slopes[axis] = (
                    bound,
                    math.exp(normal.log_pdf(bound) - log_masses[axis]),
                )
            log_weights[axis + 1] = log_weights[axis] + log_masses[axis]
            z[axis] = drifts[axis] = 0.0
            if axis < size - 1:
                bound, log_uniform = bounds[axis], log_points[point, axis]
                placed = _place(
                    bound, masses[axis], log_masses[axis], math.exp(log_uniform), log_uniform
                )
                z[axis] = tilt[axis] - placed
                drifts[axis] = -math.exp(log_uniform + (placed - bound) * (placed + bound) / 2)
                log_weights[axis + 1] += tilt[axis] * (tilt[axis] / 2 - z[axis])
        if point == 0 or log_weights[size] > reference + 200:
            rescale = math.exp(reference - log_weights[size]) if point else 0.0
            total, reference = total * rescale, log_weights[size]
            by_shift *= rescale
            by_tilt *= rescale
            by_unit *= rescale
        weight = weights[point] * math.exp(log_weights[size] - reference)
        total += weight
        if with_gradient:
            for axis in range(size):
                by_z[axis] = -weight * tilt[axis]
            for axis in range(size - 1, -1, -1):
                by_bound = weight * slopes[axis] + by_z[axis] * drifts[axis]
                by_shift[axis] += by_bound
                if axis < size - 1:
                    by_tilt[axis] += by_bound + by_z[axis] + weight * (tilt[axis] - z[axis])
                for before in range(axis):
                    by_unit[axis, before] += by_bound * z[before]
                    by_z[before] += by_bound * unit[axis, before]

    if with_gradient:
        _add_through_tilt(unit, hazards, bends, jacobian, by_tilt, by_shift, by_unit)
        by_shift *= 1 / total
        by_unit *= 1 / total
    return reference + math.log(total), by_shift, by_unit


@jit
def _add_through_tilt(
    unit: Floats,
    hazards: Floats,
    bends: Floats,
    jacobian: Floats,
    by_tilt: Floats,
    by_shift: Floats,
    by_unit: Floats,
) -> None:
    """The tilt moves with the parameters. Differentiate the equation that defines it."""
    size = len(hazards)
    by_bounds = np.zeros(size)
    for row in range(size):
        for column in range(row):
            by_unit[row, column] += hazards[row] * by_tilt[column]
            by_bounds[row] -= bends[row] * unit[row, column] * by_tilt[column]
    adjoint = solve(jacobian.T.copy(), by_bounds)
    for row in range(size):
        by_shift[row] += adjoint[row]
        for column in range(row):
            for other in range(size):
                both = adjoint[row] * hazards[other] + hazards[row] * adjoint[other]
                by_unit[row, column] += both * unit[other, column]
