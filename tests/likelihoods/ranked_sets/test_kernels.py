import numpy as np
import pytest
from scipy import stats

import bayesrank as br
from bayesrank.cli.models import MALLOWS
from bayesrank.likelihoods.ranked_sets import curves, populations
from bayesrank.likelihoods.ranked_sets.errors import make_errors
from tests.ranked_sets import measure


@pytest.mark.parametrize(("size", "rho"), [(2, 0.0), (5, 0.5), (5, 0.99), (10, 0.8)])
def test_bivariate_normal_errors_match_sets_ranked_by_a_concomitant(size, rho):
    true, noise = np.random.default_rng(0).normal(size=(2, 200_000, size))
    order = np.argsort(rho * np.sort(true) + np.sqrt(1 - rho**2) * noise)
    shares = (order[..., None] == np.arange(size)).mean(axis=0)
    np.testing.assert_allclose(
        br.error_matrix(size, "bivariate_normal", rho=rho), shares, atol=5e-3
    )
    model = make_errors("bivariate_normal", size, "kendall", "exact")
    perfect = (order == np.arange(size)).all(axis=1).mean()
    assert model.chance_of_perfect(np.array(rho)) == pytest.approx(perfect, abs=5e-3)


@pytest.mark.parametrize("rho", [0, 0.3, 0.9, 0.99999])
def test_two_concomitants_agree_by_the_arcsine_law(rho):
    matrix = br.error_matrix(2, "bivariate_normal", rho=rho)
    assert matrix[0, 0] == pytest.approx(0.5 + np.arcsin(rho) / np.pi, abs=1e-12)


def test_fractions():
    for name, first, second, perfect in [
        ("random", [0.7, 0.1, 0.1, 0.1], [0.1, 0.7, 0.1, 0.1], 0.6 + 0.4 / 24),
        ("inverse", [0.6, 0, 0, 0.4], [0, 0.6, 0.4, 0], 0.6),
        ("neighbour", [0.8, 0.2, 0, 0], [0.2, 0.6, 0.2, 0], 0.6),
    ]:
        np.testing.assert_allclose(br.error_matrix(4, name, fraction=0.4)[:2], [first, second])
        model = make_errors(name, 4, "kendall", "exact")
        assert model.chance_of_perfect(np.array(0.4)) == pytest.approx(perfect)


@pytest.mark.parametrize(
    ("errors", "distance"), [*(("mallows", x) for x in MALLOWS), ("bivariate_normal", "lee")]
)
@pytest.mark.parametrize("size", [3, 10])
def test_the_series_is_the_matrix_to_rounding(errors, distance, size):
    model = make_errors(errors, size, distance, "exact")
    for noise in (1e-3, 0.31, 0.87, 0.993):
        entries, slopes = curves.evaluate(curves.series(model), noise)
        below, here, above = (model.matrix(model.from_noise(noise + x)) for x in (-1e-6, 0, 1e-6))
        np.testing.assert_allclose(entries, here.ravel(), atol=1e-12)
        np.testing.assert_allclose(slopes, (above - below).ravel() / 2e-6, atol=1e-6)
        assert model.noise(model.from_noise(noise)) == pytest.approx(noise)


@pytest.mark.parametrize(
    ("name", "mu", "sigma", "source"),
    [
        ("normal", 3, 2, stats.norm(3, 2)),
        ("lognormal", 1, 0.5, stats.lognorm(0.5, scale=np.e)),
        ("gamma", 6, 3, stats.gamma(4, scale=1.5)),
    ],
)
def test_densities_and_precision_match_measured_sets(name, mu, sigma, source):
    errors = br.error_matrix(4, theta=1.0)
    values = source.ppf(measure(np.random.default_rng(0), errors, 200_000))
    gain = populations.relative_precision(name, np.array(mu), np.array(sigma), errors)
    assert gain == pytest.approx(source.var() / 4 / values.mean(axis=1).var(), rel=0.015)
    grid = np.linspace(*source.ppf([1e-9, 0.6]), 4000)
    own = populations.population(name, mu, sigma)
    for rank in range(4):
        mass = np.trapezoid(np.exp(populations.log_densities(own, grid, errors[rank])), grid)
        assert mass == pytest.approx((values[:, rank] < grid[-1]).mean(), abs=5e-3)


def test_precision_of_perfect_ranking_has_its_closed_forms():
    one = np.array(1.0)
    assert populations.relative_precision("normal", one, one, np.eye(2)) == pytest.approx(
        np.pi / (np.pi - 1)
    )
    harmonic = sum(1 / j for j in range(1, 11))
    assert populations.relative_precision("gamma", one, one, np.eye(10)) == pytest.approx(
        10 / harmonic
    )


def test_the_simulator_matches_measured_sets():
    errors = np.array([[0.8, 0.2, 0], [0, 0.5, 0.5], [0.2, 0.3, 0.5]])
    frame = br.simulate_rss(
        errors, 4000, stats.expon(), allocation=[1, 0, 2], random_seed=0
    ).to_frame()
    assert frame["rank"].value_counts().to_dict() == {1: 4000, 3: 8000}
    measured = stats.expon.ppf(measure(np.random.default_rng(1), errors, 4000))
    for rank, own in frame.groupby("rank")["value"]:
        assert stats.ks_2samp(own, measured[:, rank - 1]).pvalue > 0.001
