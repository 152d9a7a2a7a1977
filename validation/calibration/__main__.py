"""Calibrate the samplers, and rewrite their rows in docs/calibration.md."""

import argparse
import logging
import sys
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import nullcontext
from pkgutil import resolve_name

from validation.calibration.cases import CASES, CONTROL
from validation.calibration.simulation import p_value, quantiles
from validation.pages import DOCS

PAGE = DOCS / "calibration.md"
LEVEL = 0.001
_HEADER = "| case | items × judges | runs | p | least uniform | verdict |\n" + "| --- " * 6 + "|\n"


def main(arguments: list[str] | None = None) -> int:
    """The status is 1 if a sampler fails, or if the biased one passes."""
    parser = argparse.ArgumentParser(prog="python -m validation.calibration", description=__doc__)
    parser.add_argument("names", nargs="*", help="parts of the cases' names; by default, all")
    parser.add_argument("--runs", type=int, default=200, help="data sets for each case")
    parser.add_argument(
        "--executor",
        default=f"concurrent.futures:{ProcessPoolExecutor.__name__}",
        help="module:function that makes a concurrent.futures.Executor, or none",
    )
    options = parser.parse_args(arguments)
    names = [x for x in CASES if any(part in x for part in options.names or [""])]
    if not names:
        parser.error(f"no such case; choose among {'; '.join(CASES)}")
    logging.getLogger("pymc").setLevel(logging.ERROR)
    is_local = options.executor == "none"
    with nullcontext() if is_local else resolve_name(options.executor)() as executor:
        outcomes = [_calibrate(name, options.runs, executor) for name in names]
    return int(not all(outcomes))


def _calibrate(name: str, runs: int, executor: Executor | None) -> bool:
    case = CASES[name]
    table = quantiles(case, runs, executor)
    (p, worst), runs = p_value(table), len(table)
    verdict = "passes" if p > LEVEL else "**fails**"
    row = f"| {name} | {case.n_items} × {case.n_judges} | {runs} | {p:.2g} | {worst} | {verdict} |"
    print(row, flush=True)
    PAGE.write_text(with_row(PAGE.read_text("utf-8"), row), "utf-8")
    return (p > LEVEL) != (name == CONTROL)


def with_row(page: str, row: str) -> str:
    """The table ends the page, and keeps the last row of each case."""
    text, _, table = page.partition(_HEADER)
    rows = {line.split("|")[1].strip(): line for line in [*table.splitlines(), row]}
    lines = (rows.get(name, f"| {name} | | | | | not run |") for name in CASES)
    return text + _HEADER + "\n".join(lines) + "\n"


if __name__ == "__main__":
    sys.exit(main())
