"""The maximum of the likelihood in a family's model, and the result that ``mle`` gives."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
from arviz_base import from_dict

from bayesrank.cancellation import detached
from bayesrank.compose.mixture import CLASS_DIM
from bayesrank.data.description import is_mostly_uninformative, uninformative_notes
from bayesrank.errors import DataError, DiagnosticWarning, warn
from bayesrank.families.specification import Specification
from bayesrank.families.writing import write_with_counts
from bayesrank.inference.classes.laplace import precision_at
from bayesrank.inference.classes.reading import read_classes
from bayesrank.inference.classes.sampler import make_space
from bayesrank.inference.classes.search import Search
from bayesrank.inference.classes.seeds import Seeds
from bayesrank.inference.classes.space import State
from bayesrank.inference.maxima.differences import differences
from bayesrank.inference.maxima.surface import MOST_PARAMETERS_WITH_ERRORS, NO_ERRORS_NOTE, Surface
from bayesrank.inference.sampler import UnsuitedError
from bayesrank.kernels.compiled import Floats
from bayesrank.results.approximation import assess
from bayesrank.results.maximum_likelihood import MaximumLikelihood, explained
from bayesrank.results.posterior import rows_to_score
from bayesrank.terms.priors import is_fixed
from bayesrank.terms.sparse import describe_unbeaten
from bayesrank.terms.utilities import item_terms

SEARCH_NOTE = "The centre is the best that a search found; a better one may exist."
_LIKE_INFINITY = 60.0
_SEARCH_WORK = 1e10
_LARGEST_STANDARD_ERROR = 30.0


def maximize(
    spec: Specification, random_seed: Any, unbounded: str | None = None
) -> MaximumLikelihood:
    """``unbounded`` is a reason, seen in the data alone, for there to be no maximum."""
    free = Specification(spec.family.without_priors(), spec.data)
    model = write_with_counts(free, may_sample=False)
    reported = free.reported if spec.family.is_mixture else spec.reported
    names = list(dict.fromkeys([*reported, *spec.composed(spec.plain).parameters]))
    if spec.family.is_mixture:
        return _of_classes(free, model, names, random_seed)
    if model.discrete_value_vars:
        raise NotImplementedError
    return _of_continuous(spec, model, names, unbounded or _why_unbounded(spec))


def _why_unbounded(spec: Specification) -> str | None:
    family = spec.family
    is_tied_down = getattr(family, "equal", ()) or is_fixed(getattr(family, "utility", None))
    if "utility" not in spec.plain.parameters or is_tied_down or family.item_covariates is not None:
        return None
    return describe_unbeaten(spec.data)


def _of_continuous(
    spec: Specification, model: pm.Model, names: list[str], unbounded: str | None
) -> MaximumLikelihood:
    surface, reported = Surface(model, names, spec.data.n_judges), spec.reported
    raw = surface.climb()
    if len(raw) > MOST_PARAMETERS_WITH_ERRORS:
        params = {name: x[()] for name, x in zip(names, surface.values(raw), strict=True)}
        return estimate(spec, params, {}, unbounded, [NO_ERRORS_NOTE])

    raw, covariance = (raw, None) if unbounded else surface.polish(raw)
    values, errors = dict(zip(names, surface.values(raw), strict=True)), {}
    if covariance is None and not unbounded:
        unbounded = (
            "it lies at the edge of a parameter's range, or the data leave some parameter "
            "open. The values given are where the search stopped."
        )
    for name, slopes in zip(names, surface.slopes(raw), strict=True):
        if name in reported and slopes.any():
            variance = (
                np.inf
                if covariance is None
                else np.einsum("i...,i...", np.tensordot(covariance, slopes, 1), slopes)
            )
            errors[name] = np.broadcast_to(np.sqrt(variance), values[name].shape).copy()[()]
    return estimate(spec, {name: x[()] for name, x in values.items()}, errors, unbounded)


def _of_classes(
    spec: Specification, model: pm.Model, names: list[str], random_seed: Any
) -> MaximumLikelihood:
    try:
        space = make_space(read_classes(model), names, has_prior=False)
    except UnsuitedError as error:
        raise DataError(f"mle cannot serve these classes: {error}. Use fit.") from None
    search = Search(np.random.default_rng(random_seed), space, Seeds(space), _SEARCH_WORK)
    centers, values = search.refit(*search.modes[0][1:], tolerance=1e-10).state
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
    spec.family.tidy(idata)
    edge = "a class is empty, repeats another, or has a parameter at the edge of its range."
    return estimate(
        spec,
        {name: idata["posterior"].dataset[name].values[0, 0] for name in names},
        errors,
        None if is_peak else edge,
        ["These classes are the best that a search found; better ones may exist."],
    )


def estimate(
    spec: Specification,
    params: dict[str, Any],
    standard_errors: dict[str, Any],
    not_finite: str | None,
    notes: Sequence[str] = (),
) -> MaximumLikelihood:
    """The result of ``mle``, with its warnings. ``not_finite`` says why, if that is so."""
    family, data, likelihood = spec.family, spec.data, spec.composed(spec.plain)
    draws = {
        name: np.nan_to_num([x], posinf=_LIKE_INFINITY, neginf=-_LIKE_INFINITY)
        for name, x in params.items()
    }
    counted = rows_to_score(*spec.rows(data), likelihood, draws)
    accuracy = assess(likelihood, counted)
    spec.warn_of_gaps()
    if not_finite:
        notes = [
            f"The maximum is not finite: {not_finite} The posterior, from fit, is proper.",
            *notes,
        ]
        warn(notes[0], DiagnosticWarning)
    for problem in accuracy.problems:
        problem.warn()
    notes = [*notes, *accuracy.notes, *spec.notes(draws)]
    notes += [*(uninformative_notes(data) if is_mostly_uninformative(data) else ()), *spec.gaps]
    terms = {}
    if family.covariates is not None:
        terms["effect"] = spec.design.terms.names
    if family.judge_item_covariates is not None:
        terms["judge_item_effect"] = family.judge_item_covariates
    if family.item_covariates is not None:
        terms["item_effect"] = item_terms(family, data).names
        notes.append(
            "Here the utilities are exactly what the items' covariates give: with no prior, a "
            "part of each item's own could not be told from their effects."
        )
    return MaximumLikelihood(
        params=params,
        standard_errors=standard_errors,
        finite=not not_finite,
        items=data.items,
        notes=tuple(notes),
        terms=terms,
        **explained(likelihood, counted),
    )
