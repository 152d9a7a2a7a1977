"""A report as tables for the terminal."""

import itertools
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from bayesrank.cli.advice import as_shell_advice
from bayesrank.cli.reports import Report
from bayesrank.data.description import counted, uninformative_phrase
from bayesrank.rows.safe_text import printable

_MOST_ROWS, _FIRST_ROWS, _LAST_ROWS = 100, 20, 10
_MOST_COVARIATES = 20
_FORMATS = {
    "elpd": ",.1f",
    "se": ",.1f",
    "elpd_diff": ",.1f",
    "dse": ",.1f",
    "p": ".1f",
    "weight": ".2f",
    "probability": ".3f",
    "mean_rank": ".2f",
    "sd_rank": ".2f",
    "ess_bulk": ",.0f",
    "r_hat": ".3f",
    "expected": ",.1f",
    "residual": ".1f",
}


def shortened(report: Report) -> Report:
    """With only the ends of each long table of items, and of each long parameter."""
    short = dict(report)
    for key in report.keys() & {"description", "consensus"}:
        short[key] = _ends(report[key])
    if "parameters" in report:
        runs = itertools.groupby(report["parameters"], lambda row: row["parameter"].split("[")[0])
        short["parameters"] = [row for _, rows in runs for row in _ends(list(rows))]
    if "fits" in report:
        short["fits"] = {name: shortened(fit) for name, fit in report["fits"].items()}
    if "classes" in report:
        short["classes"] = [shortened(part) for part in report["classes"]]
    return short


def _ends(rows: list[Report]) -> list[Report]:
    if len(rows) <= _MOST_ROWS:
        return rows
    label, hidden = next(iter(rows[0])), len(rows) - _FIRST_ROWS - _LAST_ROWS
    gap = dict.fromkeys(rows[0]) | {label: f"... {hidden:,} more (--all)"}
    return [*rows[:_FIRST_ROWS], gap, *rows[-_LAST_ROWS:]]


def show(console: Console, report: Report) -> None:
    if not console.is_terminal:  # A file or a pipe has no edge to wrap names at.
        console.width = 10_000
    if "sample" in report:
        _show_sample(console, report["sample"], report["tests"])
    else:
        _show_rankings(console, report["data"])
    if "description" in report:
        _table(console, "Items, by mean rank", report["description"])
    if "comparison" in report:
        columns = ["model", "elpd", "se", "elpd_diff", "dse", "p", "weight"]
        columns += [key for key in report["comparison"][0] if key == "approximation_error"]
        _table(
            console,
            f"Comparison by {report['ic'].upper()}, best first",
            report["comparison"],
            columns,
        )
    for name, fit in report.get("fits", {}).items():
        if "sample" in report:
            _show_rss_fit(console, name, fit)
        else:
            _show_fit(console, name, fit, with_parameters="comparison" not in report)
        for note in fit["notes"]:
            console.print(printable(note))
    if "fits" in report:
        console.print("\nDiagnostics", style="bold")
        for name, fit in report["fits"].items():
            texts = [f"{problem['description']} {problem['remedy']}" for problem in fit["problems"]]
            for text in texts or ["no problems found"]:
                console.print(
                    f"{printable(name)}: {as_shell_advice(text)}",
                    style=None if fit["ok"] else "red",
                )
    if files := [fit for fit in report.get("fits", {}).values() if "file" in fit]:
        console.print("\nSaved fits", style="bold")
    for fit in files:
        size = f"{counted(fit['chains'], 'chain')} of {fit['draws']:,} draws"
        line = f"{fit['file']}: {fit['family']}, {size}, seed {fit['random_seed']}"
        console.print(printable(line))
    for warning in report["warnings"]:
        console.print(f"\nWarning: {as_shell_advice(warning)}", style="yellow")


def _show_rankings(console: Console, data: Report) -> None:
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in data["kinds"].items() if count)
    console.print(
        f"{printable(data['source'])}: {counted(data['n_judges'], 'judge')} ({kinds}), "
        f"{data['n_items']:,} items, {counted(data['n_patterns'], 'distinct ranking')}"
    )
    if data["recognized"]:
        console.print(printable(data["recognized"]))
    if data["n_uninformative"]:
        console.print(uninformative_phrase(data["n_uninformative"]))
    if names := [printable(name) for name in data["covariates"]]:
        if len(names) > _MOST_COVARIATES:
            names[_MOST_COVARIATES:] = [f"and {len(names) - _MOST_COVARIATES:,} more"]
        console.print(f"Covariates: {', '.join(names)}")


def _show_sample(console: Console, sample: Report, tests: list[Report]) -> None:
    console.print(
        f"{printable(sample['source'])}: {sample['n_measurements']:,} measurements in "
        f"{sample['n_cycles']:,} cycles, from sets of {sample['set_size']}"
    )
    if tests:
        labels = ["group", "test"] if sample["groups"] else ["test"]
        _table(console, "Tests of perfect ranking", tests, [*labels, "statistic", "pvalue"])


def _show_rss_fit(console: Console, name: str, fit: Report) -> None:
    _show_parameters(console, f"Parameters of {name}", fit["parameters"])
    if "quantiles" in fit:
        _show_parameters(console, "Quantiles of the population", fit["quantiles"])
    matrix = [
        {key: f"{x:.3f}" if isinstance(x, float) else x for key, x in row.items()}
        for row in fit["error_matrix"]
    ]
    _table(console, "The chance of each true rank, by judged rank", matrix)
    if "probability_better" in fit:
        _table(console, "Which group ranks better", fit["probability_better"])


def _show_parameters(console: Console, title: str, rows: list[Report]) -> None:
    _table(console, title, rows, [x for x in rows[0] if not x.startswith(("mcse", "ess_tail"))])


def _show_fit(console: Console, name: str, fit: Report, with_parameters: bool) -> None:
    if with_parameters:
        _show_parameters(console, f"Parameters of {name}", fit["parameters"])
    for part in fit.get("classes", [fit]):
        antimodal = part["consensus"][0].get("p_antimode", 0)
        title = "Antimode (the ranking that judges avoid)" if antimodal > 0.5 else "Consensus"
        if "weight" in part:
            title += f" of class {part['latent_class']} ({part['weight']:.0%})"
        title += (
            f" under {name}; this exact order has probability {part['consensus_probability']:.2f}"
        )
        _table(console, title, part["consensus"])
    if check := fit.get("goodness_of_fit"):
        title = f"Goodness of fit of {name}: chi-squared {check['chi2']:.2f}"
        title += f", posterior predictive p {check['pvalue']:.3f}"
        _table(
            console,
            title,
            check["counts"],
            [key for key in check["counts"][0] if not key.startswith("predicted")],
        )


def _table(
    console: Console, title: str, rows: list[Report], columns: list[str] | None = None
) -> None:
    columns = columns or list(rows[0])
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, column in enumerate(columns):
        table.add_column(
            printable(column),
            justify="right" if index else "left",
            no_wrap=index > 0,
            overflow="fold",
        )
    for row in rows:
        table.add_row(*(_cell(column, row[column]) for column in columns))
    console.print(f"\n{printable(title)}", style="bold")
    console.print(table)


def _cell(column: str, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, int):
        return f"{value:,}"
    return format(value, _FORMATS.get(column, "#.3g" if abs(value) < 100 else ",.0f"))
