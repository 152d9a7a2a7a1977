"""Fligner and Verducci (1986), Tables 2 and 3."""

from collections.abc import Iterator

import bayesrank as br
from models.words import PRINTED
from validation.reproduction.figures import Analysis, Figure

# The stages, the log likelihood, and Table 3's chances of the best choice.
_MODELS = {
    "3.3": ("kendall", -244.59, [0.837, 0.693, 0.831, 0.724]),
    "3.8": ("indicator", -274.38, [0.867, 0.622, 0.837, 0.724]),
}


def figures() -> Iterator[Figure]:
    data = br.datasets.load("words")
    mallows = Analysis("Words, Mallows", br.MallowsModel(), data)
    yield from mallows.parameters("theta", {"theta": PRINTED["mallows"][0]}, 2)
    yield mallows.statistic("log_likelihood", -251.27, 2)
    for number, (stages, log_likelihood, chances) in _MODELS.items():
        analysis = Analysis(f"Words, model {number}", br.GeneralizedMallowsModel(stages), data)
        yield from analysis.parameters("theta", _by_stage("theta", PRINTED[stages]), 2)
        yield from analysis.parameters("best_choice", _by_stage("best choice", chances), 3)
        remark = "A misprint: the paper's χ² of 13.6 follows from ours." if number == "3.3" else ""
        yield analysis.statistic("log_likelihood", log_likelihood, 2, remark)
    family = br.GeneralizedMallowsModel("indicator", pooling="equal")
    equal = Analysis("Words, model 3.8, equal", family, data)
    yield from equal.parameters(lambda x: x["theta"][..., 0], {"theta": 2.03}, 2)
    yield equal.statistic("log_likelihood", -297.67, 2)


def _by_stage(name: str, values: list[float]) -> dict[str, float]:
    return {f"{name}, stage {stage}": x for stage, x in enumerate(values, 1)}
