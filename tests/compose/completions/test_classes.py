"""Latent classes over sampled completions."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy.special import expit, log_softmax, logsumexp, softmax

import bayesrank as br
from bayesrank.compose.completions import judges as judges_module
from bayesrank.compose.completions import likelihood
from bayesrank.compose.completions.distribution import observe_by_sampling
from bayesrank.compose.completions.judges import SampledJudges
from bayesrank.compose.completions.state import ISR, first_values, to_state, to_values
from tests import brute_force as brute
from tests.posteriors import QUIET, assert_centers, assert_mean, midpoints, mostly_slow, sample

NAMES = [*brute.DISTANCES, "isr"]
ROWS = np.array(
    [
        [1, 2, 0, 3],
        [1, 2, 3, 3],
        [1, 2, 2, 4],
        [1, 2, 3, 4],
        [0, 1, 2, 0],
        [3, 3, 2, 1],
        [2, 1, 4, 3],
    ]
)
AGE = np.array([1.0, -0.6, 0.3, 0.8, -1.0, -0.2, 0.0])


def complete_log_probs(name, center, theta):
    """Rankings × thetas. Under ISR, ``theta`` is the log odds of ``p``."""
    if name == "isr":
        return brute.isr(center, expit(theta))
    return log_softmax(-np.multiply.outer(brute.distances_from(center, name), theta), axis=0)


def component(name, center, theta):
    if name == "isr":
        return br.ISR.dist(center, pt.sigmoid(theta))
    return br.Mallows.dist(center, theta, name)


def row_probs(name, thetas):
    """Centres × rows × points, from rows × points of ``theta``."""
    agrees, thetas = brute.agreement(ROWS), np.broadcast_to(thetas, (len(ROWS), thetas.shape[-1]))
    return np.array(
        [
            [
                a @ np.exp(complete_log_probs(name, c, t))
                for a, t in zip(agrees, thetas, strict=True)
            ]
            for c in brute.all_rankings(4)
        ]
    )


def assert_on_grid(draws, grid, probs):
    mean = probs @ grid
    assert_mean(draws, mean, np.sqrt(probs @ (grid - mean) ** 2))


@pytest.mark.parametrize("through_zero", [False, True])
@pytest.mark.parametrize("name", NAMES)
def test_changes_of_class_keep_the_joint_law_of_label_and_completion(name, through_zero):
    code, rng = NAMES.index(name), np.random.default_rng(0)
    centers = np.array([[3, 1, 5, 2, 4], [2, 5, 1, 4, 3], [1, 2, 3, 4, 5]])
    thetas = np.array([0.9, 0.5, -0.3]) / (4 if name == "spearman" else 1)
    psis = np.zeros(3) if name == "isr" else br.log_normalizer(thetas, 5, name)
    row, weights = np.array([1, 0, 2, 2, 0]), np.array([0.2, 0.5, 0.3])
    rows, offsets = np.tile(row, (4000, 1)), np.log(weights) - psis
    tables = (np.tile(x[:, None], len(rows)) for x in (thetas, offsets))
    judges = SampledJudges(rng, code, to_state(rows, first_values(code, rows)), centers, *tables)
    judges.labels[:] = 0
    for _ in range(20):
        judges.refresh()
        judges.change_labels(1.0, 1, through_zero)
    ranks = to_values(code, judges.state).reshape(len(rows), -1)[:, :5]
    agrees = brute.agreement(row)[0]
    logs = [complete_log_probs(name, *x)[agrees] for x in zip(centers, thetas, strict=True)]
    observed = np.zeros((3, 120))
    np.add.at(observed, (judges.labels, brute.index_of(ranks)), 1)
    assert not observed[:, ~agrees].any()
    exact = softmax(logs + np.log(weights)[:, None])
    assert brute.fit_pvalue(observed[:, agrees].ravel(), exact.ravel()) > 1e-4


CASES = {
    "cayley": ("cayley", False, False, False),
    "isr with noise": ("isr", True, False, False),
    "kendall with noise, a spread for each row and summed rows": ("kendall", True, True, True),
    "isr with a spread for each row": ("isr", False, True, False),
}


@pytest.mark.parametrize("case", mostly_slow(CASES, "cayley"))
def test_classes_match_the_exact_posterior(case):
    """One class has a free ``theta``, and the other a fixed one, so their labels have a meaning."""
    name, has_noise, by_row, has_summed = case
    factor = np.exp(0.7 * AGE) if by_row else 1.0
    with pm.Model() as model:
        theta, share = pm.Gamma("theta", 4, 4), pm.Beta("share", 2, 2)
        parts = [
            component(name, br.Permutation("first", 4), theta * factor),
            component(name, br.Permutation("second", 4), 1.5 * factor),
        ]
        weights = [share, 1 - share]
        if has_noise:
            parts, weights = [*parts, br.Permutation.dist(4)], [0.8 * share, 0.8 * (1 - share), 0.2]
        is_sampled = ROWS.max(axis=1) < 4 if has_summed else np.ones(len(ROWS), bool)
        observe_by_sampling("y", pm.Mixture.dist(pt.stack(weights), parts), ROWS, is_sampled)
        posterior = sample(model, draws=2500, step=pm.Slice([theta, share])).posterior

    thetas, shares, factor = midpoints(0, 6, 60), midpoints(0, 1, 25), np.reshape(factor, (-1, 1))
    first, second = row_probs(name, factor * thetas), row_probs(name, factor * 1.5)
    probs = first[:, None, ..., None] * shares + second[..., None] * (1 - shares)
    if has_noise:
        probs = 0.8 * probs + 0.2 * brute.agreement(ROWS).mean(axis=1)[:, None, None]
    logs = np.log(probs).sum(axis=2) + np.log(shares * (1 - shares))
    logs += (3 * np.log(thetas) - 4 * thetas)[:, None]
    exact = np.exp(logs - logsumexp(logs))
    assert_centers(posterior["first"], exact.sum(axis=(1, 2, 3)))
    assert_centers(posterior["second"], exact.sum(axis=(0, 2, 3)))
    assert_on_grid(posterior["theta"], thetas, exact.sum(axis=(0, 1, 3)))
    assert_on_grid(posterior["share"], shares, exact.sum(axis=(0, 1, 2)))


@pytest.mark.parametrize("name", mostly_slow(["ulam", "isr"], "ulam"))
def test_one_class_with_a_covariate_on_its_spread_matches_the_exact_posterior(name):
    with pm.Model() as model:
        theta, effect = pm.Gamma("theta", 4, 4), pm.Normal("effect", 0, 0.7, shape=1)
        judges = component(name, br.Permutation("center", 4), theta * pt.exp(AGE[:, None] @ effect))
        observe_by_sampling("y", judges, ROWS, np.ones(len(ROWS), bool))
        posterior = sample(model, draws=1500, step=pm.Slice([theta, effect])).posterior
    thetas, effects = midpoints(0, 5, 50), midpoints(-3.5, 3.5, 30)
    spreads = (thetas[:, None] * np.exp(AGE[:, None, None] * effects)).reshape(len(ROWS), -1)
    logs = np.log(row_probs(name, np.minimum(spreads, 25))).sum(axis=1).reshape(24, 50, 30)
    exact = softmax(logs + (3 * np.log(thetas) - 4 * thetas)[:, None] - (effects / 0.7) ** 2 / 2)
    assert_centers(posterior["center"], exact.sum(axis=(1, 2)))
    assert_on_grid(posterior["theta"], thetas, exact.sum(axis=(0, 2)))
    assert_on_grid(posterior["effect"][..., 0], effects, exact.sum(axis=(0, 1)))


CAMPS = {
    "ulam, top 3": ("ulam", 3.0, 3, False),
    "cayley, subsets": ("cayley", 4.0, 6, True),
    "isr, subsets": ("isr", 3.0, 6, True),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CAMPS.values(), ids=CAMPS)
def test_every_chain_finds_two_camps_among_twelve_items(case):
    (name, theta, shown, is_subset), rng = case, np.random.default_rng(0)
    centers = [rng.permutation(12) + 1 for _ in range(2)]
    draws = [component(name, center, theta) for center in centers]
    ranks = [
        pm.draw(x, n, random_seed=n, mode="FAST_COMPILE")
        for x, n in zip(draws, (105, 45), strict=True)
    ]
    ranks = np.concatenate(ranks)
    if is_subset:
        is_seen = rng.permuted(np.tile(np.arange(12) < shown, (150, 1)), axis=1)
        ranks = (np.where(is_seen, ranks, 99).argsort().argsort() + 1) * is_seen
    else:
        ranks = brute.top_k(ranks, shown)
    with pm.Model() as model:
        thetas, weights = pm.Gamma("theta", 2, 1, shape=2), pm.Dirichlet("weight", np.ones(2))
        parts = [component(name, br.Permutation(f"center{x}", 12), thetas[x]) for x in range(2)]
        observe_by_sampling("y", pm.Mixture.dist(weights, parts), ranks, np.ones(150, bool))
        idata = sample(model, draws=40, tune=30, chains=3, step=pm.Slice([thetas, weights]))
    assert not idata.sample_stats["unweighed_modes"].any()
    for chain in range(3):
        draws = idata.posterior.isel(chain=chain)
        order = np.argsort(-draws["weight"].mean("draw").values)
        assert draws["weight"].values[:, order[0]].mean() == pytest.approx(0.7, abs=0.1)
        for label, center in zip(order, centers, strict=True):
            errors = np.abs(draws[f"center{label}"].values - center).mean(axis=0)
            assert errors[center <= (12 if is_subset else shown)].mean() < 2  # It is 4 by chance.
            assert draws["theta"].values[:, label].mean() == pytest.approx(theta, rel=0.3)


def test_judges_who_cannot_be_annealed_out_of_their_class_are_reported(monkeypatch):
    rows = np.tile(np.r_[1, 2, [0] * 28], (20, 1))
    state, centers = to_state(rows, first_values(ISR, rows)), np.tile(np.arange(1, 31), (2, 1))
    tables = np.full((2, 20), 3.0), np.zeros((2, 20))
    judges = SampledJudges(np.random.default_rng(0), ISR, state, centers, *tables)
    for _ in range(20):
        judges.refresh()
    sweeps, is_frozen = judges.tune_annealing()
    assert sweeps > 8
    assert not is_frozen
    monkeypatch.setattr(judges_module, "_SWEEPS_TRIED", np.array([2]))
    assert judges.tune_annealing() == (2, True)


def test_classes_of_different_kinds_are_refused():
    parts = [component(name, np.arange(1, 5), 1.0) for name in ("kendall", "cayley")]
    with pm.Model(), pytest.raises(br.DataError, match="all Mallows under one distance"):
        observe_by_sampling("y", pm.Mixture.dist([0.5, 0.5], parts), ROWS, np.ones(7, bool))


@pytest.mark.slow
def test_a_family_fits_relabels_scores_and_saves_classes_of_sampled_rows(monkeypatch, tmp_path):
    monkeypatch.setattr(likelihood, "_WORK_OF_SCORING", 1e9)
    rng, camps = np.random.default_rng(0), np.repeat([0, 1], [20, 10])
    is_seen = rng.permuted(np.tile(np.arange(12) < 6, (30, 1)), axis=1)
    values = np.where(camps[:, None], -1, 1) * np.arange(12) + rng.normal(size=(30, 12))
    ranks = (np.where(is_seen, values, 99).argsort().argsort() + 1) * is_seen
    data = br.Rankings.from_ranks(ranks, unranked="unseen")
    with pytest.warns(br.DiagnosticWarning):
        fit = br.MallowsModel(classes=2).fit(data, draws=60, tune=30, random_seed=1, **QUIET)
    assert fit.sampler == "pymc"
    weights = fit.idata.posterior["weight"].mean("draw").values
    np.testing.assert_allclose(weights[:, 0], 21 / 32, atol=0.06)
    memberships = fit.memberships()
    assert (memberships.values[np.arange(30), camps] > 0.95).all()
    fit.save(tmp_path / "fit.nc")
    np.testing.assert_allclose(br.load(tmp_path / "fit.nc").memberships(), memberships)
