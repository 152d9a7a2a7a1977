"""Default fits to real elections, each beside Plackett–Luce on the same data.

Name some workloads to run only those. The data come from ``BAYESRANK_DATA``.
"""

import os
import subprocess
import sys
import warnings
from pathlib import Path

import bayesrank as br
from validation.benchmarks.clock import timed

WORKLOADS = {
    "dublin-normal": ("dublin_west", br.ThurstoneModel()),
    "apa-correlated": ("apa", br.ThurstoneModel(correlated=True)),
    "meath-kendall": ("meath", br.MallowsModel()),
    "meath-isr": ("meath", br.ISRModel()),
    "dublin-classes": ("dublin_west", br.PlackettLuceModel(classes=4)),
}
OPTIONS = {"random_seed": 1, "progressbar": False}


def load(source: str) -> br.Rankings:
    if source != "meath":
        return br.datasets.fetch(source)
    # Only the file tells the ballots that rank all 14 from those that rank 13.
    path = Path(os.environ["BAYESRANK_DATA"]) / "preflib" / "00001-00000003.soi"
    data = br.read(path, unranked="unseen")
    return br.Rankings.from_ranks(data.ranks[data.ranks.all(axis=1)], items=data.items)


def report_fit(name: str) -> None:
    source, family = WORKLOADS[name]
    data, baseline = load(source), br.PlackettLuceModel()
    few = br.Rankings.from_ranks(data.ranks[:: data.n_judges // 30], items=data.items)
    with warnings.catch_warnings(action="ignore"):  # Fill the caches of compiled code.
        for each in (family, baseline):
            each.fit(few, draws=10, tune=10, chains=1, **OPTIONS)
    luce, luce_seconds = timed(lambda: baseline.fit(data, **OPTIONS))
    fit, seconds = timed(lambda: family.fit(data, **OPTIONS))
    score, loo_seconds = timed(lambda: br.loo(fit, progressbar=False))
    ess = fit.summary()[["ess_bulk", "ess_tail"]].min(axis=None)
    print(
        f"| {source}, `{family!r}` | {seconds.wall:.0f} | {seconds.wall / luce_seconds.wall:.1f} "
        f"| {ess:,.0f} "
        f"| {loo_seconds.wall:.0f} | {score.elpd - br.loo(luce, progressbar=False).elpd:+,.0f} "
        f"| {'clean' if fit.diagnose().ok else 'PROBLEMS'} |",
        flush=True,
    )


def report_command() -> None:
    command = [Path(sys.executable).with_name("bayesrank"), "compare", "dublin_west", "--seed", "1"]
    for _ in range(2):
        _, seconds = timed(lambda: subprocess.run(command, check=True, capture_output=True))
    print(f"\n`bayesrank compare dublin_west`, on its second run: {seconds.wall:.0f} s")


if __name__ == "__main__":
    names = sys.argv[1:] or [*WORKLOADS, "command"]
    print("| workload | fit, s | × Plackett–Luce | least ESS | LOO, s | elpd over it | diagnosis |")
    print("| --- " * 7 + "|")
    for name in names:
        report_command() if name == "command" else report_fit(name)
