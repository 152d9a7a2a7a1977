"""The report of the ``rss`` command."""

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bayesrank as br
from bayesrank.cli.fitting import fit_all
from bayesrank.cli.models import MALLOWS
from bayesrank.cli.out_folder import OutFolder
from bayesrank.cli.reports import Report, compare_fits, describe_posterior, records
from bayesrank.cli.sources import is_data_set, refuse_saved_fit
from bayesrank.errors import warn

if TYPE_CHECKING:
    from bayesrank.likelihoods.ranked_sets.fit import RSSFit

_READING_OPTIONS = ("rank", "value", "cycle", "group", "columns", "set_size")


def make_report(arguments: Namespace, out: OutFolder | None) -> Report:
    samples = [_read(file, arguments) for file in arguments.file]
    names = [Path(file).stem for file in arguments.file]
    names = names if len(set(names)) == len(names) else arguments.file
    data = samples[0]
    if len(samples) > 1:
        data = br.RankedSetSample.from_groups(dict(zip(names, samples, strict=True)))
    report = describe_sample(data, ", ".join(arguments.file))
    fits: dict[str, Any] = fit_all(arguments, _families(arguments, data), data, out)
    if len(fits) > 1:
        comparison, fits = compare_fits(arguments, fits)
        report |= comparison
    return report | {"fits": {name: describe_fit(fit) for name, fit in fits.items()}}


def describe_sample(data: br.RankedSetSample, source: str) -> Report:
    facts = {x: getattr(data, x) for x in ("set_size", "n_cycles", "n_measurements", "groups")}
    return {"sample": {"source": source, **facts}, "tests": _tests(data)}


def _read(file: str, arguments: Namespace) -> br.RankedSetSample:
    options = {name: value for name in _READING_OPTIONS if (value := getattr(arguments, name))}
    refuse_saved_fit(file)
    if not is_data_set(file):
        return br.RankedSetSample.read(file, **options)
    if not file.startswith("spray") or options:
        raise br.DataError("The named samples are spray_low and spray_high, and take no columns.")
    return br.datasets.get(file)  # type: ignore[return-value]


def _tests(data: br.RankedSetSample) -> list[Report]:
    from bayesrank.classical.perfect_ranking import STATISTICS

    rows = []
    for group in data.groups or [None]:
        for name in STATISTICS:
            try:
                result = br.classical.perfect_ranking_test(
                    data.select(group) if group else data, name
                )
            except ValueError as error:
                warn(f"A test of perfect ranking is left out. {error}", br.DataWarning)
            else:
                rows.append({"group": group, "test": name, **asdict(result)})
    return rows


def _families(arguments: Namespace, data: br.RankedSetSample) -> dict[str, Any]:
    families = {}
    for population in arguments.population or [None]:
        for name in arguments.errors or ["kendall"]:
            is_mallows = name in MALLOWS
            family = br.RSSModel(
                name if is_mallows else "kendall",
                errors="mallows" if is_mallows else name,
                population=population,
                shared_population=arguments.shared_population,
                method=arguments.method if is_mallows else "exact",
            )
            family.build(data)  # Refuse before any wait.
            families[f"{name}, {population}" if population else name] = family
    return families


def describe_fit(fit: "RSSFit") -> Report:
    matrix = fit.error_matrix()
    report = describe_posterior(fit) | {"error_matrix": records(matrix, matrix.index.names)}
    if fit.family.population:
        report["quantiles"] = records(fit.quantiles(), "parameter")
    if len(fit.data.groups) > 1 and fit.family.errors != "perfect":
        report["probability_better"] = [
            {"group": group, "than": than, "probability": float(chance)}
            for (group, than), chance in fit.probability_better().stack().items()
            if group != than
        ]
    return report
