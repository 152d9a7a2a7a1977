"""The figure of cost against judges and items, with a line for each family."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from validation.benchmarks.speed.growth import FAMILIES, FEW_JUDGES
from validation.benchmarks.speed.jobs import Results

_COLORS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#333333")
_PANELS = {
    "repeating": ("Repeating rows (3 or 4 items)", "judges"),
    "distinct": ("Distinct rows (8 or 10 items)", "judges"),
    "items": (f"{FEW_JUDGES} judges", "items"),
}


def draw(results: Results, path: Path) -> None:
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    axes = figure.subplots(1, len(_PANELS), sharey=True)
    plain, lines = FuncFormatter(lambda x, _: f"{x:,g}"), {}
    for ax, (series, (title, unit)) in zip(axes, _PANELS.items(), strict=True):
        for number, (name, family) in enumerate(FAMILIES.items()):
            if points := results.get(f"growth/{name}", {}).get(series):
                lap, color = divmod(number, len(_COLORS))
                sizes, seconds, _ = zip(*points, strict=True)
                style = ("o-", "s--")[lap]
                (lines[family.title],) = ax.plot(sizes, seconds, style, c=_COLORS[color], ms=4)
        ax.set(title=title, xlabel=unit, xscale="log", yscale="log")
        if unit == "items":
            ax.set_xticks([4, 8, 16, 32, 64])
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter(plain)
            axis.set_minor_formatter(NullFormatter())
        ax.grid(color="0.9")
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].set_ylabel("CPU seconds of fit and LOO")
    figure.legend(lines.values(), lines.keys(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=100)
