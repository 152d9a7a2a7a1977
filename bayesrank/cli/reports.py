"""Each command's result as plain data, which is printed as tables or as JSON."""

import json
import sys
from argparse import Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import pandas as pd

import bayesrank as br
from bayesrank.cli.fitting import fit_all, ranking_families
from bayesrank.cli.out_folder import OutFolder
from bayesrank.cli.sources import read_rankings
from bayesrank.data.entries import counted_covariates

if TYPE_CHECKING:
    from bayesrank.likelihoods.ranked_sets.fit import RSSFit
    from bayesrank.results.fit import Fit

type Report = dict[str, Any]


def make_report(arguments: Namespace, out: OutFolder | None) -> Report:
    [source] = arguments.file
    data = read_rankings(source, arguments)
    report = describe_data(data, source)
    if arguments.command == "describe":
        table = data.describe().sort_values("mean_rank", kind="stable")
        return report | {"description": records(table, "item")}
    fits = fit_all(arguments, ranking_families(arguments, data), data, out)
    if arguments.command == "compare":
        comparison, fits = compare_fits(arguments, fits)
        report |= comparison
    return report | {"fits": {name: describe_fit(fit, arguments) for name, fit in fits.items()}}


def describe_data(data: br.Rankings, source: str) -> Report:
    covariates = counted_covariates(data)  # data.covariates would repeat each counted row.
    return {
        "data": {
            "source": source,
            "recognized": data.source,
            "n_judges": data.n_judges,
            "n_items": data.n_items,
            "n_patterns": len(data.counts),
            "items": list(data.items),
            "kinds": data.kinds,
            "n_uninformative": data.n_uninformative,
            "covariates": [] if covariates is None else list(covariates.columns),
        }
    }


def compare_fits(arguments: Namespace, fits: dict[str, Any]) -> tuple[Report, dict[str, Any]]:
    """The comparison, and the fits with the best first."""
    print(f"Computing {arguments.ic.upper()}", file=sys.stderr)
    table = br.compare(fits, ic=arguments.ic)
    report = {"ic": arguments.ic, "comparison": records(table, "model")}
    return report, {name: fits[name] for name in table.index}


def describe_fit(fit: "Fit", arguments: Namespace) -> Report:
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


def describe_posterior(fit: "Fit | RSSFit") -> Report:
    diagnosis, summary, posterior = fit.diagnose(), fit.summary(), fit.idata["posterior"]
    return {
        "family": repr(fit.family),
        "chains": posterior.sizes["chain"],
        "draws": posterior.sizes["draw"],
        "random_seed": posterior.attrs.get("random_seed"),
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
