"""Published figures, recomputed by enumeration where the print is wrong, and other programs'."""

from contextlib import nullcontext

import arviz as az
import choix
import numpy as np
import pymc as pm
import pytest
from scipy.special import softmax

import bayesrank as br
from tests import brute_force as brute
from tests.posteriors import QUIET, assert_centers, assert_mean, midpoints, mostly_slow, sample

SHORT = {"chains": 2, "tune": 200, **QUIET}

# Kendall, a uniform centre and theta ~ Exponential(1): mean and sd of theta, LOO and WAIC.
EXACT = {"words": (1.4236, 0.0920, -252.47, -252.47), "cinema": (0.6105, 0.1225, -114.29, -114.28)}

# Nikolov (2020), Table 2.2, in our sign: theta, centre, LRS and R². The printed Ulam row is a
# local maximum, and Kendall's R², which is 124.28 / 1717.51, is printed as 0.0723.
TABLE_2_2 = {
    "footrule": (-0.0828, [5, 1, 3, 2, 4], 282.26, 0.1643),
    "spearman": (0.0163, [1, 5, 2, 4, 3], 150.78, 0.0878),
    "kendall": (0.0722, [1, 5, 2, 4, 3], 124.28, 0.0724),
    "chebyshev": (0.2639, [1, 5, 2, 4, 3], 379.54, 0.2210),
    "cayley": (0.2483, [2, 3, 1, 5, 4], 304.21, 0.1771),
    "ulam": (-0.273, [5, 1, 3, 2, 4], 203.93, 0.1187),
    "hamming": (-0.2437, [5, 1, 3, 2, 4], 290.16, 0.1689),
    "lee": (-0.1656, [5, 1, 3, 2, 4], 524.39, 0.3053),
}


@pytest.fixture
def fetch(public_data):
    return br.datasets.fetch


@pytest.mark.parametrize("way", ["family", "by hand"])
@pytest.mark.parametrize("name", EXACT)
def test_exact_posteriors_with_loo_and_waic(name, way):
    data, (mean, sd, loo, waic) = br.datasets.load(name), EXACT[name]
    if way == "family":
        result = br.MallowsModel(theta=pm.Exponential.dist(1)).fit(data, random_seed=1, **QUIET)
        posterior = result.idata.posterior
    else:
        with pm.Model(coords={"item": data.items}) as model:
            center = br.Permutation("center", n_items=data.n_items, dims="item")
            br.Mallows("y", center, pm.Exponential("theta", 1), observed=data.ranks)
            result = pm.compute_log_likelihood(sample(model, chains=4), progressbar=False)
        posterior = result.posterior
        assert br.loo(result).elpd == pytest.approx(az.loo(result).elpd, abs=1e-9)

    assert_mean(posterior["theta"], mean, sd)
    assert_mean((posterior["theta"] - mean) ** 2, sd**2, np.sqrt(2) * sd**2)
    if name == "cinema":
        for ordering, prob in (([4, 3, 2, 1], 0.9091), ([3, 4, 2, 1], 0.0868)):
            drawn = (posterior["center"].values == np.argsort(ordering) + 1).all(axis=-1)
            assert_mean(drawn, prob, np.sqrt(prob * (1 - prob)))
    # The Monte Carlo error of either is about 2 * sqrt(p / ESS), which is up to 0.06 here.
    assert br.loo(result).elpd == pytest.approx(loo, abs=0.25)
    # One judge ranked the words backwards, which WAIC's rule of thumb notices.
    with pytest.warns(br.DiagnosticWarning) if name == "words" else nullcontext():
        assert br.waic(result).elpd == pytest.approx(waic, abs=0.25)


@pytest.mark.parametrize(
    ("name", "theta", "log_likelihood"),
    [("words", 1.4271, -251.272), ("football", 1.107, -89.177), ("cinema", 0.626, -112.115)],
)
def test_kendall_estimates(name, theta, log_likelihood):
    result = br.MallowsModel().mle(br.datasets.load(name))
    assert result.params["theta"] == pytest.approx(theta, abs=5e-4)
    assert result.log_likelihood == pytest.approx(log_likelihood, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "theta", "lrs"),
    [("hamming", 0.3475, 120.75), ("lee", 0.2654, 153.89), ("kendall", 0.3549, 207.92)],
)
def test_dots(fetch, name, theta, lrs):
    result = br.MallowsModel(name, center=[1, 2, 3, 4]).mle(fetch("dots"))
    assert result.params["theta"] == pytest.approx(theta, abs=5e-5)
    assert result.lrs == pytest.approx(lrs, abs=5e-3)
    assert result.lrs / result.r2 == pytest.approx(248.52, abs=5e-3)


@pytest.mark.parametrize(
    ("name", "lrs"), [("hamming", 124.11), ("lee", 256.94), ("kendall", 244.53)]
)
def test_agh(fetch, name, lrs):
    data = fetch("agh")
    result = br.MallowsModel(name).mle(data.select(data.items[:8]))
    assert result.lrs == pytest.approx(lrs, abs=5e-3)


@pytest.mark.parametrize("name", TABLE_2_2)
def test_apa_by_mle(fetch, name):
    theta, center, lrs, r2 = TABLE_2_2[name]
    result = br.MallowsModel(name, antimode=True).mle(fetch("apa"))
    assert result.params["center"].tolist() == center
    assert result.params["theta"] == pytest.approx(theta, abs=5e-4 if name == "ulam" else 5e-5)
    assert result.lrs == pytest.approx(lrs, abs=5e-3)
    assert result.r2 == pytest.approx(r2, abs=5e-5)


@pytest.mark.parametrize("name", mostly_slow(list(TABLE_2_2), "hamming", "lee"))
def test_apa_posteriors_find_the_same_center_from_every_seed(fetch, name):
    data, (theta, center, _, _) = fetch("apa"), TABLE_2_2[name]
    family = br.MallowsModel(name, antimode=True)
    scale = float(family.build(data)["theta"].owner.inputs[-1].eval(mode="FAST_COMPILE"))
    thetas = midpoints(0 if name in ("kendall", "spearman") else -0.4, 0.4)
    exact = brute.mallows_posterior(data.ranks, name, thetas, -np.abs(thetas) / scale)
    for seed in (1, 2):
        fit = family.fit(data, random_seed=seed, **SHORT)
        assert fit.consensus()["rank"][list(data.items)].tolist() == center
        assert ("p_antimode" in fit.consensus()) == (theta < 0)
        assert_centers(fit.idata.posterior["center"], exact.sum(axis=1))


@pytest.mark.parametrize(
    ("data_name", "name", "mean", "sd", "last_digit"),
    [
        ("potato", "kendall", 0.823, 0.061, 1e-3),
        ("potato", "footrule", 0.543, 0.036, 1e-3),
        ("apa", "kendall", 0.0720, 0.0065, 1e-4),
    ],
)
@pytest.mark.slow
def test_figures_from_bayesmallows(fetch, data_name, name, mean, sd, last_digit):
    # The exact chance of APA's consensus is 0.891, which leaves little room for Monte Carlo error.
    fit = br.MallowsModel(name).fit(fetch(data_name), draws=20_000, random_seed=1, **QUIET)
    theta = fit.summary().loc["theta"]
    # A tenth of a posterior sd covers both programs' Monte Carlo error, and their priors.
    assert (theta["mean"], theta["sd"]) == pytest.approx((mean, sd), abs=0.1 * sd + last_digit / 2)
    consensus = fit.consensus()
    if name == "footrule":
        assert " ".join(consensus.index[:9]) == "P12 P13 P9 P10 P17 P7 P14 P16 P1"
    if data_name == "apa":
        assert "".join(consensus.index) == "ACEDB"
        assert consensus.attrs["probability"] == pytest.approx(0.91, abs=0.025)


def test_worths_from_plmix_and_choix(fetch):
    data = fetch("apa_all")
    vague = br.PlackettLuceModel(default_priors=1)  # The published worths are not shrunk.
    worths = np.exp(vague.fit(data, random_seed=1, **QUIET).idata.posterior["utility"])
    worths /= worths.sum("item")
    # As for BayesMallows: a tenth of a posterior sd, and half the last digit.
    error = np.abs(worths.mean(["chain", "draw"]) - [0.232, 0.176, 0.207, 0.187, 0.198])
    assert (error < 0.1 * worths.std(["chain", "draw"]) + 5e-4).all()

    choices = [
        (item, np.flatnonzero(row > row[item]).tolist())
        for row in data.ranks
        for item in np.flatnonzero(row < row.max())
    ]
    estimate = br.PlackettLuceModel().mle(data).params["utility"]
    np.testing.assert_allclose(estimate, choix.ilsr_top1(5, choices), atol=1e-7)
    for item, worth in enumerate(softmax(estimate)):
        assert_mean(worths[..., item], worth, float(worths[..., item].std()))


def test_loo_warns_of_the_influential_judges_of_the_potatoes(fetch):
    fit = br.MallowsModel("footrule").fit(fetch("potato"), random_seed=1, **SHORT)
    with pytest.warns(br.DiagnosticWarning, match="Pareto k is above"):
        assert br.loo(fit).warning


def test_apa_estimate_from_plackettluce_and_choix(fetch):
    data = fetch("apa")
    result = br.PlackettLuceModel().mle(data)
    utility = result.params["utility"]
    assert result.log_likelihood == pytest.approx(-27402.29389, abs=1e-5)
    np.testing.assert_allclose(
        utility[1:] - utility[0], [-0.21337, -0.15163, -0.24556, -0.15682], atol=1e-5
    )
    np.testing.assert_allclose(
        utility, choix.ilsr_rankings(5, np.argsort(data.ranks).tolist()), atol=1e-7
    )


def test_nascar_estimate_from_plackettluce(fetch):
    data = fetch("nascar")
    with pytest.warns(br.DiagnosticWarning, match="not finite"):
        assert not br.PlackettLuceModel().mle(data).finite
    ranks = data.ranks
    beat_someone = ((ranks > 0) & (ranks < ranks.max(axis=1, keepdims=True))).any(axis=0)
    result = br.PlackettLuceModel().mle(data.select(np.array(data.items)[beat_someone]))
    utility = dict(zip(result.items, result.params["utility"], strict=True))
    assert result.log_likelihood == pytest.approx(-4191.097285, abs=1e-6)
    gaps = [utility[driver] - utility["Austin Cameron"] for driver in ("PJ Jones", "Mark Martin")]
    assert gaps == pytest.approx([4.1477, 2.0763], abs=1e-4)


@pytest.mark.parametrize("name", mostly_slow(["kendall", "footrule"], "kendall"))
def test_dublin_west_has_one_consensus_from_every_chain(fetch, name):
    data = fetch("dublin_west")
    best = br.MallowsModel(name).mle(data)
    assert not best.notes  # So every centre was weighed.
    fit = br.MallowsModel(name).fit(data, chains=8, draws=250, tune=100, random_seed=1, **QUIET)
    at_best = (fit.idata.posterior["center"].values == best.params["center"]).all(axis=-1)
    assert at_best.mean(axis=1).min() > 0.95
    assert_mean(fit.idata.posterior["theta"], best.params["theta"], best.standard_errors["theta"])
