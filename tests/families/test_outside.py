"""Families written outside the package, starting with the one in the manual."""

import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

import bayesrank as br
from tests import brute_force as brute
from tests.posteriors import assert_centers, assert_mean, midpoints

PAGE = Path(__file__).parents[2] / "docs" / "own-family.md"
EXAMPLE = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[0]
CLASSES = EXAMPLE.partition("\ndata = ")[0]
QUIET = {"random_seed": 1, "progressbar": False}
ROWS = np.array(
    [[1, 2, 3], [2, 1, 3], [1, 3, 2], [3, 1, 2], [3, 2, 1], [2, 3, 1], [1, 2, 2], [2, 0, 1]]
)
DATA = br.Rankings.from_ranks(ROWS, counts=[14, 8, 7, 4, 2, 2, 5, 2], unranked="unseen")


def from_the_manual(source=CLASSES):
    names = {}
    exec(source, names)
    return names["DiscountedModel"]


def discounted(utility, decay):
    """The log probabilities of the distinct rows. The parameters may have leading axes."""
    weights = (utility[..., None, :] * decay[..., None, None] ** (brute.all_rankings(3) - 1)).sum(
        -1
    )
    return np.log(softmax(weights, axis=-1) @ brute.agreement(DATA.patterns).T)


@pytest.fixture(scope="module")
def fit():
    return from_the_manual()().fit(DATA, **QUIET)


def test_the_example_is_short():
    assert len(EXAMPLE.splitlines()) < 40


def test_the_posterior_is_that_of_a_grid(fit):
    x, y, decay = np.meshgrid(*[midpoints(-12, 12, 90)] * 2, midpoints(0, 1, 40))
    utility = x[..., None] * [1, -1, 0] / np.sqrt(2) + y[..., None] * [1, 1, -2] / np.sqrt(6)
    log_prior = -(x**2 + y**2) / 18 + stats.beta(4, 2).logpdf(decay)
    chances = softmax(discounted(utility, decay) @ DATA.counts + log_prior)
    posterior = fit.idata["posterior"]
    for draws, grid in (
        (posterior["decay"], decay),
        (posterior["utility"][..., 0], utility[..., 0]),
    ):
        mean = (chances * grid).sum()
        assert_mean(draws.values, mean, np.sqrt((chances * (grid - mean) ** 2).sum()))
    assert fit.sampler == "nutpie"


def test_loo_predictions_and_a_plot(fit):
    draws = fit.idata["posterior"].dataset.stack(sample=("chain", "draw")).transpose("sample", ...)
    log_probs = discounted(draws["utility"].values, draws["decay"].values)
    plain_importance_sampling = np.log(len(log_probs)) - logsumexp(-log_probs, axis=0)
    assert br.loo(fit).elpd == pytest.approx(DATA.counts @ plain_importance_sampling, abs=0.05)
    assert br.loo(fit.idata).elpd == pytest.approx(br.loo(fit).elpd)

    every = br.Rankings.from_ranks(brute.all_rankings(3))
    new = fit.predict(4000, random_seed=1).ranks
    assert brute.draws_pvalue(new, fit.log_prob(every).to_numpy()) > 1e-3
    labels = [label.get_text() for label in br.plot.utilities(fit).get_yticklabels()]
    assert labels == list(fit.consensus().index)


def test_the_maximum_is_that_of_scipy():
    def loss(x):
        return -DATA.counts @ discounted(np.r_[x[:2], -x[:2].sum()], np.array(x[2]))

    expected = minimize(loss, [1, 0, 0.5], bounds=[(None, None)] * 2 + [(0, 1)], tol=1e-12)
    found = from_the_manual()().mle(DATA)
    assert found.log_likelihood == pytest.approx(-expected.fun, abs=1e-6)
    assert found.params["decay"] == pytest.approx(expected.x[2], abs=1e-3)


@pytest.mark.slow
def test_classes_find_two_camps():
    rng, utility = np.random.default_rng(0), np.array([3, 1, -1, -3])
    camps = [(sign * utility * 0.6 ** (brute.all_rankings(4) - 1)).sum(axis=1) for sign in (1, -1)]
    rows = [
        brute.simulate(rng, x - logsumexp(x), 4, n) for x, n in zip(camps, (700, 300), strict=True)
    ]
    data, family = br.Rankings.from_ranks(np.vstack(rows), list("abcd")), from_the_manual()
    fit = family(classes=2).fit(data, **QUIET)
    assert fit.sampler == "classes"
    assert ["".join(fit.consensus(k).index) for k in (1, 2)] == ["abcd", "dcba"]
    assert fit.summary().loc["weight[1]", "mean"] == pytest.approx(0.7, abs=0.06)
    assert br.loo(fit).elpd > br.PlackettLuceModel().mle(data).log_likelihood + 20


def test_saving_and_loading(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    kind = from_the_manual()
    loaded = br.load(tmp_path / "fit.nc")
    assert loaded.family == kind()
    assert br.waic(loaded).elpd == br.waic(fit).elpd


def test_a_changed_class_neither_loads_a_fit_nor_changes_one(fit, tmp_path):
    before = br.waic(fit).elpd
    fit.save(tmp_path / "fit.nc")
    changed = from_the_manual(CLASSES.replace("(ranks - 1)", "(2 * ranks)"))
    with pytest.raises(br.DataError, match="Discounted now gives other probabilities"):
        br.load(tmp_path / "fit.nc")
    assert br.waic(br.Fit(fit.family, fit.data, fit.idata)).elpd == before
    assert changed is not type(fit.family)


@pytest.mark.slow
def test_another_process_needs_the_classes_and_imports_nothing(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    (tmp_path / "own.py").write_text(CLASSES)
    program = """
import sys, bayesrank as br
try:
    br.load("fit.nc")
except br.DataError as error:
    print(error, "own" in sys.modules)
import own
print(br.waic(br.load("fit.nc")).elpd)
"""
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    refusal, elpd = done.stdout.splitlines()
    assert refusal.endswith("Import or define DiscountedModel, and then load it again. False")
    assert float(elpd) == pytest.approx(br.waic(fit).elpd)


@dataclass(frozen=True)
class Powered(br.Likelihood):
    power: float
    parameters = ("center", "theta")

    def logp(self, ranks, center, theta):
        return -theta * (abs(ranks - center) ** self.power).sum(axis=1)


@dataclass(frozen=True)
class PoweredModel(br.Family):
    power: float = 1.0

    def likelihood(self, data):
        return Powered(self.power)

    def add_priors(self, data):
        br.Permutation("center", n_items=data.n_items, dims="item")
        pm.Exponential("theta", 1)


@pytest.mark.slow
def test_a_centre_and_an_option(tmp_path):
    data = br.Rankings.from_ranks(ROWS[[0, 0, 1, 2, 3, 6, 7]], unranked="unseen")
    PoweredModel(2.0).fit(data, **QUIET).save(tmp_path / "fit.nc")
    fit, thetas = br.load(tmp_path / "fit.nc"), midpoints(0, 8)
    exact = brute.mallows_posterior(data.ranks, "spearman", thetas, -thetas)
    assert fit.family == PoweredModel(2.0)
    assert_centers(fit.idata["posterior"]["center"].values, exact.sum(axis=1))
    own, built_in = PoweredModel(2.0).mle(data), br.MallowsModel("spearman").mle(data)
    assert own.log_likelihood == pytest.approx(built_in.log_likelihood)


def family_of(logp, **attributes):
    likelihood = type(
        "Own", (br.Likelihood,), {"parameters": ("utility",), "logp": logp} | attributes
    )
    methods = {"likelihood": lambda *_: likelihood(), "add_priors": br.Family.add_utility}
    return type("OwnModel", (br.Family,), methods)


def luce(self, ranks, utility):
    is_left = ranks[:, None, :] >= ranks[:, :, None]
    return (utility - pt.log((is_left * pt.exp(utility)).sum(axis=2))).sum(axis=1)


def with_priors(logp, parameters, add_priors, **attributes):
    parent = family_of(logp, parameters=parameters)
    return type("OwnModel", (parent,), {"add_priors": lambda *_: add_priors()} | attributes)


def test_a_real_centre_is_not_taken_for_a_ranking():
    family = with_priors(
        lambda _, ranks, center: -((ranks - center) ** 2).sum(axis=1),
        ("center",),
        lambda: pm.Normal("center", dims="item"),
    )
    draws = {"center": np.array([[0.9, 0.1, 0.5]])}
    assert family().specify(DATA).plain.central_ranks(draws).tolist() == [[3, 1, 2]]


def test_covariates_multiply_a_parameter_named_p():
    family = with_priors(
        lambda _, ranks, p: -p * abs(ranks - np.arange(1, 4)).sum(axis=1),
        ("p",),
        lambda: pm.Exponential("p", 0.5),
        effects_on="p",
    )
    data = DATA.with_covariates({"age": np.arange(DATA.n_judges) % 7})
    built_in = br.MallowsModel("footrule", center=[1, 2, 3], covariates="age").mle(data)
    found = family(covariates="age").mle(data)
    assert found.params["effect"] == pytest.approx(built_in.params["effect"], abs=1e-4)


def test_mle_is_not_bent_by_a_potential():
    def add_priors():
        pm.Potential("ridge", -(pm.ZeroSumNormal("utility", dims="item") ** 2).sum())

    with pytest.raises(ValueError, match="cannot tell whether a Potential"):
        with_priors(luce, ("utility",), add_priors)().mle(DATA)


@dataclass(frozen=True)
class WithPrior(family_of(luce)):
    prior: object

    def add_priors(self, data):
        pm.modelcontext(None).register_rv(self.prior, "utility", dims="item")


def test_a_prior_as_an_option():
    found = WithPrior(pm.ZeroSumNormal.dist(shape=3)).mle(DATA)
    assert found.log_likelihood == pytest.approx(br.PlackettLuceModel().mle(DATA).log_likelihood)


def test_a_second_observed_variable_is_kept():
    class Rated(br.PlackettLuceModel):
        def build(self, data):
            with super().build(data) as model:
                pm.Normal("y_rating", model["utility"], observed=[1.0, 0.0, -1.0])
            return model

    assert set(Rated().fit(DATA, **QUIET).idata["observed_data"].data_vars) == {"y", "y_rating"}


class WithInit(family_of(luce)):
    def __init__(self, sigma):
        self.sigma = sigma


def test_a_normalized_likelihood_takes_more_items():
    data = br.Rankings.from_scores(
        np.random.default_rng(0).normal(np.arange(12) / 4, size=(40, 12))
    )
    own, built_in = family_of(luce, normalized=True)().mle(data), br.PlackettLuceModel().mle(data)
    np.testing.assert_allclose(own.params["utility"], built_in.params["utility"], atol=1e-5)
    with pytest.raises(br.DataError, match=r"at most 8 items, and there are 12.*normalized = True"):
        family_of(luce)().fit(data)


@pytest.mark.parametrize(
    ("family", "message"),
    [
        (family_of(lambda _, r, u: (u / r).sum(axis=1), normalized=True)(), "probabilities sum to"),
        (family_of(lambda _, r, u: u / r)(), "one number for each row"),
        (family_of(luce, parameters=("worth",))(), r"must add variables named \['worth'\]"),
        (family_of(luce, parameters="utility")(), "needs to name its parameters"),
        (family_of(lambda _, r, u: (u / r).sum(axis=0))(), "one number for each row"),
        (family_of(luce, parameters=("weight",))(), "share of a latent class"),
        (family_of(luce, parameters=("decay", "utility"))(), "in the same order"),
        (PoweredModel(np.int64(2)), "option power of Powered must be a Python number"),
        (WithInit(2), "WithInit must be a @dataclass"),
        (WithPrior(pm.ZeroSumNormal.dist(shape=3), classes=2), "two classes the same variable"),
        (PoweredModel(covariates="age"), "set effects_on"),
    ],
)
def test_mistakes_are_named_before_sampling(family, message):
    with pytest.raises((TypeError, ValueError), match=message):
        family.fit(DATA.with_covariates({"age": range(DATA.n_judges)}), **QUIET)


@dataclass(frozen=True)
class GivenModel(br.Family):
    prior: object

    likelihood = family_of(luce).likelihood

    def add_priors(self, data):
        self.add_given("utility", self.prior, "item")


def test_an_option_gives_each_class_its_prior_or_its_value():
    model = GivenModel(pm.Normal.dist(0, 2), classes=2).build(DATA)
    for label in (1, 2):
        log_prior = pm.logp(model[f"class_{label}::utility"], np.ones(3)).eval(mode="FAST_COMPILE")
        np.testing.assert_allclose(log_prior, stats.norm(0, 2).logpdf(1))
    fixed = GivenModel((1.0, 0.0, 0.5)).build(DATA)
    expected = DATA.counts @ brute.row_log_probs(DATA.patterns, brute.plackett_luce([1, 0, 0.5]))
    assert fixed.logp().eval(mode="FAST_COMPILE") == pytest.approx(expected)
