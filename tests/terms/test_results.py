"""What follows from a fit with covariates, against likelihoods written out here."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy.optimize import minimize
from scipy.special import expit, logsumexp
from scipy.stats import norm

import bayesrank as br
from tests import brute_force as brute
from tests.posteriors import QUIET, counted_model

ITEMS = list("abcd")
OWN = [f"own_{item}" for item in ITEMS]
FAMILY = br.PlackettLuceModel(covariates="age + town", judge_item_covariates="own", group="club")


def simulate(seed, size):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.integers(2, size=(size, 4)), columns=OWN).assign(
        age=rng.choice([20, 30, 70], size),
        town=rng.choice(["north", "south"], size),
        club=rng.choice(["p", "q", "r"], size),
    )
    utility = np.outer(frame["age"] - 40, [0.04, 0, 0, -0.04]) + frame[OWN].to_numpy()
    utility[:, 1] += frame["club"] == "q"
    values = np.round(utility + rng.gumbel(size=utility.shape))
    values[rng.random(size) < 0.3, 2] = np.nan
    ranks = pd.DataFrame(values, columns=ITEMS).rank(axis=1, method="min", ascending=False)
    return br.Rankings.from_ranks(ranks, unranked="unseen").with_covariates(frame)


DATA = simulate(0, 120)


@pytest.fixture(scope="module")
def fit():
    """With draws chosen here, narrow enough for LOO."""
    rng = np.random.default_rng(0)
    coords = {"item": ITEMS, "term": ["age", "town[T.south]"], "group": list("pqr")}
    coords["judge_item_term"] = ["own"]
    dims = {
        "utility": ["item"],
        "effect": ["item", "term"],
        "judge_item_effect": ["judge_item_term"],
        "group_effect": ["group", "item"],
        "group_spread": [],
    }
    shapes = {name: [len(coords[dim]) for dim in own] for name, own in dims.items()}
    posterior = {
        name: rng.normal(rng.normal(0, 0.5, shape), 0.05, (2, 2000, *shape))
        for name, shape in shapes.items()
    }
    posterior["effect"][..., 0] = [0.04, 0, 0, -0.04] + 0.01 * posterior["effect"][..., 0]
    posterior["group_spread"] = rng.uniform(0.5, 1.5, (2, 2000))
    idata = az.from_dict({"posterior": posterior}, coords=coords, dims=dims)
    FAMILY.specify(DATA).record(idata)
    return br.Fit(FAMILY, DATA, idata)


def numbers(frame):
    return frame.assign(south=frame["town"] == "south")[["age", "south", *OWN]].to_numpy(float)


MEANS = numbers(DATA.covariates).mean(axis=0)
MEANS[2:] = DATA.covariates[OWN].to_numpy()[DATA.ranks > 0].mean()


def utilities(fit, judge):
    """Draws × items."""
    posterior, gaps = fit.idata.posterior, numbers(judge.to_frame().T)[0] - MEANS
    utility = posterior["utility"].values + posterior["effect"].values @ gaps[:2]
    utility += posterior["judge_item_effect"].values * gaps[2:]
    if judge["club"] in list("pqr"):
        utility += posterior["group_effect"].sel(group=judge["club"]).values
    return utility.reshape(-1, 4)


def ranking_probs(utility):
    worths = np.exp(utility)[:, np.argsort(brute.all_rankings(4))]
    return (worths / worths[..., ::-1].cumsum(axis=-1)[..., ::-1]).prod(axis=-1)


def log_likelihood(fit, data):
    """Draws × judges."""
    judges = zip(brute.agreement(data.ranks), data.covariates.iterrows(), strict=True)
    return np.log([ranking_probs(utilities(fit, x)) @ agrees for agrees, (_, x) in judges]).T


@pytest.mark.slow
def test_a_fit_reports_labelled_effects_around_the_average_judge(tmp_path):
    FAMILY.fit(DATA, random_seed=1, **QUIET).save(tmp_path / "fit.nc")
    fit = br.load(tmp_path / "fit.nc")
    assert br.loo(fit).elpd == pytest.approx(br.loo(fit.idata).elpd)
    zero = pd.Series({"age": 0, "town": "north", "club": None} | dict.fromkeys(OWN, 0))
    at_zero = utilities(fit, zero)
    np.testing.assert_allclose(
        fit.idata.posterior["intercept"].values.reshape(-1, 4),
        at_zero - at_zero.mean(axis=1, keepdims=True),
        atol=1e-10,
    )
    labels = set(fit.summary().index)
    assert {"effect[a, age]", "effect[d, town[T.south]]", "judge_item_effect[own]"} < labels
    assert {"group_spread", "group_effect[q, b]", "utility[a]", "intercept[a]"} < labels
    for name in ("utility", "intercept", "effect", "group_effect"):
        np.testing.assert_allclose(fit.idata.posterior[name].sum("item"), 0, atol=1e-12)
    assert "those of the average judge" in fit.notes[0]
    alike = DATA.covariates.assign(**dict.fromkeys(OWN, 1))
    average = np.mean([utilities(fit, judge) for _, judge in alike.iterrows()], axis=0)
    np.testing.assert_allclose(
        average - average.mean(axis=1, keepdims=True),
        fit.idata.posterior["utility"].values.reshape(-1, 4),
        atol=1e-10,
    )


def test_loo_and_waic_follow_each_judges_own_likelihood(fit):
    expected, idata = log_likelihood(fit, DATA), fit.idata.copy()
    np.testing.assert_array_equal(idata.observed_data["y"], DATA.ranks)
    idata["log_likelihood"] = az.dict_to_dataset({"y": expected.reshape(2, 2000, -1)})
    theirs = az.loo(idata, pointwise=True)
    for source in (fit, fit.idata):
        np.testing.assert_allclose(br.loo(source).elpd_i, theirs.elpd_i, atol=1e-9)
    fitted = logsumexp(expected, axis=0, b=1 / 4000)
    np.testing.assert_allclose(br.waic(fit).elpd_i, fitted - expected.var(axis=0), atol=1e-9)


def test_other_judges_are_scored_with_their_own_covariates(fit):
    other = simulate(1, 9)
    expected = logsumexp(log_likelihood(fit, other), axis=0, b=1 / 4000)
    np.testing.assert_allclose(fit.log_prob(other.select(list("cadb"))), expected, atol=1e-9)
    np.testing.assert_allclose(fit.log_prob(other.take([4])), expected[[4]], atol=1e-9)
    with pytest.raises(br.DataError, match="have no covariates"):
        fit.log_prob(other.with_covariates(None))


@pytest.mark.filterwarnings("ignore:The fit never saw 'a new one'")
@pytest.mark.parametrize("club", ["q", "a new one"])
def test_predictions_follow_the_covariates_given(fit, club):
    judge = DATA.covariates.iloc[0].copy()
    judge["age"], judge["club"] = 90, club
    utility = np.tile(utilities(fit, judge), (5, 1))
    if club != "q":
        # The population's mean given the three known clubs, and then a club around that.
        rng, posterior = np.random.default_rng(5), fit.idata.posterior.dataset
        spread = np.tile(posterior["group_spread"].values.reshape(-1, 1), (5, 1))
        mean = np.tile(posterior["group_effect"].mean("group").values.reshape(-1, 4), (5, 1))
        utility += rng.normal(rng.normal(mean, spread / np.sqrt(3)), spread)
    probs = ranking_probs(utility)
    new = fit.predict(5000, 1, covariates=judge)
    assert new.covariates.eq(judge).all(axis=None)
    assert brute.draws_pvalue(new.ranks, np.log(probs.mean(axis=0))) > 1e-4
    every = br.Rankings.from_ranks(brute.all_rankings(4), ITEMS).with_covariates(
        new.covariates[:24]
    )
    errors = np.abs(np.exp(fit.log_prob(every)) - probs.mean(axis=0))
    assert (errors < 4.5 * probs.std(axis=0) * np.sqrt(1 / 4000 + 1 / 20000)).all()


def test_a_group_that_the_fit_never_saw_draws_a_warning(fit):
    judge = dict(DATA.covariates.iloc[0]) | {"club": "Q"}
    for call in (
        lambda: fit.consensus(covariates=judge),
        lambda: fit.rank_probabilities(covariates=judge),
        lambda: fit.pairwise_probabilities(covariates=judge),
        lambda: fit.predict(3, covariates=judge),
        lambda: fit.log_prob(DATA.take([0, 1]).with_covariates({"club": ["p", "Q"]})),
    ):
        with pytest.warns(br.DataWarning, match="never saw 'Q' in 'club'.*'p', 'q', 'r'") as said:
            call()
        assert len(said) == 1


def test_judge_item_covariates_that_are_left_out_are_the_same_for_all_items(fit):
    judge = {"age": 50, "town": "south", "club": "q"}
    ranks = np.argsort(np.argsort(-utilities(fit, pd.Series(judge | dict.fromkeys(OWN, 7))))) + 1
    for given in (judge, judge | {"own": 3}):
        table = fit.consensus(covariates=given).loc[ITEMS]
        np.testing.assert_allclose(table["mean_rank"], ranks.mean(axis=0))
    assert fit.predict(2, covariates=judge | {"own": 3}).covariates[OWN].eq(3).all(axis=None)
    for wrong in ({"own_a": 1}, {"onw_a": 1}):
        with pytest.raises(br.DataError, match=r"needs .*'own_b'"):
            fit.consensus(covariates=judge | wrong)


def test_predictions_carry_a_row_for_each_judge(fit):
    frame = DATA.covariates[:400].assign(age=np.tile([-500, 500], 60))
    new = fit.predict(covariates=frame, random_seed=1)
    assert new.covariates.equals(frame)
    np.testing.assert_array_equal(new.ranks[:, 0] < new.ranks[:, 3], frame["age"] > 0)
    like_the_data = fit.predict(50, 1).covariates
    assert len(like_the_data.merge(DATA.covariates.drop_duplicates())) == 50
    with pytest.raises(br.DataError, match="120 rows, for 7 new judges"):
        fit.predict(7, covariates=frame)
    with pytest.raises(br.DataError, match="knows only 'north', 'south'"):
        fit.predict(covariates=frame.assign(town="east"))


def test_the_consensus_is_of_the_average_judge_or_of_a_given_one(fit):
    judge = DATA.covariates.iloc[3]
    average = fit.idata.posterior["utility"].values.reshape(-1, 4)
    for covariates, utility in ((None, average), (dict(judge), utilities(fit, judge))):
        ranks = np.argsort(np.argsort(-utility)) + 1
        table = fit.consensus(covariates=covariates).loc[ITEMS]
        np.testing.assert_allclose(table["mean_rank"], ranks.mean(axis=0))
        first = fit.rank_probabilities(covariates=covariates)[1]
        np.testing.assert_allclose(first, (ranks == 1).mean(axis=0))


def test_what_cannot_be_done_is_refused(fit, fit_from_draws):
    with pytest.raises(br.DataError, match=r"fit\.predict"):
        fit.goodness_of_fit()
    with pytest.raises(ValueError, match=r'covariates="C\(club\)"'):
        FAMILY.mle(DATA)
    with pytest.raises(br.DataError, match="one judge"):
        fit.consensus(covariates=DATA.covariates)
    with pytest.raises(ValueError, match="uses no covariates"):
        fit_from_draws(DATA, utility=np.zeros((2, 9, 4))).predict(1, covariates={"age": 1})


def test_judges_in_another_order_are_paired_by_their_covariates(fit):
    order = np.random.default_rng(0).permutation(len(DATA))
    shuffled = br.Fit(FAMILY, DATA.take(order), fit.idata)
    assert br.compare({"a": fit, "b": shuffled})["dse"].max() < 1e-9
    with pytest.raises(br.DataError, match="cannot be paired"):
        br.compare({"a": fit.idata, "b": shuffled})


@pytest.mark.slow
@pytest.mark.parametrize("kind", [br.PlackettLuceModel, br.ThurstoneModel])
def test_the_model_from_build_has_the_density_that_fit_samples(kind):
    scale = {"scale": True} if kind is br.ThurstoneModel else {}
    family = kind(covariates="age", judge_item_covariates="own", group="club", **scale)
    models, rng = (family.build(DATA), counted_model(family, DATA)), np.random.default_rng(0)
    point = {name: 0.5 * rng.normal(size=x.shape) for name, x in models[0].initial_point().items()}
    for compile_ in (pm.Model.compile_logp, pm.Model.compile_dlogp):
        found = [compile_(model, mode="FAST_COMPILE")(point) for model in models]
        np.testing.assert_allclose(*found, atol=1e-5 * len(DATA))


def test_counts_are_only_a_compression(tmp_path):
    table = pd.DataFrame({"a": [1, 2, 1, 2, 1], "b": [2, 1, 2, 1, 2], "x": [0.0, 1, 2, 5, 9]})
    counts = [7, 2, 1, 4, 3]
    table.assign(n=counts).to_csv(tmp_path / "counted.csv", index=False)
    counted = br.read(tmp_path / "counted.csv", kind="ranks", columns=["a", "b"], count="n")
    wins, x = (
        np.repeat(table["a"] == 1, counts).to_numpy(),
        np.repeat(table["x"], counts).to_numpy(),
    )
    result = br.ThurstoneModel(covariates="scale(x)").mle(counted)
    z = (x - x.mean()) / x.std(ddof=1)
    probit = minimize(lambda b: -norm.logcdf((2 * wins - 1) * (b[0] + b[1] * z)).sum(), [0, 0])
    assert result.log_likelihood == pytest.approx(-probit.fun)
    assert result.terms == {"effect": ("scale(x)",)}
    found = [result.params["utility"][0], result.params["effect"][0, 0]]
    np.testing.assert_allclose(np.sqrt(2) * np.array(found), probit.x, atol=1e-5)


@pytest.mark.slow
def test_covariates_of_items_give_logistic_regression():
    rng, prices = np.random.default_rng(0), np.array([10.0, 25, 30, 70])
    pairs = np.array([rng.permutation(4)[:2] for _ in range(200)])
    gaps = prices[pairs] @ [1, -1]
    is_upset = rng.random(200) > expit(-0.03 * gaps)
    pairs[is_upset], gaps[is_upset] = pairs[is_upset, ::-1], -gaps[is_upset]
    data = br.Rankings.from_orderings(pairs.tolist(), unranked="unseen")
    result = br.PlackettLuceModel(item_covariates=pd.DataFrame({"price": prices})).mle(data)
    [effect], [error] = result.params["item_effect"], result.standard_errors["item_effect"]
    probs = expit(effect * gaps)
    assert gaps @ (1 - probs) == pytest.approx(0, abs=1e-5)
    assert error == pytest.approx((gaps**2 @ (probs * (1 - probs))) ** -0.5, rel=1e-5)
    assert result.log_likelihood == pytest.approx(np.log(probs).sum())


@pytest.mark.slow
def test_an_effect_that_separates_the_judges_has_no_finite_maximum():
    data = br.Rankings.from_ranks([[1, 2], [2, 1]], counts=[3, 3]).with_covariates({"x": range(6)})
    with pytest.warns(br.DiagnosticWarning, match="not finite"):
        assert not br.PlackettLuceModel(covariates="x").mle(data).finite


@pytest.mark.slow
def test_fixed_effects_give_known_probabilities_under_correlated_noise_and_kfold():
    rows = np.array([[1, 2, 0], [2, 0, 1], [0, 1, 2], [2, 1, 0], [1, 0, 2], [0, 2, 1]] * 2)
    x = np.arange(12.0) % 5
    data = br.Rankings.from_ranks(rows, unranked="unseen").with_covariates({"x": x})
    fixed = {"covariates": "x", "utility": [0.5, 0, -0.5], "effect": {"x": [0.3, -0.3, 0]}}
    family = br.ThurstoneModel(correlated=[("1", "2")], association=0.4, **fixed)
    signs, variances = (rows == 1) * 1.0 - (rows == 2), np.where(rows[:, 2] == 0, 1.2, 2.0)

    def expected(mean):
        utility = np.array([0.5, 0, -0.5]) + np.outer(x - mean, [0.3, -0.3, 0])
        return norm.logcdf((signs * utility).sum(axis=1) / np.sqrt(variances))

    options = {"draws": 20, "chains": 2, **QUIET}
    np.testing.assert_allclose(
        br.loo(family.fit(data, **options)).elpd_i, expected(x.mean()), atol=1e-6
    )
    left_out = expected((x.sum() - x) / 11)
    np.testing.assert_allclose(br.kfold(family, data, 12, **options).elpd_i, left_out, atol=1e-6)


@pytest.mark.slow
def test_the_gaming_data(public_data):
    data = br.datasets.fetch("gaming")
    frame, orderings = data.covariates, np.argsort(data.ranks)

    def loss(raw):
        utility = np.r_[0, raw[:5]] + np.outer(frame["hours"], np.r_[0, raw[5:]])
        ordered = np.take_along_axis(utility, orderings, axis=1)
        return sum((logsumexp(ordered[:, k:], axis=1) - ordered[:, k]).sum() for k in range(6))

    best, family = minimize(loss, np.zeros(10)), br.PlackettLuceModel(covariates="hours")
    result = family.mle(data)
    assert result.log_likelihood == pytest.approx(-best.fun, abs=1e-7)
    found = np.array([result.params["intercept"], result.params["effect"][:, 0]])
    np.testing.assert_allclose((found[:, 1:] - found[:, :1]).ravel(), best.x, atol=1e-4)

    families = {"hours": family, "plain": br.PlackettLuceModel()}
    scores = {name: br.loo(x.fit(data, random_seed=1, **QUIET)) for name, x in families.items()}
    assert list(br.compare(scores).index) == ["hours", "plain"]
