"""Users' names as labels that fit, and that Matplotlib does not interpret."""

from collections import Counter
from collections.abc import Iterable, Sequence

import matplotlib
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties

from bayesrank.rows.safe_text import printable

_LONGEST = 40
_CHARACTER_WIDTH = 0.6


def shortened(names: Iterable[object], longest: int = _LONGEST) -> list[str]:
    """Long names lose their middle, as survey items often differ only at the end. Any that then
    look alike are numbered by their position."""
    head, tail = longest // 2, longest - longest // 2 - 1
    cut = [x if len(x) <= longest else f"{x[:head]}…{x[-tail:]}" for x in map(printable, names)]
    uses = Counter(cut)
    return [f"{name} #{at}" if uses[name] > 1 else name for at, name in enumerate(cut, 1)]


def plain(text: str) -> str:
    """Escaped in the string itself, since ticks that are made anew forget ``parse_math``."""
    text = printable(text)
    return text.replace("$", r"\$") if matplotlib.rcParams["text.parse_math"] else text


def text_width(names: Iterable[str], size: float) -> float:
    """Roughly the points that the longest name takes."""
    return _CHARACTER_WIDTH * size * max(map(len, names))


def points(ax: Axes) -> tuple[float, float]:
    """The width and height of the Axes, before any layout."""
    return ax.bbox.width * 72 / ax.figure.dpi, ax.bbox.height * 72 / ax.figure.dpi


def fitting_size(room: float) -> float:
    """The style's size of tick labels, or less where each has only so many points."""
    usual = FontProperties(size=matplotlib.rcParams["ytick.labelsize"]).get_size_in_points()
    return max(1.0, min(usual, 0.9 * room))


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """Row ``i`` is at ``y = i``, with the first at the top."""
    size = fitting_size(points(ax)[1] / len(names))
    ax.set_yticks(range(len(names)), map(plain, names), fontsize=size, usetex=False)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", which="both", length=0)


def title(ax: Axes, text: str, *remarks: str) -> None:
    """Remarks go on a second line."""
    lines = [text, "; ".join(filter(None, remarks))]
    ax.set_title("\n".join(map(plain, filter(None, lines))), fontsize="medium", usetex=False)
