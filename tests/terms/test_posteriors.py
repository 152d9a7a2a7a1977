"""Each kind of covariate against quadrature, with the priors written out as the docs give them."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from scipy.linalg import null_space
from scipy.special import log_expit, log_ndtr, softmax

import bayesrank as br
from tests import brute_force as brute
from tests.posteriors import QUIET, STANDARD_ERRORS, assert_mean, midpoints, mostly_slow
from tests.references import log_scattered, scattered_line, scattered_plane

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

    utility, utility_prior = scattered_plane(2, lengths=45, angles=28, longest=30)
    slope, slope_prior = scattered_plane(1, lengths=45, angles=28, longest=30)
    utility, effect = utility[:, None], slope / every_age.std()
    log_density = utility_prior[:, None] + slope_prior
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
    (level, level_prior), (slope, slope_prior) = scattered_line(2), scattered_line(1)
    if prior is not None:
        slope = midpoints(-6, 6, 200)
        slope_prior = -(slope**2) / 2
    level, slope = np.meshgrid(level, slope)
    gaps = ROOT_2 * (level[..., None] + sigma * slope[..., None] * (INCOME - INCOME.mean()))
    log_density = link((2 * FIRST_WINS - 1) * gaps).sum(axis=-1)
    log_density += level_prior + slope_prior[:, None]
    assert_moments(posterior["utility"][..., 0], level / ROOT_2, log_density)
    assert_moments(posterior["effect"][..., 0, 0] / sigma, slope / ROOT_2, log_density)


@pytest.mark.slow
def test_a_covariate_of_judge_and_item():
    own = np.array([[0, 0, 1, 0, 1, 1, 0, 0, 1, 1, 0, 1], [1, 0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 0]]).T
    data = PAIRS.with_covariates({"own_1": own[:, 0], "own_2": own[:, 1]})
    posterior = fitted(br.PlackettLuceModel(judge_item_covariates="own"), data)
    level, level_prior = scattered_line(2)
    level, effect = np.meshgrid(level, midpoints(-40, 40, 800))
    advantage = own[:, 0] - own[:, 1]
    gaps = ROOT_2 * level[..., None] + effect[..., None] * advantage
    log_density = log_expit((2 * FIRST_WINS - 1) * gaps).sum(axis=-1)
    log_density += level_prior + stats.t(4).logpdf(effect * 0.5)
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
    own, level, spread = midpoints(-12, 12, 2400), midpoints(-7, 7, 350), midpoints(0, 7, 280)
    likelihoods = np.outer(link(ROOT_2 * own), wins) + np.outer(link(-ROOT_2 * own), losses)
    likelihoods = np.exp(likelihoods - likelihoods.max(axis=0))
    priors = [softmax(-(((own - level[:, None]) / x) ** 2) / 2, axis=1) for x in spread]
    evidence = np.array([prior @ likelihoods for prior in priors]) + 1e-300
    log_density = np.log(evidence).sum(axis=-1)
    log_density += stats.t(4).logpdf(spread[:, None])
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
    along = (prices - prices.mean()) / prices.std() / np.sqrt(3)
    across, grid = np.cross(along, np.ones(3) / np.sqrt(3)), midpoints(-5, 5, 250)
    utility = grid[:, None, None] * along + grid[:, None] * across
    likelihood = np.exp(
        sum(n * luce_of_three(x, utility) for x, n in zip(rows, counts, strict=True))
    )
    slope, spread = midpoints(-10, 10, 1000), midpoints(0, 16, 400)

    def cells(mean, sd):
        return np.exp(-(((grid - mean) / sd) ** 2) / 2) / sd

    evidence = [cells(np.sqrt(3) * slope[:, None], x) @ likelihood @ cells(0, x) for x in spread]
    log_density = np.log(np.array(evidence) + 1e-300) + log_scattered(slope, 1)
    log_density += stats.t(4, scale=2).logpdf(spread[:, None])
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
    names += ["effect_spread", "item_effect_spread" if effect is None else "item_spread"]
    utility, slopes, effects, groups, effect_spreads, slope_spread = pm.draw(
        [model[x] for x in names], size, random_seed=1, mode="FAST_COMPILE"
    )

    plane, centered = null_space(np.ones((1, 5))), (table - table.mean()).to_numpy()
    gaps = np.einsum("sgi,gc,ij->scj", groups, null_space(np.ones((1, 3))), plane)
    standard = [
        (utility - slopes @ centered.T) @ plane / 0.7,
        (effects * frame.std(ddof=0).to_numpy()).transpose(0, 2, 1)
        @ plane
        / effect_spreads[..., None],
        gaps / 1.3,
    ]
    if not isinstance(effect, list):
        standard.append(
            slopes / (slope_spread[:, None] / centered.std(axis=0) if effect is None else [0.5, 2])
        )
    standard = np.hstack([x.reshape(size, -1) for x in standard])
    identity = np.eye(standard.shape[1])
    errors = (standard.T @ standard / size - identity) / np.sqrt((1 + identity) / size)
    assert np.abs(errors).max() < STANDARD_ERRORS
