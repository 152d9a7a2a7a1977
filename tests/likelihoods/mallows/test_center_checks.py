"""A prior that the data contradict, and a centre that only looks certain."""

import logging

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import bayesrank as br
from tests.posteriors import QUIET, sample
from validation.calibration.hard.designs import judges

CENTER = np.array([3, 1, 6, 2, 5, 4])
DATA = br.Rankings.from_ranks(judges(20, CENTER, 1.0, 0))


def kinds(fit):
    return {problem.kind for problem in fit.diagnose().problems}


@pytest.fixture
def kinds_at(fit_from_draws):
    def run(prior, center, theta, data=DATA):
        thetas = theta * np.random.default_rng(0).gamma(100, 0.01, (2, 500))
        centers = np.broadcast_to(center, (2, 500, 6))
        family = br.MallowsModel(center=prior)
        return kinds(fit_from_draws(data, family, center=centers, theta=thetas))

    return run


@pytest.mark.parametrize(("center", "theta"), [(CENTER, 1.0), (7 - CENTER, 0.01)])
@pytest.mark.parametrize("kind", ["mallows", "luce"])
def test_a_conflict_is_seen_whichever_side_has_won(kinds_at, kind, center, theta):
    prior = br.Mallows.dist(7 - CENTER, 1) if kind == "mallows" else br.PlackettLuce.dist(CENTER)
    assert kinds_at(prior, center, theta) == {"conflict"}


def test_a_prior_that_is_nearly_right_or_weak_is_none(kinds_at):
    assert not kinds_at(br.Mallows.dist([3, 2, 6, 1, 5, 4], 3), CENTER, 1.0)
    assert not kinds_at(br.Mallows.dist(7 - CENTER, 0.2), CENTER, 1.0)


def test_nor_are_judges_who_say_little(kinds_at):
    data = br.Rankings.from_ranks(judges(20, CENTER, 0.0, 0))
    assert not kinds_at(br.Mallows.dist(7 - CENTER, 4), 7 - CENTER, 0.02, data)


def test_classes_under_a_contradicted_prior_are_not_to_be_used(fit_from_draws):
    """Their sampler has no annealed jumps, and can keep to the sharp basin with a clean R-hat."""
    rng, family = np.random.default_rng(0), br.MallowsModel(noise_class=True)
    noise = rng.beta(2, 20, (2, 500))
    draws = {
        "center": np.tile(CENTER, (2, 500, 1, 1)),
        "theta": rng.gamma(100, 0.01, (2, 500, 1)),
        "weight": 1 - noise[..., None],
        "noise_weight": noise,
    }
    assert not kinds(fit_from_draws(DATA, family, **draws))
    family = br.MallowsModel(noise_class=True, center=br.Mallows.dist(7 - CENTER, 2))
    assert kinds(fit_from_draws(DATA, family, **draws)) == {"conflict", "modes"}


@pytest.mark.slow
def test_fit_warns_and_a_saved_fit_remembers(tmp_path):
    family = br.MallowsModel(center=br.Mallows.dist(7 - CENTER, 4))
    with pytest.warns(br.DiagnosticWarning, match="contradict the prior"):
        family.fit(DATA, chains=2, random_seed=1, **QUIET).save(tmp_path / "fit.nc")
    assert kinds(br.load(tmp_path / "fit.nc")) == {"conflict"}


@pytest.mark.slow
@pytest.mark.parametrize("is_reversed", [True, False])
@pytest.mark.parametrize("options", [{}, {"target_accept": 0.9}])
def test_pymc_logs_a_conflict(caplog, is_reversed, options):
    prior = br.Mallows.dist(7 - CENTER if is_reversed else CENTER, 4)
    with br.MallowsModel(center=prior).build(DATA), caplog.at_level(logging.WARNING, "pymc"):
        pm.sample(100, tune=100, chains=1, random_seed=1, **QUIET, **options)
    assert ("contradict the prior" in caplog.text) == is_reversed


def as_fit(fit_from_draws, idata):
    made = fit_from_draws(DATA, center=np.tile(CENTER, (2, 9, 1)), theta=np.ones((2, 9)))
    idata["posterior"].attrs = made.idata["posterior"].attrs | idata["posterior"].attrs
    return br.Fit(made.family, DATA, idata)


@pytest.mark.slow
@pytest.mark.parametrize("cause", ["metropolis", "constraint", "certainty"])
def test_a_center_that_never_moves_is_certain_only_if_chains_started_apart(fit_from_draws, cause):
    options = {}
    with pm.Model(coords={"item": DATA.items}) as model:
        center, theta = br.Permutation("center", 6, dims="item"), pm.Exponential("theta", 1)
        br.Mallows("y", center, theta, observed=np.repeat(DATA.ranks, 20, axis=0))
        if cause == "metropolis":
            options["step"] = pm.Metropolis([center], scaling=0.01, tune_interval=10**6)
        if cause == "constraint":
            pm.Potential("held", pt.switch(pt.eq(center, np.arange(1, 7)).all(), 0, -np.inf))
    idata = sample(model, draws=100, tune=100, **options)
    assert not np.ptp(idata.posterior["center"].values, axis=(0, 1)).any()
    assert ("frozen" in kinds(as_fit(fit_from_draws, idata))) == (cause != "certainty")


def test_modes_that_a_chain_could_not_weigh_are_a_problem(fit_from_draws):
    thetas = np.random.default_rng(0).gamma(100, 0.01, (2, 500))
    fit = fit_from_draws(DATA, center=np.tile(CENTER, (2, 500, 1)), theta=thetas)
    fit.idata["sample_stats"]["unweighed_modes"] = ("chain", "draw"), np.eye(2, 500, dtype=bool)
    assert kinds(fit) == {"modes"}
