"""The compiled samplers that Mallows offers: one for a centre, and one for latent classes."""

from typing import Any

import numpy as np

from bayesrank.distances import KENDALL
from bayesrank.distances.normalizer import make_normalizer
from bayesrank.graphs.variables import MallowsVariable, fixed_value, without_copying
from bayesrank.inference.classes.kernel_source import ClassKernel, class_kernel
from bayesrank.inference.classes.reading import ClassModel
from bayesrank.inference.gibbs.reading import CenterModel, Prepare, center_chains
from bayesrank.inference.sampler import UnsuitedError
from bayesrank.inference.scalar_priors import scalar_prior_in
from bayesrank.kernels.compiled import as_ints
from bayesrank.likelihoods.mallows import classes
from bayesrank.likelihoods.mallows.posterior import MallowsPosterior
from bayesrank.likelihoods.mallows.target import fixed_prior, make_target


@center_chains.register
def _chains(op: MallowsVariable, model: CenterModel) -> Prepare:
    prior = None
    if model.fixed_center is None and (prior := fixed_prior(model.center)) is None:
        raise UnsuitedError("the prior of its centre is neither uniform nor a fixed Mallows")

    def prepare(rng: np.random.Generator, tune: int) -> Any:
        target = make_target(op, model.rows, model.counts, prior)
        return MallowsPosterior(target, model.prior, model.fixed_center, rng).chain

    return prepare


@class_kernel.register
def _classes(op: MallowsVariable, model: ClassModel, has_prior: bool) -> ClassKernel | None:
    center, theta = map(without_copying, model.components[0].parameters)
    fixed, theta_prior = fixed_value(center), scalar_prior_in(model.model, theta)
    prior = fixed_prior(center) if fixed is None else (KENDALL, fixed, 0.0)
    if theta_prior is None or prior is None:
        return None
    priors = classes.Priors(theta_prior, as_ints(prior[1]), prior[0], prior[2], float(has_prior))
    normalizer = make_normalizer(op.distance, op.n_items, op.normalizer)
    free = {"center": center, "theta": theta}
    return ClassKernel(
        classes.MallowsClasses(model.rows, model.counts, normalizer, priors),
        classes.log_density,
        {name: x for name, x in free.items() if x in model.variables[0]},
    )
