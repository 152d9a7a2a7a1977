"""Basins of a density that is simple enough to weigh by hand."""

import numpy as np
import pytest
from scipy.stats import norm

from bayesrank.inference.steps.basins import Basins, State, move_values

RANKS = np.arange(1, 5)


class TwoNormals:
    """A narrow one at 0 and a wide one at 200, whatever the ranking. ``friction`` stands for the
    work that is lost when a ranking cannot keep up with the values."""

    def __init__(self, log_odds, friction=0.0):
        self.log_odds, self.friction = log_odds, friction

    def log_density(self, ranks, values):
        [x] = values
        narrow, wide = -50 * x**2 + np.log(10), -((x - 200) ** 2) / 2
        return np.logaddexp(narrow + self.log_odds, wide)

    def update(self, rng, state, widths):
        return move_values(rng, self, state, np.minimum(widths, 3))

    def anneal(self, rng, state, end, sweeps):
        variance = self.friction / sweeps
        return state.ranks, rng.normal(variance / 2, np.sqrt(variance))


def find(density, starts=(0.0, 200.0)):
    rng = np.random.default_rng(0)
    return rng, Basins(rng, density, [State(RANKS, np.array([x])) for x in starts], 50)


def test_jumps_give_each_basin_its_share():
    rng, basins = find(density := TwoNormals(np.log(1 / 3), friction=50))
    state, values = basins.start, []
    for _ in range(6000):
        state = basins.jump(rng, density, density.update(rng, state, np.ones(1)))
        values.append(state.values[0])
    is_wide = np.array(values) > 100
    assert not basins.are_unweighed
    assert is_wide.mean() == pytest.approx(0.75, abs=0.04)
    assert np.mean(np.array(values)[is_wide] > 201) == pytest.approx(norm.sf(1), abs=0.04)


def test_chains_that_meet_have_one_basin():
    assert not find(TwoNormals(0.0), (199.0, 202.0))[1].are_several


@pytest.mark.parametrize(("log_odds", "start"), [(40, 0), (-40, 200)])
def test_a_negligible_basin_is_left_though_no_jump_could_cross(log_odds, start):
    basins = find(TwoNormals(log_odds, friction=1e9))[1]
    assert not basins.are_unweighed
    assert basins.start.values[0] == pytest.approx(start, abs=5)


def test_basins_that_both_may_matter_and_cannot_be_crossed_are_reported():
    assert find(TwoNormals(5.0, friction=1e9))[1].are_unweighed
