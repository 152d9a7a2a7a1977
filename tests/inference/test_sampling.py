"""The list of samplers: which one serves a model, and that the model alone decides."""

import numpy as np
import pymc as pm
import pytest
from scipy.special import softmax

import bayesrank as br
from bayesrank.inference.sampler import Settings
from bayesrank.inference.sampling import SAMPLERS, choose, sample
from tests import brute_force as brute
from tests.posteriors import assert_centers, assert_mallows, assert_mean, midpoints, mostly_slow

ROWS = np.array([[1, 2, 3], [2, 1, 3], [1, 3, 2], [1, 2, 3], [1, 2, 2], [3, 2, 1]])
DATA, THETAS = br.Rankings.from_ranks(ROWS), midpoints(0, 12)
QUIET = {"random_seed": 1, "progressbar": False}
SETTINGS = Settings(1000, 500, 4, 2, 1, False)
PRIOR = pm.Exponential.dist(1)

CHOSEN = {
    "fixed": (br.MallowsModel(theta=1.0, center=[1, 2, 3]), "fixed"),
    "mallows": (br.MallowsModel(), "gibbs"),
    "fixed centre": (br.MallowsModel(center=[1, 2, 3]), "gibbs"),
    "fixed theta": (br.MallowsModel(theta=1.0), "gibbs"),
    "isr": (br.ISRModel(), "gibbs"),
    "equal stages": (br.GeneralizedMallowsModel(pooling="equal"), "gibbs"),
    "pooled stages": (br.GeneralizedMallowsModel(pooling="partial"), "pymc"),
    "unknown prior": (br.MallowsModel(theta=pm.Weibull.dist(2, 1)), "pymc"),
    "luce": (br.PlackettLuceModel(), "nutpie"),
    "classes": (br.MallowsModel(classes=2, noise_class=True), "classes"),
}


@pytest.mark.parametrize("case", CHOSEN.values(), ids=CHOSEN)
def test_the_model_from_build_gets_the_sampler_of_the_family(case):
    assert choose(case[0].build(DATA), SETTINGS, None)[0] == case[1]


@pytest.mark.parametrize("name", mostly_slow(["gibbs", "pymc"], "gibbs"))
def test_each_sampler_that_serves_gives_the_exact_posterior(name, tmp_path):
    br.MallowsModel(theta=PRIOR).fit(DATA, sampler=name, **QUIET).save(tmp_path / "fit.nc")
    fit = br.load(tmp_path / "fit.nc")
    assert fit.sampler == name
    assert_mallows(fit.idata, brute.mallows_posterior(ROWS, "kendall", THETAS, -THETAS), THETAS)


@pytest.mark.parametrize(
    ("family", "name", "reason"),
    [
        (br.PlackettLuceModel(), "gibbs", "do not scatter around one centre"),
        (br.MallowsModel(theta=pm.Weibull.dist(2, 1)), "gibbs", "does not know the prior of theta"),
        (br.ISRModel(center=br.Mallows.dist([1, 2, 3], 1)), "gibbs", "centre is not uniform"),
        (br.MallowsModel(), "nutpie", "not continuous"),
        (br.MallowsModel(), "classes", "it is not a mixture"),
        (br.MallowsModel(), "fixed", "it has free variables"),
    ],
)
def test_a_sampler_that_cannot_serve_says_why(family, name, reason):
    with pytest.raises(ValueError, match=f"'{name}' cannot serve this model: .*{reason}"):
        family.fit(DATA, sampler=name, **QUIET)


def test_an_unknown_name_gets_the_list():
    with pytest.raises(ValueError, match=", ".join(SAMPLERS)):
        br.RSSModel().fit(br.datasets.load("spray_low"), sampler="metropolis")


def test_a_model_written_by_hand_is_read_whatever_its_names():
    with pm.Model() as model:
        truth, spread = br.Permutation("truth", n_items=3), pm.Exponential("spread", 1)
        pm.Deterministic("alpha", 3 * spread)
        br.Mallows("ballots", truth, spread, observed=ROWS)
    idata = sample(lambda: (model, {}), SETTINGS, "gibbs")
    idata["posterior"]["center"] = idata["posterior"]["truth"]
    exact = brute.mallows_posterior(ROWS, "kendall", THETAS, -THETAS)
    assert_mallows(idata, exact, THETAS, theta_name="spread")
    np.testing.assert_allclose(idata["posterior"]["alpha"], 3 * idata["posterior"]["spread"])


def test_what_a_subclass_adds_to_the_model_is_sampled():
    class Tilted(br.MallowsModel):
        def build(self, data):
            with super().build(data) as model:
                pm.Potential("tilt", -4 * model["theta"])
            return model

    fit = Tilted(theta=PRIOR, center=[1, 2, 3]).fit(DATA, **QUIET)
    totals = [
        brute.row_log_probs(ROWS, brute.mallows([1, 2, 3], x, "kendall")).sum() for x in THETAS
    ]
    chances = softmax(totals - 5 * THETAS)
    mean = chances @ THETAS
    assert_mean(
        fit.idata["posterior"]["theta"].values, mean, np.sqrt(chances @ (THETAS - mean) ** 2)
    )


def mixture(second_rate=1.0, is_shared=False, is_tilted=False):
    with pm.Model() as model:
        thetas = [pm.Exponential("first", 1.0)]
        thetas.append(thetas[0] if is_shared else pm.Exponential("second", second_rate))
        parts = [br.Mallows.dist(br.Permutation(f"c{k}", n_items=3), thetas[k]) for k in range(2)]
        pm.Mixture("y", pm.Dirichlet("shares", [1, 1]), parts, observed=ROWS)
        if is_tilted:
            pm.Potential("tilt", -thetas[0])
    return model


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"second_rate": 2.0}, "differ in their distributions or their priors"),
        ({"is_tilted": True}, "differ in their distributions or their priors"),
        ({"is_shared": True}, "do not belong to exactly one class"),
    ],
)
def test_classes_that_are_not_alike_are_left_to_pymc(options, reason):
    assert choose(mixture(), SETTINGS, None)[0] == "classes"
    assert choose(mixture(**options), SETTINGS, None)[0] == "pymc"
    with pytest.raises(ValueError, match=reason):
        choose(mixture(**options), SETTINGS, "classes")


def test_no_other_discrete_variable_is_taken_for_a_centre():
    with pm.Model() as model:
        parts = [br.PlackettLuce.dist(pm.Bernoulli(f"on_{k}", 0.5, shape=3)) for k in range(2)]
        pm.Mixture("y", pm.Dirichlet("shares", [1, 1]), parts, observed=ROWS)
    with pytest.raises(ValueError, match="discrete variables other than one centre"):
        choose(model, SETTINGS, "classes")


def test_a_transform_that_cuts_the_prior_short_is_left_to_pymc():
    with pm.Model() as model:
        cut = pm.distributions.transforms.Interval(0, 1)
        theta = pm.Exponential("theta", 1, default_transform=cut)
        br.Mallows("y", br.Permutation("center", n_items=3), theta, observed=ROWS)
    assert choose(model, SETTINGS, None)[0] == "pymc"


def test_a_centre_in_a_batch_of_one_is_read_with_its_prior():
    with pm.Model() as model:
        center = br.Mallows("center", [3, 2, 1], 2.0, shape=(1, 3))
        br.Mallows("y", center, pm.Exponential("theta", 1), observed=ROWS)
    idata = sample(lambda: (model, {}), SETTINGS, "gibbs")
    log_prior = brute.mallows([3, 2, 1], 2.0, "kendall")
    exact = brute.mallows_posterior(ROWS, "kendall", THETAS, -THETAS, log_prior)
    assert_centers(idata["posterior"]["center"].values[:, :, 0], exact.sum(axis=1))
