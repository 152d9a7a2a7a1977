"""Every family comes back as it was, with the same results, and repeats its draws."""

import warnings
from dataclasses import fields

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import bayesrank as br
from bayesrank.families.options import Options
from bayesrank.families.records import decode_family, encode_family
from bayesrank.results.storage.values import Shelf
from bayesrank.terms.priors import is_prior

SAMPLING = {"draws": 30, "chains": 2, "cores": 1, "progressbar": False}
FAMILIES = {
    "mallows": lambda: br.MallowsModel(
        "footrule",
        theta=pm.Truncated.dist(pm.Gamma.dist(2, 3), upper=4),
        center=br.Mallows.dist([2, 1, 4, 3], 0.3),
    ),
    "fixed": lambda: br.MallowsModel(theta=0.5, center={"d": 1, "c": 2, "b": 3, "a": 4}),
    "generalized": lambda: br.GeneralizedMallowsModel("cayley", theta=[0.5, 0.2, 0.1]),
    "isr": lambda: br.ISRModel(p=pm.Uniform.dist(0.5, 1)),
    "luce": lambda: br.PlackettLuceModel(utility=pm.Normal.dist(0, tau=0.3)),
    "classes": lambda: br.PlackettLuceModel(
        classes=2, noise_class=True, weight=pm.Dirichlet.dist([3, 2, 1])
    ),
    "covariates": lambda: br.PlackettLuceModel(
        covariates="center(age)",
        effect={"center(age)": [0.1, 0, 0, -0.1]},
        item_covariates=pd.DataFrame(
            {"price": [1, 2.5, 3, 7], "kind": pd.Categorical(list("xyyx"), list("yx"))},
            list("abcd"),
        ),
    ),
    "thurstone": lambda: br.ThurstoneModel("logistic", scale=True, equal=[("a", "b")]),
    "correlated": lambda: br.ThurstoneModel(correlated=[("a", "c")], association=0.3),
    "bivariate": lambda: br.BivariateLogisticModel(pair=("b", "c")),
    "nested": lambda: br.NestedLogitModel([("a", "b")]),
    "cross-nested": lambda: br.CrossNestedLogitModel(pairs=[("a", "b")]),
    "morgenstern": lambda: br.MorgensternModel(utility={"a": 1, "b": 0, "c": 0, "d": -1}),
    "hierarchy": lambda: br.PlackettHierarchyModel(interaction=pm.Laplace.dist(0, 0.5)),
    "additive": lambda: br.AdditiveModel(1),
    "marginals": lambda: br.MarginalsModel(scale=pm.Exponential.dist(3)),
    "two samples": lambda: br.ScoreModel(by="age", cut=40),
    "ranked sets": lambda: br.RSSModel(
        "footrule", population="gamma", theta=pm.HalfNormal.dist(2), shared_population=True
    ),
}
# One for each way of sampling: steps for rankings, NUTS, latent classes, and ranked sets.
REFITTED = ("mallows", "luce", "classes", "ranked sets")


def data_for(family):
    if isinstance(family, br.RSSModel):
        names = ("spray_low", "spray_high")
        return br.RankedSetSample.from_groups({x: br.datasets.load(x) for x in names})
    noisy = np.random.default_rng(0).normal(size=(24, 4)) + np.arange(4) / 2
    ranks = noisy.argsort().argsort() + 1
    data = br.Rankings.from_ranks(ranks, list("abcd")).with_covariates({"age": range(30, 54)})
    takes_three = isinstance(family, br.BivariateLogisticModel | br.CrossNestedLogitModel)
    return data.select(list("abc")) if takes_three else data


def test_these_are_all_the_families():
    public = {kind for name in br.__all__ if isinstance(kind := getattr(br, name), type)}
    assert {type(make()) for make in FAMILIES.values()} == {
        kind for kind in public if issubclass(kind, Options) and kind is not br.Family
    }


@pytest.mark.parametrize("name", FAMILIES)
def test_every_option_comes_back(name):
    family, shelf = FAMILIES[name](), Shelf()
    again = decode_family(encode_family(family, shelf), shelf)
    assert not shelf.losses
    assert type(again) is type(family)
    assert repr(again) == repr(family)
    for field in fields(family):
        was, now = getattr(family, field.name), getattr(again, field.name)
        if isinstance(was, pd.DataFrame):
            pd.testing.assert_frame_equal(now, was, check_exact=True)
        elif is_prior(was):
            assert type(now.owner.op) is type(was.owner.op)
        else:
            assert now == was


def check_same_results(fit, loaded):
    assert type(loaded) is type(fit)
    assert loaded.data == fit.data
    assert loaded.idata.identical(fit.idata)
    assert repr(loaded) == repr(fit)
    assert loaded.diagnose() == fit.diagnose()
    assert loaded.predict(5, random_seed=1) == fit.predict(5, random_seed=1)
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary(), check_exact=True)
    np.testing.assert_array_equal(br.loo(loaded).elpd_i, br.loo(fit).elpd_i)
    if not isinstance(fit, br.RSSFit):
        pd.testing.assert_frame_equal(loaded.consensus(), fit.consensus(), check_exact=True)


def check_refit(loaded):
    attrs = loaded.idata["posterior"].attrs
    settings = {x: attrs[x] for x in ("random_seed", "tune", "target_accept") if x in attrs}
    again = loaded.family.fit(loaded.data, **SAMPLING, **settings)
    assert again.idata["posterior"].equals(loaded.idata["posterior"])


@pytest.fixture
def short_chains():
    with warnings.catch_warnings(action="ignore", category=br.DiagnosticWarning):
        yield


@pytest.mark.slow
@pytest.mark.usefixtures("short_chains")
@pytest.mark.parametrize("name", FAMILIES)
def test_same_results_and_same_draws_from_the_stored_seed(name, reloaded):
    family = FAMILIES[name]()
    fit = family.fit(data_for(family), **SAMPLING, tune=30, random_seed=np.random.default_rng(1))
    loaded = reloaded(fit)
    check_same_results(fit, loaded)
    if name in REFITTED:
        check_refit(loaded)
