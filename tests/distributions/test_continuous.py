"""The distributions whose parameters are all continuous, each against its own definition."""

import math
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy.special import logsumexp

import bayesrank as br
from tests import brute_force as brute
from tests import utilities

PYTHON = "FAST_COMPILE"
UTILITY = np.array([0.5, -0.6, 0.9, 0.0, 0.2])
SCALE = np.array([1.0, 0.6, 1.7, 1.2])
LOADINGS = np.array([[0.9, 0.1], [0.7, -0.4], [-0.5, 0.3], [0.1, 0.8], [0.0, -0.6]])
PAIRS, NESTS = [[2, 0], [1, 3], [0, 1]], [[3, 0], [1, 2, 4]]
TABLE, PLACES = np.random.default_rng(0).normal(size=(5, 5)), np.array([1, 0.5, -1, 0, 0.2])
RUNS = [np.random.default_rng(length).normal(size=(4,) * length) for length in (1, 2, 3)]


@dataclass(frozen=True, eq=False)
class Case:
    """All of a distribution's parameters as one vector, ``x``, with a valid and an invalid one."""

    kind: type
    n_items: int
    arguments: Callable
    extras: list
    invalid: list
    simulate: Callable | None = None
    define: Callable | None = None
    tolerance: float = 1e-9

    @property
    def x(self):
        return np.append(UTILITY[: self.n_items], self.extras)

    def make(self, x, *name, **kwargs):
        x = pt.as_tensor(x)
        arguments = self.arguments(x[..., : self.n_items], x[..., self.n_items :])
        return (self.kind if name else self.kind.dist)(*name, **arguments, **kwargs)

    @cache  # noqa: B019
    def logp(self):
        x, rows = pt.dvector(shape=self.x.shape), pt.lmatrix()
        return pytensor.function([x, rows], pm.logp(self.make(x), rows), mode=PYTHON)

    def complete(self, x=None):
        return self.logp()(self.x if x is None else x, brute.all_rankings(self.n_items))


def independent(noise):
    return Case(
        br.Thurstone,
        4,
        lambda u, rest: {"utility": u, "noise": noise, "scale": rest},
        SCALE,
        [1, 1, 0, 1],
        lambda rng, size, u: utilities.independent(rng, size, u, noise, SCALE),
        tolerance=1e-6,
    )


def correlated(n_items, tolerance, method="auto", shrink=1.0):
    shared = LOADINGS[:n_items] @ LOADINGS[:n_items].T

    def simulate(rng, size, u):
        return rng.multivariate_normal(u, np.eye(n_items) + 0.8 * shared, size)

    return Case(
        br.Thurstone,
        n_items,
        lambda u, rest: {
            "utility": shrink * u,
            "cov": np.eye(n_items) + rest[..., None] * shared,
            "method": method,
        },
        [0.8 * shrink],
        [-2.0],
        simulate if method == "auto" else None,
        tolerance=tolerance,
    )


def nested(n_items, nests, association=0.45):
    negative = association < 0
    return Case(
        br.NestedLogit,
        n_items,
        lambda u, rest: {
            "utility": u,
            "association": rest[..., 0],
            "nests": nests,
            "negative": negative,
        },
        [association],
        [-30.0 if negative else -0.1],
        None if negative else lambda *args: utilities.nested_logit(*args, association, nests),
        (lambda u: np.log(utilities.one_pair_of_four(u, association))) if negative else None,
        tolerance=1e-3 if negative else 1e-9,
    )


def hierarchy(utility):
    def log_prob(order):
        total = 0.0
        for place in range(3):
            logits = utility.copy()
            for length in range(1, min(place, 2) + 1):
                logits += 0.7 * RUNS[length][tuple(order[place - length : place])]
            total += logits[order[place]] - logsumexp(logits[order[place:]])
        return total

    return np.array([log_prob(np.argsort(ranks)) for ranks in brute.all_rankings(4)])


def additive(utility):
    alpha, beta = 0.1 * (utility - utility.mean()), 0.01 * RUNS[1] * (1 - np.eye(4))
    beta -= beta.sum(axis=1, keepdims=True) / 3
    first, second = np.argsort(brute.all_rankings(4)).T[:2]
    return np.log(1 / 24 + alpha[first] / 6 + beta[first, second] / 2)


def scaled(rest, array):
    return pt.shape_padright(rest[..., 0], array.ndim) * array


CASES = {
    **{noise: independent(noise) for noise in utilities.NOISES},
    "correlated 3": correlated(3, 1e-6),
    "correlated 4": correlated(4, 1e-6),
    "correlated 5": correlated(5, 1e-3),
    "taylor": correlated(4, 1e-9, "taylor", shrink=0.2),
    "bivariate logistic": Case(
        br.BivariateLogistic,
        3,
        lambda u, rest: {"utility": u, "nu": rest[..., 0], "scale": rest[..., 1], "pair": (2, 0)},
        [0.6, 1.4],
        [0.0, 1.0],
        lambda *args: utilities.bivariate_logistic(*args, 0.6, 1.4, [2, 0]),
    ),
    "nested 3": nested(3, [[2, 1]]),
    "nested 4": nested(4, [[3, 1]]),
    "nested 5": nested(5, NESTS),
    "nested negative": nested(4, [[0, 1]], -0.15),
    "cross-nested": Case(
        br.CrossNestedLogit,
        3,
        lambda u, rest: {"utility": u, "association": rest, "hub": 1},
        [0.6, 0.25],
        [1.0, 0.2],
        lambda *args: utilities.cross_nested_logit(*args, [0.6, 0.25], 1),
    ),
    "morgenstern": Case(
        br.Morgenstern,
        4,
        lambda u, rest: {"utility": u, "association": rest, "pairs": PAIRS},
        [0.5, -0.3, 0.15],
        [0.5, -0.5, 0.5],
        lambda *args: utilities.morgenstern(*args, [0.5, -0.3, 0.15], PAIRS),
    ),
    "hierarchy": Case(
        br.PlackettHierarchy,
        4,
        lambda u, rest: {"utility": u, "interactions": [scaled(rest, x) for x in RUNS[1:]]},
        [0.7],
        [np.inf],
        define=hierarchy,
    ),
    "additive": Case(
        br.Additive,
        4,
        lambda u, rest: {"effects": [0.1 * u, scaled(rest, RUNS[1])]},
        [0.01],
        [1.0],
        define=additive,
    ),
    "marginals": Case(
        br.Marginals,
        5,
        lambda u, rest: {"logits": u[..., None] * PLACES + scaled(rest, TABLE)},
        [0.7],
        [np.inf],
        define=lambda u: brute.marginals(np.outer(u, PLACES) + 0.7 * TABLE),
    ),
    "spearman score": Case(
        br.SpearmanScore,
        4,
        lambda u, rest: {"theta": u * rest},
        [2.0],
        [np.nan],
        define=lambda u: brute.score_model(2 * u, 4, "spearman"),
    ),
    "kendall score": Case(
        br.KendallScore,
        5,
        lambda u, rest: {"theta": pt.concatenate([u, scaled(rest, TABLE[0])], axis=-1)},
        [2.0],
        [np.inf],
        define=lambda u: brute.score_model(np.append(u, 2 * TABLE[0]), 5, "kendall"),
    ),
}


def cases(keep=lambda case: True):
    kept = {name: case for name, case in CASES.items() if keep(case)}
    return pytest.mark.parametrize("case", kept.values(), ids=kept)


@cases()
def test_sums_to_one_and_partial_rows_add_up_their_completions(case):
    complete, rows = case.complete(), brute.all_rows(case.n_items)[:: 1 + 6 * (case.n_items > 4)]
    assert logsumexp(complete) == pytest.approx(0, abs=case.tolerance)
    np.testing.assert_allclose(
        case.logp()(case.x, rows), brute.row_log_probs(rows, complete), atol=2 * case.tolerance
    )


@cases(lambda case: case.simulate)
def test_agrees_with_simulated_utilities(case):
    values = case.simulate(np.random.default_rng(0), 300_000, UTILITY[: case.n_items])
    assert brute.draws_pvalue(utilities.ranks_of(values), case.complete()) > 1e-4


@cases(lambda case: case.define)
def test_agrees_with_its_definition(case):
    expected = case.define(UTILITY[: case.n_items])
    np.testing.assert_allclose(case.complete(), expected, atol=case.tolerance)


@cases()
def test_gradient_equals_finite_differences(case):
    rows = brute.all_rows(case.n_items)[:: 1 + 12 * (case.n_items > 4)]
    rows = np.vstack([rows, rows[::3]])
    with pm.Model() as model:
        case.make(pm.Flat("x", shape=len(case.x)), "y", observed=rows)
    slopes = [
        (case.logp()(case.x + step, rows) - case.logp()(case.x - step, rows)).sum() / 2e-6
        for step in 1e-6 * np.eye(len(case.x))
    ]
    found = model.compile_dlogp(mode=PYTHON)({"x": case.x})
    # Thurstonian gradients are integrals of their own, good to 1e-5 a row.
    atol = 1e-5 * (len(rows) if case.kind is br.Thurstone else 1)
    np.testing.assert_allclose(found, slopes, rtol=1e-6, atol=atol)


@cases()
def test_invalid_rows_and_parameters_are_impossible_and_never_nan(case):
    valid = np.arange(1, case.n_items + 1)
    assert case.logp()(case.x, [valid + 1, np.maximum(valid - 1, 1)]).tolist() == [-math.inf] * 2
    for x in (np.append(UTILITY[: case.n_items], case.invalid), np.append(np.nan, case.x[1:])):
        with np.errstate(invalid="ignore"):
            assert (case.complete(x) == -np.inf).all()
            with pytest.raises(ValueError, match=r"must be|outside its range"):
                pm.draw(case.make(x), mode=PYTHON)
    for stretch in (30, 1000):
        far = np.append(stretch * UTILITY[: case.n_items], case.extras)
        assert (case.logp()(far, brute.all_rankings(case.n_items)[::5]) < 1e-5).all()


@cases()
def test_batches_are_drawn_and_scored_with_their_own_parameters(case):
    both = np.array([case.x, np.append(-0.5 * UTILITY[: case.n_items], case.extras)])
    rv = pickle.loads(pickle.dumps(case.make(both, size=(10_000, 2))))
    draws = pm.draw(rv, random_seed=1, mode=PYTHON)
    log_probs = pm.logp(case.make(both), draws[:5]).eval(mode=PYTHON)
    for index, x in enumerate(both):
        complete = case.complete(x)
        assert brute.draws_pvalue(draws[:, index], complete - logsumexp(complete)) > 1e-4
        expected = complete[brute.index_of(draws[:5, index])]
        np.testing.assert_allclose(log_probs[:, index], expected, atol=1e-9)


@pytest.mark.parametrize("name", ["nested 3", "nested 4", "cross-nested"])
def test_utilities_far_apart_keep_their_order(name):
    case = CASES[name]
    far = 1000 * UTILITY[: case.n_items]
    log_prob = case.logp()(np.append(far, case.extras), [utilities.ranks_of(far)])
    assert log_prob == pytest.approx(0, abs=1e-9)


def test_a_pair_among_four_is_accurate_for_unequal_utilities():
    rng, case = np.random.default_rng(0), CASES["nested 4"]
    for utility in 6 * rng.normal(size=(100, 4)):
        unassociated, associated = (case.complete(np.append(utility, p)) for p in (0, rng.random()))
        expected = np.exp(brute.plackett_luce(utility))
        np.testing.assert_allclose(np.exp(unassociated), expected, rtol=0, atol=1e-12)
        assert logsumexp(associated) == pytest.approx(0, abs=1e-11)


@pytest.mark.slow
def test_as_mixture_components_in_compiled_code():
    case, weights, rows = CASES["logistic"], np.array([0.3, 0.7]), brute.all_rows(4)
    both, x = np.array([case.x, np.append(-UTILITY[:4], SCALE)]), pt.dmatrix(shape=(2, 8))
    logp = pm.logp(pm.Mixture.dist(weights, case.make(x)), rows)
    found, gradient = pm.compile([x], [logp, pt.grad(logp.sum(), x)])(both)

    def expected(both):
        return logsumexp([case.logp()(x, rows) for x in both], b=weights[:, None], axis=0)

    np.testing.assert_allclose(found, expected(both), atol=1e-9)
    step = 1e-6 * np.random.default_rng(0).normal(size=both.shape)
    change = (expected(both + step) - expected(both - step)).sum() / 2
    assert (gradient * step).sum() == pytest.approx(change, rel=1e-4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: br.BivariateLogistic.dist(UTILITY, 1.0), "only for three items"),
        (lambda: br.CrossNestedLogit.dist(UTILITY, 0.2), "only for three items"),
        (lambda: br.NestedLogit.dist(UTILITY, -0.1, NESTS, negative=True), "three or four"),
        (lambda: br.NestedLogit.dist(UTILITY, 0.1, [[0, 1], [1, 2]]), "different items"),
        (lambda: br.Thurstone.dist(np.zeros(11), cov=np.eye(11)), "at most 10 items"),
        (lambda: br.Thurstone.dist(np.zeros(8), method="taylor"), "at most 7 items"),
        (lambda: br.Thurstone.dist(UTILITY, cov=np.ones((5, 5))), "positive definite"),
        (lambda: br.Thurstone.dist(UTILITY, "logistic", cov=np.eye(5)), "for normal noise"),
        (lambda: br.Thurstone.dist(UTILITY, "cauchy"), "gumbel_min"),
        (lambda: br.Thurstone.dist(UTILITY, scale=SCALE), r"shape \(5,\)"),
        (lambda: br.Morgenstern.dist(UTILITY, 0.1, [(0, 1), (1, 0)]), "given twice"),
        (lambda: br.PlackettHierarchy.dist(UTILITY[:2], [np.eye(2)]), "saturated"),
        (lambda: br.Marginals.dist(np.zeros((17, 17))), "at most 16 items.*Mallows"),
        (lambda: br.Marginals.dist(np.zeros((3, 4))), r"shape \(4, 4\)"),
        (lambda: br.SpearmanScore.dist(np.zeros(17)), "at most 16 items.*vmf"),
        (lambda: br.KendallScore.dist(np.zeros(4)), "each pair"),
        (lambda: br.ISR.dist(np.arange(1, 34), 0.7), "at most 32 items.*Kendall"),
        (lambda: br.ISR.dist([1, 2, 3], 1.1), "from 0 to 1"),
        (lambda: br.GeneralizedMallows.dist([1, 2, 3], [1.0, 1, 1]), r"shape \(2,\)"),
    ],
)
def test_what_a_model_cannot_do_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
