"""A tape is held against the model that ``build`` makes, as PyMC itself evaluates it."""

from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numba.core import event
from scipy import special

import bayesrank as br
from bayesrank.inference.tape import arithmetic
from bayesrank.inference.tape.evaluation import outputs_at, value_and_gradient
from bayesrank.inference.tape.graph import Walk
from bayesrank.inference.tape.model import TapedModel
from bayesrank.inference.tape.operations import Operation, binary, unary
from bayesrank.inference.tape.recorder import Recorder
from bayesrank.inference.tape.values import UnrecordableError, Varying
from tests.posteriors import QUIET, counted_model, mostly_slow

SIZES = pd.DataFrame({"size": np.arange(6.0) ** 2}, index=list("abcdef"))
FAMILIES = {
    "luce": br.PlackettLuceModel(),
    "own prior": br.PlackettLuceModel(utility=pm.StudentT.dist(4), equal=[("a", "c")]),
    "covariates": br.PlackettLuceModel(covariates="age", group="town"),
    "item covariates": br.PlackettLuceModel(item_covariates=SIZES),
    "thurstone": br.ThurstoneModel(),
    "scales": br.ThurstoneModel("logistic", scale=True, covariates="age"),
    "correlated": br.ThurstoneModel(correlated=True),
    "correlated groups": br.ThurstoneModel(correlated=[("a", "b")], group="town"),
    "taylor": br.ThurstoneModel(method="taylor"),
    "spearman": br.ScoreModel(by="town"),
    "kendall": br.ScoreModel("kendall", length=pm.HalfNormal.dist(3)),
    "sphere": br.ScoreModel(normalizer="vmf"),
    "marginals": br.MarginalsModel(),
    "hierarchy": br.PlackettHierarchyModel(),
    "additive": br.AdditiveModel(),
    "nested": br.NestedLogitModel([("a", "b")]),
    "morgenstern": br.MorgensternModel(),
    "cross-nested": br.CrossNestedLogitModel(negative=True),
    "bivariate": br.BivariateLogisticModel(scale=True),
    "ranked sets": br.RSSModel(),
    "approximate sets": br.RSSModel("footrule", method="normal"),
    "gamma sets": br.RSSModel(errors="random", population="gamma"),
    "lognormal sets": br.RSSModel(errors="bivariate_normal", population="lognormal"),
}
PRIORS = {
    "beta": pm.Beta.dist(0.5, 3),
    "cauchy": pm.Cauchy.dist(1, 2),
    "exponential": pm.Exponential.dist(2),
    "gamma": pm.Gamma.dist(2, 3),
    "gumbel": pm.Gumbel.dist(1, 2),
    "half cauchy": pm.HalfCauchy.dist(2),
    "half student": pm.HalfStudentT.dist(3, 2),
    "inverse gamma": pm.InverseGamma.dist(3, 2),
    "kumaraswamy": pm.Kumaraswamy.dist(2, 3),
    "laplace": pm.Laplace.dist(0.1, 2),
    "logistic": pm.Logistic.dist(1, 2),
    "mixture": pm.NormalMixture.dist([0.3, 0.7], [-1, 2], [1, 3]),
    "normals": pm.Normal.dist([1, 2, 3], [3, 2, 1]),
    "pareto": pm.Pareto.dist(3, 1),
    "skew normal": pm.SkewNormal.dist(alpha=3),
    "triangular": pm.Triangular.dist(0, 3, 1),
    "truncated": pm.TruncatedNormal.dist(1, 2, lower=-1, upper=2),
    "truncated gamma": pm.Truncated.dist(pm.Gamma.dist(2, 1), lower=0.5, upper=3),
    "uniform": pm.Uniform.dist(-2, 3),
    "weibull": pm.Weibull.dist(2, 3),
}


def data_for(family, seed, n_items):
    """Complete, top-k, tied and partly unseen rows. Unseeded, no cache can have met them."""
    rng = np.random.default_rng(seed)
    count = rng.integers(20, 30)
    if isinstance(family, br.RSSModel):
        return br.RankedSetSample(rng.gamma(5 + np.arange(n_items), size=(count, n_items)))
    if isinstance(family, br.CrossNestedLogitModel | br.BivariateLogisticModel):
        n_items = 3
    ranks = rng.random((count, n_items)).argsort() + 1
    if getattr(family, "normalizer", None) != "vmf":
        ranks[0], ranks[1] = np.minimum(ranks[0], 2), np.where(ranks[1] == 2, 1, ranks[1])
        ranks[2] *= ranks[2] < n_items
    covariates = pd.DataFrame({"age": rng.normal(40, 9, count), "town": np.arange(count) % 2})
    return br.Rankings.from_ranks(ranks, items=SIZES.index[:n_items]).with_covariates(covariates)


def assert_same(taped, model, reach):
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        start = model.initial_point()
    named = model.replace_rvs_by_values([model[name] for name in taped.shapes])
    outputs = [model.logp(), model.dlogp(), *named]
    function = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")
    rng, gradient = np.random.default_rng(0), np.empty_like(taped.center)
    np.testing.assert_allclose(
        taped.center, np.hstack([x.ravel() for x in start.values()]), atol=1e-12
    )
    for _ in range(3):
        point = {name: x + rng.uniform(-reach, reach, x.shape) for name, x in start.items()}
        flat = np.hstack([np.ravel(x) for x in point.values()])
        logp, slope, *variables = function(point)
        assert np.isfinite(logp)
        assert value_and_gradient(taped.density, flat, gradient) == pytest.approx(logp, rel=1e-9)
        np.testing.assert_allclose(gradient, slope, rtol=1e-5, atol=1e-5)
        found = outputs_at(taped.variables, flat[None])[0]
        np.testing.assert_allclose(found, np.hstack([x.ravel() for x in variables]), atol=1e-12)
    assert list(taped.shapes.values()) == [x.shape for x in variables]


@pytest.mark.parametrize("family", mostly_slow(FAMILIES, "luce", "covariates", "marginals"))
def test_each_family_is_recorded_as_it_is_built(family):
    data = data_for(family, 0, 4)
    sampled = family.build if isinstance(family, br.RSSModel) else partial(counted_model, family)
    is_narrow = getattr(family, "negative", False) or getattr(family, "method", "") == "taylor"
    assert_same(TapedModel.of(sampled(data)), family.build(data), 0.05 if is_narrow else 1.0)


@pytest.mark.parametrize("prior", mostly_slow(PRIORS, "beta"))
def test_common_priors_are_recorded(prior):
    family = br.PlackettLuceModel(utility=prior)
    model = family.build(data_for(family, 0, 3))
    assert_same(TapedModel.of(model), model, 3.0)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesrank.errors.BayesrankWarning")
@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_a_second_fit_compiles_nothing_even_for_other_data_and_more_items(family):
    options = {"draws": 5, "tune": 20, "chains": 1, **QUIET}
    # Up to four items, nested logit has formulas, and so another kernel.
    n_items = 5 if isinstance(family, br.NestedLogitModel) else 4
    family.fit(data_for(family, 0, n_items), **options)
    with event.install_recorder("numba:compile") as recorder:
        family.fit(data_for(family, None, n_items + 1), **options)
    assert not [x.data["dispatcher"] for _, x in recorder.buffer]


@pytest.mark.slow
def test_a_prior_that_no_tape_can_hold_is_left_to_pymc(monkeypatch):
    calls, sample = [], pm.sample
    monkeypatch.setattr(pm, "sample", lambda *a, **k: calls.append(k) or sample(*a, **k))
    family = br.PlackettLuceModel(utility=pm.MvNormal.dist(np.zeros(3), np.eye(3) + 0.5))
    fit = family.fit(data_for(family, 0, 3), draws=5000, random_seed=1, **QUIET)
    assert len(calls) == 1
    assert fit.idata.posterior.sizes["draw"] == 5000


def test_a_tape_that_differs_from_its_graph_is_not_used(monkeypatch):
    with pm.Model() as model:
        pm.Potential("bend", pt.tanh(pm.Normal("x")))
    TapedModel.of(model)
    monkeypatch.setitem(arithmetic._UNARY, pytensor.scalar.Tanh, Operation.ARCTAN)
    with pytest.raises(UnrecordableError, match="differs"):
        TapedModel.of(model)


def test_a_branch_that_is_not_taken_spoils_neither_value_nor_gradient():
    with pm.Model() as model:
        x = pm.Flat("x")
        pm.Potential("root", pt.switch(x > 0, pt.sqrt(x), 3 * x))
    gradient = np.empty(1)
    assert value_and_gradient(TapedModel.of(model).density, np.array([-2.0]), gradient) == -6
    assert gradient == 3


ANY, POSITIVE = [-30.0, -0.7, 0.4, 25.0], [1e-3, 0.4, 3.0, 200.0]


@pytest.mark.parametrize(
    ("name", "function", "points"),
    [
        ("EXPM1", np.expm1, ANY),
        ("LOG1MEXP", lambda x: special.logsumexp([0, x], b=[1, -1]), [-30.0, -0.8, -1e-3]),
        ("ARCTAN", np.arctan, ANY),
        ("SIGMOID", special.expit, ANY),
        ("SOFTPLUS", lambda x: np.logaddexp(0, x), [*ANY, 900.0]),
        ("ERF", special.erf, ANY),
        ("ERFC", special.erfc, ANY),
        ("ERFCX", special.erfcx, [-3.0, 0.4, 19.9, 20.1, 1e4]),
        ("GAMMALN", special.gammaln, POSITIVE),
        ("POWER", np.power, [(0.4, 2.5), (3.0, -0.5)]),
        ("GAMMAINC", special.gammainc, [(0.4, 0.01), (30.0, 25.0)]),
        ("GAMMAINCC", special.gammaincc, [(0.4, 30.0), (30.0, 25.0)]),
    ],
)
def test_special_functions_equal_those_of_scipy(name, function, points):
    for point in map(np.atleast_1d, points):
        value, *slopes = (unary if len(point) == 1 else binary)(int(Operation[name]), *point)
        assert value == pytest.approx(function(*point), rel=1e-11, abs=0)
        for slope, step in zip(slopes, np.diag(1e-6 * point), strict=True):
            change = function(*point + step) - function(*point - step)
            assert slope == pytest.approx(change / (2 * step.sum()), rel=1e-4, abs=1e-10)


def test_adding_to_a_slice_is_recorded():
    x, recorder = pt.dvector(), Recorder(5)
    walk = Walk(recorder, {x: Varying(recorder.inputs)})
    tape = recorder.finish([walk.nodes(pt.inc_subtensor(x[:3][1:], x[3:] ** 2))])
    np.testing.assert_allclose(outputs_at(tape, np.arange(1.0, 6)[None])[0], [1, 18, 28])
