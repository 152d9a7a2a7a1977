"""Spreads that are learnt: their coordinates, their posteriors, and how cleanly they sample."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from scipy.special import log_expit, softmax

import bayesrank as br
from bayesrank.inference.maxima.differences import differences
from bayesrank.terms.information import closeness
from bayesrank.terms.spreads import (
    add_normal,
    add_spread,
    add_zero_sum_normal,
    add_zero_sum_slopes,
)
from tests import brute_force as brute
from tests.posteriors import QUIET, assert_mean, mostly_slow
from tests.references import SPREADS, log_spread_weights, scattered_plane

INFORMATION = np.array([0, 3, 5000, 80.0])
TERMS = np.random.default_rng(0).normal(size=(20, 3)) @ np.triu(np.ones((3, 3)))
PRIORS = {
    "normal": lambda: add_normal("x", add_spread("s", 2, INFORMATION, 3), INFORMATION, 3, shape=4),
    "zero sum": lambda: add_zero_sum_normal("x", add_spread("s", 2, 9), INFORMATION, shape=4),
    "slopes": lambda: add_zero_sum_slopes("x", add_spread("s", 1, 9, dims="t"), INFORMATION, TERMS),
}


@pytest.mark.parametrize("name", PRIORS)
def test_the_coordinates_can_be_undone_and_have_the_right_volume(name):
    with pm.Model(coords={"t": range(3)}) as model:
        PRIORS[name]()
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        shapes = [x.shape for x in model.initial_point().values()]
        natural = model.replace_rvs_by_values(model.free_RVs)
        again = [
            model.rvs_to_transforms[rv].forward(x, *model.replace_rvs_by_values(rv.owner.inputs))
            for rv, x in zip(model.free_RVs, natural, strict=True)
        ]
        volume = model.logp() - model.logp(jacobian=False)
        function = pytensor.function(model.value_vars, [*natural, *again, volume])

    def at(flat):
        parts = np.split(flat, [int(np.prod(shapes[0]))])
        return function(*(x.reshape(shape) for x, shape in zip(parts, shapes, strict=True)))

    rng = np.random.default_rng(1)
    for shift in (-0.1, 0.5, 3):
        flat = rng.normal(size=sum(int(np.prod(shape)) for shape in shapes))
        flat[: int(np.prod(shapes[0]))] = shift + flat[: int(np.prod(shapes[0]))] / 20
        np.testing.assert_allclose(np.append(*at(flat)[2:4]), flat, atol=1e-8)
        [slopes] = differences(lambda x: [np.append(*at(x)[:2])], flat)
        assert at(flat)[-1] == pytest.approx(np.linalg.slogdet(slopes @ slopes.T)[1] / 2, abs=1e-4)


# Wins of the row's item over the column's.
CONTESTS = {
    "few": [[0, 2, 3], [1, 0, 1], [0, 2, 0]],
    "nearly equal": [[0, 1010, 990], [990, 0, 1000], [1010, 1000, 0]],
    "one always loses": [[0, 30, 50], [20, 0, 50], [0, 0, 0]],
    "unanimous": [[0, 5, 5], [0, 0, 5], [0, 0, 0]],
}


def assert_quantiles(chains, values, weights):
    order = np.argsort(values)
    for share in (0.05, 0.5, 0.95):
        cut = np.interp(share, weights[order].cumsum() - weights[order] / 2, values[order])
        assert_mean(chains < cut, share, np.sqrt(share * (1 - share)))


@pytest.mark.parametrize("wins", mostly_slow(CONTESTS, "nearly equal"))
def test_the_spread_and_the_utilities_equal_quadrature(wins):
    wins, (utilities, log_prior) = np.array(wins), scattered_plane(2, 500, 360, 1e-5, 300)
    gaps = utilities[:, :, None] - utilities[:, None]
    weights = softmax(log_prior + (wins * log_expit(gaps)).sum(axis=(1, 2)))
    pairs = np.argwhere(wins).tolist()
    data = br.Rankings.from_orderings(pairs, range(3), wins[wins > 0], unranked="unseen")
    posterior = br.PlackettLuceModel().fit(data, random_seed=1, **QUIET).idata.posterior
    for item in range(3):
        assert_quantiles(posterior["utility"][..., item], utilities[:, item], weights)
    squares, by_length = (utilities[:500] ** 2).sum(axis=1), weights.reshape(-1, 500).sum(axis=0)
    logs = log_spread_weights(2) - 2 * np.log(SPREADS) - squares[:, None] / SPREADS**2 / 2
    assert_quantiles(posterior["utility_spread"], SPREADS, by_length @ softmax(logs, axis=1))


def luce_judges(utility, count, seed=0):
    values = np.random.default_rng(seed).gumbel(utility, size=(count, len(utility)))
    return br.Rankings.from_ranks(np.argsort(np.argsort(-values)) + 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "family",
    [
        br.PlackettLuceModel(),
        br.PlackettLuceModel(equal=[("1", "2")]),
        br.ThurstoneModel(),
        br.NestedLogitModel(),
        br.CrossNestedLogitModel(),
        br.MorgensternModel(),
        br.PlackettHierarchyModel(),
        br.ScoreModel(),
    ],
    ids=repr,
)
def test_few_judges_equal_items_and_large_elections_all_sample_cleanly(family):
    for utility, count in (([1, 0, -1], 4), ([0, 0, 0], 5000), ([1, 0, -1], 50_000)):
        assert family.fit(luce_judges(utility, count), random_seed=1, **QUIET).diagnose().ok


def covered(fit, name, truth):
    low, high = fit.idata.posterior[name].quantile([0.025, 0.975], ("chain", "draw")).values
    return np.mean((low < truth) & (truth < high))


@pytest.mark.slow
def test_the_spreads_yield_to_judges_who_hardly_differ():
    utility = 2.0 * (np.arange(30) - 14.5)
    data, family = luce_judges(utility, 5), br.PlackettLuceModel()
    assert covered(family.fit(data, random_seed=1, **QUIET), "utility", utility) > 0.8
    first = replace(family, default_priors=1).fit(data, random_seed=1, **QUIET)
    assert covered(first, "utility", utility) < 0.5


@pytest.mark.slow
def test_effects_that_are_absent_are_shrunk_and_a_large_one_is_not():
    rng = np.random.default_rng(0)
    terms, effect = rng.normal(size=(40, 3)), np.outer(np.linspace(-3, 3, 12), [1, 0, 0])
    ranks = np.argsort(np.argsort(-rng.gumbel(terms @ effect.T))) + 1
    data = br.Rankings.from_ranks(ranks).with_covariates(pd.DataFrame(terms, columns=list("xyz")))
    fit = br.PlackettLuceModel(covariates="x + y + z").fit(data, random_seed=1, **QUIET)
    means = fit.idata.posterior["effect"].mean(("chain", "draw")).values
    # With no shrinking, their standard errors would be over 0.2.
    assert means[:, 1:].std() < 0.1
    assert np.polyfit(effect[:, 0], means[:, 0], 1)[0] == pytest.approx(1, abs=0.2)


@pytest.mark.slow
def test_the_spread_is_kept_with_the_draws_but_is_no_part_of_the_maximum():
    data = br.datasets.load("words")
    first = br.PlackettLuceModel(equal=[("play", "dream")], default_priors=1)
    for options in ({}, {"utility_spread": 0.1}, {"utility_spread": pm.HalfNormal.dist(0.1)}):
        found = replace(first, default_priors=2, **options).mle(data)
        np.testing.assert_equal(found.params, first.mle(data).params)
    fit = br.PlackettLuceModel().fit(data, random_seed=1, **QUIET)
    assert list(fit.summary().index) == [f"utility[{item}]" for item in data.items]
    assert list(fit.summary(var_names="utility_spread").index) == ["utility_spread"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"utility_spread": 0}, "one positive number"),
        ({"utility_spread": 1, "utility": pm.Normal.dist()}, "not both"),
        ({"utility_spread": 1, "item_covariates": pd.DataFrame({"x": [1]})}, "utility_spread out"),
    ],
)
def test_a_mistaken_spread_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        br.PlackettLuceModel(**options)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (brute.all_rankings(4), 1),
        (brute.top_k(brute.all_rankings(4), 1), 1),
        ([[2, 1, 4, 3], [2, 1, 3, 3], [1, 0, 2, 0], [2, 1, 2, 2]], 0),
        ([[1, 1, 1], [0, 0, 0]], 0),
    ],
)
def test_closeness_runs_from_unanimous_judges_to_random_ones(rows, expected):
    data = br.Rankings.from_ranks(rows, unranked="unseen")
    assert closeness(data) == pytest.approx(expected, rel=0.2)
