import numpy as np
import pytest
import xarray as xr
from arviz_base import rcParams
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from bayesrank.results.mixing import mean_ess, mixing_table, split_r_hat


def figures(chains):
    return mixing_table(xr.Dataset({"x": (("chain", "draw"), chains)})).loc["x"]


@pytest.mark.parametrize("draws", [8, 11, 14, 101, 400])
@pytest.mark.parametrize("memory", [-0.8, 0, 0.7, 1])
@pytest.mark.parametrize("kind", ["real", "rounded", "whole"])
def test_the_figures_are_arvizs(kind, memory, draws):
    for noise in np.random.default_rng(0).normal(size=(5, 3, draws)):
        chains = lfilter([2], [1, -memory], noise)
        chains = {"real": chains, "rounded": chains.round(), "whole": chains.astype(int)}[kind]
        found, sizes = figures(chains), [array_stats.ess(chains, method="bulk")]
        sizes += [array_stats.ess(chains, method="tail", prob=rcParams["stats.ci_prob"])]
        assert found["r_hat"] == pytest.approx(array_stats.rhat(chains, method="rank"))
        assert found["ess"] == pytest.approx(min(sizes))
        assert split_r_hat(chains) == pytest.approx(array_stats.rhat(chains, method="split"))
        assert mean_ess(chains) == pytest.approx(array_stats.ess(chains, method="mean"))


def test_chains_that_each_keep_to_a_value_have_not_mixed():
    found = figures(np.repeat([[1], [1], [2]], 100, axis=1))
    assert found["r_hat"] > 1e6
    assert found["ess"] < 10
