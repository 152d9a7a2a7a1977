"""Biernacki and Jacques (2013), Table 4. Its Rugby data are not public."""

from collections.abc import Iterator

import numpy as np

import bayesrank as br
from bayesrank.datasets._download import obtain
from bayesrank.datasets._public import PUBLIC
from validation.reproduction.figures import Analysis, Figure

# ISR's p and log likelihood, then Mallows' theta and log likelihood.
_PRINTED = {
    "Football": (0.834, -88.53, 1.106, -89.17),
    "Cinema": (0.723, -111.94, 0.628, -112.12),
    "Words, last first": (0.879, -275.43, 1.431, -251.27),
    "Sports": (0.564, -1102.12, 0.083, -1102.84),
}


def figures() -> Iterator[Figure]:
    sets = (
        br.datasets.load("football"),
        br.datasets.load("cinema"),
        br.Rankings.from_ranks(6 - br.datasets.load("words").ranks),
        br.datasets.fetch("sports"),
    )
    for (name, printed), data in zip(_PRINTED.items(), sets, strict=True):
        misread = "The print reads orderings as ranks." if name == "Sports" else ""
        isr = Analysis(f"{name}, ISR", br.ISRModel(), data)
        yield from isr.parameters("p", {"p": printed[0]}, 3, misread)
        yield isr.statistic("log_likelihood", printed[1], 2, misread)
        mallows = Analysis(f"{name}, Mallows", br.MallowsModel(), data)
        remark = misread or "The print is just off the maximum."
        yield from mallows.parameters("theta", {"theta": printed[2]}, 3, remark)
        yield mallows.statistic("log_likelihood", printed[3], 2, misread)
    yield from _meath()


def _meath() -> Iterator[Figure]:
    data = whole_meath_ballots()
    mallows = Analysis("Meath, Mallows", br.MallowsModel(), data)
    yield from mallows.parameters("theta", {"theta": 0.164}, 3)
    yield mallows.statistic("log_likelihood", -60157.38, 2)
    center = np.argsort([13, 4, 1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 14]) + 1
    isr = Analysis("Meath, ISR at the printed estimate", br.ISRModel(center=center, p=0.682), data)
    yield isr.statistic("log_likelihood", -48329.76, 2, "Ours is the exact sum over all orders.")


def whole_meath_ballots() -> br.Rankings:
    """As a ranking, a ballot that names all but one is complete too; the paper leaves those out."""
    with obtain(PUBLIC["meath"].file) as path:
        data = br.read(path, unranked="unseen")
    return data.take(data.ranks.all(axis=1))
