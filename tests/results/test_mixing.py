import numpy as np
import pytest
import xarray as xr
from arviz_stats.base import array_stats

from bayesrank.results.mixing import mixing_table


@pytest.mark.parametrize("draws", [101, 400])
@pytest.mark.parametrize("kind", [float, int])
def test_the_figures_are_arvizs(kind, draws):
    rng = np.random.default_rng(0)
    chains = (rng.normal(size=(3, draws)).cumsum(axis=1) / 4 + rng.normal(size=(3, draws))).astype(
        kind
    )
    found = mixing_table(xr.Dataset({"x": (("chain", "draw"), chains)})).loc["x"]
    sizes = [array_stats.ess(chains, method="bulk")]
    sizes += [array_stats.ess(chains, method="tail", prob=0.05)] * (kind is float)
    assert found["r_hat"] == pytest.approx(array_stats.rhat(chains, method="rank"))
    assert found["ess"] == pytest.approx(min(sizes))
