"""The sampler, against posteriors that are known exactly."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats
from scipy.linalg import helmert
from scipy.special import log_expit, ndtr, softmax

import bayesrank as br
from bayesrank.graphs.kernel_op import KernelOp
from bayesrank.inference.sampler import Settings, UnsuitedError
from bayesrank.inference.tape.sampler import prepare
from bayesrank.kernels.compiled import jit
from bayesrank.progress import Task
from bayesrank.results.mixing import mean_ess
from tests import brute_force as brute
from tests.posteriors import QUIET, assert_mean, midpoints, mostly_slow

# Wins of the row's item over the column's.
CONTESTS = {
    "always loses": [[0, 300, 500], [200, 0, 500], [0, 0, 0]],
    "unanimous": [[0, 1000, 1000], [0, 0, 1000], [0, 0, 0]],
    "one judge": [[0, 1, 0], [0, 0, 0], [0, 0, 0]],
    "disconnected": [[0, 600, 0], [400, 0, 0], [0, 0, 0]],
}


def settings(**changes):
    usual = {"draws": 1000, "tune": 500, "chains": 4, "cores": 1, "seed": 1, "progressbar": False}
    return Settings(**usual | changes)


def draw(model, **changes):
    return prepare(model, settings(**changes))()


def normal(mean=0.0, size=3):
    with pm.Model() as model:
        pm.Normal("x", mean, shape=size)
    return model


def assert_quantiles(chains, quantile):
    for share in (0.02, 0.25, 0.5, 0.75, 0.98):
        assert_mean(chains < quantile(share), share, np.sqrt(share * (1 - share)))


@pytest.mark.filterwarnings("ignore::bayesrank.errors.DataWarning")
@pytest.mark.parametrize("wins", mostly_slow(CONTESTS, "always loses"))
def test_skewed_posteriors_equal_quadrature(wins):
    wins = np.array(wins)
    first, second = np.meshgrid(midpoints(-16, 16, 1600), midpoints(-20, 20, 400))
    gaps = np.stack([first / 2, -first / 2, second]).reshape(3, -1)
    utilities = gaps - gaps.mean(axis=0)
    log_weights = -(utilities**2).sum(axis=0) / (2 * (1 + np.log(3)) ** 2)
    rows = np.zeros((np.count_nonzero(wins), 3), int)
    for row, (winner, loser) in zip(rows, np.argwhere(wins), strict=True):
        row[[winner, loser]] = 1, 2
        log_weights += wins[winner, loser] * log_expit(utilities[winner] - utilities[loser])
    weights = softmax(log_weights)

    data = br.Rankings.from_ranks(rows, counts=wins[wins > 0], unranked="unseen")
    # A learnt spread would leave these posteriors without the moments that are checked.
    fit = br.PlackettLuceModel(default_priors=1).fit(data, draws=10_000, random_seed=1, **QUIET)
    draws = fit.idata.posterior["utility"].values
    for contrast in [*np.eye(3), np.array([1, -1, 0])]:
        middle = weights @ (contrast @ utilities)
        for power in (1, 2, 3):
            exact = (contrast @ utilities - middle) ** power
            sd = np.sqrt(weights @ (exact - weights @ exact) ** 2)
            assert_mean((draws @ contrast - middle) ** power, weights @ exact, sd)


@pytest.mark.slow
def test_a_correlated_thurstone_posterior_equals_quadrature():
    """An order of three items is two gaps that are both positive, and jointly normal."""
    rows, counts = brute.all_rankings(3), np.array([14, 3, 9, 2, 5, 7])
    axis = midpoints(-2, 2, 40)
    *plane, rho = (x.ravel() for x in np.meshgrid(axis, axis, midpoints(-0.9, 0.9, 60)))
    utilities = helmert(3).T @ plane
    cov = np.eye(3) + rho[:, None, None] * np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])
    log_weights = -(utilities**2).sum(axis=0) / 2
    nodes, shares = np.polynomial.legendre.leggauss(24)
    for row, count in zip(rows, counts, strict=True):
        gaps = -np.diff(np.eye(3)[np.argsort(row)], axis=0)
        (first, both), (_, second) = np.moveaxis(gaps @ cov @ gaps.T, 0, -1)
        h, k = gaps @ utilities / np.sqrt([first, second])
        # Sheppard's integral for the bivariate normal.
        end = np.arcsin(both / np.sqrt(first * second))
        angles = np.outer((nodes + 1) / 2, end)
        exponents = (h**2 + k**2 - 2 * h * k * np.sin(angles)) / (2 * np.cos(angles) ** 2)
        probs = ndtr(h) * ndtr(k) + shares @ np.exp(-exponents) * end / (4 * np.pi)
        log_weights += count * np.log(np.maximum(probs, 1e-300))
    weights = softmax(log_weights)

    data = br.Rankings.from_ranks(rows, counts=counts, items=list("abc"))
    prior = pm.Uniform.dist(-0.9, 0.9)
    family = br.ThurstoneModel(correlated=[("a", "b")], association=prior, utility_spread=1.0)
    posterior = family.fit(data, draws=3000, random_seed=1, **QUIET).idata.posterior
    draws = [*np.moveaxis(posterior["utility"].values, -1, 0), posterior["association"][..., 0]]
    for chains, exact in zip(draws, [*utilities, rho], strict=True):
        for power in (1, 2):
            mean = weights @ exact**power
            assert_mean(chains**power, mean, np.sqrt(weights @ (exact**power - mean) ** 2))


@pytest.mark.slow
@pytest.mark.parametrize("target_accept", [None, 0.6])
def test_long_chains_have_the_tails_of_skewed_and_bounded_variables(target_accept):
    with pm.Model() as model:
        pm.Gamma("gamma", 2, 1)
        pm.Beta("beta", 0.5, 3)
        pm.StudentT("student", 5, mu=100, sigma=0.01)
    posterior = draw(model, draws=100_000, target_accept=target_accept).posterior
    assert_quantiles(posterior["gamma"], stats.gamma(2).ppf)
    assert_quantiles(posterior["beta"], stats.beta(0.5, 3).ppf)
    assert_quantiles(posterior["student"], stats.t(5, 100, 0.01).ppf)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "link"), [(20, 0.99), (300, 0.5)])
def test_variables_of_unlike_scales_that_are_correlated(size, link):
    scales = np.geomspace(1e-3, 1e2, size)
    with pm.Model() as model:
        z = pm.Flat("x", shape=size) / scales
        pm.Potential(
            "chain", -(z[0] ** 2 + ((z[1:] - link * z[:-1]) ** 2).sum() / (1 - link**2)) / 2
        )
    idata = draw(model)
    z = idata.posterior["x"].values / scales
    squares = z[..., 0] ** 2 + ((z[..., 1:] - link * z[..., :-1]) ** 2).sum(-1) / (1 - link**2)
    assert_quantiles(squares, stats.chi2(size).ppf)
    assert_quantiles(z[..., -1], stats.norm.ppf)
    # Had the scales not been learnt, each draw would take 1,023 steps.
    assert idata.sample_stats["n_steps"].mean() < 64


@pytest.mark.slow
def test_one_long_direction_among_many_parameters():
    """As when each utility moves with one effect. Along the diagonal the deviation is 30."""
    size = 200
    with pm.Model() as model:
        x = pm.Flat("x", shape=size)
        pm.Potential("ridge", -((x**2).sum() - (1 - 1 / 30**2) * x.sum() ** 2 / size) / 2)
    x = draw(model).posterior["x"].values
    along = x.sum(axis=-1) / np.sqrt(size)
    assert_quantiles(along, stats.norm(0, 30).ppf)
    assert_quantiles((x**2).sum(axis=-1) - along**2, stats.chi2(size - 1).ppf)
    assert mean_ess(along) > 1000  # With a diagonal mass matrix it is about 10.


def test_a_wall_is_reported_as_divergences_and_never_crossed():
    with pm.Model() as model:
        pm.Potential("wall", pt.switch(pm.Normal("x") > -0.5, 0, -np.inf))
    idata = draw(model)
    assert idata.sample_stats["diverging"].any()
    assert idata.posterior["x"].min() > -0.5
    assert_quantiles(idata.posterior["x"], stats.truncnorm(-0.5, np.inf).ppf)


def test_options_and_statistics():
    with pm.Model() as model:
        pm.Normal("x", shape=10)
    bold, shy = (draw(model, target_accept=x) for x in (0.6, 0.99))
    assert 0.5 < bold.sample_stats["mean_tree_accept"].mean() < 0.85
    assert shy.sample_stats["mean_tree_accept"].mean() > 0.97
    assert (bold.sample_stats["step_size"] == bold.sample_stats["step_size"][:, 0]).all()
    logp = stats.norm.logpdf(bold.posterior["x"]).sum(axis=-1)
    np.testing.assert_allclose(bold.sample_stats["logp"], logp)
    assert_quantiles(2 * (bold.sample_stats["energy"] + logp), stats.chi2(10).ppf)
    again = draw(model, target_accept=0.6, cores=2)
    np.testing.assert_array_equal(again.posterior["x"], bold.posterior["x"])
    with pytest.raises(ValueError, match="target_accept must be"):
        br.PlackettLuceModel().fit(br.datasets.load("words"), target_accept=1.0)


@pytest.mark.slow
def test_chains_start_apart():
    with pm.Model() as model:
        pm.Normal("x", sigma=1e-4)
    first = draw(model, draws=1, tune=0, chains=50).posterior["x"]
    assert first.min() < -0.01 < 0.01 < first.max()


def test_without_jitter_or_tuning_chains_start_at_the_initial_point():
    """The gradient is zero there, which nutpie does not take as a start."""
    with pm.Model() as model:
        pm.Normal("x", 5, 1e-4)
    idata = draw(model, draws=1, tune=0, chains=20, jitter=False)
    assert abs(idata.posterior["x"] - 5).max() <= 0.01
    assert (idata.sample_stats["step_size"] == 0.25).all()


def test_variables_have_the_dims_and_coords_of_the_model():
    with pm.Model(coords={"item": ["a", "b", "c"]}) as model:
        x = pm.HalfNormal("x", dims="item")
        pm.Deterministic("outer", x[:, None] * x[:2])
    idata = draw(model, draws=7, tune=10, chains=2)
    x, outer = idata.posterior["x"], idata.posterior["outer"]
    assert dict(x.sizes) == {"chain": 2, "draw": 7, "item": 3}
    assert list(x["item"].values) == ["a", "b", "c"]
    assert outer.dims[2:] == ("outer_dim_0", "outer_dim_1")
    np.testing.assert_allclose(outer, x.values[..., None] * x.values[..., None, :2])
    assert idata.sample_stats["diverging"].dtype == bool
    only = draw(model, draws=7, tune=10, chains=2, var_names=("outer",)).posterior
    assert list(only.data_vars) == ["outer"]
    np.testing.assert_array_equal(only["outer"], outer)


def test_chains_and_fits_at_once_give_the_draws_that_they_give_in_turn():
    """Any memory that two chains shared would spoil their gradients."""
    runs = [prepare(normal(mean, 200), settings(draws=200, tune=100, cores=4)) for mean in (0, 3)]
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(lambda run: run(), [*runs, runs[0]]))
    for mean, idata in zip((0, 3, 0), together, strict=True):
        alone = draw(normal(mean, 200), draws=200, tune=100).posterior["x"].values
        np.testing.assert_array_equal(idata.posterior["x"], alone)
        assert len(np.unique(alone[:, -1, 0])) == 4


def test_progress_counts_every_draw(monkeypatch):
    counts = []
    monkeypatch.setattr(Task, "advance", lambda task, amount: counts.append(amount))
    draw(normal(), draws=30, tune=20, chains=2)
    assert sum(counts) == 100


@pytest.mark.parametrize("name", ["draws", "tune"])
def test_chains_that_would_not_fit_in_memory_are_refused(name):
    with pytest.raises(br.DataError, match=f"{name}="):
        draw(normal(), **{name: 10**12})


@jit
def flat_but_at_three(x):
    if 3 < x < 3.01:
        raise ZeroDivisionError("at three")
    return 0.0, 0.0


def test_an_error_in_a_kernel_ends_the_fit():
    """Taken for a divergence, it would cut off a part of the posterior."""
    with pm.Model() as model:
        kernel = KernelOp(flat_but_at_three, "()->(),()", differentiable=[0])
        pm.Potential("failing", kernel(pm.Normal("x"))[0])
    with pytest.raises(ZeroDivisionError, match="at three"):
        draw(model, draws=100_000)


@pytest.mark.parametrize(
    ("add", "reason"),
    [
        (lambda: None, "no free variable"),
        (lambda: pm.Poisson("count", 3), "count, which is not continuous"),
        (lambda: pm.Potential("odd", pt.sort(pm.Normal("x", shape=3))[0]), "has Sort"),
        (lambda: pm.Potential("wall", pt.log(pm.Normal("x") - 5)), "not finite"),
    ],
)
def test_a_model_that_it_cannot_serve_is_refused_with_the_reason(add, reason):
    with pm.Model() as model:
        add()
    with pytest.raises(UnsuitedError, match=reason):
        prepare(model, settings())


@pytest.mark.parametrize(
    ("name", "other"),
    [("nutpie.__version__", "0.99.0"), ("nutpie.compile_pymc.CompiledPyMCModel", object)],
)
def test_another_nutpie_is_refused(monkeypatch, name, other):
    monkeypatch.setattr(name, other)
    with pytest.raises(UnsuitedError, match="nutpie could not"):
        prepare(normal(), settings())


@pytest.mark.slow
def test_a_fit_falls_back_on_pymc_if_the_adapter_fails(monkeypatch):
    """With two items and a fixed prior, the posterior is one integral."""
    calls, sample = [], pm.sample
    monkeypatch.setattr("bayesrank.inference.tape.nutpie_adapter.NUTPIE_SERIES", "0.1.")
    monkeypatch.setattr(pm, "sample", lambda *a, **k: calls.append(k) or sample(*a, **k))
    data = br.Rankings.from_ranks([[1, 2], [2, 1]], counts=[9, 3])
    fit = br.PlackettLuceModel(utility_spread=1.0).fit(data, random_seed=1, **QUIET)
    assert len(calls) == 1
    gap = midpoints(-8, 8)
    weights = softmax(9 * log_expit(gap) + 3 * log_expit(-gap) - gap**2 / 4)
    mean = weights @ gap
    draws = fit.idata.posterior["utility"].values @ [1, -1]
    assert_mean(draws, mean, np.sqrt(weights @ (gap - mean) ** 2))
