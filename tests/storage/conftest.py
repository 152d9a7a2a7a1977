import numpy as np
import pytest

import bayesrank as br


@pytest.fixture
def made_up_fit(fit_from_draws):
    """A Plackett–Luce fit to any data, with no sampling."""

    def make(data=None, family=None):
        data = data or br.Rankings.from_ranks([[1, 2, 3], [2, 1, 3], [1, 3, 2]], items=list("abc"))
        utility = np.random.default_rng(0).normal(size=(2, 100, data.n_items))
        fit = fit_from_draws(data, utility=utility - utility.mean(axis=2, keepdims=True))
        return br.Fit(family or fit.family, data, fit.idata)

    return make


@pytest.fixture
def reloaded(tmp_path):
    def save_and_load(fit):
        fit.save(tmp_path / "fit.nc")
        return br.load(tmp_path / "fit.nc")

    return save_and_load
