"""The families that the arguments name, and their fits."""

import logging
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import bayesrank as br
from bayesrank.cli import models
from bayesrank.cli.out_folder import OutFolder
from bayesrank.errors import warn
from bayesrank.rows.safe_text import printable

if TYPE_CHECKING:
    from bayesrank.results.fit import Fit

_NO_COVARIATES = "1"


def ranking_families(arguments: Namespace, data: br.Rankings) -> dict[str, Any]:
    """Whatever would be refused is refused here, before any wait."""
    from bayesrank.workflow.many import with_classes

    families: dict[str, Any] = {}
    for name in _model_names(arguments):
        try:
            family = replace(models.make_family(name, arguments), noise_class=arguments.noise_class)
            own = _with_covariates(name, family, arguments)
            own = with_classes(own, arguments.classes) if arguments.classes else own
            for family in own.values():
                family.build(data)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from error
        families |= own
    if arguments.goodness:
        from bayesrank.results.goodness_of_fit import possible_rows

        possible_rows(data.patterns)
    return families


def _model_names(arguments: Namespace) -> list[str]:
    if not (arguments.covariates or arguments.group):
        return list(dict.fromkeys(arguments.model or models.DEFAULTS[arguments.command]))
    return list(dict.fromkeys(arguments.model or ["plackett-luce"]))


def _with_covariates(name: str, family: Any, arguments: Namespace) -> dict[str, Any]:
    """Each formula makes a model of its own. Beside one of ``WITH_COVARIATES``, the other models
    stay plain, as they always have."""
    if name not in models.WITH_COVARIATES and set(_model_names(arguments)) & set(
        models.WITH_COVARIATES
    ):
        return {name: family}
    group, families = arguments.group, {}
    for text in arguments.covariates or [_NO_COVARIATES]:
        formula = None if text.strip() == _NO_COVARIATES else text.strip()
        label = ", ".join(filter(None, [name, formula, group and f"by {group}"]))
        families[label] = (
            replace(family, covariates=formula, group=group) if label != name else family
        )
    return families


def fit_all(
    arguments: Namespace, families: dict[str, Any], data: Any, out: OutFolder | None
) -> dict[str, "Fit"]:
    """Each fit is saved before the next begins."""
    from bayesrank.cli.compiling import telling_of_compiling

    logging.getLogger("pymc").setLevel(logging.ERROR)
    fits, errors = {}, {}
    with telling_of_compiling(), closing(_outcomes(arguments, families, data)) as outcomes:  # type: ignore[type-var]
        for name, outcome in outcomes:
            if isinstance(outcome, Exception):
                errors[name] = outcome
                warn(f"{name} failed, and is left out: {outcome}", br.DiagnosticWarning)
                continue
            fits[name] = outcome
            news = [f"Fitted {name}"] if len(families) > 1 else []
            for line in [*news, out.save(name, outcome)] if out else news:
                print(printable(line), file=sys.stderr)
    if not fits:
        raise next(iter(errors.values()))
    return fits


def _outcomes(
    arguments: Namespace, families: dict[str, Any], data: Any
) -> Iterator[tuple[str, "Fit | Exception"]]:
    from bayesrank.workflow.many import run

    options = {
        x: getattr(arguments, x) for x in ("draws", "tune", "chains", "cores", "target_accept")
    }
    if len(families) > 1:
        jobs = {name: (family, data) for name, family in families.items()}
        yield from run(jobs, None, arguments.seed, True, options)
        return
    [(name, family)] = families.items()
    # The report lists each fit's problems itself.
    with warnings.catch_warnings(action="ignore", category=br.BayesrankWarning):
        fit = family.fit(data, **options, random_seed=arguments.seed)
    yield name, fit
