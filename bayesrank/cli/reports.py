"""Each command's result as plain data, which is printed as tables or as JSON."""

import json
import logging
import sys
import warnings
from argparse import Namespace
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

import bayesrank as br
from bayesrank.cli import models
from bayesrank.errors import warn

if TYPE_CHECKING:
    from bayesrank.results.fit import Fit

type Report = dict[str, Any]

_READING_OPTIONS = ("kind", "unranked", "columns", "count")


def make_report(arguments: Namespace) -> Report:
    data = _read(arguments)
    report: Report = {
        "data": {
            "source": arguments.file,
            "n_judges": data.n_judges,
            "n_items": data.n_items,
            "n_patterns": len(data.counts),
            "items": list(data.items),
            "kinds": data.kinds,
            "covariates": [] if data.covariates is None else list(data.covariates.columns),
        }
    }
    if arguments.command == "describe":
        return report | {"description": records(data.describe().sort_values("mean_rank"), "item")}
    fits = fit_all(arguments, _families(arguments, data), data)
    if arguments.command == "compare":
        comparison, fits = compare_fits(arguments, fits)
        report |= comparison
    return report | {"fits": {name: _describe_fit(fit, arguments) for name, fit in fits.items()}}


def _read(arguments: Namespace) -> br.Rankings:
    options = {name: value for name in _READING_OPTIONS if (value := getattr(arguments, name))}
    if Path(arguments.file).exists() or arguments.file not in br.datasets.names():
        return br.read(arguments.file, **options)
    if options:
        raise br.DataError(f"--{next(iter(options))} is for files, not for a named data set.")
    data = br.datasets.get(arguments.file)
    if not isinstance(data, br.Rankings):
        raise br.DataError(f"{arguments.file} holds measurements, not rankings. Use bayesrank rss.")
    return data


def compare_fits(arguments: Namespace, fits: dict[str, Any]) -> tuple[Report, dict[str, Any]]:
    """The comparison, and the fits with the best first."""
    print(f"Computing {arguments.ic.upper()}", file=sys.stderr)
    table = br.compare(fits, ic=arguments.ic)
    report = {"ic": arguments.ic, "comparison": records(table, "model")}
    return report, {name: fits[name] for name in table.index}


def _families(arguments: Namespace, data: br.Rankings) -> dict[str, Any]:
    from bayesrank.workflow.many import with_classes

    families: dict[str, Any] = {}
    for name in dict.fromkeys(arguments.model or models.DEFAULTS[arguments.command]):
        try:  # Refuse before any wait.
            own = {
                name: replace(
                    models.make_family(name, arguments), noise_class=arguments.noise_class
                )
            }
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


def fit_all(arguments: Namespace, families: dict[str, Any], data: Any) -> dict[str, "Fit"]:
    from bayesrank.workflow.many import run

    logging.getLogger("pymc").setLevel(logging.ERROR)
    options = {
        x: getattr(arguments, x) for x in ("draws", "tune", "chains", "cores", "target_accept")
    }
    if len(families) == 1:
        [(name, family)] = families.items()
        # The report lists each fit's problems itself.
        with warnings.catch_warnings(action="ignore", category=br.BayesrankWarning):
            seed, progressbar = arguments.seed, sys.stderr.isatty()
            return {name: family.fit(data, **options, random_seed=seed, progressbar=progressbar)}
    fits, errors = {}, {}
    jobs = {name: (family, data) for name, family in families.items()}
    for name, outcome in run(jobs, None, arguments.seed, True, options):
        if isinstance(outcome, Exception):
            errors[name] = outcome
            warn(f"{name} failed, and is left out: {outcome}", br.DiagnosticWarning)
        else:
            print(f"Fitted {name}", file=sys.stderr)
            fits[name] = outcome
    if not fits:
        raise next(iter(errors.values()))
    return fits


def _describe_fit(fit: "Fit", arguments: Namespace) -> Report:
    extras = _describe_consensus(fit.consensus(1))
    if "weight" in fit.idata["posterior"]:
        weights = fit.idata["posterior"].dataset["weight"].values.mean(axis=(0, 1)).tolist()
        extras["classes"] = [
            {"latent_class": label, "weight": weight, **_describe_consensus(fit.consensus(label))}
            for label, weight in enumerate(weights, 1)
        ]
    if arguments.goodness:
        check = fit.goodness_of_fit(arguments.seed)
        counts = records(check.table, check.table.index.names)
        extras["goodness_of_fit"] = {"counts": counts, "chi2": check.chi2, "pvalue": check.pvalue}
    return extras | describe_posterior(fit)


def describe_posterior(fit: "Fit") -> Report:
    diagnosis, summary = fit.diagnose(), fit.summary()
    return {
        "family": repr(fit.family),
        "approximation": fit.approximation,
        "notes": list(fit.notes),
        "parameters": records(summary[~summary.index.str.startswith("center[")], "parameter"),
        "ok": diagnosis.ok,
        "problems": [asdict(problem) for problem in diagnosis.problems],
    }


def _describe_consensus(table: pd.DataFrame) -> Report:
    return {
        "consensus": records(table, "item"),
        "consensus_probability": table.attrs["probability"],
    }


def records(table: pd.DataFrame, index_name: str | list[str]) -> list[Report]:
    """Rows as dicts of plain values, with None for NaN."""
    return json.loads(table.rename_axis(index_name).reset_index().to_json(orient="records"))
