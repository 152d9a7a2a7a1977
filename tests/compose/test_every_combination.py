"""Every family, with every option, on every kind of row: right by brute force, or refused."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from scipy.special import expit, logit, logsumexp
from scipy.stats import norm

import bayesrank as br
from bayesrank.families.writing import write_with_counts
from bayesrank.inference.classes.reading import read_classes
from bayesrank.terms import sparse
from tests import brute_force as brute
from tests.posteriors import mostly_slow

pytestmark = pytest.mark.filterwarnings("ignore::bayesrank.errors.BayesrankWarning")


class TopHeavy(br.Likelihood):
    parameters = ("utility",)

    def logp(self, ranks, utility):
        return (utility / ranks).sum(axis=1)


class TopHeavyModel(br.Family):
    def likelihood(self, data):
        return TopHeavy()

    def add_priors(self, data):
        self.add_utility(data)


def top_heavy(x):
    weights = (x["utility"] / brute.all_rankings(3)).sum(axis=1)
    return weights - logsumexp(weights)


def by_distribution(make):
    """tests/distributions holds each of these against its definition, for one judge."""
    return lambda x: br_logp(make(x), brute.all_rankings(3))


def br_logp(dist, rows):
    return pm.logp(dist, rows).eval(mode="FAST_COMPILE")


def runs_of_two(values):
    table = np.zeros((3, 3))
    table[~np.eye(3, dtype=bool)] = values
    return table


# Each with the log probabilities of all complete rankings, from one judge's parameters.
FAMILIES = {
    "mallows": (br.MallowsModel("ulam"), lambda x: brute.mallows(x["center"], x["theta"], "ulam")),
    "generalized": (
        br.GeneralizedMallowsModel(),
        lambda x: brute.generalized_mallows(x["center"], x["theta"], "kendall"),
    ),
    "isr": (br.ISRModel(), lambda x: brute.isr(x["center"], x["p"])),
    "luce": (br.PlackettLuceModel(), lambda x: brute.plackett_luce(x["utility"])),
    "marginals": (br.MarginalsModel(), lambda x: brute.marginals(x["logits"])),
    "score": (br.ScoreModel(), lambda x: brute.score_model(x["theta"], 3, "spearman")),
    "outside": (TopHeavyModel(), top_heavy),
    "thurstone": (
        br.ThurstoneModel(scale=True),
        by_distribution(lambda x: br.Thurstone.dist(x["utility"], scale=x["scale"])),
    ),
    "correlated": (
        br.ThurstoneModel(correlated=[("a", "b")]),
        by_distribution(lambda x: br.Thurstone.dist(x["utility"], cov=x["cov"])),
    ),
    "bivariate": (
        br.BivariateLogisticModel(),
        by_distribution(lambda x: br.BivariateLogistic.dist(x["utility"], x["nu"])),
    ),
    "nested": (
        br.NestedLogitModel(),
        by_distribution(lambda x: br.NestedLogit.dist(x["utility"], x["association"], [[0, 1]])),
    ),
    "cross-nested": (
        br.CrossNestedLogitModel(),
        by_distribution(lambda x: br.CrossNestedLogit.dist(x["utility"], x["hub_association"])),
    ),
    "morgenstern": (
        br.MorgensternModel(pairs=[("a", "c")]),
        by_distribution(lambda x: br.Morgenstern.dist(x["utility"], x["association"], [[0, 2]])),
    ),
    "hierarchy": (
        br.PlackettHierarchyModel(),
        by_distribution(
            lambda x: br.PlackettHierarchy.dist(x["utility"], [runs_of_two(x["interaction_2"])])
        ),
    ),
    "additive": (br.AdditiveModel(1), by_distribution(lambda x: br.Additive.dist([x["effect_1"]]))),
}
ITEMS = list("abcdefghijkl")
PRICES = pd.DataFrame({"price": np.sqrt(np.arange(12))}, ITEMS)
OPTIONS = {
    "plain": {},
    "covariates": {"covariates": "age"},
    "group": {"group": "town"},
    "items": {"item_covariates": PRICES},
    "judge-item": {"judge_item_covariates": "own"},
    "classes": {"classes": 2, "noise_class": True},
    "classes, covariates": {"classes": 2, "covariates": "age"},
    "classes, group": {"classes": 2, "group": "town"},
    "classes, all": {
        "classes": 2,
        "noise_class": True,
        "covariates": "age",
        "group": "town",
        "item_covariates": PRICES,
        "judge_item_covariates": "own",
    },
}
WITHOUT_UTILITIES = ("mallows", "generalized", "isr", "marginals", "score")
OF_ITEMS = ("items", "judge-item", "classes, all")
REFUSALS = [
    (WITHOUT_UTILITIES, OF_ITEMS, "has no utilities"),
    (("additive",), set(OPTIONS) - {"plain", "classes"}, "could take below 0"),
]
COMPLETE, TOP_K = [[1, 2, 3], [3, 1, 2], [2, 3, 1], [1, 2, 3]], [[1, 2, 2], [2, 2, 1]]
TIED, SUBSETS, EMPTY = [[1, 1, 3], [3, 1, 1]], [[1, 0, 2], [0, 2, 1], [1, 0, 2]], [[1, 1, 1]]


def with_covariates(rows):
    rng, (n_judges, n_items) = np.random.default_rng(0), np.shape(rows)
    columns = {"age": rng.integers(20, 60, n_judges), "town": np.resize(list("xyz"), n_judges)}
    columns |= {f"own_{item}": rng.normal(size=n_judges) for item in ITEMS[:n_items]}
    return br.Rankings.from_ranks(rows, ITEMS[:n_items], unranked="unseen").with_covariates(columns)


EVERY_KIND = with_covariates(COMPLETE + TOP_K + TIED + SUBSETS + EMPTY)


def for_judge(family, own, data, judge):
    """One class's parameters as they hold for a judge, as the manual defines them."""
    frame, shift = data.covariates, 0.0
    if family.covariates:
        shift = shift + own["effect"][..., 0] * (frame["age"][judge] - frame["age"].mean())
    if family.group:
        shift = shift + own["group_effect"]["xyz".index(frame["town"][judge])]
    if family.judge_item_covariates:
        values = frame.filter(like="own_").to_numpy()
        values = np.where(data.ranks > 0, values - values[data.ranks > 0].mean(), 0)
        shift = shift + own["judge_item_effect"][0] * values[judge]
    if not (family.covariates or family.group or family.judge_item_covariates):
        return own
    if "utility" in own:
        return own | {"utility": own["utility"] + shift}
    if "p" in own:
        return own | {"p": expit(logit(own["p"]) * np.exp(shift))}
    name = "logits" if "logits" in own else "theta"
    return own | {name: own[name] * np.exp(shift)}


def brute_log_probs(family, draw, data, of_row, at_random):
    classes, weights = [draw], [1.0]
    if "weight" in draw:
        classes = [{name: x[k] for name, x in draw.items() if np.ndim(x)} for k in range(2)]
        weights = np.append(draw["weight"], draw.get("noise_weight", []))
    log_probs = []
    for judge, row in enumerate(data.ranks):
        parts = [of_row(for_judge(family, own, data, judge), row) for own in classes]
        parts += [at_random(row)] * family.noise_class
        log_probs.append(logsumexp(parts, b=weights))
    return np.array(log_probs)


def at_a_point(model, outputs):
    """The same one for any two models with the same variables."""
    rng = np.random.default_rng(1)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        start = model.initial_point(0)
    values = [
        rng.permutation(x) if x.dtype == "int64" else x + 0.4 * rng.normal(size=x.shape)
        for x in (start[value.name] for value in model.value_vars)
    ]
    options = {"mode": "FAST_COMPILE", "on_unused_input": "ignore"}
    return pytensor.function(model.value_vars, outputs, **options)(*values)


def assert_agrees(family, data, of_row, at_random, tolerance=1e-7):
    """The model that users get, the one that is sampled, and the likelihood of the results."""
    spec, model = family.specify(data), family.build(data)
    names = spec.likelihood.parameters
    variables = model.replace_rvs_by_values([model[name] for name in names])
    total, *values = at_a_point(model, [model.datalogp, *variables])
    draw = dict(zip(names, values, strict=True))
    expected = brute_log_probs(family, draw, data, of_row, at_random)
    assert total == pytest.approx(expected.sum(), abs=tolerance * len(expected))

    counted = write_with_counts(spec, may_sample=True)
    assert at_a_point(counted, counted.datalogp) == pytest.approx(total, abs=1e-6)

    if family.classes > 1:
        assert len(read_classes(counted).variables) == len(read_classes(model).variables) == 2

    rows, index = spec.rows(data)
    scored = spec.likelihood.log_probs(rows, {name: x[None] for name, x in draw.items()})
    np.testing.assert_allclose(scored[index, 0], expected, atol=tolerance)


def reason_to_refuse(name, option):
    whys = [why for names, options, why in REFUSALS if name in names and option in options]
    return whys[0] if whys else None


PAIRS = {f"{name} + {option}": (name, option) for name in FAMILIES for option in OPTIONS}
QUICK = [key for key, pair in PAIRS.items() if reason_to_refuse(*pair)] + [
    "mallows + group",
    "isr + classes, covariates",
    "luce + classes, all",
    "nested + covariates",
    "outside + classes, group",
]


@pytest.mark.parametrize("pair", mostly_slow(PAIRS, *QUICK))
def test_every_kind_of_row(pair):
    (family, complete), options = FAMILIES[pair[0]], OPTIONS[pair[1]]
    if reason := reason_to_refuse(*pair):
        with pytest.raises(ValueError, match=reason):
            replace(family, **options)
        return
    assert_agrees(
        replace(family, **options),
        EVERY_KIND,
        lambda own, row: brute.row_log_probs(row[None], complete(own))[0],
        lambda row: brute.row_log_probs(row[None], np.full(6, -np.log(6)))[0],
    )


PAIR_LOG_PROBS = {
    "luce": lambda gap: np.log(expit(gap)),
    "thurstone": lambda gap: norm.logcdf(gap / np.sqrt(2)),
}


@pytest.mark.parametrize("has_table", [True, False], ids=["table", "no table"])
@pytest.mark.parametrize("option", mostly_slow(list(OPTIONS), "classes, all"))
@pytest.mark.parametrize("name", PAIR_LOG_PROBS)
def test_sparse_rows(name, option, has_table, monkeypatch):
    if not has_table:
        for limit in ("_MANY_ITEMS", "_MOST_CELLS_KEPT", "_MOST_CELLS_IF_SPARSE"):
            monkeypatch.setattr(sparse, limit, 1)
    rng, rows = np.random.default_rng(0), np.zeros((30, 12), int)
    for row in rows:
        row[rng.choice(12, 2, replace=False)] = 1, 2
    family = (br.PlackettLuceModel if name == "luce" else br.ThurstoneModel)(**OPTIONS[option])
    data = with_covariates(rows)
    assert family.specify(data).needs_sparse_rows != has_table
    assert_agrees(
        family,
        data,
        lambda own, row: PAIR_LOG_PROBS[name](own["utility"] @ ((row == 1) * 1 - (row == 2))),
        lambda row: np.log(0.5),
        tolerance=1e-5,
    )


# Each family and each option at least once. Most of the time goes into compiling.
FITTED = {
    ("mallows", "group"): "pymc",
    ("mallows", "classes, covariates"): "classes",
    ("generalized", "covariates"): "pymc",
    ("isr", "covariates"): "pymc",
    ("luce", "classes, all"): "classes",
    ("marginals", "group"): "nutpie",
    ("score", "covariates"): "nutpie",
    ("outside", "items"): "nutpie",
    ("thurstone", "classes, group"): "classes",
    ("correlated", "judge-item"): "nutpie",
    ("bivariate", "covariates"): "nutpie",
    ("nested", "group"): "nutpie",
    ("cross-nested", "items"): "nutpie",
    ("morgenstern", "judge-item"): "nutpie",
    ("hierarchy", "covariates"): "nutpie",
    ("additive", "plain"): "nutpie",
}


@pytest.mark.slow
@pytest.mark.parametrize("pair", FITTED, ids=" + ".join)
def test_a_fit_gives_every_result(pair, tmp_path):
    family, complete = FAMILIES[pair[0]]
    family, data = replace(family, **OPTIONS[pair[1]]), EVERY_KIND
    options = {"draws": 4, "tune": 30, "chains": 1, "random_seed": 1, "progressbar": False}
    family.fit(data, **options).save(tmp_path / "fit.nc")
    fit = br.load(tmp_path / "fit.nc")
    assert fit.sampler == FITTED[pair]

    posterior = fit.idata["posterior"].dataset.isel(chain=0)
    by_draw = [
        brute_log_probs(
            family,
            {name: x.values[draw] for name, x in posterior.items()},
            data,
            lambda own, row: brute.row_log_probs(row[None], complete(own))[0],
            lambda row: brute.row_log_probs(row[None], np.full(6, -np.log(6)))[0],
        )
        for draw in range(4)
    ]
    np.testing.assert_allclose(fit.log_prob(data), logsumexp(by_draw, axis=0, b=0.25), atol=1e-7)
    np.testing.assert_allclose(br.waic(fit.idata).elpd_i, br.waic(fit).elpd_i)
    assert fit.predict(5, random_seed=1).kinds["complete"] == 5
    assert len(fit.consensus()) == 3 * family.classes
    assert fit.memberships().sum(axis=1).to_numpy() == pytest.approx(1)
    assert np.isfinite(fit.summary()["mean"]).all()
