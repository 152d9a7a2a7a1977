"""The workloads on which bayesrank meets its peers, and the peers' tuned settings."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

import bayesrank as br
from validation.benchmarks.speed import simulated
from validation.benchmarks.speed.peers import PLMIX, BayesMallows, Peer, PlainPyMC, Walk


@dataclass(frozen=True)
class Workload:
    title: str
    data: Callable[[], br.Rankings]
    family: Callable[[], Any]
    peer: Peer
    least_ratio: float | None
    """None where the target is to converge within a minute."""
    has_exact_posterior: bool = False
    options: dict[str, int] = field(default_factory=dict)


def fetched(name: str) -> Callable[[], br.Rankings]:
    return partial(br.datasets.fetch, name)


def mallows(distance: str, classes: int = 1) -> Callable[[], Any]:
    # Other programs cannot take the present default priors.
    return lambda: br.MallowsModel(distance, classes=classes, default_priors=1)


def luce(classes: int = 1) -> Callable[[], Any]:
    return lambda: br.PlackettLuceModel(classes=classes, default_priors=1)


def potato_top_five() -> br.Rankings:
    data = br.datasets.fetch("potato")
    return br.Rankings.from_ranks(np.minimum(data.ranks, 6), items=data.items)


WORKLOADS = {
    "potato-footrule": Workload(
        "potato (12 × 20), footrule",
        fetched("potato"),
        mallows("footrule"),
        BayesMallows(400_000, "swap", leap_size=2, thinning=50, theta=Walk(0.5, sd=0.16, every=10)),
        least_ratio=10,
        has_exact_posterior=True,
    ),
    "potato-kendall": Workload(
        "potato, Kendall",
        fetched("potato"),
        mallows("kendall"),
        BayesMallows(200_000, "swap", leap_size=1, thinning=50, theta=Walk(0.8, sd=0.18, every=10)),
        least_ratio=30,
        has_exact_posterior=True,
    ),
    "apa-kendall": Workload(
        "APA complete (5,738 × 5), Kendall",
        fetched("apa"),
        mallows("kendall"),
        BayesMallows(80_000, "swap", leap_size=1, thinning=4, theta=Walk(0.07, sd=0.22, every=2)),
        least_ratio=3,
        has_exact_posterior=True,
    ),
    "simulated-kendall": Workload(
        "simulated 5,000 × 10, Kendall",
        partial(simulated.kendall, 5000, 10, 0.3),
        mallows("kendall"),
        BayesMallows(
            1500, "ls", leap_size=3, thinning=1, theta=Walk(0.3, sd=0.024, every=1), burn_in=0.15
        ),
        least_ratio=50,
        has_exact_posterior=True,
    ),
    "simulated-footrule": Workload(
        "simulated 5,000 × 10, footrule",
        partial(simulated.footrule, 5000, 10, 0.2),
        mallows("footrule"),
        BayesMallows(
            3000, "swap", leap_size=3, thinning=1, theta=Walk(0.2, sd=0.024, every=1), burn_in=0.07
        ),
        least_ratio=50,
        has_exact_posterior=True,
    ),
    "dublin-kendall": Workload(
        "Dublin West (29,988 × 9, top-k), Kendall",
        fetched("dublin_west"),
        mallows("kendall"),
        BayesMallows(
            150, "ls", leap_size=3, thinning=1, theta=Walk(0.25, sd=0.015, every=1), burn_in=0.5
        ),
        least_ratio=1000,
        has_exact_posterior=True,
    ),
    "apa-kendall-classes": Workload(
        "APA complete, three Kendall classes",
        fetched("apa"),
        mallows("kendall", classes=3),
        BayesMallows(
            1600, "ls", leap_size=1, thinning=10, theta=Walk(0.4, sd=0.1, every=1), burn_in=0.3
        ),
        least_ratio=20,
    ),
    "dublin-luce": Workload(
        "Dublin West, Plackett–Luce",
        fetched("dublin_west"),
        luce(),
        PLMIX(40, burn_in=0.2),
        least_ratio=1000,
    ),
    "apa-luce-classes": Workload(
        "APA, all ballots (15,449 × 5), three Plackett–Luce classes",
        fetched("apa_all"),
        luce(classes=3),
        PLMIX(80, burn_in=0.3),
        least_ratio=1000,
    ),
    "simulated-luce": Workload(
        "simulated 5,000 × 10, Plackett–Luce, 4,000 draws a chain",
        partial(simulated.luce, 5000, 10),
        luce(),
        PlainPyMC(draws=4000),
        least_ratio=10,
        options={"draws": 4000},
    ),
    "potato-top-five": Workload(
        "potato cut to each judge's top five, footrule",
        potato_top_five,
        mallows("footrule"),
        BayesMallows(400_000, "ls", leap_size=5, thinning=100, theta=Walk(0.5, sd=0.2, every=10)),
        least_ratio=None,
    ),
    "200-items": Workload(
        "simulated 100 × 200, Kendall, `theta` 0.05",
        partial(simulated.kendall, 100, 200, 0.05),
        mallows("kendall"),
        BayesMallows(
            500, "ls", leap_size=40, thinning=10, theta=Walk(0.05, sd=0.03, every=10), burn_in=0.5
        ),
        least_ratio=None,
    ),
}

TINY = {
    "tiny": Workload(
        "simulated 200 × 4, Kendall",
        partial(simulated.kendall, 200, 4, 0.5),
        mallows("kendall"),
        BayesMallows(2000, "ls", leap_size=1, thinning=2, theta=Walk(0.5, sd=0.5, every=1)),
        least_ratio=1,
        has_exact_posterior=True,
        options={"draws": 300, "tune": 100, "chains": 2, "cores": 1},
    )
}
