"""Each kind of covariate against quadrature, with the priors written out as the docs give them."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy.linalg import null_space
from scipy.special import log_expit, log_ndtr, softmax

import bayesrank as br
from tests import brute_force as brute
from tests.posteriors import QUIET, STANDARD_ERRORS, assert_mean, midpoints, mostly_slow

# An orthonormal basis of the vectors that sum to zero, in which ZeroSumNormal is independent.
PLANE = np.array([[1, -1, 0], [1, 1, -2]]) / np.sqrt([[2], [6]])
ROOT_2 = np.sqrt(2)
LINKS = {
    "luce": (br.PlackettLuceModel, log_expit),
    "thurstone": (br.ThurstoneModel, lambda gap: log_ndtr(gap / ROOT_2)),
}


def fitted(family, data):
    fit = family.fit(data, random_seed=1, **QUIET)
    assert not fit.idata.sample_stats["diverging"].any()
    return fit.idata.posterior


def assert_moments(chains, values, log_density):
    weights = softmax(log_density).ravel()
    values = np.broadcast_to(values, log_density.shape).ravel()
    for power in (1, 2):
        mean = weights @ values**power
        assert_mean(chains**power, mean, np.sqrt(weights @ (values**power - mean) ** 2))


def luce_of_three(row, utilities):
    worths, total = np.exp(utilities), 0.0
    for ranks in brute.all_rankings(3)[brute.agreement(row)[0]]:
        a, b, c = (worths[..., item] for item in np.argsort(ranks))
        total += a / (a + b + c) * b / (b + c)
    return np.log(total)


@pytest.mark.slow
def test_effects_with_counts_ties_and_unseen_items():
    rows = np.array([[1, 2, 3], [1, 2, 2], [2, 1, 0], [1, 1, 3], [3, 2, 1], [0, 2, 1]])
    counts, ages = np.array([4, 1, 2, 1, 3, 1]), np.array([20.0, 25, 40, 30, 55, 20])
    data = br.Rankings.from_ranks(rows, counts=counts, unranked="unseen")
    every_age = np.repeat(ages, counts)
    posterior = fitted(
        br.PlackettLuceModel(covariates="age"), data.with_covariates({"age": every_age})
    )

    grid = np.stack(np.meshgrid(*[midpoints(-7, 7, 36)] * 2, *[midpoints(-5, 5, 30)] * 2), axis=-1)
    utility, slope = grid[..., :2] @ PLANE, grid[..., 2:] @ PLANE
    effect = slope / every_age.std()
    log_density = -((utility / (1 + np.log(3))) ** 2 + slope**2).sum(axis=-1) / 2
    for row, count, age in zip(rows, counts, ages, strict=True):
        log_density += count * luce_of_three(row, utility + effect * (age - every_age.mean()))
    intercept = utility - effect * every_age.mean()
    for item in range(3):
        assert_moments(posterior["utility"][..., item], utility[..., item], log_density)
        assert_moments(posterior["effect"][..., item, 0], effect[..., item], log_density)
        assert_moments(posterior["intercept"][..., item], intercept[..., item], log_density)


INCOME = 1e4 * np.array([2, 3, 3, 4, 5, 5, 6, 7, 8, 9, 9, 12.0])
FIRST_WINS = np.array([0, 0, 1, 0, 0, 1, 1, 0, 1, 1, 1, 1])
PAIRS = br.Rankings.from_ranks(np.column_stack([2 - FIRST_WINS, 1 + FIRST_WINS]))
CASES = {
    "default": ("thurstone", None, 1 / INCOME.std()),
    "own prior": ("thurstone", pm.Normal.dist(0, 1e-5), 1e-5),
    "own zero-sum prior": ("luce", pm.ZeroSumNormal.dist(2e-5, shape=2), 2e-5),
}


@pytest.mark.parametrize("case", mostly_slow(CASES, "default"))
def test_an_effect_in_large_units(case):
    (kind, link), prior, sigma = LINKS[case[0]], *case[1:]
    posterior = fitted(
        kind(covariates="income", effect=prior), PAIRS.with_covariates({"income": INCOME})
    )
    level, slope = np.meshgrid(midpoints(-7, 7, 200), midpoints(-6, 6, 200))
    gaps = ROOT_2 * (level[..., None] + sigma * slope[..., None] * (INCOME - INCOME.mean()))
    log_density = link((2 * FIRST_WINS - 1) * gaps).sum(axis=-1)
    log_density -= ((level / (1 + np.log(2))) ** 2 + slope**2) / 2
    assert_moments(posterior["utility"][..., 0], level / ROOT_2, log_density)
    assert_moments(posterior["effect"][..., 0, 0] / sigma, slope / ROOT_2, log_density)


@pytest.mark.slow
def test_a_covariate_of_judge_and_item():
    own = np.array([[0, 0, 1, 0, 1, 1, 0, 0, 1, 1, 0, 1], [1, 0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 0]]).T
    data = PAIRS.with_covariates({"own_1": own[:, 0], "own_2": own[:, 1]})
    posterior = fitted(br.PlackettLuceModel(judge_item_covariates="own", default_priors=1), data)
    level, effect = np.meshgrid(midpoints(-7, 7, 200), midpoints(-10, 12, 200))
    advantage = own[:, 0] - own[:, 1]
    gaps = ROOT_2 * level[..., None] + effect[..., None] * advantage
    log_density = log_expit((2 * FIRST_WINS - 1) * gaps).sum(axis=-1)
    log_density -= ((level / (1 + np.log(2))) ** 2 + (effect * 0.5) ** 2) / 2
    assert_moments(posterior["judge_item_effect"][..., 0], effect, log_density)
    assert_moments(posterior["utility"][..., 0], level / ROOT_2, log_density)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "wins", "losses"),
    [
        ("luce", [3, 1, 2, 0, 4, 2], [1, 2, 2, 3, 0, 1]),
        ("thurstone", [700, 90, 30, 2, 1], [300, 110, 10, 1, 3]),
    ],
    ids=["small groups", "unbalanced groups"],
)
def test_pooled_groups(model, wins, losses):
    (kind, link), groups = LINKS[model], np.arange(len(wins))
    data = br.Rankings.from_ranks([[1, 2], [2, 1]], counts=[sum(wins), sum(losses)])
    data = data.with_covariates({"town": np.repeat([*groups, *groups], [*wins, *losses])})
    posterior = fitted(kind(group="town", utility=pm.ZeroSumNormal.dist(100, shape=2)), data)

    # The prior of the level is as good as flat. Given the population's level and the spread, each
    # group's own is integrated on a grid of its own.
    own, level, spread = midpoints(-12, 12, 2400), midpoints(-7, 7, 350), midpoints(0, 5, 200)
    likelihoods = np.outer(link(ROOT_2 * own), wins) + np.outer(link(-ROOT_2 * own), losses)
    likelihoods = np.exp(likelihoods - likelihoods.max(axis=0))
    priors = [softmax(-(((own - level[:, None]) / x) ** 2) / 2, axis=1) for x in spread]
    evidence = np.array([prior @ likelihoods for prior in priors]) + 1e-300
    log_density = np.log(evidence).sum(axis=-1)
    log_density -= spread[:, None] ** 2 / 2
    assert_moments(posterior["group_spread"], spread[:, None], log_density)
    for group in (0, -1):
        weights = softmax(log_density) / evidence[..., group]
        density = (
            sum(w @ prior for w, prior in zip(weights, priors, strict=True)) * likelihoods[:, group]
        )
        draws = posterior["utility"][..., 0] + posterior["group_effect"][..., group, 0]
        assert_moments(draws, own / ROOT_2, np.log(density + 1e-300))


@pytest.mark.slow
def test_covariates_of_items():
    rows, counts = np.array([[1, 2, 3], [2, 1, 3], [1, 3, 2], [3, 2, 1]]), [5, 3, 2, 1]
    prices = np.array([100.0, 400.0, 300.0])
    table = pd.DataFrame({"price": [*prices, 999]}, index=[1, 2, 3, 4])[::-1]
    data = br.Rankings.from_ranks(rows, counts=counts)
    posterior = fitted(br.PlackettLuceModel(item_covariates=table), data)

    # Along the prices the utility is effect plus noise, and across them noise alone.
    sigma, along = 1 + np.log(3), (prices - prices.mean()) / prices.std() / np.sqrt(3)
    across, grid = np.cross(along, np.ones(3) / np.sqrt(3)), midpoints(-5, 5, 250)
    utility = grid[:, None, None] * along + grid[:, None] * across
    likelihood = np.exp(
        sum(n * luce_of_three(x, utility) for x, n in zip(rows, counts, strict=True))
    )
    slope, spread = midpoints(-8, 8, 320), midpoints(0, 10, 250)

    def cells(mean, sd):
        return np.exp(-(((grid - mean) / sd) ** 2) / 2) / sd

    evidence = [cells(np.sqrt(3) * slope[:, None], x) @ likelihood @ cells(0, x) for x in spread]
    log_density = (
        np.log(np.array(evidence) + 1e-300) - (slope**2 + spread[:, None] ** 2) / sigma**2 / 2
    )
    assert_moments(posterior["item_effect"][..., 0] * prices.std(), slope, log_density)
    assert_moments(posterior["item_spread"], spread[:, None], log_density)


@pytest.mark.slow
@pytest.mark.parametrize(
    "effect", [None, pm.Normal.dist(0, [0.5, 2.0]), [0.0, 0.0]], ids=["default", "own", "fixed"]
)
def test_the_priors_are_as_documented_in_whatever_coordinates_they_are_sampled(effect):
    rng, size = np.random.default_rng(0), 4000
    table = pd.DataFrame(rng.normal(size=(5, 2)) @ [[1, 2], [0, 3]], range(1, 6), ["p", "q"])
    frame = pd.DataFrame(rng.normal(size=(30, 2)) @ [[1, 5], [0, 3]], columns=["x", "z"])
    data = br.Rankings.from_ranks(
        [[1, 2, 3, 4, 5], [0, 0, 0, 2, 1]], counts=[10, 20], unranked="unseen"
    )
    data = data.with_covariates(frame.assign(g=np.repeat([0, 1, 2], [2, 20, 8])))
    model = br.PlackettLuceModel(
        covariates="x + z",
        item_covariates=table,
        item_effect=effect,
        item_spread=0.7,
        group="g",
        group_spread=1.3,
    ).build(data)
    names = ["utility", "item_effect", "effect", "group_effect"]
    utility, slopes, effects, groups = pm.draw(
        [model[x] for x in names], size, random_seed=1, mode="FAST_COMPILE"
    )

    plane, centered = null_space(np.ones((1, 5))), (table - table.mean()).to_numpy()
    gaps = np.einsum("sgi,gc,ij->scj", groups, null_space(np.ones((1, 3))), plane)
    standard = [
        (utility - slopes @ centered.T) @ plane / 0.7,
        (effects * frame.std(ddof=0).to_numpy()).transpose(0, 2, 1) @ plane,
        gaps / 1.3,
    ]
    if not isinstance(effect, list):
        standard.append(
            slopes / ((1 + np.log(5)) / centered.std(axis=0) if effect is None else [0.5, 2])
        )
    standard = np.hstack([x.reshape(size, -1) for x in standard])
    identity = np.eye(standard.shape[1])
    errors = (standard.T @ standard / size - identity) / np.sqrt((1 + identity) / size)
    assert np.abs(errors).max() < STANDARD_ERRORS
