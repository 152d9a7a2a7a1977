"""Recompute the published figures, and rewrite the tables of docs/reproduced.md."""

import logging
import sys
from collections.abc import Iterable, Mapping

from validation.pages import DOCS
from validation.reproduction import alvo_xu, biernacki_jacques, dansie, fligner_verducci, nikolov
from validation.reproduction.figures import Figure

PAGE = DOCS / "reproduced.md"
SOURCES = {
    "Nikolov (2020)": nikolov,
    "Fligner and Verducci (1986)": fligner_verducci,
    "Biernacki and Jacques (2013)": biernacki_jacques,
    "Alvo and Xu (2017)": alvo_xu,
    "Dansie (1988)": dansie,
}
UNEXPLAINED = "**Differs, and nothing explains it.**"
_MARK = "<!-- generated from here on -->\n"
_HEADER = "| example | figure | printed | ours | 95% interval | remark |\n" + "| --- " * 6 + "|"


def main() -> int:
    """The status is 1 if a figure differs from the print with no remark to say why."""
    logging.getLogger("pymc").setLevel(logging.ERROR)
    found = {}
    for source, module in SOURCES.items():
        print(source, file=sys.stderr, flush=True)
        found[source] = list(module.figures())
    text = PAGE.read_text("utf-8").partition(_MARK)[0] + _MARK + sections(found)
    PAGE.write_text(text, "utf-8")
    return int(UNEXPLAINED in text)


def sections(found: Mapping[str, list[Figure]]) -> str:
    agreements = [figure.agrees for figures in found.values() for figure in figures]
    statistics = f"Of {len(agreements)} figures, {sum(agreements)} come out as printed."
    tables = (f"## {source}\n\n{table(figures)}" for source, figures in found.items())
    return "\n" + "\n\n".join([statistics, *tables]) + "\n"


def table(figures: Iterable[Figure]) -> str:
    lines, example = [_HEADER], None
    for figure in figures:
        cells = [
            "" if figure.example == example else figure.example,
            figure.quantity,
            _number(figure.printed, figure.digits),
            _number(figure.estimate, figure.digits),
            " to ".join(_number(x, figure.digits) for x in figure.interval or ()),
            "" if figure.agrees else figure.remark or UNEXPLAINED,
        ]
        lines.append(f"| {' | '.join(cells)} |")
        example = figure.example
    return "\n".join(lines)


def _number(value: float, digits: int) -> str:
    return f"{value:z.{digits}f}".replace("-", "−").replace("inf", "∞")


if __name__ == "__main__":
    sys.exit(main())
