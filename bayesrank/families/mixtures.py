"""Latent classes, written once for every family."""

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from arviz_base import from_dict
from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.distributions.kernel_op import KernelOp
from bayesrank.distributions.permutation import Permutation
from bayesrank.errors import DataError
from bayesrank.families.judge import OBSERVED_DIMS
from bayesrank.families.priors import add_prior, check_positive, is_prior
from bayesrank.kernels.compiled import Floats, as_floats, as_ints
from bayesrank.kernels.differences import differences
from bayesrank.kernels.mixture import total_log_prob
from bayesrank.results.maximum_likelihood import MaximumLikelihood
from bayesrank.results.posterior import CLASS_DIM, OBSERVED_NAME
from bayesrank.steps.classes.search import Search
from bayesrank.steps.classes.space import Space, State
from bayesrank.steps.classes.step import ClassesStep

if TYPE_CHECKING:
    from bayesrank.families.family import Family

_ALL_WEIGHTS = "all_weights"
_WORK_PER_CALL = 1e4
_MOST_WORK = 3e8
_SEARCH_WORK = 1e10
_LARGEST_STANDARD_ERROR = 30.0
_total = KernelOp(total_log_prob, "(k,r),(r)->(),(k,r)", differentiable=[0])


def check_options(classes: Any, noise_class: Any, weight: Any) -> None:
    if isinstance(classes, bool) or not hasattr(classes, "__index__"):
        raise TypeError(
            f"classes is one whole number, not {classes!r}. For several, use br.fit_many."
        )
    if operator.index(classes) < 1:
        raise ValueError(f"classes must be at least 1, not {classes}.")
    check_positive("weight", weight)
    if is_prior(weight) and not isinstance(weight.owner.op, pm.Dirichlet):
        raise TypeError("The prior of weight must be a pm.Dirichlet.dist(...).")


def add_classes(family: "Family", data: Rankings) -> None:
    """Each class's variables are named as in ``class_1::theta``, and stacked as ``theta``."""
    if family.classes > len(data.counts):
        raise DataError(
            f"There are {len(data.counts)} distinct rankings, too few for {family.classes} "
            "classes. Ask for fewer."
        )
    model, parts, components = pm.modelcontext(None), [], []
    model.add_coord(CLASS_DIM, np.arange(1, family.classes + 1))
    for label in model.coords[CLASS_DIM]:
        with pm.Model(f"class_{label}") as part:
            components.append(family._add_variables(data).dist())  # type: ignore[union-attr]
        parts.append(part)
    components[0].owner.op.check_affordable(data.patterns)
    for name in _names(family, data)[: -1 - family.noise_class]:
        own = [part[name] for part in parts]
        dims = model.named_vars_to_dims.get(own[0].name)
        pm.Deterministic(name, pt.stack(own), dims=(CLASS_DIM, *(dims or [None] * own[0].ndim)))

    labels = [*map(str, model.coords[CLASS_DIM]), *["noise"] * family.noise_class]
    model.add_coord("component", labels)
    even = pm.Dirichlet.dist(
        np.full(len(labels), 1.0 if is_prior(family.weight) else family.weight or 1.0)
    )
    weights = add_prior(
        _ALL_WEIGHTS, family.weight if is_prior(family.weight) else even, "component"
    )
    pm.Deterministic("weight", weights[: family.classes], dims=CLASS_DIM)
    if family.noise_class:
        pm.Deterministic("noise_weight", weights[-1])
        components.append(Permutation.dist(data.n_items))
    rows = pm.Mixture(OBSERVED_NAME, weights, components, observed=data.ranks, dims=OBSERVED_DIMS)
    rows.tag.components = components  # The mixture's own are resized to all the judges.


def plan_sampling(
    family: "Family", model: pm.Model, data: Rankings
) -> tuple[Callable[[int], list], dict[str, Any]]:
    """The step searches at random as it is made, so it waits for the seed that the fit records."""
    space = _space(family, model, data, model.varlogp + model.potentiallogp)
    return lambda seed: [ClassesStep(space.variables, space, seed, model=model)], {
        "var_names": _names(family, data)
    }


def maximize(family: "Family", data: Rankings, random_seed: Any) -> MaximumLikelihood:
    model, names = family.build(data), _names(family, data)
    space = _space(family, model, data, model.potentiallogp)
    search = Search(np.random.default_rng(random_seed), space, _SEARCH_WORK)
    centers, values = search.refit(*search.tops[0][1:], tolerance=1e-10).state
    order = np.argsort(-space.by_class(values)[:, -1], kind="stable")
    centers, values = space.reorder(State(centers, values), order)
    outputs = model.replace_rvs_by_values([model[name] for name in names])
    function = pytensor.function(
        space.variables, outputs, mode="FAST_COMPILE", on_unused_input="ignore"
    )

    def params(values: Floats) -> list:
        return function(**space.write(State(centers, values)))

    [curvature] = differences(lambda x: [space.slope(centers, x)[1]], values)
    precisions, axes = np.linalg.eigh(-(curvature + curvature.T) / 2)
    is_peak, errors = precisions[0] > _LARGEST_STANDARD_ERROR**-2, {}
    for name, slopes in zip(names, differences(params, values), strict=True):
        if slopes.any():
            variance = np.tensordot(1 / precisions, np.tensordot(axes.T, slopes, 1) ** 2, 1)
            errors[name] = np.sqrt(variance) if is_peak else np.full(variance.shape, np.inf)
    idata = from_dict(
        {"posterior": {name: x[None, None] for name, x in zip(names, params(values), strict=True)}},
        dims={name: [CLASS_DIM] for name in names if name != "noise_weight"},
    )
    family._tidy(idata)
    edge = "a class is empty, repeats another, or has a parameter at the edge of its range."
    return family._estimate(
        data,
        {name: idata["posterior"].dataset[name].values[0, 0] for name in names},
        errors,
        None if is_peak else edge,
        ["These classes are the best that a search found; better ones may exist."],
    )


def _names(family: "Family", data: Rankings) -> list[str]:
    """The variables to keep, with the weights last."""
    return list(
        dict.fromkeys([*family._reported(data), *family._whole_likelihood(data).parameters])
    )


def _space(family: "Family", model: pm.Model, data: Rankings, others: TensorVariable) -> Space:
    """``pm.Mixture`` would visit every judge. This visits each distinct row."""
    n_rows = len(data.counts)
    work = _WORK_PER_CALL + family.classes * (2e3 + family._likelihood(data).work(data.patterns))
    if work > _MOST_WORK:
        raise DataError(
            f"{family.classes} classes of this model on {n_rows:,} distinct rankings would take "
            "days. Use Mallows or Plackett–Luce classes, or fewer classes, items or judges."
        )
    rows, counts = pt.lmatrix(shape=(None, data.n_items)), pt.dvector()
    weights, components = model[_ALL_WEIGHTS], model[OBSERVED_NAME].tag.components
    joints = pt.stack([pm.logp(component, rows, warn_rvs=False) for component in components])
    [density] = model.replace_rvs_by_values([_total(joints + pt.log(weights)[:, None], counts)[0]])
    classes = [
        [model.rvs_to_values[rv] for rv in model.free_RVs if rv.name.startswith(f"class_{label}::")]
        for label in model.coords[CLASS_DIM]
    ]
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        start = model.initial_point(0)
    given = {rows: as_ints(data.patterns), counts: as_floats(data.counts)}
    return Space(
        classes, model.rvs_to_values[model[_ALL_WEIGHTS]], start, density + others, given, work
    )
