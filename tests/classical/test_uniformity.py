import itertools
import warnings

import numpy as np
import pytest
from scipy import stats

import bayesrank as br
from bayesrank.classical import marginals_test, total_nonuniformity, uniformity_test
from tests import brute_force as brute

FEW = {"n_resamples": 19, "random_seed": 0}


def test_dots(public_data):
    data, center = br.datasets.fetch("dots"), [1, 2, 3, 4]
    assert total_nonuniformity(data) == pytest.approx(248.52, abs=0.005)
    marginals = uniformity_test(data, "marginals")
    assert (marginals.statistic, marginals.df) == (pytest.approx(235.315, abs=0.001), 9)
    for name, theta, ratio, r2, gain in [
        ("hamming", 0.3475, 120.75, 0.4859, 114.56),
        ("lee", 0.2654, 153.89, 0.6192, 81.42),
        ("kendall", 0.3549, 207.92, 0.8366, 27.39),
    ]:
        result = uniformity_test(data, name, center=center)
        assert (result.theta, result.r2) == pytest.approx((theta, r2), abs=1e-4)
        assert tuple(result) == pytest.approx((ratio, stats.chi2.sf(ratio, 1)), rel=0.005, abs=0)
        against = marginals_test(data, name, center=center, **FEW)
        assert against.statistic == pytest.approx(gain, abs=0.01)
        assert against.df == (None if name == "kendall" else 8)


def test_apa_and_courses(public_data):
    apa, courses = br.datasets.fetch("apa"), br.datasets.fetch("agh")
    assert total_nonuniformity(apa) == pytest.approx(1717.51, abs=0.005)
    assert uniformity_test(apa, "marginals").r2 == pytest.approx(0.433, abs=5e-4)
    ulam = uniformity_test(apa, "ulam", **FEW)
    assert tuple(ulam) == pytest.approx((203.93, 0.05), abs=0.005)
    assert (ulam.center.tolist(), round(ulam.theta, 3)) == ([5, 1, 3, 2, 4], -0.273)
    courses = courses.select(courses.items[:8])
    for name, ratio in {"hamming": 124.11, "lee": 256.94, "kendall": 244.53}.items():
        assert uniformity_test(courses, name, **FEW).statistic == pytest.approx(ratio, abs=0.005)
    assert uniformity_test(courses, "marginals").statistic == pytest.approx(554.7, abs=0.05)


@pytest.mark.parametrize(
    "rows", [[[1, 2, 3], [1, 2, 3], [1, 3, 2]], [[1, 2, 2], [1, 2, 0], [1, 3, 2]]]
)
def test_the_simulated_null_equals_enumeration(rows):
    family, rankings = br.MallowsModel("cayley", antimode=True), brute.all_rankings(3) - 1

    def shuffles(row):
        seen = [x for x in rankings if (np.array(row)[x] > 0).tolist() == [r > 0 for r in row]]
        return np.unique(np.array(row)[seen], axis=0)

    def ratio(rows):
        with warnings.catch_warnings(action="ignore"):
            return family.mle(br.Rankings.from_ranks(np.array(rows))).lrs

    null = np.array([ratio(x) for x in itertools.product(*map(shuffles, rows))])
    result = uniformity_test(br.Rankings.from_ranks(rows), "cayley", random_seed=0)
    assert result.statistic == pytest.approx(ratio(rows))
    assert result.pvalue == pytest.approx((null > ratio(rows) - 1e-6).mean(), abs=0.05)
    assert result.method == "simulated"


@pytest.mark.slow
def test_levels_hold_where_chi_squared_does_not():
    rng, rankings = np.random.default_rng(0), brute.all_rankings(4)
    probs = np.exp(-0.5 * br.distance(rankings, [1, 2, 3, 4]))
    rejected = []
    for _ in range(150):
        uniform, mallows = (
            br.Rankings.from_ranks(rng.choice(rankings, 100, p=x / x.sum()))
            for x in (probs**0, probs)
        )
        free = uniformity_test(uniform, n_resamples=19, random_seed=rng)
        pvalues = [
            stats.chi2.sf(free.statistic, 1),
            free.pvalue,
            uniformity_test(uniform, center=[2, 1, 4, 3], antimode=False).pvalue,
            marginals_test(uniform, "footrule", center=[1, 2, 3, 4]).pvalue,
            marginals_test(mallows, n_resamples=19, random_seed=rng).pvalue,
        ]
        rejected.append(np.array(pvalues) <= 0.2)
    naive, *valid = np.mean(rejected, axis=0)
    assert naive > 0.45
    np.testing.assert_allclose(valid, 0.2, atol=3 * np.sqrt(0.16 / 150))


def test_refuses():
    partial = br.Rankings.from_ranks([[1, 2, 2], [1, 2, 3]])
    with pytest.raises(br.DataError, match="1 of 2 are not"):
        marginals_test(partial)
    with pytest.raises(br.DataError, match="center"):
        uniformity_test(partial, center=[0, 1, 2])


def test_chi_squared_is_not_used_with_few_judges():
    few = br.Rankings.from_ranks(brute.all_rankings(4)[:15])
    assert uniformity_test(few, "marginals", **FEW).method == "simulated"
    assert marginals_test(few, "lee", center=[1, 2, 3, 4], **FEW).method == "simulated"
