"""Holding draws against exact posteriors, to within their own Monte Carlo error."""

import arviz as az
import numpy as np
import pymc as pm
import pytest

from bayesrank.families.writing import write_with_counts
from tests import brute_force as brute

QUIET = {"progressbar": False, "cores": 1}
STANDARD_ERRORS = 4.5


def mostly_slow(cases, *quick):
    """Names, or a dict of cases by name, as parameters of which only ``quick`` run by default."""
    cases = cases if isinstance(cases, dict) else {name: name for name in cases}
    assert set(quick) < set(cases)
    return [
        pytest.param(case, id=name, marks=() if name in quick else pytest.mark.slow)
        for name, case in cases.items()
    ]


def sample(model, **options):
    defaults = {"draws": 1000, "tune": 300, "chains": 2, "random_seed": 1, **QUIET}
    with model:
        return pm.sample(**(defaults | options), compute_convergence_checks=False, quiet=True)


def assert_mean(chains, expected, sd, least_ess=200):
    """The mean of chains × draws, given the exact standard deviation of one draw."""
    chains = np.asarray(chains, dtype=float)
    ess = float(az.ess(chains, method="mean"))
    assert ess > least_ess, "too few effective draws for this check to mean anything"
    assert abs(chains.mean() - expected) < STANDARD_ERRORS * sd / np.sqrt(ess) + 1e-12


def assert_centers(centers, probs):
    """The probability of each item's most doubtful rank, and of the five likeliest rankings."""
    centers, rankings = np.asarray(centers), brute.all_rankings(np.shape(centers)[-1])
    events = [(brute.index_of(centers) == index, probs[index]) for index in np.argsort(probs)[-5:]]
    for item in range(rankings.shape[1]):
        by_rank = np.bincount(rankings[:, item], probs)
        rank = np.argmax(by_rank * (1 - by_rank))
        events.append((centers[..., item] == rank, by_rank[rank]))
    for happened, prob in events:
        # The floor allows for a rare event that happens once or twice.
        sd = np.sqrt(max(prob * (1 - prob), 1 / happened.size))
        assert_mean(happened, prob, sd)
    assert probs[brute.index_of(centers)].min() > 1e-12


def assert_mallows(idata, exact, thetas, theta_name="theta"):
    assert_centers(idata.posterior["center"], exact.sum(axis=1))
    weights = exact.sum(axis=0)
    assert weights[-1] < 1e-6, "the grid of theta stops short"
    for power in (1, 2):
        mean = weights @ thetas**power
        sd = np.sqrt(weights @ (thetas**power - mean) ** 2)
        assert_mean(idata.posterior[theta_name] ** power, mean, sd)


def midpoints(low, high, count=1500):
    return low + (np.arange(count) + 0.5) * (high - low) / count


def counted_model(family, data):
    """The one that ``fit`` samples."""
    return write_with_counts(family.specify(data), may_sample=True)
