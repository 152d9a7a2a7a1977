"""Dansie (1988): each estimate and chi-squared, in the thesis's parameters."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import bayesrank as br
from tests import brute_force as brute
from tests import utilities
from tests.posteriors import QUIET, mostly_slow
from validation.reproduction.dansie import CARS3, CARS4, COUNCIL, ONE, TWO, against_last
from validation.reproduction.dansie import EXAMPLES as PUBLISHED

BY_PAIRS = replace(
    PUBLISHED["council normal"],
    family=br.ThurstoneModel(correlated=[("a", "b"), ("a", "c")]),
    convert=against_last(0, 1),
)
EXAMPLES = PUBLISHED | {"council normal by pairs": BY_PAIRS}
# The estimates and chi-squared, recomputed apart from this package.
RIGHT = {
    "cars3 normal": ([-0.061, 0.109, 0.192, -0.032], None),
    "council normal": ([0.316, 0.299, -0.042, -0.354], None),
    "council normal by pairs": ([0.316, 0.299, -0.042, -0.354], None),
    "cars3 reduced": ([0.144, 0.209], 1.24),
    "council reduced": ([0.303, -0.325], 0.80),
    "cars4 reduced": ([0.185, -0.203], 15.03),
    "cars3 logistic": ([1.545, 0.851], 3.67),
    "cars3 nested": ([0.161, 0.116], 1.13),
    "cars3 cross-nested": ([0.147, 0.163], 1.35),
    "council cross-nested": ([0.318, -0.209], 2.78),
    "cars3 morgenstern": ([0.370, 0.541], 1.15),
    "council morgenstern": ([0.368, -0.711], 2.02),
    "cars4 morgenstern": ([0.289, -0.598], 15.93),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_estimates(name):
    example, (estimates, chi2) = EXAMPLES[name], RIGHT[name]
    result = example.family.mle(br.datasets.load(example.data))
    np.testing.assert_allclose(example.convert(result.params), estimates, atol=5e-4)
    assert result.finite
    if chi2:
        assert result.chi2 == pytest.approx(chi2, abs=5e-3)


@pytest.mark.parametrize("name", mostly_slow(list(EXAMPLES), "council cross-nested"))
def test_posteriors_cover_the_estimates_with_clean_diagnostics(name):
    example, (estimates, _) = EXAMPLES[name], RIGHT[name]
    fit = example.family.fit(br.datasets.load(example.data), random_seed=1, **QUIET)
    draws = example.convert({name: x.values for name, x in fit.idata.posterior.data_vars.items()})
    lower, upper = np.quantile(draws, [0.1, 0.9], axis=(0, 1))
    assert (lower < estimates).all()
    assert (estimates < upper).all()
    assert fit.diagnose().ok
    assert fit.goodness_of_fit(1).pvalue > 0.1
    assert ("no longer a model of utilities" in repr(fit)) == getattr(
        example.family, "negative", False
    )


@pytest.mark.slow
def test_plackett_luce_misfits_the_council_and_loo_prefers_the_correlated_normal():
    data = br.datasets.load("council")
    assert br.PlackettLuceModel().mle(data).chi2 == pytest.approx(11.88, abs=5e-3)
    # The expected counts are those of the maximum, so the prior must not shrink.
    families = {
        "luce": br.PlackettLuceModel(utility_spread=10),
        "normal": br.ThurstoneModel(correlated=True),
    }
    fits = {name: family.fit(data, random_seed=1, **QUIET) for name, family in families.items()}
    assert list(br.compare(fits).index) == ["normal", "luce"]
    check = fits["luce"].goodness_of_fit(1)
    assert check.table["observed"].tolist() == [232, 136, 174, 151, 114, 141]
    # One table has a Monte Carlo error of 0.26, and two printed counts are 0.65 from the exact.
    more = [families["luce"].fit(data, random_seed=x, **QUIET) for x in range(12)]
    expected = np.mean([fit.goodness_of_fit(1).table["expected"] for fit in more], axis=0)
    np.testing.assert_allclose(expected, [201, 143, 204, 149, 124, 127], atol=1)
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
