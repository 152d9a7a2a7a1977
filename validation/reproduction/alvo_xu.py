"""Alvo and Xu (2017). A positive Spearman parameter goes with a bad rank."""

from collections.abc import Iterator

import bayesrank as br
from models import goldberg
from validation.reproduction.figures import Analysis, Figure

_NO_LOGARITHM = "The print uses the normalizer where its logarithm belongs."
_DIRECTIONS = {
    ("sutton", "spearman"): [0.75, -0.09, -0.66],
    ("sutton", "kendall"): [-0.49, -0.80, -0.34],
    ("song", "spearman"): [-0.10, -0.31, -0.58, 0.30, 0.69],
    ("song", "kendall"): [-0.12, -0.21, 0.22, 0.34, -0.22, 0.36, 0.41, 0.41, 0.41, 0.33],
}
_SUTTON_MAXIMA = {"spearman": [0.60, -0.07, -0.53], "kendall": [-0.60, -0.97, -0.41]}


def figures() -> Iterator[Figure]:
    for (name, score), printed in _DIRECTIONS.items():
        analysis = _at_unit_length(f"{name.title()}, {score}", score, br.datasets.load(name))
        yield from analysis.parameters("theta", _numbered(printed), 2)
    data = br.datasets.fetch("occupations")
    printed = {item: goldberg.PRINTED[item] for item in data.items}
    # The paper gives the most prestigious occupation rank 10.
    analysis = _at_unit_length("Goldberg", "spearman", data)
    yield from analysis.parameters(lambda x: -x["theta"], printed, 2)

    for score, values in _SUTTON_MAXIMA.items():
        family = br.ScoreModel(score)
        analysis = Analysis(f"Sutton, {score}, MLE", family, br.datasets.load("sutton"))
        yield from analysis.parameters("theta", _numbered(values), 2, _NO_LOGARITHM)
    data = br.datasets.fetch("gaming")
    printed = dict(zip(data.items, [0.96, -0.64, 0.40, 1.14, 0.20, -2.06], strict=True))
    analysis = Analysis("Games, difference, MLE", br.ScoreModel(by="hours", cut=2), data)
    yield from analysis.parameters("difference", printed, 2, _NO_LOGARITHM)


def _at_unit_length(example: str, score: str, data: br.Rankings) -> Analysis:
    """The paper's penalty at c = 1. With the length fixed, the normalizer hardly matters."""
    return Analysis(f"{example}, c = 1", br.ScoreModel(score, normalizer="vmf", length=1), data)


def _numbered(values: list[float]) -> dict[str, float]:
    return {f"theta {at}": x for at, x in enumerate(values, 1)}
