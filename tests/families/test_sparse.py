"""Many items of which each judge sees a few, items that nothing links, and large ties."""

import tracemalloc
from dataclasses import replace

import choix
import numpy as np
import pandas as pd
import pytest
from arviz_base import from_dict
from scipy.special import expit, log_expit, log_ndtr, logsumexp, softmax

import bayesrank as br
from bayesrank.kernels.registry import to_json
from bayesrank.results.consensus import median_ranks
from tests.posteriors import QUIET, assert_mean, midpoints

LINKS = {
    "luce": (br.PlackettLuceModel(), log_expit),
    "thurstone": (br.ThurstoneModel(), lambda gap: log_ndtr(gap / np.sqrt(2))),
}


def random_pairs(n_items, n_judges):
    """Winners and losers, as positions and as Rankings."""
    rng = np.random.default_rng(0)
    first = np.arange(n_judges) % n_items
    pairs = np.column_stack([first, (first + rng.integers(1, n_items, n_judges)) % n_items])
    is_upset = rng.random(n_judges) > expit(0.3 * rng.normal(size=n_items)[pairs] @ [1, -1])
    pairs[is_upset] = pairs[is_upset, ::-1]
    items = [str(item) for item in range(n_items)]
    return pairs, br.Rankings.from_orderings(pairs.tolist(), items, unranked="unseen")


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("model", LINKS)
def test_results_need_no_table_of_judges_by_items(model):
    (family, link), (pairs, data) = LINKS[model], random_pairs(2000, 20_000)
    utility = np.random.default_rng(1).normal(0, 0.05, (1, 30, 2000))
    posterior = {"utility": utility, "scale": np.ones_like(utility)}
    idata = from_dict({"posterior": posterior}, dims={name: ["item"] for name in posterior})
    idata["posterior"].attrs["bayesrank_likelihood"] = to_json(family.specify(data).likelihood)
    fit, log_probs = br.Fit(family, data, idata), link(utility[0][:, pairs] @ [1, -1])
    expected = logsumexp(log_probs, axis=0, b=1 / 30)
    np.testing.assert_allclose(fit.log_prob(data.select(data.items[::-1])), expected)

    def work():
        family.specify(data).record(idata)
        for source in (fit, idata):
            np.testing.assert_allclose(br.waic(source).elpd_i, expected - log_probs.var(axis=0))
        br.compare({"a": fit, "b": idata}, ic="waic")
        repr(fit), fit.consensus(), fit.memberships(), family.build(data)

    assert peak_bytes(work) < 2000 * 20_000


@pytest.mark.slow
@pytest.mark.parametrize("model", LINKS)
def test_fits_need_no_table_of_judges_by_items(model):
    (family, link), (pairs, data) = LINKS[model], random_pairs(400, 30_000)
    options = {"draws": 30, "tune": 100, "chains": 1, "random_seed": 1, **QUIET}

    def work():
        with pytest.warns(br.DiagnosticWarning):
            br.kfold(family, data, 2, **options)
        result = family.mle(data)
        assert result.log_likelihood == pytest.approx(
            link(result.params["utility"][pairs] @ [1, -1]).sum()
        )
        return result.params["utility"]

    utility = work()
    if model == "luce":
        expected = choix.ilsr_pairwise(400, pairs.tolist(), tol=1e-11, max_iter=1000)
        np.testing.assert_allclose(utility, expected, atol=1e-7)
    assert peak_bytes(work) < 8 * 400 * 30_000 / 2


def test_a_dense_and_a_sparse_fit_of_the_same_rankings_can_be_compared(fit_from_draws):
    lists = [[item, (item + 1) % 120] for item in range(120)] * 80
    data = br.Rankings.from_orderings(lists, unranked="last")
    fit = fit_from_draws(data, utility=np.random.default_rng(0).normal(0, 0.01, (1, 40, 120)))
    assert br.compare({"sparse": fit, "dense": fit.idata}, ic="waic")["dse"].max() < 1e-9


@pytest.mark.parametrize(
    "family",
    [
        br.MallowsModel(),
        br.ISRModel(),
        br.ScoreModel(),
        br.MorgensternModel(),
        br.ThurstoneModel(correlated=True),
    ],
    ids=repr,
)
def test_other_families_refuse_a_huge_problem_at_once(family):
    data = random_pairs(3000, 4000)[1]

    def work():
        for method in (family.build, family.fit, family.mle):
            with pytest.raises(br.DataError, match="PlackettLuceModel, and ThurstoneModel"):
                method(data)

    assert peak_bytes(work) < 3000 * 4000


def test_the_top_few_of_many_items_are_for_plain_plackett_luce():
    data = br.Rankings.from_orderings([[x, x + 1] for x in range(4000)], unranked="last")
    data = data.with_covariates({"x": np.arange(4000)})
    assert peak_bytes(lambda: br.PlackettLuceModel().build(data)) < 4000 * 4000
    for family in (br.ThurstoneModel(), br.PlackettLuceModel(covariates="x")):
        with pytest.raises(br.DataError, match="tied in last place"):
            family.fit(data)


def test_the_consensus_of_many_items_follows_a_majority():
    rng = np.random.default_rng(0)
    usual = rng.permutation(600) + 1
    draws = np.array([usual] * 11 + [rng.permutation(600) + 1 for _ in range(10)])
    np.testing.assert_array_equal(median_ranks(draws), usual)


SPLIT = br.Rankings.from_orderings(
    [["a", "b"], ["b", "a"], ["c", "d"], ["d", "c"], ["e"], [["a", "c"]]], unranked="unseen"
)
GAPS = r"2 disconnected groups.*\['a', 'b'\], \['c', 'd'\]\. 'e' is never compared"


@pytest.mark.parametrize(
    "family",
    [br.PlackettLuceModel(utility=[0] * 5), br.MallowsModel(center=[1, 2, 3, 4, 5], theta=1.0)],
    ids=["luce", "mallows"],
)
def test_disconnected_groups_are_named(family):
    with pytest.warns(br.DataWarning, match=GAPS):
        fit = family.fit(SPLIT, **QUIET)
    with pytest.warns(br.DataWarning, match=GAPS):
        result = family.mle(SPLIT)
    assert "disconnected" in fit.notes[-1] == result.notes[-1]


@pytest.mark.slow
@pytest.mark.parametrize("model", LINKS)
def test_items_that_always_win_or_lose_have_the_posterior_of_quadrature(model):
    (family, link), items = LINKS[model], list("abcdefghijkl")
    lists, counts = [["a", "b"], ["b", "c"], ["a", "c"]], [6, 2, 1]
    data = br.Rankings.from_orderings(lists, items, counts, unranked="unseen")
    # Under a learnt spread these gaps have no fourth moment, which the check below needs.
    family = replace(family, utility_spread=1 + np.log(12))
    with pytest.warns(br.DataWarning, match="never compared"):
        fit = family.fit(data, random_seed=1, target_accept=0.95, **QUIET)
    up, down = np.meshgrid(midpoints(-10, 30, 400), midpoints(-10, 30, 400))
    three = np.stack([up, 0 * up, -down])
    prior = -3 * three.var(axis=0) / (2 * (1 + np.log(12)) ** 2)
    weights = softmax(6 * link(up) + 2 * link(down) + link(up + down) + prior).ravel()
    gaps = -np.diff(fit.idata.posterior["utility"].values[..., :3])
    for at, exact in enumerate((up.ravel(), down.ravel())):
        for power in (1, 2):
            mean = weights @ exact**power
            assert_mean(gaps[..., at] ** power, mean, np.sqrt(weights @ (exact**power - mean) ** 2))


def test_nascar_has_a_maximum_only_without_the_drivers_who_always_came_last(public_data):
    data, family = br.datasets.fetch("nascar"), br.PlackettLuceModel()
    always_last = ["Andy Hillenburg", "Gary Bradberry", "Jason Hedlesky", "Randy Renfrow"]
    with pytest.warns(br.DiagnosticWarning, match="', '".join(always_last) + r"'\] never beat"):
        family.mle(data)
    result = family.mle(data.select([name for name in data.items if name not in always_last]))
    utility = pd.Series(result.params["utility"], result.items)
    gaps = utility[["PJ Jones", "Mark Martin"]] - utility["Austin Cameron"]
    # As the R package PlackettLuce 0.4.5 gives them.
    assert result.log_likelihood == pytest.approx(-4191.097285, abs=1e-6)
    np.testing.assert_allclose(gaps, [4.1477, 2.0763], atol=1e-4)


def test_the_beach_pairs_have_the_maximum_of_choix(public_data):
    data = br.datasets.fetch("beaches")
    pairs = np.argsort(data.ranks)[:, -2:].tolist()
    expected = choix.ilsr_pairwise(15, pairs, tol=1e-12, max_iter=1000)
    np.testing.assert_allclose(
        br.PlackettLuceModel().mle(data).params["utility"], expected, atol=1e-8
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["nascar", "beaches", "mariner"])
def test_real_subsets_pairs_and_ties_are_fitted(public_data, name):
    mariner = public_data / "preflib" / "00003-00000001.toc"
    data = br.read(mariner) if name == "mariner" else br.datasets.fetch(name)
    assert br.PlackettLuceModel().fit(data, random_seed=1, **QUIET).diagnose().ok


def test_too_many_effects_are_refused():
    data = random_pairs(400, 800)[1].with_covariates({"judge_id": np.arange(800)})
    with pytest.raises(br.DataError, match="320,000 parameters"):
        br.PlackettLuceModel(group="judge_id").fit(data)


@pytest.mark.parametrize("kind", [br.PlackettLuceModel, br.ThurstoneModel])
@pytest.mark.parametrize(
    "options", [{}, {"covariates": "x", "effect": {"x": [0] * 20}}], ids=["plain", "covariates"]
)
def test_rows_that_say_nothing_have_probability_one(kind, options):
    data = random_pairs(20, 100)[1].with_covariates({"x": np.arange(100)})
    fit = kind(utility=np.arange(20), **options).fit(data, draws=8, **QUIET)
    for lists in ([[]], [["3"]], [[["3", "5"]], []]):
        blank = br.Rankings.from_orderings(lists, data.items, unranked="unseen")
        assert not fit.log_prob(blank.with_covariates({"x": [1] * len(lists)})).any()
