"""Dansie (1988), in the thesis's parameters."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import digamma, softmax

import bayesrank as br
from validation.reproduction.figures import Analysis, Figure, Parameters

type Conversion = Callable[[Parameters], np.ndarray]

ONE, TWO, THREE, FOUR = "car 1", "car 2", "car 3", "car 4"


def against_last(*items: int) -> Conversion:
    """Some utilities less the last item's, and the associations."""

    def convert(p: Parameters) -> np.ndarray:
        utility, association = np.asarray(p["utility"]), np.asarray(p["association"])
        gaps = utility[..., list(items)] - utility[..., -1:]
        return np.concatenate([gaps, association.reshape(*gaps.shape[:-1], -1)], axis=-1)

    return convert


def last_pair_at_zero(p: Parameters) -> np.ndarray:
    """From associations that average zero, to those with none for the last pair."""
    association, last = (
        np.asarray(p["association"])[..., :-1],
        np.asarray(p["association"])[..., -1:],
    )
    rescaled = {
        "utility": p["utility"] / np.sqrt(1 - last),
        "association": (association - last) / (1 - last),
    }
    return against_last(0, 1)(rescaled)


def worth(item: int) -> Conversion:
    def convert(p: Parameters) -> np.ndarray:
        return np.stack([softmax(p["utility"], axis=-1)[..., item], p["association"][..., 0]], -1)

    return convert


def logistic(p: Parameters) -> np.ndarray:
    gap = p["utility"][..., 1] - p["utility"][..., 2]
    return np.stack([np.exp(gap - digamma(p["nu"]) + digamma(1)), p["nu"]], axis=-1)


@dataclass(frozen=True)
class Example:
    data: str
    family: Any
    convert: Conversion
    printed: dict[str, float]
    chi2: float | None = None


CARS3 = {"equal": [(ONE, THREE)]}
COUNCIL = {"equal": [("a", "b")]}
CARS4 = {"equal": [(TWO, THREE, FOUR)]}
EXAMPLES = {
    "cars3 normal": Example(
        "cars3",
        br.ThurstoneModel(correlated=True),
        last_pair_at_zero,
        {"μ₁": -0.061, "μ₂": 0.109, "V₁₂": 0.191, "V₁₃": -0.033},
    ),
    "cars3 reduced": Example(
        "cars3",
        br.ThurstoneModel(correlated=[(ONE, TWO)], **CARS3),
        against_last(1),
        {"μ₂": 0.143, "V₁₂": 0.207},
        1.25,
    ),
    "cars3 logistic": Example(
        "cars3", br.BivariateLogisticModel(**CARS3), logistic, {"u₂": 1.543, "nu": 0.851}, 3.67
    ),
    "cars3 nested": Example(
        "cars3", br.NestedLogitModel(**CARS3), against_last(1), {"v₂": 0.161, "p₁₂": 0.116}, 1.13
    ),
    "cars3 cross-nested": Example(
        "cars3",
        br.CrossNestedLogitModel(pairs=[(ONE, TWO)], **CARS3),
        against_last(1),
        {"v₂": 0.147, "p₁₂": 0.163},
        1.35,
    ),
    "cars3 morgenstern": Example(
        "cars3",
        br.MorgensternModel(pairs=[(ONE, TWO)], **CARS3),
        worth(1),
        {"worth": 0.370, "θ₁₂": 0.541},
        1.15,
    ),
    "council normal": Example(
        "council",
        br.ThurstoneModel(correlated=True),
        last_pair_at_zero,
        {"μ₁": 0.315, "μ₂": 0.299, "V₁₂": -0.043, "V₁₃": -0.355},
    ),
    "council reduced": Example(
        "council",
        br.ThurstoneModel(correlated=[("a", "c")], **COUNCIL),
        against_last(0),
        {"μ": 0.303, "V₁₃": -0.325},
        0.80,
    ),
    "council cross-nested": Example(
        "council",
        br.CrossNestedLogitModel(pairs=[("a", "c")], negative=True, **COUNCIL),
        against_last(0),
        {"μ": 0.318, "p₁₃": -0.209},
        2.78,
    ),
    "council morgenstern": Example(
        "council",
        br.MorgensternModel(pairs=[("a", "c")], **COUNCIL),
        worth(0),
        {"worth": 0.368, "θ₁₃": -0.712},
        2.02,
    ),
    "cars4 reduced": Example(
        "cars4",
        br.ThurstoneModel(correlated=[(ONE, TWO)], **CARS4),
        against_last(0),
        {"μ₁": 0.186, "V₁₂": -0.206},
        15.04,
    ),
    "cars4 morgenstern": Example(
        "cars4",
        br.MorgensternModel(pairs=[(ONE, TWO)], **CARS4),
        worth(0),
        {"worth": 0.289, "θ₁₂": -0.595},
    ),
}
_JUST_OFF = "The print is just off the maximum."


def figures() -> Iterator[Figure]:
    for name, example in EXAMPLES.items():
        analysis = Analysis(
            name.replace(" ", ", ", 1), example.family, br.datasets.load(example.data)
        )
        yield from analysis.parameters(example.convert, example.printed, 3, _JUST_OFF)
        if example.chi2:
            yield analysis.statistic("chi2", example.chi2, 2, _JUST_OFF)
    luce = Analysis("council, Plackett–Luce", br.PlackettLuceModel(), br.datasets.load("council"))
    yield luce.statistic("chi2", 11.91, 2, _JUST_OFF)
