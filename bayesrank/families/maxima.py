"""The maximum of the likelihood in a family's model, and the result that ``mle`` gives."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
from arviz_base import from_dict

from bayesrank.compose.mixture import CLASS_DIM
from bayesrank.data.description import is_mostly_uninformative, uninformative_notes
from bayesrank.distributions.custom import CustomLikelihood
from bayesrank.errors import DataError, DiagnosticWarning, warn
from bayesrank.families.specification import Specification
from bayesrank.families.writing import write_with_counts
from bayesrank.inference.classes.reading import read_classes
from bayesrank.inference.classes.sampler import make_space
from bayesrank.inference.classes.search import Search
from bayesrank.inference.classes.seeds import Seeds
from bayesrank.inference.classes.space import State
from bayesrank.inference.maxima.curvature import Curvature
from bayesrank.inference.maxima.model import ModelLikelihood
from bayesrank.inference.maxima.optimizer import ValueAndGradient
from bayesrank.inference.maxima.profile import Profile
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
_MOST_ITEMS_ENUMERATED, _MOST_ITEMS_ON_A_TAPE = 5, 6
_CLIMBS = 20
_MOST_PARAMETERS_WITH_ERRORS = 5000
_NO_ERRORS_NOTE = (
    f"Standard errors are left out past {_MOST_PARAMETERS_WITH_ERRORS:,} parameters, since they "
    "need a matrix of every pair. The posterior, from fit, has no such limit."
)
_EDGE = (
    "it lies at the edge of a parameter's range, or the data leave some parameter open. The values "
    "given are where the search stopped."
)
_EDGE_OF_CLASSES = "a class is empty, repeats another, or has a parameter at the edge of its range."


def maximize(
    spec: Specification, random_seed: Any, unbounded: str | None = None
) -> MaximumLikelihood:
    """``unbounded`` is a reason, seen in the data alone, for there to be no maximum."""
    free = Specification(spec.family.without_priors(), spec.data)
    model = write_with_counts(free, may_sample=False)
    if model.potentials and isinstance(spec.plain, CustomLikelihood):
        raise ValueError(
            f"mle ignores priors, and cannot tell whether a Potential in {spec.subject}.add_priors "
            "is one. Use fit, or state it as a distribution."
        )
    reported = free.reported if spec.family.is_mixture else spec.reported
    names = list(dict.fromkeys([*reported, *spec.composed(spec.plain).parameters]))
    if spec.family.is_mixture:
        return _of_classes(free, model, names, random_seed)
    return _of_one_class(spec, model, names, random_seed, unbounded or _why_unbounded(spec))


def _why_unbounded(spec: Specification) -> str | None:
    family = spec.family
    is_tied_down = getattr(family, "equal", ()) or is_fixed(getattr(family, "utility", None))
    if "utility" not in spec.plain.parameters or is_tied_down or family.item_covariates is not None:
        return None
    return describe_unbeaten(spec.data)


def _of_one_class(
    spec: Specification, model: pm.Model, names: list[str], random_seed: Any, unbounded: str | None
) -> MaximumLikelihood:
    likelihood = ModelLikelihood(model, names)
    profile, n_items = Profile(likelihood, likelihood.start), len(likelihood.center)
    notes = []
    if n_items <= (_MOST_ITEMS_ON_A_TAPE if likelihood.is_taped else _MOST_ITEMS_ENUMERATED):
        peak = profile.best_of_all(n_items)
    else:
        rng, data = np.random.default_rng(random_seed), spec.data
        if n_items != data.n_items:
            raise ValueError("To be searched for, a free ranking must be one of the data's items.")
        peak, notes = profile.best_climb(rng, data.patterns, data.counts, _CLIMBS), [SEARCH_NOTE]
    return _estimate_at(
        spec,
        partial(likelihood, peak.center),
        lambda values: dict(zip(names, likelihood.variables(peak.center, values), strict=True)),
        peak.values,
        notes,
        unbounded,
    )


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

    def variables(values: Floats) -> dict[str, np.ndarray]:
        reported = space.report(centers[None], values[None])
        return {name: reported[name][0] for name in names}

    note = "These classes are the best that a search found; better ones may exist."
    return _estimate_at(spec, partial(space.with_gradient, centers), variables, values, [note])


def _estimate_at(
    spec: Specification,
    log_likelihood: ValueAndGradient,
    variables: Callable[[Floats], dict[str, np.ndarray]],
    point: Floats,
    notes: list[str],
    unbounded: str | None = None,
) -> MaximumLikelihood:
    """From the unconstrained point at which a search stopped."""
    params, elsewhere = variables(point), variables(point + np.cos(np.arange(len(point))) / 10)
    shown = list(params) if spec.family.is_mixture else spec.reported
    free = [name for name in shown if not np.array_equal(params[name], elsewhere[name])]
    errors = [np.full(params[name].shape, np.inf) for name in free]
    if len(point) > _MOST_PARAMETERS_WITH_ERRORS:
        free, errors, notes = [], [], [*notes, _NO_ERRORS_NOTE]
    elif not unbounded:
        curvature = Curvature(log_likelihood, point)
        if curvature.is_peak:
            params = variables(curvature.point)
            errors = curvature.standard_errors(lambda x: list(map(variables(x).get, free)))
        else:
            unbounded = _EDGE_OF_CLASSES if spec.family.is_mixture else _EDGE
    standard_errors = {name: x[()] for name, x in zip(free, errors, strict=True)}
    return estimate(spec, _tidied(spec, params), standard_errors, unbounded, notes)


def _tidied(spec: Specification, params: dict[str, np.ndarray]) -> dict[str, Any]:
    """In the one way that the family reports a draw."""
    by_class = [name for name in params if spec.family.is_mixture and name != "noise_weight"]
    idata = from_dict(
        {"posterior": {name: x[None, None] for name, x in params.items()}},
        dims={name: [CLASS_DIM] for name in by_class},
    )
    spec.family.tidy(idata)
    return {name: idata["posterior"].dataset[name].values[0, 0] for name in params}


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
