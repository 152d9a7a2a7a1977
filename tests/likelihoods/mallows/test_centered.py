"""What the families around a centre have in common."""

import warnings

import numpy as np
import pytest

import bayesrank as br
from validation.benchmarks.speed.compilations import compiled_during


@pytest.mark.parametrize(
    "family",
    [br.MallowsModel(), br.MallowsModel("cayley"), br.GeneralizedMallowsModel(), br.ISRModel()],
    ids=repr,
)
def test_a_second_fit_compiles_nothing_and_owes_nothing_to_the_cores(family):
    def fit(n_items, seed, cores):
        ranks = np.argsort(np.random.default_rng(seed).normal(range(n_items), 1, (20, n_items))) + 1
        options = {"draws": 20, "tune": 20, "cores": cores, "random_seed": 1, "progressbar": False}
        with warnings.catch_warnings(action="ignore", category=br.DiagnosticWarning):
            return family.fit(br.Rankings.from_ranks(ranks), **options).idata.posterior.dataset

    fit(7, 0, 1)
    (one, two), compiled = compiled_during(lambda: [fit(8, 1, cores) for cores in (1, 2)])
    assert compiled == []
    assert one.equals(two)
