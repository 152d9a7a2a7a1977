"""Run the hard cases. A whole run rewrites their table in docs/calibration.md."""

import argparse
import logging
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from validation.calibration.__main__ import PAGE
from validation.calibration.hard.cases import CASES
from validation.pages import filled, markdown

VERDICTS = ("right", "flagged", "silent and wrong")


def main(arguments: list[str] | None = None) -> int:
    """The status is 1 if any posterior is silent and wrong."""
    parser = argparse.ArgumentParser(
        prog="python -m validation.calibration.hard", description=__doc__
    )
    parser.add_argument("names", nargs="*", help="parts of 'kind: name'; by default, all")
    parser.add_argument("--seeds", type=int, default=1, help="data sets for each case")
    parser.add_argument("--processes", type=int, help="by default, one for each processor")
    options = parser.parse_args(arguments)
    runs = [
        (kind, name, seed)
        for seed in range(options.seeds)
        for kind, cases in CASES.items()
        for name in cases
        if any(part in f"{kind}: {name}" for part in options.names or [""])
    ]
    if not runs:
        parser.error(f"no such case; the kinds are {'; '.join(CASES)}")
    with ProcessPoolExecutor(options.processes) as executor:
        verdicts = list(executor.map(_run, *zip(*runs, strict=True)))
    print(text := table(Counter(zip([run[0] for run in runs], verdicts, strict=True))))
    if not options.names:
        PAGE.write_text(filled(PAGE.read_text("utf-8"), {"hard cases": text}), "utf-8")
    return int(VERDICTS[-1] in verdicts)


def table(counts: Counter) -> str:
    """From the number of runs of each kind and verdict."""
    rows = {kind: [counts[kind, verdict] for verdict in VERDICTS] for kind in CASES}
    rows["all"] = [sum(column) for column in zip(*rows.values(), strict=True)]
    lines = [(kind, sum(row), *row) for kind, row in rows.items() if sum(row)]
    return markdown([("kind", "runs", *VERDICTS), *lines])


def _run(kind: str, name: str, seed: int) -> str:
    logging.getLogger("pymc").setLevel(logging.ERROR)
    outcome = CASES[kind][name](seed)
    details = [*sorted(outcome.problems), *outcome.faults[:2]]
    print(f"{kind}: {name}, seed {seed}: {outcome.verdict} {details or ''}", flush=True)
    return outcome.verdict


if __name__ == "__main__":
    sys.exit(main())
