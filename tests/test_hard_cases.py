"""A seeded part of the hard cases; their exact answers; and proof that a case can fail."""

from collections import Counter

import numpy as np
import pytest
from arviz_base import from_dict

from tests import brute_force as brute
from tests.posteriors import mostly_slow
from validation.calibration.hard import exact
from validation.calibration.hard.__main__ import table
from validation.calibration.hard.cases import CASES
from validation.calibration.hard.designs import judges, opposed, truth, two_hamming_judges
from validation.calibration.hard.verdicts import Outcome, differences

CHOSEN = [
    "priors in conflict: kendall, 7 × 20",
    "outliers and copied rows: footrule, three camps, 12 × 600",
    "priors in conflict: kendall, 16 × 3",
    "priors in conflict: footrule in both, 12 × 10",
    "priors in conflict: spearman, 12 × 4",
    "priors in conflict: kendall, evenly split, 12 × 4",
    "priors in conflict: kendall, 50 × 10",
    "priors in conflict: pm.sample, 7 × 20",
    "priors in conflict: generalized, 7 × 20",
    "diffuse data: hamming, 40 × 2",
    "sparse data: Plackett–Luce, 100 × 500 pairs",
    "tiny classes: 12 copies, 15 × 3,082",
    "hierarchies: 6 groups, 5 × 30",
    "hierarchies: 60 groups, learnt, 5 × 300",
]


@pytest.mark.parametrize("case", mostly_slow(CHOSEN, *CHOSEN[:2]))
def test_the_posterior_is_right_and_passes_its_diagnostics(case):
    kind, name = case.split(": ")
    outcome = CASES[kind][name](0)
    assert not outcome.faults
    assert outcome.problems <= ({"conflict"} if "conflict" in kind else set())


def assert_same(found, expected):
    """Up to a constant, since each leaves out the normalizer of the centre's prior."""
    gaps = found.log_likelihood - expected.log_likelihood
    np.testing.assert_allclose(gaps, gaps[0], atol=1e-7)


@pytest.mark.parametrize("distance", ["kendall", "footrule", "spearman", "hamming", "lee"])
def test_sums_over_subsets_agree_with_enumeration(distance):
    rows, prior = judges(4, truth(5, 0), 0.7, 0), exact.Prior(truth(5, 1), 0.8, "footrule")
    found, expected = (f(rows, distance, prior) for f in (exact.by_subsets, exact.by_enumeration))
    assert_same(found, expected)
    np.testing.assert_allclose(found.rank_moments, expected.rank_moments, atol=1e-8)


def test_so_do_the_closed_forms():
    case, prior = opposed(5, 4, 1, 0.7), exact.Prior(6 - truth(5, 0), 0.7)
    assert_same(case.profile(), exact.by_enumeration(case.rows(0), "kendall", prior))
    case = two_hamming_judges(6, 2)
    assert_same(case.profile(), exact.by_enumeration(case.rows(0), "hamming", None))


def test_a_posterior_that_is_a_little_off_is_wrong():
    rng, rows = np.random.default_rng(0), judges(4, truth(4, 0), 1.0, 0)
    thetas = np.arange(0.002, 12, 0.004)
    joint = brute.mallows_posterior(rows, "kendall", thetas, -thetas)
    center, at = np.divmod(rng.choice(joint.size, (4, 1000), p=joint.ravel()), len(thetas))
    known = exact.posterior(exact.by_enumeration(rows, "kendall", None), lambda x: -x)

    def faults(centers, factor):
        draws = {"center": brute.all_rankings(4)[centers], "theta": factor * thetas[at]}
        return differences(from_dict({"posterior": draws}), known)

    assert not faults(center, 1.0)
    assert faults(center, 1.1)
    assert faults(np.full_like(center, joint.sum(axis=1).argmax()), 1.0)


def test_only_a_doubt_about_the_draws_excuses_a_wrong_posterior():
    verdicts = [Outcome(["off"], kinds).verdict for kinds in ({"r_hat"}, {"conflict"}, set())]
    assert verdicts == ["flagged", "silent and wrong", "silent and wrong"]
    counts = Counter(("sharp data", verdict) for verdict in verdicts)
    assert table(counts).endswith("| all | 3 | 0 | 1 | 2 |")
