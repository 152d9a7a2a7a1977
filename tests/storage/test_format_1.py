"""Files from the first release of format 1. Every release must open them: never replace them."""

from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import bayesrank as br
from bayesrank.data.entries import stored_arrays

FOLDER = Path(__file__).parent / "format_1"
ITEMS = ("tea", "café", "juice", "water")
COUNTS = [5, 4, 2, 3, 1]
ROWS = [[1, 2, 3, 4], [4, 3, 2, 1], [1, 2, 3, 3], [2, 1, 3, 4], [4, 3, 1, 2]]


def density(prior, value):
    return np.exp(pm.logp(prior, np.array(value, float)).eval(mode="FAST_COMPILE"))


def test_plackett_luce():
    fit = br.load(FOLDER / "luce.nc")
    assert fit.data.items == ITEMS
    np.testing.assert_array_equal(fit.data.ranks, np.repeat(ROWS, COUNTS, axis=0))
    assert fit.family.equal == (("juice", "water"),)
    assert density(fit.family.utility, 0.4) == pytest.approx(stats.norm(0, 2).pdf(0.4))
    assert fit.idata["posterior"].attrs["random_seed"] == 7
    assert fit.summary().loc["utility[café]", "mean"] == pytest.approx(0.5206132276967376)
    assert fit.consensus().index.tolist() == ["café", "tea", "juice", "water"]
    assert br.waic(fit).elpd == pytest.approx(-45.9425026557627)


@pytest.mark.filterwarnings("ignore::bayesrank.errors.DiagnosticWarning")
def test_classes_with_nested_priors_and_covariates():
    fit = br.load(FOLDER / "classes.nc")
    family, covariates = fit.family, fit.data.covariates
    assert (family.distance, family.classes, family.noise_class) == ("footrule", 2, True)
    gamma, shares = stats.gamma(2, scale=1 / 3), [0.5, 0.3, 0.2]
    assert density(family.theta, 0.4) == pytest.approx(gamma.pdf(0.4) / gamma.cdf(4))
    assert density(family.weight, shares) == pytest.approx(stats.dirichlet([4, 4, 1]).pdf(shares))
    assert isinstance(family.center.owner.op, br.Mallows)
    np.testing.assert_array_equal(covariates["age"], np.repeat([31, np.nan, 58, 44, 19], COUNTS))
    assert covariates["town"].fillna("?").tolist()[8:13] == ["Varna", "?", "?", "Ruse", "Ruse"]
    assert covariates["wave"].dtype == pd.CategoricalDtype(["early", "late"], ordered=True)
    assert covariates["wave"].cat.codes.tolist() == [1, 0, -1] * 5
    assert covariates["children"].array.equals(pd.array([0, None, 2] * 5, "Int64"))
    assert covariates["asked"][1].isoformat() == "2024-03-31T12:00:00+03:00"
    assert covariates["agreed"].tolist() == [True, False, True] * 5
    assert fit.summary().loc["weight[1]", "mean"] == pytest.approx(0.5765057622328111)
    assert fit.consensus(2).index.tolist() == ["water", "juice", "café", "tea"]
    assert br.waic(fit).elpd == pytest.approx(-26.283154656372165)


@pytest.mark.filterwarnings("ignore::bayesrank.errors.DiagnosticWarning")
def test_ranked_sets():
    fit = br.load(FOLDER / "ranked_sets.nc")
    table = [[1.2, 2.5, 4.0], [0.7, 3.1, 2.9], [1.9, np.nan, 5.2], [2.2, 1.8, 3.6]]
    assert isinstance(fit, br.RSSFit)
    assert fit.data == br.RankedSetSample(table, ["dry", "dry", "wet", "wet"])
    assert (fit.family.population, fit.family.sigma) == ("normal", 1.5)
    assert fit.summary().loc["theta[wet]", "mean"] == pytest.approx(1.6637814626868568)
    assert br.waic(fit).elpd == pytest.approx(-15.552482150727094)


@pytest.mark.filterwarnings("ignore::bayesrank.errors.DiagnosticWarning")
def test_formula_item_covariates_and_groups():
    fit = br.load(FOLDER / "covariates.nc")
    assert (fit.family.covariates, fit.family.group) == ("age", "town")
    prices = fit.family.item_covariates["price"].to_dict()
    assert prices == {"tea": 2, "café": 3, "juice": 2.5, "water": 0}
    assert fit.summary().loc["effect[tea, age]", "mean"] == pytest.approx(-0.06674076715763633)
    assert fit.log_prob(fit.data).sum() == pytest.approx(-38.72318324735555)
    assert br.waic(fit).elpd == pytest.approx(-47.1287926254591)


def test_plain_arviz():
    with az.from_netcdf(FOLDER / "luce.nc") as tree:
        mean = tree["posterior"]["utility"].sel(item="café").mean()
        assert float(mean) == pytest.approx(0.5206132276967376)


def test_rankings_are_still_written_as_the_first_release_wrote_them():
    written = az.from_netcdf(FOLDER / "luce.nc")["bayesrank"]
    for name, array in stored_arrays(br.load(FOLDER / "luce.nc").data).items():
        np.testing.assert_array_equal(array, written[name].values, strict=True)
