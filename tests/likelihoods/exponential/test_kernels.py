"""The Marginals and score likelihoods with many items, and the von Mises–Fisher approximation."""

import math

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayesrank as br
from bayesrank.kernels.compiled import as_ints
from bayesrank.likelihoods.exponential import scores, sphere
from tests import brute_force as brute

PYTHON = "FAST_COMPILE"
KINDS = {"spearman": br.SpearmanScore, "kendall": br.KendallScore}
each_score = pytest.mark.parametrize("score", KINDS)


def logp(rv, rows):
    return pm.logp(rv, np.array(rows)).eval(mode=PYTHON)


def as_mallows(score, center, theta):
    """The parameters under which a score model is Mallows under the distance of its name."""
    n = len(center)
    length = n * (n * n - 1) / 6 if score == "spearman" else n * (n - 1) / 4
    return theta * length * brute.unit_scores(center[None], score)[0]


@pytest.mark.parametrize("name", ["footrule", *KINDS])
def test_fourteen_items_equal_the_mallows_models_that_they_contain(name):
    rng = np.random.default_rng(0)
    center, row = rng.permutation(14) + 1, rng.permutation(14) + 1
    tied = np.where((row > 3) & (row < 9), 4, row)
    rows = [row, brute.top_k(row, 1), brute.top_k(row, 6), tied, np.maximum(row - 2, 0)]
    if name == "footrule":
        rv = br.Marginals.dist(-0.3 * np.abs(center[:, None] - np.arange(1, 15)))
    else:
        rv = KINDS[name].dist(as_mallows(name, center, 0.3))
    np.testing.assert_allclose(logp(rv, rows), logp(br.Mallows.dist(center, 0.3, name), rows))


@each_score
@pytest.mark.parametrize("size", [0.01, 3.0, 500.0])
def test_the_von_mises_fisher_normalizer_is_scipys(score, size):
    rows = brute.all_rankings(4)
    x = brute.unit_scores(rows, score)
    theta = size * x[5] + 0.2 * size * x[9]
    dimensions, length = (3 if score == "spearman" else 6), np.linalg.norm(theta)
    pole, side = np.eye(dimensions)[:2]
    log_area = math.log(2) + dimensions / 2 * math.log(math.pi) - math.lgamma(dimensions / 2)
    log_mean = -stats.vonmises_fisher(pole, length).logpdf(side) - log_area

    def evaluate(theta):
        return sphere.row_log_probs(
            rows, as_ints([scores.KENDALL - (score == "spearman")]), np.zeros((0, 0)), theta, True
        )

    log_probs, gradients = evaluate(theta)
    np.testing.assert_allclose(log_probs, x @ theta - log_mean - math.log(24), atol=1e-9)
    steps = 1e-5 * np.eye(len(theta))
    slopes = [(evaluate(theta + h)[0] - evaluate(theta - h)[0]) / 2e-5 for h in steps]
    np.testing.assert_allclose(gradients, np.transpose(slopes), atol=1e-6)


@each_score
def test_the_leading_error_is_the_error_for_a_short_theta(score):
    row, model = np.arange(1, 8), {"spearman": scores.SPEARMAN, "kendall": scores.KENDALL}[score]
    theta = 0.03 * np.random.default_rng(1).normal(size=7 if score == "spearman" else 21)
    error = logp(KINDS[score].dist(theta, "vmf"), row) - logp(KINDS[score].dist(theta), row)
    assert sphere.leading_error(model, 7, theta) == pytest.approx(error, rel=0.01)


@each_score
def test_draws_past_the_exact_limit_say_so_and_have_the_right_mean(score):
    center, theta = np.arange(18, 0, -1), 0.02 if score == "spearman" else 0.3
    with pytest.warns(br.ApproximationWarning, match="Markov chain"):
        draws = pm.draw(
            KINDS[score].dist(as_mallows(score, center, theta), "vmf", size=300),
            random_seed=1,
            mode=PYTHON,
        )
    exact = pm.draw(br.Mallows.dist(center, theta, score, size=3000), random_seed=1, mode=PYTHON)
    assert stats.ttest_ind(*(br.distance(x, center, score) for x in (draws, exact))).pvalue > 1e-3
