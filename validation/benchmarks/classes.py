"""Mallows classes on the APA ballots, antimodes allowed: do five seeds agree, and how soon?

Name some cases, as in ``lee:3``, to run only those.
"""

import sys
import warnings
from functools import partial

import numpy as np

import bayesrank as br
from bayesrank.cli.models import MALLOWS
from validation.benchmarks.clock import timed

SEEDS = range(1, 6)


def report(distance: str, classes: int) -> None:
    data, family = (
        br.datasets.fetch("apa"),
        br.MallowsModel(distance, antimode=True, classes=classes),
    )
    with warnings.catch_warnings(action="ignore", category=br.BayesrankWarning):
        runs = [timed(partial(family.fit, data, random_seed=x, progressbar=False)) for x in SEEDS]
        scores = [br.loo(fit).elpd for fit, _ in runs]
    clean = sum(fit.diagnose().ok for fit, _ in runs)
    print(
        f"| {distance} | {classes} | {max(seconds.wall for _, seconds in runs):.0f} "
        f"| {np.mean(scores):,.1f} | {np.ptp(scores):.2f} | {clean} of {len(runs)} |",
        flush=True,
    )


if __name__ == "__main__":
    print("| distance | classes | slowest fit, s | LOO | its range over seeds | clean diagnoses |")
    print("| --- " * 6 + "|")
    for case in sys.argv[1:] or [f"{name}:{count}" for name in MALLOWS for count in (2, 3)]:
        report(case.split(":")[0], int(case.split(":")[1]))
