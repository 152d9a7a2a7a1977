"""Latent classes."""

import itertools
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pymc as pm
import pytest
from pymc.distributions.shape_utils import change_dist_size
from scipy.special import logsumexp, softmax

import bayesrank as br
from bayesrank.inference.classes import chains, search
from bayesrank.results.relabelling import relabel
from tests import brute_force as brute
from tests.posteriors import QUIET, assert_mean, midpoints, mostly_slow, sample

TEN = br.Rankings.from_ranks([[1, 2, 3], [3, 2, 1], [2, 3, 1], [1, 2, 2]], counts=[5, 3, 1, 1])
may_be_empty = pytest.mark.filterwarnings("ignore:.*may be empty")
OPTIONS = {"chains": 2, "random_seed": 1, **QUIET}


def exact_means(quantities):
    """Two Kendall classes of ``TEN``, with ``theta ~ Exponential(1)`` and uniform weights."""
    thetas = -np.log1p(-midpoints(0, 1, 40))
    one = [(x, t) for x in brute.all_rankings(3) for t in thetas]
    probs = np.exp([brute.mallows(x, t, "kendall") for x, t in one])
    a, b, w = (
        x.ravel() for x in np.meshgrid(range(len(one)), range(len(one)), midpoints(0, 1, 20))
    )
    mixed = w[:, None] * probs[a] + (1 - w[:, None]) * probs[b]
    weights = softmax(np.log(mixed @ brute.agreement(TEN.patterns).T) @ TEN.counts)
    both = np.column_stack([a, b])
    centers, thetas = (np.array(column)[both] for column in zip(*one, strict=True))
    values = quantities(centers, thetas, np.column_stack([w, 1 - w]))
    return [(weights @ x, np.sqrt(weights @ (x - weights @ x) ** 2)) for x in values]


def unlabelled(centers, thetas, weights):
    index = brute.index_of(centers)
    return [
        weights.max(axis=-1),
        (weights * np.exp(-thetas)).sum(axis=-1),
        np.exp(-thetas).max(axis=-1),
        (index[..., 0] == index[..., 1]) * 1.0,
        *((weights * (index == at)).sum(axis=-1) for at in (0, 3, 5)),
    ]


def assert_exact(posterior):
    found = unlabelled(*(posterior[name].values for name in ("center", "theta", "weight")))
    for draws, (mean, sd) in zip(found, exact_means(unlabelled), strict=True):
        assert_mean(draws, mean, sd)


@may_be_empty
def test_three_items_and_ten_judges_equal_the_exact_posterior():
    fit = br.MallowsModel(classes=2, theta=pm.Exponential.dist(1)).fit(TEN, **OPTIONS)
    posterior = fit.idata.posterior
    assert_exact(posterior)
    assert posterior["center"].dims == ("chain", "draw", "latent_class", "item")
    assert list(fit.consensus(1).index) == list(fit.consensus().loc[1].index) == ["1", "2", "3"]
    assert fit.rank_probabilities().shape == fit.pairwise_probabilities().shape == (6, 3)
    assert "class 2 (" in repr(fit)

    centers, thetas, weights = (
        posterior[x].values.reshape(2000, 2, -1) for x in ("center", "theta", "weight")
    )
    joints = np.log(weights) + [
        [brute.mallows(x, t, "kendall") for x, t in zip(*draw, strict=True)]
        for draw in zip(centers, thetas, strict=True)
    ]
    new = br.Rankings.from_ranks(brute.all_rankings(3))
    np.testing.assert_allclose(fit.memberships(new), softmax(joints, axis=1).mean(axis=0).T)
    assert fit.memberships().shape == (10, 2)
    predictive = logsumexp(joints, axis=(0, 1)) - np.log(2000)
    np.testing.assert_allclose(fit.log_prob(new), predictive)
    assert brute.draws_pvalue(fit.predict(5000, 1).ranks, predictive) > 1e-4
    by_judge = np.log(np.exp(joints).sum(axis=1) @ brute.agreement(TEN.ranks).T)
    waic = logsumexp(by_judge, axis=0, b=1 / 2000) - by_judge.var(axis=0)
    with pytest.warns(br.DiagnosticWarning, match="WAIC is unreliable"):
        assert br.waic(fit).elpd == pytest.approx(waic.sum())


@pytest.mark.slow
def test_the_same_model_by_hand():
    with pm.Model() as model:
        center, theta = (
            br.Permutation("center", n_items=3, size=2),
            pm.Exponential("theta", 1, size=2),
        )
        weight = pm.Dirichlet("weight", np.ones(2))
        pm.Mixture("y", weight, br.Mallows.dist(center, theta), observed=TEN.ranks)
    assert_exact(sample(model, draws=2000).posterior)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesrank.errors.DiagnosticWarning")
def test_sharp_modes_are_weighed():
    """Three camps for two classes, with theta fixed: which to leave out is nearly a toss-up."""
    camps = np.array([[1, 2, 3, 4], [2, 1, 4, 3], [3, 4, 1, 2]])
    data, ws = br.Rankings.from_ranks(camps, counts=[201, 200, 201]), midpoints(0, 1, 400)
    probs = np.exp([brute.mallows(x, 1.0, "hamming") for x in brute.all_rankings(4)])
    pairs = list(itertools.combinations_with_replacement(range(24), 2))
    seen = probs[:, brute.index_of(data.patterns)]
    exact = softmax(
        [
            logsumexp(np.log(np.outer(ws, seen[a]) + np.outer(1 - ws, seen[b])) @ data.counts)
            + np.log(1 + (a != b))
            for a, b in pairs
        ]
    )
    fit = br.MallowsModel("hamming", classes=2, theta=1.0).fit(data, **OPTIONS)
    found = np.sort(brute.index_of(fit.idata.posterior["center"].values))
    assert np.sort(exact)[-3] > 0.02
    for at in np.argsort(exact)[-3:]:
        sd = np.sqrt(max(exact[at] * (1 - exact[at]), 1 / 2000))
        assert_mean((found == pairs[at]).all(axis=-1), exact[at], sd)


@pytest.mark.filterwarnings("ignore::bayesrank.errors.DiagnosticWarning")
def test_distinct_peaks_of_equal_height_are_all_visited():
    """Three camps for two classes. Turning the items round maps each camp, and so each peak, to the
    next, so each camp is the smaller class in a third of the posterior."""
    probs = sum(
        np.exp(brute.plackett_luce(np.roll([4.0, 2, 0, -2, -4, 0], 2 * k))) for k in range(3)
    )
    counts = np.round(300 * probs + 1e-9).astype(int)
    data = br.Rankings.from_ranks(brute.all_rankings(6)[counts > 0], counts=counts[counts > 0])
    posterior = br.PlackettLuceModel(classes=2).fit(data, **OPTIONS).idata.posterior
    smaller = posterior["utility"].isel(latent_class=posterior["weight"].argmin("latent_class"))
    for camp in range(3):
        assert_mean(smaller.values.argmax(axis=-1) // 2 == camp, 1 / 3, np.sqrt(2 / 9))


BEST, OTHER = np.array([1, 2, 3, 4]), np.array([4, 2, 1, 3])


def by_utility(kind, *args):
    return lambda center: kind.dist(-1.5 * center, *args)


SIMULATED = {
    "footrule": (br.MallowsModel("footrule"), lambda x: br.Mallows.dist(x, 0.9, "footrule")),
    "generalized": (
        br.GeneralizedMallowsModel(),
        lambda x: br.GeneralizedMallows.dist(x, [2.0, 1.5, 1.0]),
    ),
    "isr": (br.ISRModel(), lambda x: br.ISR.dist(x, 0.9)),
    "luce": (br.PlackettLuceModel(), by_utility(br.PlackettLuce)),
    "thurstone": (br.ThurstoneModel(), by_utility(br.Thurstone)),
    "nested": (br.NestedLogitModel([(1, 2)]), by_utility(br.NestedLogit, 0.3, [[0, 1]])),
    "morgenstern": (br.MorgensternModel(pairs=[(1, 2)]), by_utility(br.Morgenstern, 0.3, [[0, 1]])),
    "spearman score": (br.ScoreModel(), lambda x: br.SpearmanScore.dist(2.0 * x)),
}


@pytest.mark.parametrize("case", mostly_slow(SIMULATED, "luce"))
def test_weights_of_90_and_10_percent_are_recovered(case):
    family, make = case
    rng = np.random.default_rng(0)
    ranks = np.vstack(
        [
            pm.draw(change_dist_size(make(center), size), random_seed=1, mode="FAST_COMPILE")
            for center, size in ((BEST, 1800), (OTHER, 200))
        ]
    )
    data = br.Rankings.from_ranks(brute.top_k(ranks, rng.choice([2, 3, 3, 3], len(ranks))))
    fit = replace(family, classes=2).fit(data, **OPTIONS)
    weight = fit.idata.posterior["weight"].values[..., 1]
    assert abs(weight.mean() - 0.1) < 3 * weight.std() < 0.04
    for label, center in enumerate((BEST, OTHER), 1):
        assert fit.consensus(label)["rank"][list(data.items)].tolist() == center.tolist()
    assert (fit.memberships().idxmax(axis=1) == np.repeat([1, 2], [1800, 200])).mean() > 0.95


@pytest.mark.slow
def test_a_noise_class_by_posterior_and_by_mle():
    truth = np.log(0.7 * np.exp(brute.mallows(BEST, 1.5, "kendall")) + 0.3 / 24)
    data = br.Rankings.from_ranks(brute.simulate(np.random.default_rng(0), truth, 4, 3000))
    family = br.MallowsModel(noise_class=True)
    fit, result = family.fit(data, **OPTIONS), family.mle(data)
    noise = fit.idata.posterior["noise_weight"].values
    assert abs(noise.mean() - 0.3) < 3 * noise.std() < 0.07
    assert result.params["noise_weight"] == pytest.approx(noise.mean(), abs=0.005)
    assert result.standard_errors["noise_weight"] == pytest.approx(noise.std(), rel=0.15)
    assert list(fit.memberships().columns) == [1, "noise"]
    assert fit.goodness_of_fit(1).pvalue > 0.01


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesrank.errors.DiagnosticWarning")
@pytest.mark.parametrize("name", ["footrule", "hamming"])
def test_the_simulation_of_nikolov_with_an_antimodal_class(name):
    classes = [([1, 2, 3, 4], 1), ([4, 3, 2, 1], 0.5), ([3, 1, 4, 2], -0.25)]
    truth = logsumexp([brute.mallows(*own, name) for own in classes], axis=0) - np.log(3)
    data = br.Rankings.from_ranks(brute.simulate(np.random.default_rng(0), truth, 4, 1000))
    fit = br.MallowsModel(name, classes=3, antimode=True).fit(data, **OPTIONS)
    table = fit.goodness_of_fit(1).table
    labels = [" > ".join(map(str, np.argsort(x) + 1)) for x in brute.all_rankings(4)]
    lower, upper = table.loc[labels, ["lower", "upper"]].to_numpy().T
    assert ((lower < 1000 * np.exp(truth)) & (1000 * np.exp(truth) < upper)).sum() >= 20


R2 = {
    "footrule": (0.662, 0.740),
    "spearman": (0.670, 0.708),
    "kendall": (0.657, 0.714),
    "chebyshev": (0.499, 0.598),
    "cayley": (0.387, 0.510),
    "ulam": (0.312, 0.422),
    "hamming": (0.380, 0.475),
    "lee": (0.505, 0.598),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The maximum is not finite")
@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("name", R2)
def test_mle_reaches_the_best_known_fit_to_the_apa_ballots(public_data, name, classes):
    data = br.datasets.fetch("apa")
    result = br.MallowsModel(name, classes=classes, antimode=True).mle(data)
    assert result.r2 > R2[name][classes - 2] - 5e-4
    parts = [
        brute.mallows(*own, name)
        for own in zip(result.params["center"], result.params["theta"], strict=True)
    ]
    mixed = logsumexp(parts, b=result.params["weight"][:, None], axis=0)
    assert result.log_likelihood == pytest.approx(mixed[brute.index_of(data.ranks)].sum())


@pytest.mark.slow
def test_chains_forced_into_different_modes_fail_the_diagnosis(monkeypatch):
    camps = np.array([[1, 2, 3, 4], [2, 1, 4, 3], [3, 4, 1, 2]])
    data, known = br.Rankings.from_ranks(camps, counts=[300, 300, 300]), itertools.count()

    def begin_apart(self, rng):
        self.effort = self.effort._replace(jumps=0, proposals=0)
        return chains.ClassesChain(self, rng, next(known))

    monkeypatch.setattr(chains.ClassesPosterior, "chain", begin_apart)
    with pytest.warns(br.DiagnosticWarning):
        fit = br.MallowsModel("hamming", classes=2).fit(data, **OPTIONS)
    assert "modes" in [problem.kind for problem in fit.diagnose().problems]


def test_a_peak_that_only_two_searches_reached_is_a_doubt(fit_from_draws):
    fit = fit_of(fit_from_draws, [[1, 0, -1], [-1, 0, 1]], [200, 100])
    fit.idata["sample_stats"]["peak_searches"] = fit.idata["sample_stats"]["diverging"] + 2
    assert [problem.kind for problem in fit.diagnose().problems] == ["modes"]


def test_searches_go_on_until_three_agree_and_their_tops_are_pooled(monkeypatch):
    heights = iter([-9.0, -5.0, -9.0, -1.0, -7.0, -1.0, -9.0, -1.0])

    space = SimpleNamespace(size=0, log_density=lambda centers, values: -1.0)

    def start(self, *args):
        self._kept = search.DistinctModes(space)
        state = search.State(np.ones((2, 0), np.int64), np.zeros(1))
        self._kept.add(search.Mode(next(heights), state, None))

    monkeypatch.setattr(search.Search, "__init__", start)
    tops, agreeing = search.find_modes(None, space)
    assert ([top.logp for top in tops], agreeing) == ([-1, -5, -7, -9], 3)


def fit_of(fit_from_draws, utilities, weights):
    rng = np.random.default_rng(0)
    data = br.Rankings.from_ranks(brute.simulate(rng, brute.plackett_luce(np.zeros(3)), 3, 300))
    utility = np.array(utilities) + 0.05 * rng.normal(size=(2, 500, len(weights), 3))
    weight = rng.dirichlet(weights, (2, 500))
    return fit_from_draws(
        data, br.PlackettLuceModel(classes=len(weights)), utility=utility, weight=weight
    )


@pytest.mark.parametrize(
    ("second", "weights", "kinds"),
    [
        ([-1, 0, 1], [200, 100], []),
        ([1, 0, -1], [200, 100], ["duplicate"]),
        ([-1, 0, 1], [300, 1], ["empty"]),
    ],
)
def test_empty_and_duplicate_classes_are_named(fit_from_draws, second, weights, kinds):
    problems = fit_of(fit_from_draws, [[1, 0, -1], second], weights).diagnose().problems
    assert [problem.kind for problem in problems] == kinds
    assert all("fewer classes" in problem.remedy for problem in problems)


def test_shuffled_labels_are_put_back_in_the_order_of_the_weights(fit_from_draws):
    fit = fit_of(fit_from_draws, [[1, 0, -1], [-1, 0, 1], [0, 1, -1]], [105, 100, 95])
    before = fit.idata["posterior"].to_dataset().copy(deep=True)
    orders = np.random.default_rng(1).random((2, 500, 3)).argsort()
    for name, index in (("weight", orders), ("utility", orders[..., None])):
        fit.idata["posterior"][name].values[:] = np.take_along_axis(before[name].values, index, 2)
    spec = fit.family.specify(fit.data)
    relabel(fit.idata, spec.likelihood, *spec.rows(fit.data))
    assert fit.idata["posterior"].to_dataset().equals(before)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"classes": 0}, "at least 1"),
        ({"classes": 5}, "4 distinct rankings, too few for 5"),
        ({"classes": [1, 2]}, "fit_many"),
        ({"classes": 2, "weight": pm.Beta.dist(1, 1)}, "Dirichlet"),
        ({"classes": 2, "weight": pm.Dirichlet.dist([1, 1, 1])}, "each of the 2"),
    ],
)
def test_mistaken_options_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        br.PlackettLuceModel(**options).build(TEN)


@pytest.mark.parametrize(
    "family",
    [
        br.BivariateLogisticModel(),
        br.CrossNestedLogitModel(),
        br.ThurstoneModel(correlated=True),
        br.PlackettHierarchyModel(),
        br.AdditiveModel(),
        br.MarginalsModel(),
        br.ScoreModel("kendall", length=2),
        br.GeneralizedMallowsModel(pooling="partial"),
    ],
    ids=repr,
)
def test_the_other_families_build_classes_that_can_be_drawn_from(family):
    model = replace(family, classes=2, noise_class=True).build(TEN)
    names = family.reported(TEN)
    *values, rows = pm.draw(
        [*(model[x] for x in names), model["y"]], random_seed=1, mode="FAST_COMPILE"
    )
    assert [len(x) for x in values] == [2] * len(names)
    assert (np.sort(rows) == [1, 2, 3]).all()
