"""Normalizers past the exact limits."""

import math

import numpy as np
import pymc as pm
import pytest

import bayesrank as br
from bayesrank.distances import as_distance
from bayesrank.distances.estimates import assignments
from bayesrank.distances.normalizer import estimated_counts
from tests.posteriors import QUIET

SIZES = np.geomspace(1e-5, 40, 100)
THETAS = np.concatenate([-SIZES[::-1], [0], SIZES])


@pytest.mark.parametrize(
    ("name", "n_items"),
    [
        ("footrule", 3),
        ("footrule", 50),
        pytest.param("footrule", 100, marks=pytest.mark.slow),
        ("spearman", 14),
        ("lee", 13),
        ("lee", 14),
        ("chebyshev", 4),
        ("chebyshev", 14),
    ],
)
def test_the_estimate_is_within_its_standard_errors_at_every_theta(name, n_items):
    values, errors = br.log_normalizer(THETAS, n_items, name, "estimate", standard_error=True)
    misses = np.abs(values - br.log_normalizer(THETAS, n_items, name, "exact"))
    assert 0 < misses.max() < 0.05
    assert errors.max() < 0.01
    assert (misses < 5 * errors + 1e-3).all()


def test_auto_is_exact_as_far_as_it_can_be_and_then_estimates():
    assert br.log_normalizer(0.3, 12, "lee", standard_error=True)[1] == 0
    value, error = br.log_normalizer(0.3, 21, "lee", standard_error=True)
    assert 0 < error < 0.01
    assert value == br.log_normalizer(0.3, 21, "lee", "estimate")
    assert br.log_normalizer(0.0, 21, "lee") == pytest.approx(math.lgamma(22), abs=1e-9)
    with pytest.raises(ValueError, match=r"estimated for at most 200 items.*footrule"):
        br.log_normalizer(0.3, 201, "lee")


def test_an_estimate_is_seeded_and_kept_on_disk(tmp_path, monkeypatch):
    def table(folder):
        monkeypatch.setenv("BAYESRANK_CACHE", str(tmp_path / folder))
        return estimated_counts.__wrapped__(as_distance("lee"), 6)

    first = table("a")
    np.testing.assert_array_equal(table("b"), first)
    monkeypatch.setattr(assignments, "sample", None)
    np.testing.assert_array_equal(table("a"), first)


@pytest.mark.slow
def test_chebyshev_and_ulam_at_their_known_ends():
    fibonacci = ((1 + 5**0.5) / 2) ** 101 / 5**0.5
    table = estimated_counts(as_distance("chebyshev"), 100)
    assert table[1:, 1].mean() == pytest.approx(math.log(fibonacci), abs=0.05)
    assert br.log_normalizer(0.0, 100, "chebyshev") == pytest.approx(math.lgamma(101), abs=1e-6)
    assert br.log_normalizer(0.0, 81, "ulam") == pytest.approx(math.lgamma(82))
    assert br.log_normalizer(30.0, 81, "ulam") == pytest.approx(80**2 * math.exp(-30), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "theta", "n_items"),
    [
        ("spearman", 0.03, 21),
        pytest.param("spearman", 0.003, 100, marks=pytest.mark.slow),
        pytest.param("lee", 0.15, 100, marks=pytest.mark.slow),
    ],
)
def test_theta_is_recovered_and_compare_carries_the_error(name, theta, n_items):
    """The judges come from Metropolis runs, which owe nothing to the estimate."""
    center = np.random.default_rng(0).permutation(n_items) + 1
    with pytest.warns(br.ApproximationWarning, match="Markov chain"):
        ranks = pm.draw(br.Mallows.dist(center, theta, name, size=100), random_seed=1)
    data = br.Rankings.from_ranks(ranks)
    fit = br.MallowsModel(name).fit(data, chains=2, random_seed=1, **QUIET)
    draws = fit.idata.posterior["theta"].values
    assert abs(draws.mean() - theta) < 3 * draws.std() < 0.15 * theta
    assert "estimate of the normalizer" in fit.approximation

    fixed = {
        label: br.MallowsModel(name, center=center, theta=x).fit(data, draws=50, **QUIET)
        for label, x in (("true", theta), ("near", 1.0001 * theta), ("far", theta / 2))
    }
    with pytest.warns(br.ApproximationWarning, match="other way round") as caught:
        table = br.compare(fixed)
    assert len(caught) == 1
    error = br.log_normalizer(theta, n_items, name, standard_error=True)[1]
    assert table.loc["true", "approximation_error"] == pytest.approx(100 * error)
