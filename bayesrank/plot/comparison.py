"""How well each model predicts."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesrank.plot import canvas, labels
from bayesrank.plot.forest import forest
from bayesrank.plot.selection import check_fit
from bayesrank.results import comparison
from bayesrank.results.fit import Fit

_COUNT_OF_CLASSES = re.compile(r", \d+ class(es)?$")


def compare(table: pd.DataFrame | Mapping[str, Any], *, ax: Axes | None = None) -> Axes:
    """Each model's ``elpd`` less the best's, with one and two standard errors of the difference.

    ``table`` is the result of :func:`bayesrank.compare`, under any criterion; or the fits by name,
    which are then compared by LOO.
    """
    table = _checked(comparison.compare(table) if isinstance(table, Mapping) else table)
    gaps, errors = _gaps(table).to_numpy(), table["dse"].to_numpy(float)
    names = labels.shortened(table.index, 60)
    ax = forest(ax, [gaps + np.arange(-2, 3)[:, None] * errors], names)
    ax.axvline(0, color="0.4", linestyle="--", linewidth=1, zorder=1)
    ax.set_xlabel("elpd less the best, ± 1 and 2 standard errors")
    labels.title(ax, "How well each model predicts")
    return ax


def compare_classes(
    fits: Mapping[str, Fit], table: pd.DataFrame | None = None, *, ax: Axes | None = None
) -> Axes:
    """``elpd`` less the best's against the number of classes, with a line for each family.

    ``fits`` is by name, as from ``fit_many(..., classes=)``. They are compared by LOO, unless
    ``table`` gives the result of :func:`bayesrank.compare`. Bars are one standard error of the
    difference from the best model.
    """
    if not isinstance(fits, Mapping) or not fits:
        raise TypeError("Give the fits by name, as br.fit_many(..., classes=[1, 2, 3]) does.")
    for fit in fits.values():
        check_fit(fit)
    table = _checked(comparison.compare(fits) if table is None else table)
    if missing := [name for name in fits if name not in table.index]:
        raise ValueError(f"The table has no row for {missing}. Make it with br.compare(fits).")
    lines, gaps = _lines(fits), _gaps(table)
    names = labels.shortened(map(_name_of_line, lines), 60)
    ax = canvas.axes(ax, 6 + labels.text_width(names, 9) / 72, 4)
    handles = []
    for index, line in enumerate(lines):
        counts = sorted(line)
        members = [line[count] for count in counts]
        x = np.array(counts) + min(0.04, 0.3 / len(lines)) * (index - (len(lines) - 1) / 2)
        style = canvas.series_style(index)
        handles.append(ax.errorbar(x, gaps[members], table.loc[members, "dse"], **style)[0])
    ax.axhline(0, color="0.4", linestyle="--", linewidth=1, zorder=1)
    ax.set_xticks(sorted({count for line in lines for count in line}))
    ax.set(xlabel="number of classes", ylabel="elpd less the best, ± 1 standard error")
    canvas.legend(ax, handles, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    labels.title(ax, "How well each number of classes predicts")
    return ax


def _checked(table: object) -> pd.DataFrame:
    if not (isinstance(table, pd.DataFrame) and len(table) and {"elpd", "dse"} <= set(table)):
        raise TypeError("table must be the result of br.compare(fits), with its elpd and dse.")
    return table.sort_values("elpd", ascending=False, kind="stable")


def _gaps(table: pd.DataFrame) -> pd.Series:
    return table["elpd"].astype(float) - table["elpd"].max()


def _lines(fits: Mapping[str, Fit]) -> list[dict[int, str]]:
    """Names by their number of classes, in sets that differ in nothing else but ``weight``."""
    lines: list[tuple[Any, dict[int, str]]] = []
    for name, fit in fits.items():
        family, count = replace(fit.family, classes=1, weight=None), fit.family.classes
        line = next((x for kind, x in lines if kind == family and count not in x), None)
        if line is None:
            lines.append((family, line := {}))
        line[count] = name
    return [line for _, line in lines]


def _name_of_line(line: dict[int, str]) -> str:
    return " / ".join(dict.fromkeys(_COUNT_OF_CLASSES.sub("", str(line[x])) for x in sorted(line)))
