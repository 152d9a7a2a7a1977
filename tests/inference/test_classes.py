"""The compiled densities and chains of latent classes."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from numba.core import event
from scipy import stats
from scipy.special import logsumexp, softmax

import bayesrank as br
from bayesrank.inference.classes.chains import ClassesPosterior
from bayesrank.inference.maxima.differences import differences
from tests import brute_force as brute
from tests.class_spaces import has_kernel, make_space
from tests.posteriors import QUIET, assert_mean, mostly_slow

ROWS = np.array([row for row in brute.all_rows(4) if max(row) > 1])
EVERY_KIND = br.Rankings.from_ranks(ROWS, counts=1 + np.arange(len(ROWS)) % 3, unranked="unseen")
GUESS = [2, 1, 4, 3]
UNEVEN = {"classes": 2, "noise_class": True, "weight": pm.Dirichlet.dist([3, 0.5, 2])}


def mallows_case(name, prior, reference, **options):
    def log_prior(center, theta):
        pull = 0.7 * brute.distance(center, GUESS, "cayley") * ("center" in options)
        return reference.logpdf(theta) - pull

    family = br.MallowsModel(name, theta=prior, **options)
    return family, lambda center, theta: brute.mallows(center, theta, name), log_prior


def luce_case(sigma, **options):
    family = br.PlackettLuceModel(**options)
    return family, brute.plackett_luce, lambda utility: stats.norm(0, sigma).logpdf(utility).sum()


def learnt_luce_case(reference, **options):
    def log_prior(utility, spread):
        return reference.logpdf(spread) - 3 * np.log(spread) - utility @ utility / spread**2 / 2

    return (
        br.PlackettLuceModel(**options),
        lambda utility, _: brute.plackett_luce(utility),
        log_prior,
    )


CASES = {
    "kendall": mallows_case("kendall", pm.Exponential.dist(2), stats.expon(scale=0.5)),
    "footrule": mallows_case("footrule", pm.Gamma.dist(3, 2), stats.gamma(3, scale=0.5)),
    "spearman": mallows_case("spearman", pm.Normal.dist(0.2, 2), stats.norm(0.2, 2)),
    "chebyshev": mallows_case("chebyshev", pm.Laplace.dist(0.1, 2), stats.laplace(0.1, 2)),
    "cayley": mallows_case("cayley", pm.Uniform.dist(-1, 3), stats.uniform(-1, 4)),
    "ulam": mallows_case("ulam", pm.LogNormal.dist(1, 2), stats.lognorm(2, scale=np.e)),
    "hamming": mallows_case("hamming", pm.HalfNormal.dist(2), stats.halfnorm(scale=2)),
    "lee": mallows_case(
        "lee", pm.Exponential.dist(1), stats.expon(), center=br.Mallows.dist(GUESS, 0.7, "cayley")
    ),
    "fixed centre": mallows_case("kendall", pm.Exponential.dist(1), stats.expon(), center=GUESS),
    "student": mallows_case("kendall", pm.StudentT.dist(3, 0.2, sigma=0.5), stats.t(3, 0.2, 0.5)),
    "half student": mallows_case("spearman", pm.HalfStudentT.dist(3, 0.4), stats.t(3, 0, 0.4)),
    "luce": luce_case(1 + np.log(4), default_priors=1),
    "luce, learnt": learnt_luce_case(stats.halfnorm(scale=2)),
    "luce, own spread": learnt_luce_case(
        stats.uniform(0.5, 2), utility_spread=pm.Uniform.dist(0.5, 2.5)
    ),
    "weibull graph": mallows_case("kendall", pm.Weibull.dist(2, 1), stats.weibull_min(2)),
}


def read(space, centers, values):
    return {name: x[0] for name, x in space.report(centers[None], values[None]).items()}


def brute_logp(case, space, centers, values, has_prior):
    """From the reported variables, with the change of volume by differences."""
    (family, log_probs, log_prior), own = case, read(space, centers, values)
    names = [name for name in ("center", "theta", "utility", "utility_spread") if name in own]
    classes = list(zip(*(own[name] for name in names), strict=True))
    weights = np.append(own["weight"], own.get("noise_weight", []))
    parts = [log_probs(*x) for x in classes] + [np.full(24, -np.log(24))] * family.noise_class
    mixed = logsumexp(np.log(weights)[:, None] + parts, axis=0)
    logp = EVERY_KIND.counts @ brute.row_log_probs(EVERY_KIND.patterns, mixed)
    if not has_prior:
        return logp

    def free(values):
        own = read(space, centers, values)
        spread = own["theta"] if "theta" in own else own["utility"][:, :-1]
        spread = np.append(spread, own.get("utility_spread", []))
        return [np.append(spread, own["weight"][: len(weights) - 1])]

    concentration = [3, 0.5, 2] if family.noise_class else np.ones(len(weights))
    logp += stats.dirichlet(concentration).logpdf(weights) + sum(log_prior(*x) for x in classes)
    return logp + np.linalg.slogdet(differences(free, values)[0])[1]


def random_state(rng, space):
    centers, values = space.origin
    return rng.permuted(centers, axis=1), values + rng.normal(size=len(values))


@pytest.mark.parametrize("options", [{"classes": 3}, UNEVEN], ids=["three", "noise"])
@pytest.mark.parametrize("name", mostly_slow(list(CASES), *list(CASES)[:-1]))
def test_the_density_is_that_of_enumeration_up_to_a_constant(name, options):
    rng, case = np.random.default_rng(0), (replace(CASES[name][0], **options), *CASES[name][1:])
    assert has_kernel(case[0], EVERY_KIND) != ("graph" in name)
    for has_prior in (True, False):
        space, gaps = make_space(case[0], EVERY_KIND, has_prior), []
        for _ in range(3):
            centers, values = random_state(rng, space)
            # What the kernel remembers of the last state must not outlive a change to any part.
            for state in ((centers, values), (centers[::-1].copy(), values), (centers, -values)):
                gaps.append(space.log_density(*state) - brute_logp(case, space, *state, has_prior))
            assert_gradient(space, centers, values)
        np.testing.assert_allclose(gaps, gaps[0] * has_prior, atol=1e-6)


def assert_gradient(space, centers, values, atol=1e-5):
    [expected] = differences(lambda x: [space.log_density(centers, x)], values)
    np.testing.assert_allclose(
        space.with_gradient(centers, values)[1], expected, rtol=1e-6, atol=atol
    )


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("spearman", [90, -70]),
        ("luce", [140, 20, -60, 150, 10, -50]),
        ("luce", [900, 20, -60, -800, 10, 300]),
    ],
)
def test_probabilities_too_small_to_hold_still_count(name, values):
    case = (replace(CASES[name][0], classes=2), *CASES[name][1:])
    space, values = make_space(case[0], EVERY_KIND, False), np.append(values, 0.3)
    centers = space.origin.centers
    expected = brute_logp(case, space, centers, values, False)
    assert space.log_density(centers, values) == pytest.approx(expected, rel=1e-12)
    assert_gradient(space, centers, values, atol=1e-3)


def test_long_rows_underflow_in_neither_kernel():
    rng, n_items = np.random.default_rng(0), 180
    ranks = rng.permuted(np.tile(np.arange(1, n_items + 1), (5, 1)), axis=1)
    data = br.Rankings.from_ranks(ranks)
    for family in (br.MallowsModel(classes=2), br.PlackettLuceModel(classes=2)):
        space = make_space(family, data, False)
        centers, values = random_state(rng, space)
        own = read(space, centers, values)
        if "theta" in own:
            distances = br.distance(own["center"][:, None], ranks)
            parts = -own["theta"] * distances.T - br.log_normalizer(own["theta"], n_items)
        else:
            backwards = own["utility"][:, np.argsort(-ranks)]
            parts = (backwards - np.logaddexp.accumulate(backwards, axis=2)).sum(axis=2).T
        assert parts.max() < -750
        expected = logsumexp(parts, b=own["weight"], axis=1).sum()
        assert space.log_density(centers, values) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("n_items", [9, 13, 45])
def test_kendall_top_k_rows_of_more_items_under_many_centres(n_items):
    rng = np.random.default_rng(0)
    ranks = rng.permuted(np.tile(np.arange(1, n_items + 1), (200, 1)), axis=1)
    rows = brute.top_k(ranks, rng.integers(1, n_items, len(ranks)))
    space = make_space(br.MallowsModel(classes=2), br.Rankings.from_ranks(rows), False)
    ties = np.maximum(n_items + 1 - rows.max(axis=1), 1)
    for _ in range(100):
        centers, values = random_state(rng, space)
        own = read(space, centers, values)
        turned = np.einsum(
            "rij,kij->rk",
            1 * (rows[:, :, None] < rows[:, None]),
            centers[..., None] > centers[:, None],
        )
        stages = np.cumsum(np.exp(-np.outer(np.arange(n_items), own["theta"])), axis=0)
        psis = np.log(stages).cumsum(axis=0)
        parts = psis[ties - 1] - psis[-1] - own["theta"] * turned
        expected = logsumexp(parts, b=own["weight"], axis=1).sum()
        assert space.log_density(centers, values) == pytest.approx(expected, rel=1e-11)


FEW = br.Rankings.from_ranks([[1, 2, 3], [3, 2, 1], [2, 3, 1], [1, 2, 2]], counts=[3, 2, 1, 1])


def weighted_prior_draws(family, size=600_000):
    """For importance sampling: the variables, by class, and the posterior weight of each draw."""
    rng, rankings = np.random.default_rng(0), brute.all_rankings(3)
    weights = rng.dirichlet([3, 0.5, 2] if family.noise_class else [2, 1], size)
    if isinstance(family, br.MallowsModel):
        index, theta = rng.integers(6, size=(size, 2)), rng.exponential(size=(size, 2))
        distances = np.array([brute.distances_from(x, "kendall") for x in rankings])
        probs = softmax(-theta[..., None] * distances[index], axis=2)
        draws = {"center": rankings[index], "theta": theta}
    else:
        is_learnt = family.utility is None
        spread = np.abs(rng.normal(0, 2, (size, 2, 1))) if is_learnt else 1 + np.log(3)
        utility = spread * rng.normal(size=(size, 2, 3))
        worth = np.exp(utility)[..., np.argsort(rankings)]
        probs = worth[..., 0] / worth.sum(axis=3) * worth[..., 1] / worth[..., 1:].sum(axis=3)
        draws = {"utility": utility - utility.mean(axis=2, keepdims=True)}
        draws |= {"utility_spread": spread[..., 0]} if is_learnt else {}
    mixed = (weights[:, :2, None] * probs).sum(axis=1) + weights[:, 2:].sum(axis=1)[:, None] / 6
    log_likelihood = np.log(mixed @ brute.agreement(FEW.patterns).T) @ FEW.counts
    return draws | {"weight": weights[:, :2]}, softmax(log_likelihood)


def assert_posterior(family, found):
    """The classes differ by their prior, so they are compared with no relabelling."""
    draws, weights = weighted_prior_draws(family)
    assert 1 / (weights @ weights) > 20_000
    for name, values in draws.items():
        for power in (1, 2):
            exact = values.reshape(len(values), -1) ** power
            chains = found[name].reshape(*found[name].shape[:2], -1) ** power
            for x, own in zip(exact.T, np.moveaxis(chains, 2, 0), strict=True):
                assert_mean(own, weights @ x, np.sqrt(weights @ (x - weights @ x) ** 2))


def run(posterior, draws=1000):
    runs = []
    for rng in np.random.default_rng(1).spawn(2):
        chain = posterior.chain(rng)
        chain.advance(300, True)
        runs.append(chain.advance(draws, False)[0])
    return {name: np.array([run[name] for run in runs]) for name in runs[0]}


LOPSIDED = {"classes": 2, "weight": pm.Dirichlet.dist([2, 1])}
SAMPLED = {
    "luce": br.PlackettLuceModel(**LOPSIDED),
    "luce with noise": br.PlackettLuceModel(**UNEVEN),
    "mallows with noise": br.MallowsModel(theta=pm.Exponential.dist(1), **UNEVEN),
    "mallows graph": br.MallowsModel(theta=pm.Weibull.dist(1, 1), **LOPSIDED),
    "luce graph": br.PlackettLuceModel(utility=pm.Normal.dist(0, 1 + np.log(3)), **LOPSIDED),
}


@pytest.mark.parametrize("family", mostly_slow(SAMPLED, "luce", "mallows with noise"))
def test_chains_equal_importance_sampling_from_the_prior(family):
    space = make_space(family, FEW, True)
    assert_posterior(family, run(ClassesPosterior(np.random.default_rng(0), space, 30)))


@pytest.mark.slow
def test_learnt_spreads_in_a_graph_equal_importance_sampling_from_the_prior():
    family = br.PlackettLuceModel(utility_spread=pm.TruncatedNormal.dist(0, 2, lower=0), **LOPSIDED)
    posterior = ClassesPosterior(np.random.default_rng(0), make_space(family, FEW, True), 30)
    assert_posterior(family, run(posterior, 4000))


def test_a_wrong_chart_leaves_the_posterior_as_it_is():
    """Jumps make most of the moves here, between modes of the wrong size and place."""
    family, rng = (
        br.MallowsModel(theta=pm.Exponential.dist(1), **LOPSIDED),
        np.random.default_rng(0),
    )
    posterior = ClassesPosterior(rng, make_space(family, FEW, True), 30)
    laplace, posterior.effort = posterior.laplace, posterior.effort._replace(jumps=30, proposals=1)
    factors = np.exp(rng.uniform(-0.7, 0.7, len(laplace.chances)))
    assert len(factors) > 5
    posterior.laplace = laplace._replace(
        values=laplace.values + 0.3 * rng.normal(size=laplace.values.shape),
        scales=laplace.scales * factors[:, None, None],
        inverses=laplace.inverses / factors[:, None, None],
        log_volumes=laplace.log_volumes + laplace.values.shape[1] * np.log(factors),
        chances=rng.dirichlet(np.full(len(factors), 2)),
    )
    assert_posterior(family, run(posterior, 2000))


AGAIN = {
    "mallows": br.MallowsModel("footrule", classes=2),
    "luce": br.PlackettLuceModel(classes=2),
    "generalized": br.GeneralizedMallowsModel(classes=2),
    "thurstone": br.ThurstoneModel(classes=2),
}


@pytest.mark.filterwarnings("ignore::bayesrank.errors.DiagnosticWarning")
@pytest.mark.parametrize("family", mostly_slow(AGAIN, "mallows", "luce"))
def test_a_second_fit_compiles_nothing_and_cores_do_not_change_it(family):
    def fit(data, **options):
        options = QUIET | {"draws": 20, "tune": 20, "random_seed": 1} | options
        return replace(family).fit(data, **options).idata["posterior"].dataset

    first = fit(FEW)
    # Unseeded counts, which no cache on the disk can have met.
    counts = np.random.default_rng().integers(1, 1000, 5)
    new = br.Rankings.from_ranks(brute.all_rankings(3)[:5], items=list("abc"), counts=counts)
    with event.install_recorder("numba:compile") as recorder:
        fit(new)
        assert fit(FEW, cores=4).equals(first)
    assert [x.data["dispatcher"].py_func for _, x in recorder.buffer] == []
