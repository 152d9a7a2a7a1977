import numpy as np
import pymc as pm
import pytest
from scipy.special import softmax

import bayesrank as br
from bayesrank.inference.steps.plan import plan_moves
from bayesrank.inference.steps.structure import Structure
from bayesrank.likelihoods.isr import moves as isr_moves
from bayesrank.likelihoods.isr import polynomials
from tests import brute_force as brute
from tests.posteriors import QUIET, assert_centers, assert_mean, midpoints, sample

PS = midpoints(0.5, 1, 400)


def exact_posterior(data):
    """Centres × p."""
    agrees = brute.agreement(data.patterns)
    centers = brute.all_rankings(data.n_items)
    return softmax([data.counts @ np.log(agrees @ np.exp(brute.isr(x, PS))) for x in centers])


def assert_posterior(idata, exact):
    assert_centers(idata.posterior["center"], exact.sum(axis=1))
    mean = exact.sum(axis=0) @ PS
    assert_mean(idata.posterior["p"], mean, np.sqrt(exact.sum(axis=0) @ (PS - mean) ** 2))


def simulate(center, p, size):
    ranks = pm.draw(br.ISR.dist(center, p, size=size), random_seed=1, mode="FAST_COMPILE")
    return br.Rankings.from_ranks(ranks)


@pytest.mark.parametrize("moves", ["screened", pytest.param("general", marks=pytest.mark.slow)])
def test_posterior_with_partial_rows_equals_enumeration(moves, monkeypatch):
    monkeypatch.setattr(isr_moves, "_WORK_WORTH_SCREENING", 0 if moves == "screened" else np.inf)
    rows = brute.top_k(simulate([2, 4, 1, 5, 3], 0.75, 9).ranks, [4, 4, 4, 4, 4, 3, 2, 2, 1])
    data = br.Rankings.from_ranks([*rows, [2, 2, 1, 5, 4], [2, 0, 1, 0, 3]], unranked="unseen")
    fit = br.ISRModel().fit(data, random_seed=1, **QUIET)
    assert_posterior(fit.idata, exact_posterior(data))


@pytest.mark.slow
@pytest.mark.parametrize("fixed_center", [False, True])
def test_a_plain_pymc_model(fixed_center):
    data = br.datasets.load("cinema")
    exact, best = exact_posterior(data), np.array([4, 3, 2, 1])
    with pm.Model() as model:
        center = pm.math.constant(best) if fixed_center else br.Permutation("center", n_items=4)
        br.ISR("y", center, pm.Uniform("p", 0.5, 1), observed=data.ranks)
    idata = sample(model)
    if not fixed_center:
        return assert_posterior(idata, exact)
    weights = exact[brute.index_of(best)] / exact[brute.index_of(best)].sum()
    assert_mean(idata.posterior["p"], weights @ PS, np.sqrt(weights @ (PS - weights @ PS) ** 2))


@pytest.mark.slow
def test_distant_modes_are_weighed():
    rows = simulate(np.arange(1, 7), 0.95, 400).ranks
    turns = [np.roll(rows, 2 * turn, axis=1) for turn in range(3)]
    data = br.Rankings.from_ranks(np.vstack([*turns, [1, 4, 5, 2, 3, 6]]))
    exact = exact_posterior(data)
    assert 0.05 < np.sort(exact.sum(axis=1))[-3] < 0.3
    assert_posterior(br.ISRModel().fit(data, random_seed=1, **QUIET).idata, exact)


@pytest.mark.slow
def test_past_fourteen_items_the_posterior_is_near_the_exact_one_and_says_so():
    data = simulate(np.arange(1, 16), 0.8, 60)
    fit = br.ISRModel().fit(data, random_seed=1, **QUIET)
    draws = fit.idata.posterior["center"].values.reshape(-1, 15)
    centers, counts = np.unique(draws, axis=0, return_counts=True)
    common = np.argsort(counts)[-8:]
    exact = softmax(
        [
            [polynomials.evaluate(terms, 15, p)[0].sum() for p in PS]
            for terms in (
                polynomials.exact_polynomials(np.array(data.ranks), x) for x in centers[common]
            )
        ]
    )
    np.testing.assert_allclose(counts[common] / counts[common].sum(), exact.sum(axis=1), atol=0.07)
    assert float(fit.idata.posterior["p"].mean()) == pytest.approx(
        exact.sum(axis=0) @ PS, abs=0.005
    )
    assert "sampled presentation orders" in repr(fit)
    with pytest.warns(br.DiagnosticWarning, match="Pareto k"):
        assert 0 < br.compare({"isr": fit})["approximation_error"].item() < 1


def test_past_fourteen_items_a_fixed_center_far_from_the_data_gets_its_own_orders():
    data, center = simulate(np.arange(1, 16), 0.9, 60), np.roll(np.arange(1, 16), 8)
    terms = polynomials.exact_polynomials(np.array(data.ranks), center)
    exact = [polynomials.evaluate(terms, 15, p)[0].sum() for p in PS]
    result = br.ISRModel(center=center).mle(data)
    assert result.params["p"] == pytest.approx(PS[np.argmax(exact)], abs=0.005)
    assert result.log_likelihood == pytest.approx(max(exact), abs=2)


def test_one_judge_gets_the_screened_moves():
    model = br.ISRModel().build(br.Rankings.from_ranks([np.arange(1, 13)]))
    [move] = plan_moves(Structure(model), model.rvs_to_values[model["center"]])
    assert isinstance(move, isr_moves.ScreenedMoves)


def test_mle_searches_where_it_cannot_enumerate():
    center = np.random.default_rng(0).permutation(9) + 1
    data = simulate(center, 0.75, 200)
    result = br.ISRModel().mle(data)
    assert result.params["center"].tolist() == center.tolist()
    assert abs(result.params["p"] - 0.75) < 3 * result.standard_errors["p"] < 0.04
    assert "search" in result.notes[0]


def test_unanimous_judges_never_err():
    result = br.ISRModel().mle(br.Rankings.from_ranks([[2, 1, 3]] * 4))
    assert (result.params["p"], result.log_likelihood) == pytest.approx((1, 0), abs=1e-9)


def test_a_fixed_p_is_at_least_a_half():
    with pytest.raises(ValueError, match=r"from 0\.5 to 1"):
        br.ISRModel(p=0.4)


def test_a_fixed_center_or_a_fixed_p_leaves_the_exact_posterior_of_the_other():
    data, center = simulate([2, 4, 1, 3], 0.7, 10), [2, 4, 1, 3]
    exact = exact_posterior(data)
    fit = br.ISRModel(p=PS[100]).fit(data, random_seed=1, **QUIET)
    assert_centers(fit.idata.posterior["center"], exact[:, 100] / exact[:, 100].sum())

    weights = exact[brute.index_of(np.array(center))] * (PS < 0.75)
    weights /= weights.sum()
    family = br.ISRModel(center=center, p=pm.Uniform.dist(0.5, 0.75))
    found = family.fit(data, random_seed=1, **QUIET).idata.posterior["p"]
    assert_mean(found, weights @ PS, np.sqrt(weights @ (PS - weights @ PS) ** 2))
