"""Sampling and maximizing latent classes, over the distinct rows and with the labels summed out."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from arviz_base import from_dict

from bayesrank.cancellation import detached
from bayesrank.compose import classes as mixtures
from bayesrank.compose.mixture import total_log_prob
from bayesrank.data.rankings import Rankings
from bayesrank.errors import DataError
from bayesrank.families.sparse import check_table_affordable
from bayesrank.graphs.kernel_op import KernelOp
from bayesrank.inference.chains import DirectPlan
from bayesrank.inference.classes.atlas import precision_at
from bayesrank.inference.classes.chains import ClassesPosterior
from bayesrank.inference.classes.graph_source import graph_source
from bayesrank.inference.classes.kernel_source import kernel_source, may_have_kernel
from bayesrank.inference.classes.search import Search
from bayesrank.inference.classes.seeds import Seeds
from bayesrank.inference.classes.space import Space, State
from bayesrank.inference.maxima.differences import differences
from bayesrank.kernels.compiled import Floats, as_floats, as_ints
from bayesrank.results.maximum_likelihood import MaximumLikelihood
from bayesrank.results.posterior import CLASS_DIM

if TYPE_CHECKING:
    from bayesrank.families.family import Family

_WORK_PER_CALL = 1e4
_MOST_WORK = 3e8
_SEARCH_WORK = 1e10
_WORK_PER_MOVE = 5e5
_LARGEST_STANDARD_ERROR = 30.0
_total = KernelOp(total_log_prob, "(k,r),(r)->(),(k,r)", differentiable=[0])


class LabelledSpace(NamedTuple):
    space: Space
    dims: dict[str, list[str]]
    coords: dict[str, Any]


def plan_sampling(family: "Family", data: Rankings) -> DirectPlan:
    space, dims, coords = make_space(family, data, has_prior=True)
    evaluations = _WORK_PER_MOVE / _work(family, data)
    return DirectPlan(lambda rng, *_: ClassesPosterior(rng, space, evaluations), dims, coords)


def maximize(family: "Family", data: Rankings, random_seed: Any) -> MaximumLikelihood:
    space, names = make_space(family, data, has_prior=False).space, mixtures.names(family, data)
    search = Search(np.random.default_rng(random_seed), space, Seeds(space), _SEARCH_WORK)
    centers, values = search.refit(*search.tops[0][1:], tolerance=1e-10).state
    order = np.argsort(-space.by_class(values)[:, -1], kind="stable")
    centers, values = space.reorder(State(centers, values), order)

    def params(values: Floats) -> list:
        reported = space.report(centers[None], values[None])
        return [reported[name][0] for name in names]

    precisions, axes = detached(np.linalg.eigh, precision_at(space, State(centers, values)))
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


def make_space(family: "Family", data: Rankings, has_prior: bool) -> LabelledSpace:
    """The density of ``build``'s model, up to a constant. Its own would visit every judge."""
    check_table_affordable(data, data.n_judges, family._subject)
    mixtures.check_enough_rows(family, data)
    return kernel_space(family, data, has_prior) or graph_space(family, data, has_prior)


def kernel_space(family: "Family", data: Rankings, has_prior: bool) -> LabelledSpace | None:
    """The priors are read from a model of one class, so that they are written only once."""
    likelihood, concentration = family._whole_likelihood(data), mixtures.concentration(family)
    if concentration is None or not may_have_kernel(likelihood):
        return None
    with pm.Model(coords={"item": data.items}, model=None) as model:
        family._add_variables(data)
    rows, counts = as_ints(data.patterns), as_floats(data.counts)
    if check_summable := getattr(likelihood.component, "check_summable", None):
        check_summable(rows)
    _work(family, data)
    names = mixtures.names(family, data)
    source = kernel_source(likelihood, model, names, concentration, rows, counts, has_prior)
    if source is None:
        return None
    dims = {
        name: [CLASS_DIM, *model.named_vars_to_dims.get(name, ())]
        for name in names
        if name != "noise_weight"
    }
    coords = {**model.coords, CLASS_DIM: np.arange(1, family.classes + 1)}
    return LabelledSpace(Space(source, likelihood, rows, counts), dims, coords)


def graph_space(family: "Family", data: Rankings, has_prior: bool) -> LabelledSpace:
    with pm.Model(coords={"item": data.items}, model=None) as model:
        weights, components = mixtures.add_priors(family, data)
    work, names = _work(family, data), mixtures.names(family, data)
    rows, counts = pt.lmatrix(shape=(None, data.n_items)), pt.dvector()
    joints = pt.stack([pm.logp(component, rows, warn_rvs=False) for component in components])
    total = _total(joints + pt.log(weights)[:, None], counts)[0]
    total, *reported = model.replace_rvs_by_values([total, *(model[name] for name in names)])
    classes = [
        [model.rvs_to_values[rv] for rv in model.free_RVs if rv.name.startswith(f"class_{label}::")]
        for label in model.coords[CLASS_DIM]
    ]
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        start = model.initial_point(0)
    patterns, repeats = as_ints(data.patterns), as_floats(data.counts)
    source = graph_source(
        classes,
        model.rvs_to_values[weights],
        start,
        total + model.potentiallogp + (model.varlogp if has_prior else 0),
        {rows: patterns, counts: repeats},
        dict(zip(names, reported, strict=True)),
        work,
    )
    dims = {
        name: [
            dim or f"{name}_dim_{axis}"
            for axis, dim in enumerate(model.named_vars_to_dims.get(name, ()))
        ]
        for name in names
    }
    space = Space(source, family._whole_likelihood(data), patterns, repeats)
    return LabelledSpace(space, dims, model.coords)


def _work(family: "Family", data: Rankings) -> float:
    """That of one evaluation of a graph, over the distinct rows."""
    work = _WORK_PER_CALL + family.classes * (2e3 + family._likelihood(data).work(data.patterns))
    if work > _MOST_WORK:
        raise DataError(
            f"{family.classes} classes of this model on {len(data.counts):,} distinct rankings "
            "would take days. Use Mallows or Plackett–Luce classes, or fewer classes, items or "
            "judges."
        )
    return work
