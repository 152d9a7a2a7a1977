"""Distances written in Python, against sums over all rankings that call the function itself."""

import itertools
import math
import multiprocessing
import pickle
import re
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
from scipy.special import logsumexp, softmax

import bayesrank as br
from bayesrank import classical
from bayesrank.distances import distance_code
from bayesrank.distances.enumeration import all_rankings
from bayesrank.distances.normalizer import make_normalizer
from bayesrank.likelihoods.mallows.draws import draw_mallows
from bayesrank.terms.default_priors import theta_scale
from tests import brute_force as brute
from tests import posteriors
from tests.posteriors import QUIET

PAGE = Path(__file__).parents[2] / "docs" / "own-distance.md"


def top_heavy(ranks, center):
    return np.sum(np.abs(ranks - center) / center)


def top_heavy_cost(rank, center_rank, n_items):
    return abs(rank - center_rank) / center_rank


def lopsided(ranks, center):
    """Asymmetric, irrational, and no sum over the items."""
    return math.sqrt(np.sum(np.maximum(ranks - center, 0) ** 2 / np.log1p(center)))


def footrule(ranks, center):
    return np.abs(ranks - center).sum()


def inversions(ranks, center):
    return np.sum((ranks[:, None] < ranks) & (center[:, None] > center))


def kendall_log_normalizer(theta, n_items):
    return sum(math.log(math.expm1(-j * theta) / math.expm1(-theta)) for j in range(1, n_items + 1))


CASES = {
    "lopsided": (lopsided, {}),
    "costs": (top_heavy, {"cost": top_heavy_cost}),
    "winner": (lambda ranks, center: ranks[center.argmin()] - 1, {}),
}
each_case = pytest.mark.parametrize("case", CASES)


def make(case):
    between, parts = CASES[case]
    return between, br.Distance(case, between, **parts)


def lengths(between, center):
    return np.array([between(x, np.asarray(center)) for x in brute.all_rankings(len(center))])


def log_probs(between, center, theta):
    exponents = -theta * lengths(between, center)
    return exponents - logsumexp(exponents)


def exact_posterior(between, rows, thetas, log_prior, center_log_prior=0.0):
    """Centres × thetas."""
    patterns, counts = np.unique(rows, axis=0, return_counts=True)
    agrees = brute.agreement(patterns).astype(float)
    logs = [
        counts @ np.log(agrees @ softmax(-np.outer(lengths(between, center), thetas), axis=0))
        for center in brute.all_rankings(rows.shape[1])
    ]
    return softmax(np.array(logs) + log_prior + np.reshape(center_log_prior, (-1, 1)))


def judges(between, theta=1.0, size=12):
    rng = np.random.default_rng(0)
    return brute.simulate(rng, log_probs(between, [2, 4, 1, 3], theta), 4, size)


def partial_judges(between):
    rows = judges(between)
    rows[:3] = brute.top_k(rows[:3], 2)
    return np.vstack([rows, [[1, 0, 0, 2], [2, 2, 1, 4]]])


@pytest.mark.parametrize("name", brute.DISTANCES)
def test_a_copy_of_a_built_in_distance_agrees_with_it(name):
    copy = br.Distance(name, lambda a, b: brute.distance(a.tolist(), b.tolist(), name))
    rankings, thetas = brute.all_rankings(5), [-2, 0, 0.3, 9]
    for function in (
        partial(br.distance, rankings, rankings[::-1]),
        partial(br.log_normalizer, thetas, 5),
        partial(br.log_normalizer, thetas, 5, method="normal"),
        partial(br.marginals, thetas, 5),
    ):
        np.testing.assert_allclose(function(copy), function(name), atol=1e-12)
    halved = 2 if name == "lee" else 1
    own, built_in = (classical.two_sample_null(2, 3, x) for x in (copy, name))
    np.testing.assert_allclose([own.index / halved, own], [built_in.index, built_in])


@each_case
def test_every_row_has_the_probability_of_its_completions(case):
    (between, distance), rows, center = make(case), brute.all_rows(4), [3, 1, 4, 2]
    for theta in (-0.7, 1.3):
        found = pm.logp(br.Mallows.dist(center, theta, distance), rows).eval(mode="FAST_COMPILE")
        expected = brute.row_log_probs(rows, log_probs(between, center, theta))
        np.testing.assert_allclose(found, expected, atol=1e-12)


@each_case
def test_draws_and_marginals(case):
    (between, distance), center = make(case), np.array([3, 1, 4, 2])
    rng, size = np.random.default_rng(0), 4000
    draws = draw_mallows(rng, distance.code, np.tile(center, (size, 1)), np.full(size, 0.8))
    assert brute.draws_pvalue(draws, log_probs(between, center, 0.8)) > 1e-3
    placed = brute.all_rankings(4)[:, None, :] == np.arange(1, 5)[:, None]
    expected = np.tensordot(np.exp(log_probs(between, [1, 2, 3, 4], 0.8)), placed, 1)
    np.testing.assert_allclose(br.marginals(0.8, 4, distance), expected)
    np.testing.assert_allclose(br.error_matrix(4, theta=0.8, distance=distance), expected)


@pytest.mark.parametrize(
    ("between", "message"),
    [
        (lambda a, b: abs(a[0] - b[0]), r"renamed: between\(\[.*another order"),
        (lambda a, b: np.abs(a - b) @ [5, 1, 1, 1, 1, 1, 1], "renamed"),
        (lambda a, b: footrule(a.argsort(), b.argsort()), "not orderings"),
        (lambda a, b: footrule(a, b) + 1, r"0 from a ranking to itself, but between\(\["),
        (lambda a, b: -footrule(a, b), "not negative, but between"),
        (lambda a, b: math.inf if footrule(a, b) else 0, "finite"),
        (lambda a, b: math.nan, "finite"),
        (lambda a, b: np.abs(a - b), "one finite number"),
        (lambda a, b: None, "is None"),
    ],
)
def test_what_is_no_distance_is_refused(between, message):
    with pytest.raises(ValueError, match=message):
        br.Distance("wrong", between)


def test_each_size_and_each_optional_part_is_checked():
    late = br.Distance("late", lambda a, b: footrule(a, b) + (len(a) > 6) * abs(a[0] - b[0]))
    for n_items in (7, 7, 12):
        with pytest.raises(ValueError, match="renamed"):
            br.distance(np.arange(1, n_items + 1), np.arange(1, n_items + 1), late)
    with pytest.raises(ValueError, match="always 0"):
        br.log_normalizer(1, 4, br.Distance("nothing", lambda a, b: 0))
    with pytest.raises(ValueError, match="add up to it"):
        br.Distance("wrong", top_heavy, cost=lambda a, b, n: top_heavy_cost(b, a, n))
    with pytest.raises(ValueError, match="over all rankings gives"):
        br.Distance("wrong", footrule, log_normalizer=kendall_log_normalizer)
    with pytest.raises(TypeError, match="name"):
        br.Distance(footrule, footrule)
    with pytest.raises(ValueError, match=r"br\.Distance\(name"):
        br.MallowsModel(footrule)


def test_an_error_in_the_function_comes_through_compiled_code():
    def fragile(ranks, center):
        if len(ranks) == 11 and ranks.tolist() == [*range(2, 12), 1] and center[0] == 1:
            raise KeyError("mine")
        return footrule(ranks, center)

    with pytest.raises(KeyError, match="mine"):
        br.distance([*range(2, 12), 1], np.arange(1, 12), br.Distance("fragile", fragile))


def test_a_name_is_only_a_label_and_values_are_read_once():
    factor = [1.0]
    first = br.Distance("kendall", lambda a, b: factor[0] * footrule(a, b))
    expected = br.log_normalizer(0.4, 5, "footrule")
    assert br.log_normalizer(0.4, 5, first) == pytest.approx(expected)
    first.prepare(12)
    factor[0] = 2.0
    second = br.Distance("kendall", lambda a, b: factor[0] * footrule(a, b))
    assert br.log_normalizer(0.2, 5, second) == pytest.approx(expected)
    assert br.log_normalizer(0.4, 5, first) == pytest.approx(expected)
    assert br.distance([2, 1, 3, 4, 5], [1, 2, 3, 4, 5], first) == 2
    assert pickle.loads(pickle.dumps(first)) is first
    assert len({distance_code(x) for x in (first, second, "kendall")}) == 3
    with pytest.raises(ValueError, match="no longer gives"):
        br.log_normalizer(0.4, 12, first)


def test_normalizers_that_are_read_from_a_spline():
    thetas = np.array([-3000, -30, -1.7, -1e-3, 0, 1e-6, 0.013, 0.4, 2.9, 11, 5000])
    close = partial(np.testing.assert_allclose, rtol=1e-9, atol=1e-9)

    def irregular(ranks, center):
        return np.sum(np.abs(ranks - center) / np.sqrt(center + 0.1 * ranks))

    many = lengths(irregular, np.arange(1, 8))
    assert len(np.unique(many)) > 2000
    found = br.log_normalizer(thetas, 7, br.Distance("irregular", irregular))
    close(found, logsumexp(-np.outer(thetas, many), axis=1))
    by_costs = br.Distance("costs", footrule, cost=lambda a, b, n: abs(a - b))
    close(br.log_normalizer(thetas, 11, by_costs), br.log_normalizer(thetas, 11, "footrule"))
    closed = br.Distance("closed", inversions, log_normalizer=kendall_log_normalizer)
    close(br.log_normalizer(thetas, 30, closed), br.log_normalizer(thetas, 30, "kendall"))
    rows = np.random.default_rng(0).random((5, 30)).argsort() + 1
    for own, name, size in ((closed, "kendall", 30), (by_costs, "footrule", 11)):
        some = rows[:, :size].argsort() + 1
        found, expected = (
            pm.logp(br.Mallows.dist(some[0], 0.3, x), some).eval(mode="FAST_COMPILE")
            for x in (own, name)
        )
        close(found, expected)


def test_past_its_reach_it_is_refused():
    distance = br.Distance("mine", footrule)
    with pytest.raises(ValueError, match=r"estimated for at most 20 items.*log_normalizer="):
        br.log_normalizer(1, 21, distance)
    with pytest.raises(ValueError, match="exact for at most 9"):
        br.log_normalizer(1, 10, distance, "exact")
    with pytest.raises(ValueError, match="exact for at most 9"):
        br.marginals(1, 10, distance)
    with pytest.raises(ValueError, match="footrule, spearman and lee"):
        br.marginals(1, 5, distance, "normal")
    with pytest.raises(br.DataError, match="at most 9 values"):
        classical.two_sample_test(np.arange(5), np.arange(5) + 0.5, distance)


@pytest.mark.slow
def test_an_estimate_is_within_its_standard_error():
    distance = br.Distance("squares", lambda a, b: (a - b) @ (a - b))
    thetas = [-0.05, 0, 0.01, 0.05, 0.3, 2]
    values, errors = br.log_normalizer(thetas, 12, distance, standard_error=True)
    assert (abs(values - br.log_normalizer(thetas, 12, "spearman")) < 4 * errors).all()
    assert errors.max() < 0.03
    with pytest.warns(br.ApproximationWarning, match="weighted sample"):
        draws = pm.draw(
            br.Mallows.dist(np.arange(1, 13), 0.05, distance, shape=(4000, 12)), random_seed=1
        )
    shares = (draws[:, None, :] == np.arange(1, 13)[:, None]).mean(axis=0)
    np.testing.assert_allclose(shares, br.marginals(0.05, 12, "spearman"), atol=0.04)


@pytest.mark.parametrize("case", posteriors.mostly_slow(list(CASES), "costs"))
def test_a_fit_has_the_enumerated_posterior(case):
    (between, distance), thetas = make(case), posteriors.midpoints(0, 12)
    rows, guess = partial_judges(between), [4, 3, 2, 1]
    model = br.MallowsModel(
        distance, theta=pm.Gamma.dist(2, 2), center=br.Mallows.dist(guess, 0.3, distance)
    )
    fit = model.fit(br.Rankings.from_ranks(rows), random_seed=1, **QUIET)
    prior = np.log(thetas) - 2 * thetas
    exact = exact_posterior(between, rows, thetas, prior, log_probs(between, guess, 0.3))
    posteriors.assert_mallows(fit.idata, exact, thetas)


@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_the_scale_of_a_distance_only_scales_theta(scale):
    scaled = br.Distance("scaled", lambda a, b: scale * footrule(a, b))
    data = br.Rankings.from_ranks(partial_judges(footrule))
    own, built_in = (br.MallowsModel(x).mle(data) for x in (scaled, "footrule"))
    assert own.log_likelihood == pytest.approx(built_in.log_likelihood)
    own, built_in = (theta_scale(make_normalizer(x, 4, "auto")) for x in (scaled, "footrule"))
    assert scale * own == pytest.approx(built_in)


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_a_fit_on_any_scale(scale):
    scaled, rows = br.Distance("scaled", lambda a, b: scale * footrule(a, b)), judges(footrule)
    model = br.MallowsModel(scaled, theta=pm.Gamma.dist(2, 2 * scale))
    fit = model.fit(br.Rankings.from_ranks(rows), chains=2, random_seed=1, **QUIET)
    thetas = posteriors.midpoints(0, 12)
    exact = exact_posterior(footrule, rows, thetas, np.log(thetas) - 2 * thetas)
    posteriors.assert_mallows(fit.idata, exact, thetas / scale)


@pytest.mark.slow
def test_sampled_completions_have_the_summed_posterior():
    n_items, distance = 9, br.Distance("halved", lambda a, b: footrule(a, b) / 2)
    rng, center = np.random.default_rng(0), np.tile(np.arange(1, n_items + 1), (30, 1))
    rows = brute.top_k(draw_mallows(rng, distance_code("footrule"), center, np.full(30, 0.5)), 3)
    own, built_in = (
        br.MallowsModel(x, theta=pm.Gamma.dist(2, rate))
        for x, rate in ((distance, 1), ("footrule", 2))
    )
    data = br.Rankings.from_ranks(rows)
    assert own.specify(data).sampled_judges.any()
    thetas = own.fit(data, random_seed=1, **QUIET).idata.posterior["theta"] / 2
    exact = built_in.fit(data, draws=1500, random_seed=1, **QUIET).idata.posterior["theta"]
    posteriors.assert_mean(thetas, float(exact.mean()), 1.2 * float(exact.std()))


@pytest.mark.slow
def test_a_lambda_reaches_other_processes():
    distance = br.Distance("lambda", lambda a, b: np.sum(np.abs(a - b) / b))
    rows, thetas = partial_judges(top_heavy), posteriors.midpoints(0, 12)
    exact = exact_posterior(top_heavy, rows, thetas, np.log(thetas) - 2 * thetas)
    with pm.Model() as model:
        center = br.Permutation("center", n_items=4)
        br.Mallows("y", center, pm.Gamma("theta", 2, 2), distance, observed=rows)
    posteriors.assert_mallows(posteriors.sample(model, cores=2, mp_ctx="spawn"), exact, thetas)
    unused = br.Distance("unused", lambda a, b: np.sum(np.abs(a - b) / b))
    families = {"own": br.MallowsModel(unused, theta=pm.Gamma.dist(2, 2))}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        fit = br.fit_many(families, br.Rankings.from_ranks(rows), executor, random_seed=1)["own"]
    assert fit.family.distance is unused
    posteriors.assert_mallows(fit.idata, exact, thetas)


def test_the_classical_tools():
    between, distance = make("lopsided")
    rows, everything = judges(between, size=30), all_rankings(4)
    data, table = br.Rankings.from_ranks(rows), np.array([lengths(between, x) for x in everything])
    pairs = np.array(list(itertools.combinations(range(24), 2)))
    nearest = table[pairs].min(axis=1)
    clusters = classical.kmeans(data, 2, distance)
    assert clusters.cost == pytest.approx(nearest[:, brute.index_of(rows)].mean(axis=1).min())
    assert clusters.uniform_cost.value == pytest.approx(nearest.mean(axis=1).min())

    thetas = np.linspace(0, 5, 5001)
    totals = table[:, brute.index_of(rows)].sum(axis=1)
    logs = -np.outer(totals, thetas) - 30 * logsumexp(-np.outer(table[0], thetas), axis=0)
    options = {"antimode": False, "n_resamples": 9, "random_seed": 0}
    test = classical.uniformity_test(data, distance, **options)
    assert test.statistic == pytest.approx(2 * (logs.max() + 30 * math.log(24)), abs=1e-4)
    assert classical.marginals_test(data, distance, **options).theta == pytest.approx(test.theta)

    is_pattern = (np.sort(everything[:, :2]) == [2, 4]).all(axis=1)
    is_below = everything[:, :2].max(axis=1) == 2
    test = classical.two_sample_test([2, 4], [1, 3], distance)
    assert test.statistic == pytest.approx(table[is_below][:, is_pattern].min())


@pytest.mark.slow
def test_ranked_sets():
    distance = br.Distance("scaled", lambda a, b: footrule(a, b) / 7)
    sample = br.simulate_rss(br.error_matrix(4, theta=3.5, distance=distance), 30, random_seed=0)
    own, built_in = (br.RSSModel(x).mle(sample) for x in (distance, "footrule"))
    assert own.log_likelihood == pytest.approx(built_in.log_likelihood)
    distance = make("lopsided")[1]
    posterior = br.RSSModel(distance).fit(sample, random_seed=1, **QUIET).idata.posterior
    theta, errors = (posterior[name].values[0, 0] for name in ("theta", "errors"))
    np.testing.assert_allclose(errors, br.marginals(theta, 4, distance), atol=1e-10)


LOAD_AFRESH = """
import numpy as np, pytest, bayesrank as br
with pytest.raises(br.DataError, match="none of that name.*br.Distance") as caught:
    br.load("top-heavy.nc")
assert "upgrade" not in str(caught.value)
br.Distance("top-heavy", lambda ranks, center: np.sum(np.abs(ranks - center) / ranks))
with pytest.raises(br.DataError, match="different function"):
    br.load("top-heavy.nc")
br.Distance("top-heavy", lambda ranks, center: sum(np.abs(ranks - center)[::-1] / center[::-1]))
print(br.loo(br.load("top-heavy.nc")).elpd)
"""


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesrank.errors.DiagnosticWarning")
def test_the_page_of_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, page = re.findall(r"^```python\n(.*?)^```", PAGE.read_text("utf-8"), re.M | re.S)[0], {}
    assert len(code.splitlines()) < 40
    exec(code, page)
    assert "Top-heavy distance" in plt.gca().get_xlabel()
    plt.close("all")
    between, fit, rows = page["top_heavy"], page["fit"], np.asarray(page["data"].ranks)

    thetas, prior = posteriors.midpoints(0, 6, 600), page["model"].build(page["data"])["theta"]
    exact = exact_posterior(between, rows, thetas, pm.logp(prior, thetas).eval())
    posteriors.assert_mallows(fit.idata, exact, thetas)
    flat = exact_posterior(between, rows, thetas, 0.0)
    center, theta = np.unravel_index(flat.argmax(), flat.shape)
    best = log_probs(between, brute.all_rankings(5)[center], thetas[theta])
    assert page["estimate"].log_likelihood == pytest.approx(
        best[brute.index_of(rows)].sum(), abs=0.01
    )

    classes = page["two_classes"].idata.posterior.isel(chain=0, draw=slice(0, None, 20))
    probs = [
        weights @ np.exp([log_probs(between, *own) for own in zip(centers, spreads, strict=True)])
        for weights, centers, spreads in zip(
            *(classes[name].values for name in ("weight", "center", "theta")), strict=True
        )
    ]
    scores = br.loo(page["two_classes"])
    within = np.log(np.mean(probs, axis=0)[brute.index_of(rows)]).sum()
    assert scores.elpd + scores.p == pytest.approx(within, abs=1)

    br.Distance("top-heavy", footrule)
    elpd = br.loo(fit).elpd
    assert br.loo(page["loaded"]).elpd == br.loo(br.load("top-heavy.nc")).elpd == elpd
    fresh = subprocess.run([sys.executable, "-c", LOAD_AFRESH], capture_output=True, text=True)
    assert fresh.returncode == 0, fresh.stderr
    assert float(fresh.stdout) == pytest.approx(elpd)
