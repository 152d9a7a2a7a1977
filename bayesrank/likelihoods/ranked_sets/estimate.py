"""The maximum of a ranked-set likelihood."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bayesrank.inference.maxima import optimizer
from bayesrank.inference.maxima.curvature import Curvature
from bayesrank.inference.maxima.differences import differences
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
    log_likelihoods, *parts = zip(*peaks, strict=True)
    joined = ({name: np.concatenate([x[name] for x in part]) for name in part[0]} for part in parts)
    return Peak(sum(log_likelihoods), *joined)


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
    bounds = np.where(is_noise, 0.0, -30.0), np.where(is_noise, 1.0, 30.0)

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

    def log_likelihood(point: Floats) -> float:
        draws = {name: np.broadcast_to(x, (1, n_groups)) for name, x in params(point).items()}
        values = draws.get(model.parameter or "", np.zeros((1, n_groups)))[0]
        draws["errors"] = np.array([[matrix(x) for x in values]])
        return max(float(log_probs(units, draws, population).sum()), -1e100)

    def with_gradient(point: Floats) -> tuple[float, Floats]:
        return log_likelihood(point), differences(lambda x: [log_likelihood(x)], point, bounds)[0]

    def best_noise(point: Floats, candidates: Floats) -> Floats:
        for at in np.flatnonzero(is_noise):
            trials = [np.where(np.arange(len(point)) == at, x, point) for x in candidates]
            values = np.array([log_likelihood(trial) for trial in trials])
            if values.max() >= log_likelihood(point) - _ROUNDING:
                point = trials[np.argmax(values >= values.max() - _ROUNDING)]
        return point

    point = np.where(is_noise, 0.5, 0.0)
    for _ in range(2):
        point = optimizer.maximize(with_gradient, best_noise(point, _STARTS), bounds)
    curvature = Curvature(with_gradient, best_noise(point, np.array([0.0, 1.0])), bounds)
    errors = curvature.standard_errors(lambda x: [params(x)[name] for name in free])
    point = curvature.point
    return Peak(log_likelihood(point), params(point), dict(zip(free, errors, strict=True)))
