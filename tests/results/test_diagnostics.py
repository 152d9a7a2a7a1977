import arviz as az
import numpy as np
import pymc as pm
import pytest

import bayesrank as br

DATA = br.Rankings.from_ranks([[1, 2, 3, 4]], items=list("abcd"))


@pytest.fixture
def diagnose(fit_from_draws):
    def run(center=(1, 2, 3, 4), theta=None, **options):
        theta = np.random.default_rng(0).gamma(50, 0.02, (4, 1000)) if theta is None else theta
        center = np.broadcast_to(center, (*theta.shape, 4))
        return fit_from_draws(DATA, center=center, theta=theta, **options).diagnose()

    return run


def kinds(diagnosis):
    assert diagnosis.ok == (not diagnosis.problems)
    return {problem.kind for problem in diagnosis.problems}


def test_a_rank_that_never_varies_is_no_alarm(diagnose):
    assert diagnose().ok


def test_nor_is_one_that_hardly_ever_does(diagnose):
    center = np.tile([1, 2, 3, 4], (4, 1000, 1))
    center[2, 700:702] = [2, 1, 3, 4]
    assert diagnose(center).ok


def test_chains_frozen_at_different_centers(diagnose):
    diagnosis = diagnose(np.array([[1, 2, 3, 4]] * 3 + [[1, 3, 2, 4]])[:, None])
    assert "center" in kinds(diagnosis)
    assert "chain 0, 1, 2: a > b > c > d; chain 3: a > c > b > d" in str(diagnosis)


def test_chains_with_the_same_mean_ranks_in_different_modes(diagnose):
    modes = np.array([[[1, 2, 3, 4], [4, 3, 2, 1]], [[2, 1, 4, 3], [3, 4, 1, 2]]])
    sides = np.random.default_rng(0).integers(2, size=(4, 1000))
    assert "center" in kinds(diagnose(modes[np.array([[0], [0], [1], [1]]), sides]))


def test_chains_with_the_same_ranks_for_each_item_in_different_modes(diagnose):
    modes = np.array([[[1, 2, 3, 4], [2, 1, 4, 3]], [[1, 2, 4, 3], [2, 1, 3, 4]]])
    sides = np.random.default_rng(0).integers(2, size=(4, 1000))
    assert "center" in kinds(diagnose(modes[np.array([[0], [0], [1], [1]]), sides]))


def test_a_shifted_chain(diagnose):
    theta = np.random.default_rng(0).normal([[5], [5], [5], [5.8]], 1, (4, 1000))
    assert "r_hat" in kinds(diagnose(theta=theta))


def test_few_effective_draws(diagnose):
    theta = np.repeat(np.random.default_rng(0).normal(5, 1, (4, 50)), 20, axis=1)
    assert "ess" in kinds(diagnose(theta=theta))


def test_divergences(diagnose):
    diagnosis = diagnose(diverging=3)
    assert kinds(diagnosis) == {"divergences"}
    assert "target_accept" in diagnosis.problems[0].remedy


@pytest.mark.parametrize("shape", [(1, 1000), (4, 3)])
def test_too_little_to_check_is_not_ok(diagnose, shape):
    assert kinds(diagnose(theta=np.random.default_rng(0).gamma(9, 1, shape))) == {"chains"}


@pytest.mark.parametrize("ci_prob", [0.89, 0.95])
@pytest.mark.parametrize("name", ["theta", "center"])
def test_the_tail_ess_is_that_of_the_summary(fit_from_draws, name, ci_prob):
    """Each chain enters the lower tail once, and stays for a while."""
    rng = np.random.default_rng(0)
    theta, center = rng.uniform(1, 2, (4, 1000)), np.tile([1, 2, 3, 4], (4, 1000, 1))
    if name == "theta":
        theta[:, 440:560] -= 1
    else:
        center[..., 1:] = rng.permuted(center[..., 1:], axis=-1)
        center[:, 440:560, :2] = center[:, 440:560, 1::-1]
    fit = fit_from_draws(DATA, center=center, theta=theta)
    with az.rc_context({"stats.ci_prob": ci_prob}):
        sizes = fit.summary()[["ess_bulk", "ess_tail"]].min(axis=1)
        [problem] = [x for x in fit.diagnose().problems if x.kind == "ess"]
    assert f"for {(sizes < 400).sum()} of" in problem.description
    assert f"{sizes.min():.0f} for {sizes.idxmin()}," in problem.description


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesrank.errors.DiagnosticWarning")
@pytest.mark.parametrize("library", ["tape", "nutpie", "pymc"])
def test_a_reached_tree_depth_is_seen_under_each_nuts(library):
    """The data fix the differences, and leave the level of the raw utilities to a vast prior."""
    data = br.Rankings.from_ranks([[1, 2, 3], [2, 1, 3], [3, 1, 2]])
    options = {"draws": 20, "tune": 15, "chains": 2, "cores": 1, "random_seed": 0}
    options |= {"progressbar": False}
    prior = pm.Normal.dist(0, 1e6)
    if library == "nutpie":
        prior = pm.MvNormal.dist(np.zeros(3), 1e12 * (np.eye(3) + 0.5))
    fit = br.PlackettLuceModel(utility=prior).fit(data, **options)
    if library == "pymc":
        with fit.family.build(data):
            idata = pm.sample(nuts_sampler="pymc", compute_convergence_checks=False, **options)
        idata["posterior"].attrs = fit.idata["posterior"].attrs | idata["posterior"].attrs
        fit = br.Fit(fit.family, data, idata)
    assert fit.idata["posterior"].attrs["inference_library"] == library.replace("tape", "nutpie")
    found = az.diagnose(fit.idata, return_diagnostics=True, show_diagnostics=False)[1]
    count = found["treedepth"]["n_max"]
    assert 0 < count <= (fit.idata["sample_stats"]["n_steps"] >= 1023).sum()
    [problem] = [x for x in fit.diagnose().problems if x.kind == "tree_depth"]
    assert problem.description.startswith(f"{count} draws")
