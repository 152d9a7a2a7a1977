"""The benchmark runs, and its checks can fail. Nothing here depends on how long anything takes."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

import bayesrank as br

pytest.importorskip("resource", reason="the benchmark's clock needs a POSIX system")

from validation.benchmarks.clock import timed
from validation.benchmarks.speed import page, sampling, simulated
from validation.benchmarks.speed.__main__ import SECTIONS, chosen, main
from validation.benchmarks.speed.exact import mallows_posterior, prior_mean
from validation.benchmarks.speed.quality import assess, relabelled
from validation.benchmarks.speed.workloads import TINY
from validation.pages import filled

ALL_RANKS = np.array(list(itertools.permutations(range(1, 5))))


def test_quick_mode_measures_a_run_that_counts_and_writes_nothing(capsys):
    before = page.PAGE.read_bytes()
    assert main(["--quick"]) == 0
    row = next(x for x in capsys.readouterr().out.splitlines() if TINY["tiny"].title in x)
    assert float(row.split("|")[2].replace(",", "")) > 0
    assert page.PAGE.read_bytes() == before


@pytest.mark.parametrize(("distance", "top"), [("kendall", 4), ("kendall", 2), ("footrule", 4)])
def test_the_exact_posterior_is_that_of_enumeration(distance, top):
    ranks = np.minimum(simulated.kendall(80, 4, 0.9).ranks, top + 1)
    exact = mallows_posterior(br.Rankings.from_ranks(ranks), distance)
    agrees = (np.minimum(ALL_RANKS, top + 1) == ranks[:, None]).all(axis=2)
    logs = -exact.theta[:, None, None] * br.distance(ALL_RANKS[:, None], ALL_RANKS, distance)
    rows = np.exp(logs - logsumexp(logs, axis=2, keepdims=True)) @ agrees.T
    joint = softmax(np.log(rows).sum(axis=2) - exact.theta[:, None] / prior_mean(distance, 4))
    np.testing.assert_allclose(exact.mass, joint.sum(axis=1), atol=1e-9)
    places = np.tensordot(joint.sum(axis=0), ALL_RANKS[..., None] == np.arange(1, 5), 1)
    np.testing.assert_allclose(exact.rank_probabilities, places, atol=1e-9)


def test_a_run_counts_only_if_it_agrees_with_itself_and_with_the_exact_posterior():
    exact = mallows_posterior(simulated.kendall(500, 4, 1.0), "kendall")
    theta = np.random.default_rng(0).choice(exact.theta, (4, 500), p=exact.mass)
    center = np.tile(exact.rank_probabilities.argmax(axis=1) + 1, (4, 500, 1))
    split = np.concatenate([center[:3], 5 - center[3:]])
    assert assess({"theta": theta, "center": center}, exact)["fault"] is None
    assert assess({"theta": theta, "center": split}, exact)["fault"] == "chains disagree"
    for wrong in (
        {"theta": 1.02 * theta, "center": center},
        {"theta": theta, "center": 5 - center},
    ):
        assert assess(wrong, exact)["fault"] == "off the exact posterior"


def test_switched_labels_are_not_held_against_a_peer():
    weight = np.random.default_rng(0).dirichlet([200, 300, 500], (2, 400))
    weight[1] = weight[1, :, ::-1].copy()
    assert assess({"weight": weight})["fault"] == "chains disagree"
    assert assess(relabelled({"weight": weight}))["fault"] is None


@pytest.mark.parametrize(
    ("ess", "fault", "expected"),
    [(300, None, "met"), (50, None, "**missed**"), (300, "chains disagree", "**missed**")],
)
def test_verdicts(ess, fault, expected):
    def result(ess, fault=None):
        return {"runs": [{"ess": ess, "r_hat": 1.0, "fault": fault, "seconds": [1.0, 1.0]}]}

    results = {"sampling/tiny/ours": result(ess, fault), "sampling/tiny/peer": result(100)}
    assert sampling.tables(results, TINY)["sampling"][1][-1] == expected


def test_the_clock_counts_child_processes():
    spin = "import time\nwhile time.process_time() < 0.3: pass"
    assert timed(lambda: subprocess.run([sys.executable, "-c", spin], check=True))[1].cpu > 0.25


def test_names_choose_jobs_and_the_page_has_a_place_for_every_table():
    assert list(chosen(sampling.jobs(), ["200-items/ours"])) == ["sampling/200-items/ours"]
    blocks = {name: f"new {name}." for section in SECTIONS for name in section.tables({})}
    text = filled(page.PAGE.read_text("utf-8"), blocks)
    assert all(block in text for block in blocks.values())
