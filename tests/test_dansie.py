"""Dansie (1988): each estimate and chi-squared, in the thesis's parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import digamma, softmax

import bayesrank as br
from tests import brute_force as brute
from tests import utilities
from tests.posteriors import QUIET, mostly_slow

ONE, TWO, THREE, FOUR = "car 1", "car 2", "car 3", "car 4"


def against_last(*items):
    """Some utilities less the last item's, and the associations."""

    def convert(p):
        utility, association = np.asarray(p["utility"]), np.asarray(p["association"])
        gaps = utility[..., list(items)] - utility[..., -1:]
        return np.concatenate([gaps, association.reshape(*gaps.shape[:-1], -1)], axis=-1)

    return convert


def last_pair_at_zero(p):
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


def worth(item):
    def convert(p):
        return np.stack([softmax(p["utility"], axis=-1)[..., item], p["association"][..., 0]], -1)

    return convert


def logistic(p):
    gap = p["utility"][..., 1] - p["utility"][..., 2]
    return np.stack([np.exp(gap - digamma(p["nu"]) + digamma(1)), p["nu"]], axis=-1)


@dataclass
class Example:
    data: str
    family: object
    convert: Callable
    estimates: list
    chi2: float | None = None


CARS3 = {"equal": [(ONE, THREE)]}
COUNCIL = {"equal": [("a", "b")]}
CARS4 = {"equal": [(TWO, THREE, FOUR)]}
EXAMPLES = {
    "cars3 normal": Example(
        "cars3",
        br.ThurstoneModel(correlated=True),
        last_pair_at_zero,
        [-0.061, 0.109, 0.192, -0.032],
    ),
    "council normal": Example(
        "council",
        br.ThurstoneModel(correlated=True),
        last_pair_at_zero,
        [0.316, 0.299, -0.042, -0.354],
    ),
    "council normal by pairs": Example(
        "council",
        br.ThurstoneModel(correlated=[("a", "b"), ("a", "c")]),
        against_last(0, 1),
        [0.316, 0.299, -0.042, -0.354],
    ),
    "cars3 reduced": Example(
        "cars3",
        br.ThurstoneModel(correlated=[(ONE, TWO)], **CARS3),
        against_last(1),
        [0.144, 0.209],
        1.24,
    ),
    "council reduced": Example(
        "council",
        br.ThurstoneModel(correlated=[("a", "c")], **COUNCIL),
        against_last(0),
        [0.303, -0.325],
        0.80,
    ),
    "cars4 reduced": Example(
        "cars4",
        br.ThurstoneModel(correlated=[(ONE, TWO)], **CARS4),
        against_last(0),
        [0.185, -0.203],
        15.03,
    ),
    "cars3 logistic": Example(
        "cars3", br.BivariateLogisticModel(**CARS3), logistic, [1.545, 0.851], 3.67
    ),
    "cars3 nested": Example(
        "cars3", br.NestedLogitModel(**CARS3), against_last(1), [0.161, 0.116], 1.13
    ),
    "cars3 cross-nested": Example(
        "cars3",
        br.CrossNestedLogitModel(pairs=[(ONE, TWO)], **CARS3),
        against_last(1),
        [0.147, 0.163],
        1.35,
    ),
    "council cross-nested": Example(
        "council",
        br.CrossNestedLogitModel(pairs=[("a", "c")], negative=True, **COUNCIL),
        against_last(0),
        [0.318, -0.209],
        2.78,
    ),
    "cars3 morgenstern": Example(
        "cars3", br.MorgensternModel(pairs=[(ONE, TWO)], **CARS3), worth(1), [0.370, 0.541], 1.15
    ),
    "council morgenstern": Example(
        "council",
        br.MorgensternModel(pairs=[("a", "c")], **COUNCIL),
        worth(0),
        [0.368, -0.711],
        2.02,
    ),
    "cars4 morgenstern": Example(
        "cars4", br.MorgensternModel(pairs=[(ONE, TWO)], **CARS4), worth(0), [0.289, -0.598], 15.93
    ),
}


@pytest.mark.parametrize("example", EXAMPLES.values(), ids=EXAMPLES)
def test_estimates(example):
    result = example.family.mle(br.datasets.load(example.data))
    np.testing.assert_allclose(example.convert(result.params), example.estimates, atol=5e-4)
    assert result.finite
    if example.chi2:
        assert result.chi2 == pytest.approx(example.chi2, abs=5e-3)


@pytest.mark.parametrize("example", mostly_slow(EXAMPLES, "council cross-nested"))
def test_posteriors_cover_the_estimates_with_clean_diagnostics(example):
    fit = example.family.fit(br.datasets.load(example.data), random_seed=1, **QUIET)
    draws = example.convert({name: x.values for name, x in fit.idata.posterior.data_vars.items()})
    lower, upper = np.quantile(draws, [0.1, 0.9], axis=(0, 1))
    assert (lower < example.estimates).all()
    assert (example.estimates < upper).all()
    assert fit.diagnose().ok
    assert fit.goodness_of_fit(1).pvalue > 0.1
    assert ("no longer a model of utilities" in repr(fit)) == getattr(
        example.family, "negative", False
    )


def test_plackett_luce_misfits_the_council_and_loo_prefers_the_correlated_normal():
    data = br.datasets.load("council")
    assert br.PlackettLuceModel().mle(data).chi2 == pytest.approx(11.88, abs=5e-3)
    families = {"luce": br.PlackettLuceModel(), "normal": br.ThurstoneModel(correlated=True)}
    fits = {name: family.fit(data, random_seed=1, **QUIET) for name, family in families.items()}
    assert list(br.compare(fits).index) == ["normal", "luce"]
    check = fits["luce"].goodness_of_fit(1)
    assert check.table["observed"].tolist() == [232, 136, 174, 151, 114, 141]
    np.testing.assert_allclose(check.table["expected"], [201, 143, 204, 149, 124, 127], atol=1)
    assert check.pvalue < 0.05


def test_the_four_cars_with_a_negative_extreme_value_association():
    """The thesis prints 0.196 for the first estimate."""
    data = br.datasets.load("cars4")
    result = br.NestedLogitModel([(ONE, TWO)], negative=True, **CARS4).mle(data)

    def loss(x):
        probs = utilities.one_pair_of_four(np.array([x[0], 0, 0, 0]), x[1])
        return -data.counts @ np.log(probs[brute.index_of(data.patterns)])

    expected = minimize(loss, [0.196, -0.141], tol=1e-3).x
    np.testing.assert_allclose(expected, [0.197, -0.141], atol=5e-4)
    np.testing.assert_allclose(against_last(0)(result.params), [0.197, -0.141], atol=5e-4)
    assert result.chi2 == pytest.approx(15.0, abs=0.05)
    assert "no longer a model of utilities" in result.notes[0]


def test_the_saturated_additive_model_of_table_3_2():
    result = br.AdditiveModel().mle(br.datasets.load("cars3"))
    np.testing.assert_allclose(result.params["effect_1"], [-0.042, 0.030, 0.012], atol=5e-4)
    np.testing.assert_allclose(result.params["effect_2"][::2], [0.023, 0.008, -0.015], atol=5e-4)
    np.testing.assert_allclose(
        result.standard_errors["effect_2"][::2] ** 2, [90e-6, 114e-6, 107e-6], atol=1e-6
    )
    assert (result.chi2, result.r2) == pytest.approx((0, 1), abs=1e-7)


@pytest.mark.filterwarnings("ignore::bayesrank.errors.ApproximationWarning")
@pytest.mark.parametrize(
    ("data", "pair", "equal", "item", "estimates", "chi2"),
    [
        ("cars3", (ONE, TWO), CARS3, 1, [0.152, 0.208], 1.30),
        ("council", ("a", "c"), COUNCIL, 0, [0.274, -0.307], 2.27),
        ("cars4", (ONE, TWO), CARS4, 0, [0.179, -0.203], 14.79),
    ],
)
def test_the_taylor_approximation(data, pair, equal, item, estimates, chi2):
    result = br.ThurstoneModel(correlated=[pair], method="taylor", **equal).mle(
        br.datasets.load(data)
    )
    np.testing.assert_allclose(against_last(item)(result.params), estimates, atol=5e-4)
    assert result.chi2 == pytest.approx(chi2, abs=5e-3)
    assert "Taylor approximation" in result.notes[0]
