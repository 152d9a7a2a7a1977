import numpy as np
import pytest

import bayesrank as br
from bayesrank.classical import perfect_ranking_null, perfect_ranking_test, power
from bayesrank.classical.perfect_ranking import STATISTICS
from tests import brute_force as brute
from tests.ranked_sets import measure, order_prob, perfect_prob


@pytest.mark.parametrize("name", STATISTICS)
def test_null_and_power_equal_enumeration(name):
    orders, errors = brute.all_rankings(4), np.random.default_rng(0).dirichlet(np.ones(4), 4)
    values = br.distance(orders, [1, 2, 3, 4], STATISTICS[name])
    null = np.bincount(values, [perfect_prob(tuple(order), 4) for order in orders])
    np.testing.assert_allclose(perfect_ranking_null(4, name), null[null > 0])
    probs = np.array([order_prob(order, errors) for order in orders])
    result = perfect_ranking_test(br.RankedSetSample([[1, 2, 3, 4]] * 2), name)
    is_rejected = np.add.outer(values, values) >= result.critical_value
    assert power(errors, name, 2, randomized=False) == pytest.approx(probs @ is_rejected @ probs)
    assert power(np.eye(4), name, 2, randomized=False) == pytest.approx(result.size)
    assert power(np.eye(4), name, 3, alpha=0.1) == pytest.approx(0.1)


def test_sets_of_ten_match_a_simulation():
    orders = np.argsort(measure(np.random.default_rng(0), np.eye(10), 20_000)) + 1
    null, values = perfect_ranking_null(10), br.distance(orders, np.arange(1, 11), "spearman")
    assert null.sum() == pytest.approx(1)
    assert null @ null.index == pytest.approx(values.mean(), abs=4 * values.std() / 141)


def test_printed_levels_critical_values_and_pvalues():
    one = [perfect_ranking_test(br.RankedSetSample([range(5)]), name) for name in "NSAML"]
    assert [x.critical_value for x in one] == [4, 12, 8, 3, 7]
    assert one[0].size == pytest.approx(0.03345, abs=5e-6)
    assert one[0].randomization == pytest.approx(0.17716, abs=5e-5)
    assert perfect_ranking_null(5, "N").loc[3:].sum() == pytest.approx(0.12687, abs=5e-6)
    five = [perfect_ranking_test(br.datasets.load("spray_low"), name) for name in "NSAML"]
    assert [x.statistic for x in five] == [8, 22, 16, 7, 16]
    assert [x.critical_value for x in five] == [12, 34, 22, 9, 20]
    assert [round(x.pvalue, 3) for x in five] == [0.311, 0.257, 0.249, 0.236, 0.214]


def powers(n_cycles=1, size=5, **options):
    return [power(br.error_matrix(size, **options), name, n_cycles) for name in "NSAML"]


@pytest.mark.parametrize(
    ("size", "rho", "printed"),
    [
        (4, 0.7, [0.2934, 0.2943, 0.2709, 0.2444, 0.1945]),
        (5, 0.5, [0.5310, 0.5529, 0.5100, 0.5029, 0.3854]),
        (6, 0.9, [0.2530, 0.2626, 0.2624, 0.2243, 0.2413]),
    ],
)
def test_table_4_1_within_the_error_of_its_100_000_simulations(size, rho, printed):
    found = np.array(powers(size=size, errors="bivariate_normal", rho=rho))
    assert (abs(found - printed) < 3 * np.sqrt(found * (1 - found) / 100_000)).all()


def test_table_4_2_as_corrected():
    np.testing.assert_allclose(powers(theta=0), [0.7805, 0.7978, 0.7562, 0.7547, 0.5507], atol=5e-5)


def test_table_4_4_at_a_theta_that_rounds_to_the_printed_one():
    highest, lowest = (
        np.round(powers(5, distance="footrule", theta=x), 3) for x in (0.4935, 0.4945)
    )
    printed = [0.818, 0.830, 0.807, 0.775, 0.748]
    assert ((lowest <= printed) & (printed <= highest)).all()


def test_missing_cells_and_ties():
    gap = perfect_ranking_test(br.RankedSetSample([[5, np.nan, 4]]), "N")
    assert tuple(gap) == (1, pytest.approx(perfect_prob((3, 1), 3)))
    tied = br.RankedSetSample([[2, 2, 1]])
    assert perfect_ranking_test(tied, "N").statistic == 2
    assert "conservative" in perfect_ranking_test(tied).method
    with pytest.raises(br.DataError, match="Use N, S, A or M"):
        perfect_ranking_test(tied, "L")
    with pytest.raises(br.DataError, match="RSSModel"):
        perfect_ranking_test(br.simulate_rss(np.eye(2), 3, allocation=[1, 2], random_seed=0))
