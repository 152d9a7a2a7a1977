"""A loaded prior is the same distribution; one that cannot be stored loses nothing else."""

from dataclasses import dataclass, replace

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayesrank as br
from bayesrank.families import prior_records
from bayesrank.results.storage.values import Shelf

COV = np.array([[2.0, 0.3], [0.3, 1.0]])
UTILITY = [0.5, -1.0, 0.25]
# A distribution, its arguments, and a value at which to compare densities.
CASES = [
    ("AsymmetricLaplace", {"kappa": 2, "mu": 0.1, "b": 3}, 0.4),
    ("Beta", {"mu": 0.3, "sigma": 0.1}, 0.4),
    ("Cauchy", {"alpha": 1, "beta": 2}, 0.4),
    ("Dirichlet", {"a": [1, 2, 3]}, [0.2, 0.3, 0.5]),
    ("ExGaussian", {"mu": 1, "sigma": 2, "nu": 3}, 0.4),
    ("Exponential", {"lam": 49, "shape": 2}, [0.4, 0.1]),
    ("Exponential", {"scale": 49}, 0.4),
    ("Flat", {}, 0.4),
    ("Gamma", {"alpha": [2, 3], "beta": 49}, [0.4, 0.1]),
    ("Gamma", {"mu": 2, "sigma": 0.7}, 0.4),
    ("Gumbel", {"mu": 1, "beta": 2}, 0.4),
    ("HalfCauchy", {"beta": 2}, 0.4),
    ("HalfFlat", {}, 0.4),
    ("HalfNormal", {"tau": 3}, 0.4),
    ("HalfStudentT", {"nu": 3, "sigma": 2}, 0.4),
    ("Interpolated", {"x_points": np.arange(50.0), "pdf_points": np.arange(50.0)}, 0.4),
    ("InverseGamma", {"alpha": 3, "beta": 2}, 0.4),
    ("Kumaraswamy", {"a": 3, "b": 2}, 0.4),
    ("LKJCorr", {"n": 2, "eta": 3}, [[1, 0], [0.6, 0.8]]),
    ("Laplace", {"mu": 1, "b": 2}, 0.4),
    ("LogNormal", {"mu": 1, "sigma": 2}, 0.4),
    ("Logistic", {"mu": 1, "s": 2}, 0.4),
    ("LogitNormal", {"mu": 1, "sigma": 2}, 0.4),
    ("LogitNormal", {"mu": 1, "sigma": [2, 3], "shape": 2}, [0.4, 0.1]),
    ("Moyal", {"mu": 1, "sigma": 2}, 0.4),
    ("MvNormal", {"mu": [0, 1], "chol": np.linalg.cholesky(COV)}, [0.4, 0.1]),
    ("MvStudentT", {"nu": 4, "mu": [0, 1], "scale": COV}, [0.4, 0.1]),
    ("Normal", {"mu": np.arange(40) / 7, "sigma": np.e}, np.zeros(40)),
    ("Pareto", {"alpha": 3, "m": 0.2}, 0.4),
    ("Rice", {"nu": 1, "sigma": 2}, 0.4),
    ("SkewNormal", {"alpha": 3, "mu": 1, "sigma": 2}, 0.4),
    ("SkewStudentT", {"a": 3, "b": 4, "mu": 1, "sigma": 2}, 0.4),
    ("StickBreakingWeights", {"alpha": 3, "K": 2}, [0.2, 0.3, 0.5]),
    ("StudentT", {"nu": 3, "mu": 1, "sigma": 2}, 0.4),
    ("Triangular", {"lower": 0, "c": 1, "upper": 3}, 0.4),
    ("TruncatedNormal", {"mu": 1, "sigma": 2, "lower": 0}, 0.4),
    ("Uniform", {"lower": -1, "upper": 2}, 0.4),
    ("VonMises", {"mu": 1, "kappa": 2}, 0.4),
    ("Wald", {"mu": 1, "lam": 2, "alpha": 0.1}, 0.4),
    ("Weibull", {"alpha": 3, "beta": 2}, 0.4),
    ("ZeroSumNormal", {"sigma": 2, "shape": 3}, [0.4, 0.1, -0.5]),
    ("ZeroSumNormal", {"shape": (2, 2), "n_zerosum_axes": 2}, [[1, -1], [-1, 1]]),
    ("Censored", {"dist": pm.Normal.dist(1, 2), "lower": 0, "upper": None}, 0.0),
    ("Truncated", {"dist": pm.Gamma.dist(2, 3), "upper": 2, "shape": 2}, [0.4, 0.1]),
    ("NormalMixture", {"w": [0.3, 0.7], "mu": [0, 1], "sigma": 2, "shape": 3}, UTILITY),
    (
        "Mixture",
        {
            "w": [0.3, 0.7],
            "comp_dists": [pm.Truncated.dist(pm.Cauchy.dist(0, 1), 0), pm.Exponential.dist(3)],
        },
        0.4,
    ),
    (
        "LKJCholeskyCov",
        {"n": 2, "eta": 3, "sd_dist": pm.Exponential.dist(2), "compute_corr": False},
        [1.0, 0.2, 0.7],
    ),
]
RANKING_CASES = [
    ("Permutation", {"n_items": 3}),
    ("Mallows", {"center": [2, 3, 1], "theta": 0.7, "distance": "footrule"}),
    ("GeneralizedMallows", {"center": [2, 3, 1], "theta": [0.7, 0.2], "stages": "cayley"}),
    ("ISR", {"center": [2, 3, 1], "p": 0.7}),
    ("PlackettLuce", {"utility": UTILITY}),
    ("Thurstone", {"utility": UTILITY, "noise": "logistic", "scale": [1, 2, 3]}),
    ("SpearmanScore", {"theta": UTILITY}),
    ("Marginals", {"logits": np.eye(3)}),
]


def rebuilt(prior):
    shelf = Shelf()
    return prior_records.decode_prior(prior_records.encode_prior(prior, shelf), shelf)


def density(prior, value):
    return pm.logp(prior, value).eval(mode="FAST_COMPILE")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "arguments", "value"), CASES, ids=[case[0] for case in CASES])
def test_pymc_distributions(name, arguments, value):
    prior = getattr(pm, name).dist(**arguments)
    value = np.array(value, float)
    expected = density(prior, value)
    assert np.isfinite(expected).all()
    np.testing.assert_array_equal(density(rebuilt(prior), value), expected, strict=True)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "arguments"), RANKING_CASES, ids=[x[0] for x in RANKING_CASES])
def test_priors_of_a_center(name, arguments):
    prior = getattr(br, name).dist(**arguments)
    again = rebuilt(prior)
    assert again.owner.op == prior.owner.op
    draws = (pm.draw(x, 20, random_seed=1, mode="FAST_COMPILE") for x in (prior, again))
    np.testing.assert_array_equal(*draws)


def test_a_constant_expression_is_stored_as_its_value():
    prior = rebuilt(pm.Normal.dist(pt.arange(3) / 7, pt.exp(1.0)))
    expected = stats.norm(np.arange(3) / 7, np.e).logpdf(0.4)
    np.testing.assert_allclose(density(prior, np.float64(0.4)), expected, rtol=1e-14)


def test_a_nested_prior_through_a_file(made_up_fit, reloaded):
    parts = [pm.Truncated.dist(pm.Laplace.dist(1, 2), lower=0), pm.Gamma.dist(2, 3)]
    family = br.PlackettLuceModel(utility=pm.Mixture.dist([0.25, 0.75], parts))
    loaded = reloaded(made_up_fit(family=family)).family
    laplace, gamma = stats.laplace(1, 2), stats.gamma(2, scale=1 / 3)
    expected = np.log(0.25 * laplace.pdf(0.4) / laplace.sf(0) + 0.75 * gamma.pdf(0.4))
    assert density(loaded.utility, np.float64(0.4)) == pytest.approx(expected, rel=1e-12)
    assert repr(loaded) == repr(family)


@pytest.mark.parametrize(
    "make",
    [
        lambda: pm.CustomDist.dist(1.0, logp=lambda x, scale: -abs(x) / scale),
        lambda: pm.CustomDist.dist(
            0, 1, dist=lambda a, b, size: pm.Normal.dist(a, b, size=size), class_name="LogitNormal"
        ),
        lambda: pm.Normal.dist(0, pm.Exponential.dist(1)),
        lambda: pm.Normal.dist(0, pytensor.shared(2.0)),
    ],
    ids=["custom", "namesake", "random parameter", "shared parameter"],
)
def test_a_prior_that_cannot_be_stored_loses_no_draws(made_up_fit, reloaded, make):
    fit = made_up_fit(family=br.PlackettLuceModel(utility=make()))
    with pytest.warns(br.BayesrankWarning, match="only a description of the prior of utility"):
        loaded = reloaded(fit)
    loaded = reloaded(loaded)
    assert repr(loaded) == repr(fit)
    assert loaded.summary().equals(fit.summary())
    assert loaded.predict(5, random_seed=1) == fit.predict(5, random_seed=1)
    with pytest.raises(ValueError, match=r"prior of utility.*replace\(fit.family, utility="):
        loaded.family.fit(loaded.data, progressbar=False)
    assert replace(loaded.family, utility=None) == br.PlackettLuceModel()


def test_a_subclass_loads_as_its_base_and_refuses_to_refit(made_up_fit, reloaded):
    @dataclass(frozen=True, repr=False)
    class Mine(br.PlackettLuceModel):
        extra: int = 1

    fit = made_up_fit(family=Mine())
    with pytest.warns(br.BayesrankWarning, match="not the code of Mine"):
        loaded = reloaded(fit)
    assert loaded.consensus().equals(fit.consensus())
    with pytest.raises(ValueError, match="make a Mine yourself"):
        loaded.family.fit(loaded.data, progressbar=False)
