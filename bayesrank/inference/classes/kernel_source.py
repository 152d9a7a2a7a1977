"""Recognizing the classes that have a kernel of their own, and so need no PyTensor graph."""

from typing import Any

import numpy as np
import pymc as pm
from scipy.special import softmax

from bayesrank.compose.mixture import MixtureLikelihood
from bayesrank.distances import KENDALL
from bayesrank.distances.normalizer import make_normalizer
from bayesrank.graphs.variables import fixed_value, without_added_axes
from bayesrank.inference.classes.density import bind
from bayesrank.inference.classes.space import Source, State, with_last
from bayesrank.inference.scalar_prior import ScalarPrior
from bayesrank.inference.scalar_priors import as_scalar_prior
from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.likelihoods.mallows import classes as mallows
from bayesrank.likelihoods.mallows.likelihood import MallowsLikelihood
from bayesrank.likelihoods.mallows.target import fixed_prior
from bayesrank.likelihoods.plackett_luce import classes as plackett_luce
from bayesrank.likelihoods.plackett_luce.likelihood import PlackettLuceLikelihood

_WORK_PER_CALL, _WORK_PER_ROW = 300.0, 4.0
_INFORMATION_PER_CHOICE = 0.2


def may_have_kernel(likelihood: MixtureLikelihood) -> bool:
    """Whether it does depends on the priors too."""
    return type(likelihood.component) in (MallowsLikelihood, PlackettLuceLikelihood)


def kernel_source(
    likelihood: MixtureLikelihood,
    model: pm.Model,
    names: list[str],
    concentration: Floats,
    rows: Ints,
    counts: Floats,
    has_prior: bool,
) -> Source | None:
    """``model`` holds the priors of any one class. None if the kernels cannot weigh those."""
    if model.potentials or set(names) - {"utility_spread"} != set(likelihood.parameters):
        return None
    found = _recognize(likelihood, model, rows, counts, has_prior)
    if found is None:
        return None
    (classes, kernel, has_centers), n_classes = found, likelihood.classes
    first, logs = n_classes * classes.size, np.log(concentration)

    def report(centers: Ints, values: Floats) -> dict[str, np.ndarray]:
        own = values[:, :first].reshape(len(values), n_classes, classes.size)
        weights = softmax(with_last(values[:, first:]), axis=1)
        every = classes.report(centers, own)
        every |= {"weight": weights[:, :n_classes], "noise_weight": weights[:, -1]}
        return {name: every[name] for name in names}

    return Source(
        State(
            as_ints(np.tile(np.arange(1, rows.shape[1] * has_centers + 1), (n_classes, 1))),
            np.r_[np.tile(classes.origin, n_classes), (logs - logs.mean())[:-1]],
        ),
        classes.size,
        _WORK_PER_CALL + _WORK_PER_ROW * len(rows) + n_classes * classes.work,
        lambda: bind(kernel, classes.terms(concentration * has_prior, n_classes)),
        report,
    )


def _recognize(
    likelihood: MixtureLikelihood, model: pm.Model, rows: Ints, counts: Floats, has_prior: bool
) -> tuple[Any, Any, bool] | None:
    """The classes, their kernel, and whether their centres are free."""
    component = likelihood.component
    if type(component) is PlackettLuceLikelihood:
        if (spread := _spread_prior(model)) is None:
            return None
        choices = counts @ np.maximum(rows.max(axis=1) - 1, 0)
        information = _INFORMATION_PER_CHOICE * choices / (rows.shape[1] * likelihood.classes)
        own_priors = plackett_luce.Priors(spread, float(information), float(has_prior))
        classes = plackett_luce.LuceClasses(rows, counts, own_priors)
        return classes, plackett_luce.log_density, False
    if type(component) is not MallowsLikelihood:
        return None
    if rows.shape[1] ** (3 if component.distance == "spearman" else 2) >= 2**32:
        return None  # The kernel keeps distances in 32 bits.
    theta, center = (fixed_value(model[name]) for name in ("theta", "center"))
    if theta is None:
        theta_prior = as_scalar_prior(model["theta"])
    else:
        theta_prior = ScalarPrior.of(theta.item(), low=theta.item(), high=theta.item())
    pull = fixed_prior(model["center"]) if center is None else (KENDALL, center, 0.0)
    if theta_prior is None or pull is None:
        return None
    priors = mallows.Priors(theta_prior, as_ints(pull[1]), pull[0], pull[2], float(has_prior))
    normalizer = make_normalizer(component.distance, rows.shape[1], component.normalizer)
    own = mallows.MallowsClasses(rows, counts, normalizer, priors)
    return own, mallows.log_density, center is None


def _spread_prior(model: pm.Model) -> ScalarPrior | None:
    """That of the spread of the utilities, if they are a zero-sum normal."""
    node = model["utility"].owner
    if type(node.op) is not pm.ZeroSumNormal.rv_type:
        return None
    spread = without_added_axes(node.op.dist_params(node)[0])
    if (fixed := fixed_value(spread)) is not None:
        return ScalarPrior.of(fixed.item(), low=fixed.item(), high=fixed.item())
    prior = as_scalar_prior(spread)
    return prior if prior is not None and prior.low >= 0 else None
