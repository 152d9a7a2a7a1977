"""What the design asks of every distribution."""

import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy.special import logsumexp

import bayesrank as br
from bayesrank.graphs.row_likelihood import RowLikelihood
from tests import brute_force as brute
from tests.posteriors import mostly_slow, sample

CENTER = np.array([3, 1, 4, 2])
UTILITY = np.array([0.5, -1.0, 1.2, 0.0])
ROWS = brute.all_rows(4)
PYTHON = "FAST_COMPILE"
STAGES = {f"{name} stages": name for name in ("kendall", "indicator", "cayley")}
STAGE_WEIGHTS = np.array([1.3, 0.4, 0.9])


@dataclass
class Case:
    """A distribution with one continuous parameter, ``x``."""

    name: str

    def make(self, x, name=None, **kwargs):
        if self.name == "luce":
            kind, args = br.PlackettLuce, (pt.as_tensor(x)[..., None] * UTILITY,)
        elif self.name == "isr":
            kind, args = br.ISR, (CENTER, 0.5 + 0.45 * pt.tanh(pt.as_tensor(x).astype("float64")))
        elif self.name in STAGES:
            theta = pt.as_tensor(x)[..., None] * STAGE_WEIGHTS
            kind, args = br.GeneralizedMallows, (CENTER, theta, STAGES[self.name])
        elif self.name == "uniform":
            kind, args = br.Permutation, (4,)
        else:
            kind, args = br.Mallows, (CENTER, x, self.name)
        return kind(name, *args, **kwargs) if name else kind.dist(*args, **kwargs)

    def complete(self, x):
        if self.name == "luce":
            return brute.plackett_luce(x * UTILITY)
        if self.name == "isr":
            return brute.isr(CENTER, 0.5 + 0.45 * np.tanh(x))
        if self.name in STAGES:
            return brute.generalized_mallows(CENTER, x * STAGE_WEIGHTS, STAGES[self.name])
        return brute.mallows(
            CENTER, *((0, "kendall") if self.name == "uniform" else (x, self.name))
        )

    def log_probs(self, x, rows=ROWS):
        return brute.row_log_probs(rows, self.complete(x))

    def slopes(self, x):
        return (self.log_probs(x + 1e-5) - self.log_probs(x - 1e-5)) / 2e-5


def cases(*names):
    return pytest.mark.parametrize("case", [Case(name) for name in names], ids=names)


each_kind = cases("footrule", "luce", "uniform", "isr", "kendall stages")
with_a_parameter = cases("footrule", "luce")
and_slowly_the_rest = pytest.mark.parametrize(
    "case",
    mostly_slow(
        {name: Case(name) for name in ("footrule", "luce", "isr", "cayley stages")}, "footrule"
    ),
)


@cases(*brute.DISTANCES, *STAGES, "luce", "uniform", "isr")
def test_logp_equals_enumeration_and_sums_to_one(case):
    rows = pt.lmatrix()
    logp = pytensor.function([rows], pm.logp(case.make(0.7), rows), mode=PYTHON)
    np.testing.assert_allclose(logp(ROWS), case.log_probs(0.7), atol=1e-12)
    assert logsumexp(logp(brute.all_rankings(4))) == pytest.approx(0, abs=1e-12)
    assert logp(np.zeros((1, 4), int)) == 0


@cases(*brute.DISTANCES, *STAGES, "luce", "isr")
@pytest.mark.parametrize("fixed_rows", [True, False])
def test_gradient_equals_finite_differences(case, fixed_rows):
    with pm.Model() as model:
        case.make(pm.Flat("x"), "y", observed=ROWS if fixed_rows else pm.Data("rows", ROWS))
    logp, dlogp = model.compile_logp(mode=PYTHON), model.compile_dlogp(mode=PYTHON)
    for x in (0.0, 1e-9, 0.6, -0.8, 40.0):
        assert logp({"x": x}) == pytest.approx(case.log_probs(x).sum(), rel=1e-11)
        assert dlogp({"x": x})[0] == pytest.approx(case.slopes(x).sum(), rel=1e-6, abs=1e-6)


@with_a_parameter
@pytest.mark.parametrize("dims", [None, ("judge", "item")])
def test_a_compiled_model_sees_only_the_statistics_of_its_data(case, dims):
    rows = np.tile(ROWS, (50, 1))
    with pm.Model(coords={"judge": range(len(rows)), "item": range(4)}) as model:
        case.make(pm.Flat("x"), "y", observed=rows, dims=dims)
    function = model.logp_dlogp_function(ravel_inputs=True)
    function.set_extra_values({})
    logp, gradient = function(np.array([0.4]))
    assert logp == pytest.approx(50 * case.log_probs(0.4).sum())
    assert gradient[0] == pytest.approx(50 * case.slopes(0.4).sum())
    nodes = function._pytensor_function.maker.fgraph.apply_nodes
    assert not any(isinstance(node.op, RowLikelihood) for node in nodes)


def test_a_row_that_a_shape_repeats_counts_each_time():
    with pm.Model() as model:
        Case("kendall").make(pm.Flat("x"), "y", observed=ROWS[-1:], shape=(7, 4))
    slope = model.compile_dlogp(mode=PYTHON)({"x": 0.4})[0]
    assert slope == pytest.approx(7 * Case("kendall").slopes(0.4)[-1])


@with_a_parameter
def test_a_parameter_for_each_judge_compiles_with_its_gradient(case):
    groups, values = np.arange(len(ROWS)) % 2, np.array([0.3, 1.1])
    x = pt.dvector()
    logp = pm.logp(case.make(x[groups]), ROWS)
    found, gradient = pytensor.function([x], [logp, pt.grad(logp.sum(), x)])(values)
    for group, value in enumerate(values):
        np.testing.assert_allclose(
            found[groups == group], case.log_probs(value)[groups == group], atol=1e-12
        )
        assert gradient[group] == pytest.approx(case.slopes(value)[groups == group].sum())


@cases("footrule", "luce", "isr", "cayley stages")
@pytest.mark.parametrize(
    ("x_shape", "rows_shape"),
    [((), ()), ((), (2, 3)), ((3,), ()), ((3,), (5, 1)), ((2, 1), (5,)), ((2, 3), (2, 3))],
)
def test_parameters_and_rows_broadcast(case, x_shape, rows_shape):
    rng = np.random.default_rng(0)
    x, which = rng.normal(size=x_shape), rng.integers(len(ROWS), size=rows_shape)
    expected = np.vectorize(lambda x, which: case.log_probs(x)[which])(x, which)
    found = pm.logp(case.make(x), ROWS[which]).eval(mode=PYTHON)
    assert found.shape == expected.shape
    np.testing.assert_allclose(found, expected, atol=1e-12)


@each_kind
def test_an_invalid_row_is_impossible(case):
    invalid = [
        [1, 1, 2, 3],
        [1, 2, 3, 5],
        [2, 3, 4, 0],
        [-1, 1, 2, 3],
        [1.5, 2, 3, 4],
        [np.nan, 1, 2, 3],
    ]
    assert (
        pm.logp(case.make(0.5), pt.as_tensor(np.array(invalid))).eval(mode=PYTHON) == -np.inf
    ).all()
    total = pm.logp(case.make(0.5), np.array([[1, 2, 3, 4], [1, 1, 2, 3]])).sum()
    assert pm.pytensorf.rewrite_pregrad(total).eval(mode=PYTHON) == -np.inf


@with_a_parameter
@pytest.mark.parametrize("x", [np.nan, np.inf])
def test_a_parameter_that_is_not_finite_is_impossible(case, x):
    with np.errstate(invalid="ignore"):
        assert pm.logp(case.make(x), CENTER).eval(mode=PYTHON) == -np.inf


def test_an_invalid_center_is_impossible_or_refused():
    center = pt.lvector(shape=(3,))
    logp = pm.logp(br.Mallows.dist(center, 1.0), [1, 2, 3])
    assert logp.eval({center: [1, 1, 3]}, mode=PYTHON) == -np.inf
    with pytest.raises(br.DataError, match="need 1 added"):
        br.Mallows.dist([0, 1, 2], 1.0)


@each_kind
@pytest.mark.parametrize(
    ("observed", "message"),
    [
        ([[1, 2, 3, 4], [1, 1, 2, 3]], r"index 1, \[1, 1, 2, 3\]"),
        (np.array([[1, 2.5, 3, 4]]), "whole number"),
        (pd.DataFrame([[1, 2, np.nan, np.nan]]), "missing"),
        ([[1, 2, 3]], "rank 3 items"),
    ],
)
def test_invalid_observed_data_raise_at_once(case, observed, message):
    with pm.Model(), pytest.raises(br.DataError, match=message):
        case.make(0.5, "y", observed=observed)


def test_invalid_shared_data_raise_at_once():
    with pm.Model(), pytest.raises(br.DataError, match="not a row of ranks"):
        br.PlackettLuce("y", UTILITY, observed=pm.Data("rows", np.array([[1, 1, 2, 3]])))


def test_ranks_that_seem_to_start_at_zero_draw_a_warning():
    rows = brute.all_rankings(4) - 1
    with pm.Model():
        with pytest.warns(br.DataWarning, match="add 1"):
            br.PlackettLuce("y", UTILITY, observed=rows)
        br.PlackettLuce("z", UTILITY, observed=br.Rankings.from_ranks(rows, unranked="unseen"))


def test_rows_out_of_reach_are_refused_with_an_alternative():
    center = np.arange(1, 31)
    with pm.Model(), pytest.raises(br.DataError, match=r"only as a table.*PlackettLuce"):
        br.Mallows("a", center, 1.0, "ulam", observed=np.minimum(center, 3))
    with pytest.raises(br.DataError, match="kendall, footrule or hamming"):
        br.MallowsModel("ulam").mle(br.Rankings.from_ranks([np.minimum(center, 3)]))
    three_seen = br.Rankings.from_ranks([np.where(center < 4, center, 0)], unranked="unseen")
    with pytest.raises(br.DataError, match="Plackett–Luce"):
        br.MallowsModel().mle(three_seen)
    row = pt.lvector()
    with pytest.raises(ValueError, match="too many complete rankings"):
        pm.logp(br.Mallows.dist(center, 1.0, "ulam"), row).eval({row: np.minimum(center, 3)})


def test_mistaken_arguments_are_named():
    with pytest.raises(ValueError, match="at most 20 items"):
        br.Mallows.dist(np.arange(1, 22), 1.0, "lee", normalizer="exact")
    with pytest.raises(ValueError, match="single number"):
        br.PlackettLuce.dist(0.0)
    with pytest.raises(br.DataError, match="needs 4 ranks"):
        pm.logp(br.Permutation.dist(4), [1, 2, 3])
    with pm.Model(coords={"item": list("abc")}), pytest.raises(ValueError, match="length of 3"):
        br.Permutation("center", n_items=4, dims="item")


def test_the_normal_normalizer_replaces_only_the_constant():
    logp = pm.logp(br.Mallows.dist(CENTER, 0.4, "lee", normalizer="normal"), [1, 2, 3, 4])
    psi = br.log_normalizer(0.4, 4, "lee", "normal")
    assert logp.eval(mode=PYTHON) == pytest.approx(
        -0.4 * br.distance(CENTER, [1, 2, 3, 4], "lee") - psi
    )


@cases("footrule", "luce", "uniform", "isr", *STAGES)
def test_draws_follow_enumeration_and_the_seed(case):
    values = np.array([0.8, -0.3])
    draw = pm.compile([], case.make(values, size=(10_000, 2)), random_seed=1)
    first = draw()
    for index, x in enumerate(values):
        assert brute.draws_pvalue(first[:, index], case.complete(x)) > 1e-4
    assert not np.array_equal(first, draw())
    again = pm.draw(case.make(values, size=(10_000, 2)), random_seed=1, mode=PYTHON)
    np.testing.assert_array_equal(first, again)


@each_kind
@pytest.mark.parametrize("shape", [None, (4,), (3, 2, 4)])
def test_draws_and_support_points_have_the_shape_asked_for(case, shape):
    rv = pickle.loads(pickle.dumps(case.make(0.5, shape=shape)))
    for ranks in (
        pm.draw(rv, mode=PYTHON),
        pm.distributions.distribution.support_point(rv).eval(mode=PYTHON),
    ):
        assert ranks.shape == (shape or (4,))
        assert (np.sort(ranks) == [1, 2, 3, 4]).all()


@and_slowly_the_rest
@pytest.mark.parametrize("batched", [True, False])
def test_as_mixture_components(case, batched):
    values, weights = np.array([0.9, -0.4]), np.array([0.3, 0.7])
    x = pt.dvector(shape=(2,))
    mixture = pm.Mixture.dist(
        weights, case.make(x) if batched else [case.make(x[0]), case.make(x[1])]
    )

    def expected(values, rows):
        return logsumexp([case.log_probs(v, rows) for v in values], b=weights[:, None], axis=0)

    logp = pm.logp(mixture, ROWS)
    found, gradient = pm.compile([x], [logp, pt.grad(logp.sum(), x)])(values)
    np.testing.assert_allclose(found, expected(values, ROWS), atol=1e-12)
    slopes = [
        (expected(values + h, ROWS) - expected(values - h, ROWS)).sum() / 2e-5
        for h in 1e-5 * np.eye(2)
    ]
    np.testing.assert_allclose(gradient, slopes, rtol=1e-6)

    many = pm.distributions.shape_utils.change_dist_size(mixture, 10_000)
    draws = pm.compile([x], many, random_seed=1, mode=PYTHON)(values)
    assert brute.draws_pvalue(draws, expected(values, brute.all_rankings(4))) > 1e-4


@and_slowly_the_rest
def test_the_whole_workflow_with_shared_data(case):
    coords = {"judge": range(30), "item": list("abcd")}
    with pm.Model(coords=coords) as model:
        rows = pm.Data("rows", ROWS[-30:], dims=("judge", "item"))
        case.make(pm.Normal("x"), "y", observed=rows, dims=("judge", "item"))
        prior = pm.sample_prior_predictive(5, random_seed=1)
        idata = sample(model, draws=50, tune=50)
        pm.compute_log_likelihood(idata, progressbar=False)
        pm.set_data({"rows": ROWS[:7]}, coords={"judge": range(7)})
        predicted = pm.sample_posterior_predictive(idata, random_seed=1, progressbar=False)

    assert prior.prior_predictive["y"].shape == (1, 5, 30, 4)
    assert predicted.posterior_predictive["y"].dims == ("chain", "draw", "judge", "item")
    assert predicted.posterior_predictive["y"].shape == (2, 50, 7, 4)
    assert idata.log_likelihood["y"].dims == ("chain", "draw", "judge")
    x = float(idata.posterior["x"][1, 20])
    np.testing.assert_allclose(idata.log_likelihood["y"][1, 20], case.log_probs(x)[-30:])
    assert model.compile_logp(model["y"], mode=PYTHON)({"x": x}) == pytest.approx(
        case.log_probs(x)[:7].sum()
    )
