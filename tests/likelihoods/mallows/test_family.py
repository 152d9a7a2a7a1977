import dataclasses
import pickle

import numpy as np
import pymc as pm
import pytest
from scipy.optimize import minimize_scalar

import bayesrank as br
from tests import brute_force as brute
from tests.posteriors import QUIET, assert_centers, assert_mallows, midpoints, mostly_slow

each_distance = pytest.mark.parametrize("name", brute.DISTANCES)
SHORT = {"chains": 2, "tune": 200, "random_seed": 1, **QUIET}


def few_judges(name):
    """Complete and top-k rows, and one each with an inner tie, unseen items, and nothing."""
    rng = np.random.default_rng(0)
    complete = brute.simulate(rng, brute.mallows([2, 4, 1, 5, 3], 0.5, name), 5, 9)
    rows = brute.top_k(complete, [4, 4, 4, 3, 3, 2, 2, 1, 1])
    return br.Rankings.from_ranks(
        [*rows, [2, 2, 1, 5, 4], [2, 0, 1, 0, 3], [0] * 5], unranked="unseen"
    )


@pytest.mark.parametrize("name", mostly_slow(brute.DISTANCES, "kendall", "footrule", "cayley"))
def test_posterior_with_partial_rows_equals_enumeration(name):
    data, thetas = few_judges(name), midpoints(0, 8)
    fit = br.MallowsModel(name, theta=pm.Gamma.dist(2, 3)).fit(data, draws=1500, **SHORT)
    exact = brute.mallows_posterior(data.ranks, name, thetas, np.log(thetas) - 3 * thetas)
    assert_mallows(fit.idata, exact, thetas)


def test_an_informative_prior_on_the_center():
    data, thetas, guess = few_judges("kendall"), midpoints(0, 8), np.array([5, 4, 3, 2, 1])
    family = br.MallowsModel(
        theta=pm.Exponential.dist(1), center=br.Mallows.dist(guess, 0.4, "lee")
    )
    exact = brute.mallows_posterior(
        data.ranks, "kendall", thetas, -thetas, brute.mallows(guess, 0.4, "lee")
    )
    assert_mallows(family.fit(data, **SHORT).idata, exact, thetas)


def test_a_plain_value_fixes_a_parameter():
    data, thetas = few_judges("kendall"), midpoints(0, 8)
    center = {"5": 3, "1": 2, "2": 4, "3": 1, "4": 5}
    ranks = np.array([2, 4, 1, 5, 3])

    fit = br.MallowsModel(theta=0.5).fit(data, **SHORT)
    assert (fit.idata.posterior["theta"] == 0.5).all()
    assert_centers(
        fit.idata.posterior["center"],
        brute.mallows_posterior(data.ranks, "kendall", [0.5], 0)[:, 0],
    )

    fit = br.MallowsModel(center=center, theta=pm.Exponential.dist(1)).fit(data, **SHORT)
    exact = brute.mallows_posterior(data.ranks, "kendall", thetas, -thetas)
    exact[np.arange(120) != brute.index_of(ranks)] = 0
    assert_mallows(fit.idata, exact / exact.sum(), thetas)

    fit = br.MallowsModel(center=ranks, theta=0.5).fit(data, **SHORT)
    log_probs = brute.row_log_probs(data.ranks, brute.mallows(ranks, 0.5, "kendall"))
    score = br.loo(fit)
    assert (score.elpd, score.p) == pytest.approx((log_probs.sum(), 0), abs=1e-9)


@pytest.mark.parametrize("name", ["kendall", "lee"])
def test_an_antimode_that_is_also_a_mode_is_reported_as_the_mode(name):
    data, thetas = br.datasets.load("cinema"), midpoints(0, 3)
    family = br.MallowsModel(name, antimode=True, theta=pm.Normal.dist(0, 1))
    exact = brute.mallows_posterior(data.ranks, name, thetas, -(thetas**2) / 2)
    assert_mallows(family.fit(data, **SHORT).idata, exact, thetas)


@each_distance
@pytest.mark.parametrize("n_items", [3, 6, 15])
def test_the_default_prior_is_scaled_to_the_distance(name, n_items):
    data = br.Rankings.from_ranks([np.arange(1, n_items + 1)])
    scale = float(
        br.MallowsModel(name).build(data)["theta"].owner.inputs[-1].eval(mode="FAST_COMPILE")
    )

    def mean_distance(theta):
        return -np.diff(br.log_normalizer([theta - 1e-6, theta + 1e-6], n_items, name))[0] / 2e-6

    assert mean_distance(scale) / mean_distance(0) == pytest.approx(0.05, rel=0.03)


def test_unanimous_judges_have_no_finite_maximum_but_a_proper_posterior():
    data = br.Rankings.from_ranks([[2, 1, 3], [2, 1, 2]], counts=[5, 2])
    with pytest.warns(br.DiagnosticWarning, match="not finite"):
        result = br.MallowsModel().mle(data)
    assert (result.finite, result.params["theta"], result.log_likelihood) == (
        False,
        np.inf,
        pytest.approx(0),
    )
    thetas = midpoints(0, 30)
    fit = br.MallowsModel(theta=pm.Exponential.dist(1)).fit(data, **SHORT)
    assert_mallows(
        fit.idata, brute.mallows_posterior(data.ranks, "kendall", thetas, -thetas), thetas
    )


@each_distance
@pytest.mark.parametrize("antimode", [False, True])
def test_mle_with_partial_rows_equals_enumeration(name, antimode):
    data, thetas = few_judges(name), midpoints(-3 if antimode else 0, 3, 600)
    center_index = brute.mallows_posterior(data.ranks, name, thetas, 0).max(axis=1).argmax()

    def loss(theta, center=brute.all_rankings(5)[center_index]):  # noqa: B008
        return -brute.row_log_probs(data.ranks, brute.mallows(center, theta, name)).sum()

    best = minimize_scalar(loss, bounds=thetas[[0, -1]], options={"xatol": 1e-9})
    result = br.MallowsModel(name, antimode=antimode).mle(data)
    center, theta = result.params["center"], result.params["theta"]
    assert result.log_likelihood == pytest.approx(-best.fun, abs=1e-8)
    assert result.log_likelihood == pytest.approx(-loss(theta, center), abs=1e-8)
    curvature = np.diff([loss(theta + h, center) for h in (-1e-4, 0, 1e-4)], 2)[0] / 1e-8
    assert result.standard_errors["theta"] == pytest.approx(curvature**-0.5, rel=1e-4)
    assert result.finite
    assert not result.notes


@pytest.mark.parametrize(("name", "theta"), [("kendall", 0.2), ("cayley", 2.0), ("ulam", 3.0)])
def test_mle_searches_where_it_cannot_enumerate_and_says_so(name, theta):
    center = np.random.default_rng(0).permutation(25) + 1
    ranks = pm.draw(
        br.Mallows.dist(center, theta, name, size=200), random_seed=1, mode="FAST_COMPILE"
    )
    data = br.Rankings.from_ranks(ranks)
    result = br.MallowsModel(name).mle(data)
    assert (
        result.log_likelihood
        >= br.MallowsModel(name, center=center).mle(data).log_likelihood - 1e-9
    )
    assert "a better one may exist" in result.notes[0]


def test_uniform_data_give_theta_zero():
    result = br.MallowsModel("cayley", antimode=True).mle(
        br.Rankings.from_ranks(brute.all_rankings(4))
    )
    assert (result.params["theta"], result.lrs) == pytest.approx((0, 0), abs=1e-9)


def test_a_weak_signal_among_many_judges_is_not_rounded_to_zero():
    data = br.Rankings.from_ranks([[1, 2], [2, 1]], counts=[5_000_010, 5_000_000])
    assert br.MallowsModel().mle(data).params["theta"] == pytest.approx(np.log(1.000002), rel=1e-4)


def test_the_normal_approximation_warns_only_where_it_is_inaccurate():
    family = br.MallowsModel("lee", normalizer="normal")
    words = br.datasets.load("words")
    with pytest.warns(br.ApproximationWarning, match="inaccurate"):
        fit = family.fit(words, **SHORT)
    assert [problem.kind for problem in fit.diagnose().problems] == ["approximation"]
    assert "normal approximation" in fit.approximation
    with pytest.warns(br.ApproximationWarning):
        family.mle(words)

    diffuse = pm.draw(
        br.Mallows.dist(np.arange(1, 9), 0.15, "lee", size=100), random_seed=1, mode="FAST_COMPILE"
    )
    assert family.mle(br.Rankings.from_ranks(diffuse)).notes[-1].startswith("This uses the normal")


def test_the_normal_approximation_warns_past_the_exact_limit():
    rng = np.random.default_rng(0)
    ranks = np.argsort(np.argsort(np.arange(30) + rng.normal(0, 2, (20, 30)))) + 1
    data = br.Rankings.from_ranks(ranks)
    with pytest.raises(ValueError, match="at most 20 items"):
        br.MallowsModel("spearman", normalizer="exact").fit(data)
    with pytest.warns(br.ApproximationWarning):
        br.MallowsModel("spearman", normalizer="normal").mle(data)


def test_an_estimate_that_would_take_hours_is_refused():
    rng = np.random.default_rng(0)
    rows = [
        np.concatenate([rng.permutation(4) + 1, np.zeros(5)])[rng.permutation(9)]
        for _ in range(200)
    ]
    with pytest.raises(br.DataError, match="would take hours"):
        br.MallowsModel().mle(br.Rankings.from_ranks(rows))


def test_a_family_is_a_frozen_value_that_can_be_used_again():
    family = br.MallowsModel("lee", theta=pm.Exponential.dist(2))
    with pytest.raises(dataclasses.FrozenInstanceError):
        family.distance = "ulam"
    assert repr(pickle.loads(pickle.dumps(family))).startswith(
        "MallowsModel(distance='lee', theta=Exponential("
    )
    assert br.MallowsModel(center=np.array([2, 1])) == br.MallowsModel(center=[2, 1])
    first, second = (family.build(br.datasets.load(name)) for name in ("words", "cinema"))
    assert first["theta"] is not second["theta"]
    assert (first["center"].type.shape, second["center"].type.shape) == ((5,), (4,))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"distance": "tau"}, ValueError, "kendall, footrule"),
        ({"normalizer": "quick"}, ValueError, "auto, exact, normal"),
        ({"theta": np.nan}, ValueError, "finite numbers"),
        ({"theta": [1, 2]}, ValueError, "single number"),
        ({"theta": pm.Poisson.dist(1)}, TypeError, "continuous"),
        ({"theta": 2 * pm.Exponential.dist(1)}, TypeError, r"\.dist\(\)"),
        ({"theta": pm.Exponential.dist([1, 2])}, br.DataError, "single number"),
        ({"center": list("abcd")}, ValueError, "holds ranks"),
        ({"center": [0, 1, 2, 3]}, br.DataError, "need 1 added"),
        ({"center": [1, 2, 3]}, br.DataError, "each of the 4 items"),
        ({"center": {"Jaws": 1}}, br.DataError, "Jaws"),
        ({"center": br.Permutation.dist(5)}, br.DataError, "each of the 4 items"),
        ({"center": pm.Normal.dist()}, TypeError, "must be a ranking"),
    ],
)
def test_mistaken_options_are_named(options, error, message):
    with pytest.raises(error, match=message):
        br.MallowsModel(**options).build(br.datasets.load("cinema"))


def test_a_bare_array_is_not_guessed_to_be_ranks():
    with pytest.raises(br.DataError, match="from_ranks"):
        br.MallowsModel().fit(np.array([[1, 2, 3]]))
    with pytest.raises(ValueError, match="draws must be at least 1"):
        br.MallowsModel().fit(br.datasets.load("cinema"), draws=0)
