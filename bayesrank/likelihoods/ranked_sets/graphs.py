"""The parts of a ranked-set model, as PyMC variables."""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from pytensor.tensor.blockwise import Blockwise

from bayesrank.distances.normalizer import make_normalizer
from bayesrank.graphs.kernel_op import KernelOp
from bayesrank.kernels.compiled import Floats, as_ints
from bayesrank.likelihoods.ranked_sets import curves, orders, populations
from bayesrank.likelihoods.ranked_sets.distribution import RankedSetOrder, any_cycles
from bayesrank.likelihoods.ranked_sets.errors import ApproximateMallowsErrors, Errors, MallowsErrors
from bayesrank.likelihoods.ranked_sets.likelihood import Units
from bayesrank.results.posterior import OBSERVED_NAME
from bayesrank.terms.default_priors import theta_prior
from bayesrank.terms.priors import add_given, is_fixed

_series = KernelOp(curves.evaluate, "(t,m),()->(m),(m)", differentiable=[1])


def add_errors(model: Errors, given: Any, dim: str | None, edition: int) -> TensorVariable:
    """The error matrix, with a first axis of groups if ``dim`` names it."""
    if given is None and isinstance(model, MallowsErrors):
        given = theta_prior(edition, make_normalizer(model.distance, model.set_size, "auto"))
    if model.parameter:
        values = add_given(model.parameter, pm.Uniform.dist() if given is None else given, dim)
    shape = (len(pm.modelcontext(None).coords[dim]),) if dim else ()
    if model.parameter is None or is_fixed(given):
        matrix = np.vectorize(model.matrix, signature="()->(k,k)")
        errors = pt.constant(matrix(np.broadcast_to(given or 0, shape)))
    elif isinstance(model, ApproximateMallowsErrors):
        errors = pt.special.softmax(model.logits(values[..., None, None]), axis=-1)
    else:
        entries = (Blockwise(_series) if dim else _series)(
            curves.series(model), model.noise(values, pt)
        )
        errors = entries[0].reshape((*shape, model.set_size, model.set_size))
    return pm.Deterministic("errors", errors, dims=(*[dim] * bool(dim), "judged_rank", "true_rank"))


def observe_cycles(units: Units, errors: TensorVariable) -> None:
    is_grouped, size = errors.ndim > 2, errors.type.shape[-1]
    own = errors[units.groups] if is_grouped else errors
    if units.values.shape[1] == size and all(map(orders.is_ordering, as_ints(units.values))):
        RankedSetOrder(OBSERVED_NAME, own, observed=units.values, dims=("cycle", "place"))
    else:
        pm.Potential(OBSERVED_NAME, any_cycles.logp(units.values, own), dims="cycle")


def add_population(
    name: str, samples: list[Floats], mu: Any, sigma: Any, dim: str | None
) -> tuple[TensorVariable, TensorVariable]:
    """By default each is sampled in units of the data, so that their scale does not matter."""
    centers, spreads = np.array([populations.guess(name, x) for x in samples]).T
    centers, spreads = (centers, spreads) if dim else (centers[0], spreads[0])
    if sigma is None:
        sigma = pm.Deterministic("sigma", spreads * pm.LogNormal("raw_sigma", dims=dim), dims=dim)
    else:
        sigma = add_given("sigma", sigma, dim)
    if mu is None:
        shift = pm.Normal("raw_mu", sigma=5, dims=dim) * spreads
        mu = centers * pt.exp(shift / centers) if name == "gamma" else centers + shift
        return pm.Deterministic("mu", mu, dims=dim), sigma
    return add_given("mu", mu, dim), sigma


def observe_measurements(
    name: str, units: Units, errors: TensorVariable, mu: TensorVariable, sigma: TensorVariable
) -> None:
    size = errors.type.shape[-1]
    pm.CustomDist(
        OBSERVED_NAME,
        errors[units.groups, units.ranks] if errors.ndim > 2 else errors[units.ranks],
        *(x[units.groups] if x.ndim else x for x in (mu, sigma)),
        logp=partial(_log_density, name, size),
        random=partial(_draw, name),
        signature="(k),(),()->()",
        observed=units.values,
        dims="measurement",
    )


def _log_density(
    name: str, size: int, value: Any, chances: Any, mu: Any, sigma: Any
) -> TensorVariable:
    if name == "gamma":
        shape, scaled = (mu / sigma) ** 2, value * mu / sigma**2
        base = pm.logp(pm.Gamma.dist(mu=mu, sigma=sigma), value)
        tails = [
            pt.log(pt.maximum(x(shape, scaled), populations.LEAST_CHANCE))
            for x in (pt.gammainc, pt.gammaincc)
        ]
    else:
        score = ((pt.log(value) if name == "lognormal" else value) - mu) / sigma
        kind = pm.LogNormal if name == "lognormal" else pm.Normal
        base = pm.logp(kind.dist(mu, sigma), value)
        tails = [pm.logcdf(pm.Normal.dist(), x) for x in (score, -score)]
    terms = populations.order_terms(tails[0], tails[1], size)
    return base + pt.logsumexp(terms + pt.log(chances + populations.LEAST_CHANCE), axis=-1)


def _draw(
    name: str, chances: Floats, mu: Floats, sigma: Floats, rng: Any = None, size: Any = None
) -> Floats:
    shape = size or np.broadcast_shapes(chances.shape[:-1], np.shape(mu), np.shape(sigma))
    quantiles = orders.draw_quantiles(rng, np.broadcast_to(chances, (*shape, chances.shape[-1])))
    return populations.population(name, mu, sigma).ppf(quantiles)
