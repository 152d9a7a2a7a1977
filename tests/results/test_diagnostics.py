import numpy as np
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
