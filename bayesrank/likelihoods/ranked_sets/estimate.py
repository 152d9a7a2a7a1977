"""The maximum of a ranked-set likelihood."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from bayesrank.kernels.compiled import Floats
from bayesrank.likelihoods.ranked_sets import curves, populations
from bayesrank.likelihoods.ranked_sets.errors import ApproximateMallowsErrors, Errors
from bayesrank.likelihoods.ranked_sets.likelihood import Units, log_probs

_ROUNDING = 1e-9
_STARTS = np.r_[0, np.geomspace(1e-3, 0.1, 4), np.linspace(0.2, 0.9, 8), 0.95, 0.98, 0.995, 1]


class Peak(NamedTuple):
    log_likelihood: float
    params: dict[str, Floats]
    """Each has an entry for each group, or one for all."""
    standard_errors: dict[str, Floats]


def maximize(
    model: Errors, population: str | None, shared: bool, units: Units, fixed: dict[str, Any]
) -> Peak:
    """Groups that share nothing are maximized one at a time."""
    if shared:
        return _maximize_jointly(model, population, units, fixed)
    n_groups, peaks = int(units.groups.max()) + 1, []
    for group in range(n_groups):
        own = {name: np.broadcast_to(x, n_groups)[group] for name, x in fixed.items()}
        alone = units.of_group(group)
        alone = alone._replace(groups=np.zeros_like(alone.groups))
        peaks.append(_maximize_jointly(model, population, alone, own))
    heights, *parts = zip(*peaks, strict=True)
    joined = ({name: np.concatenate([x[name] for x in part]) for name in part[0]} for part in parts)
    return Peak(sum(heights), *joined)


def _maximize_jointly(
    model: Errors, population: str | None, units: Units, fixed: dict[str, Any]
) -> Peak:
    """Over each group's noise, from 0 to 1, and one population in units of the data."""
    n_groups = int(units.groups.max()) + 1
    decoders: dict[str, tuple[int, Callable[[Floats], Floats]]] = {}
    if model.parameter:
        decoders[model.parameter] = n_groups, np.vectorize(model.from_noise, otypes=[float])
    if population:
        center, spread = populations.guess(population, units.values)
        decoders["sigma"] = 1, lambda x: spread * np.exp(x)
        decoders["mu"] = 1, lambda x: center + spread * x
        if population == "gamma":
            decoders["mu"] = 1, lambda x: center * np.exp(x * spread / center)
    free = {name: own for name, own in decoders.items() if name not in fixed}
    owners = np.array([name for name, (size, _) in free.items() for _ in range(size)], str)
    is_noise = owners == model.parameter

    def params(point: Floats) -> dict[str, Floats]:
        return {
            name: decode(point[owners == name])
            if name in free
            else np.full(size, fixed[name], float)
            for name, (size, decode) in decoders.items()
        }

    def matrix(value: float) -> Floats:
        if model.parameter not in free or isinstance(model, ApproximateMallowsErrors):
            return model.matrix(value)
        entries = curves.evaluate(curves.series(model), float(model.noise(value)))[0]
        return entries.reshape(model.set_size, -1)

    def loss(point: Floats) -> float:
        draws = {name: np.broadcast_to(x, (1, n_groups)) for name, x in params(point).items()}
        values = draws.get(model.parameter or "", np.zeros((1, n_groups)))[0]
        draws["errors"] = np.array([[matrix(x) for x in values]])
        return min(-float(log_probs(units, draws, population).sum()), 1e100)

    def best_noise(point: Floats, candidates: Floats) -> Floats:
        for at in np.flatnonzero(is_noise):
            trials = [np.where(np.arange(len(point)) == at, x, point) for x in candidates]
            losses = np.array([loss(trial) for trial in trials])
            if losses.min() <= loss(point) + _ROUNDING:
                point = trials[np.argmax(losses <= losses.min() + _ROUNDING)]
        return point

    point = np.where(is_noise, 0.5, 0.0)
    for _ in range(2 * bool(free)):
        bounds = [(0, 1) if x else (-30, 30) for x in is_noise]
        options = {"ftol": 1e-14, "gtol": 1e-8}
        start = best_noise(point, _STARTS)
        point = minimize(loss, start, jac="3-point", bounds=bounds, options=options).x
    point = best_noise(point, np.array([0.0, 1.0]))

    inside = ~is_noise | ((point > 0) & (point < 1))
    sizes = np.where(is_noise, np.minimum(1e-4, np.minimum(point, 1 - point) / 3), 1e-4)
    steps = np.diag(sizes)[inside]
    information = np.array(
        [
            sum(s * t * loss(point + s * a + t * b) for s in (1, -1) for t in (1, -1)) / 4
            for a in steps
            for b in steps
        ]
    ).reshape(len(steps), len(steps))
    variances = np.full(len(point), math.inf)
    if (np.linalg.eigvalsh(information) > 0).all():
        variances[inside] = np.diag(np.linalg.inv(information))
    above, below = params(point + steps.sum(axis=0)), params(point - steps.sum(axis=0))
    with np.errstate(invalid="ignore"):
        errors = {x: abs(above[x] - below[x]) / 2 * variances[owners == x] ** 0.5 for x in free}
    errors = {name: np.where(np.isnan(x), math.inf, x) for name, x in errors.items()}
    return Peak(-loss(point), params(point), errors)
