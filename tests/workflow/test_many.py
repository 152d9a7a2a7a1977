import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pymc as pm
import pytest
from scipy.special import logsumexp

import bayesrank as br
from tests import brute_force as brute
from tests.posteriors import midpoints, mostly_slow

OPTIONS = {"chains": 2, "tune": 200, "random_seed": 1, "progressbar": False}
FAMILIES = {
    "lee": br.MallowsModel("lee"),
    "wrong": br.BivariateLogisticModel(),
    "kendall": br.MallowsModel(),
}


@contextmanager
def dask_cluster():
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        yield client.get_executor()


EXECUTORS = {
    "threads": lambda: ThreadPoolExecutor(2),
    "processes": lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
    "dask": dask_cluster,
}


@pytest.mark.parametrize("make_executor", mostly_slow(EXECUTORS, "threads"))
def test_any_executor_gives_the_same_fits_and_a_failure_loses_no_other(make_executor):
    data = br.datasets.load("cinema")
    with (
        make_executor() as executor,
        pytest.warns(br.DiagnosticWarning, match="wrong failed.*three"),
    ):
        fits = br.fit_many(FAMILIES, data, executor, **OPTIONS)
    assert (list(fits), list(fits.errors)) == (["lee", "kendall"], ["wrong"])
    for name, fit in fits.items():
        alone = FAMILIES[name].fit(data, cores=1, **OPTIONS)
        assert fit.idata["posterior"].dataset.equals(alone.idata["posterior"].dataset)
        assert fit.data == data
        assert br.compare(fits).loc[name, "elpd"] == br.loo(alone).elpd


def test_if_every_fit_fails_the_cause_is_raised():
    with pytest.raises(ValueError, match="only for three items"):
        br.fit_many([br.BivariateLogisticModel()], br.datasets.load("cinema"), classes=[1, 2])


def exact_left_out(data):
    """Each judge's log probability given the others, under Kendall Mallows."""
    thetas = midpoints(0, 40, 4000)
    d = np.array([brute.distances_from(x, "kendall") for x in brute.all_rankings(data.n_items)])
    psis = logsumexp(-np.outer(thetas, d[0]), axis=1)
    log_probs = -d[:, brute.index_of(data.ranks), None] * thetas - psis
    joint = log_probs.sum(axis=1, keepdims=True) - thetas
    return logsumexp(joint) - logsumexp(joint - log_probs, axis=(0, 2))


def test_refits_and_kfold_score_an_influential_judge_exactly():
    data = br.Rankings.from_ranks([[1, 2, 3, 4, 5]] * 4 + [[3, 5, 4, 2, 1]])
    family, exact = br.MallowsModel(theta=pm.Exponential.dist(1)), exact_left_out(data)
    fit = family.fit(data, cores=1, **OPTIONS)
    with pytest.warns(br.DiagnosticWarning, match=r"1 of 5 judges.*refit=True.*br\.kfold"):
        br.loo(fit)
    refitted = br.loo(fit, refit=True, random_seed=1)
    np.testing.assert_allclose(refitted.elpd_i, exact, atol=0.35)
    assert not refitted.warning
    # The outlier's score rests on the few draws that suit it, so it needs many.
    folded = br.kfold(family, data, 5, cores=1, **OPTIONS | {"draws": 20_000})
    np.testing.assert_allclose(folded.elpd_i, exact, atol=0.35)
    assert br.compare({"kendall": folded}, ic="kfold")["elpd"].item() == folded.elpd
    with pytest.raises(ValueError, match="from 2 to the 5 judges"):
        br.kfold(family, data)
