"""Input that is wrong, too large or hopeless is refused at once, with its cause."""

import tracemalloc

import numpy as np
import psutil
import pytest

import bayesrank as br
from bayesrank import affordable, classical
from bayesrank.cli import main

WORDS = br.datasets.load("words")
CROWD = br.Rankings.from_ranks([[1, 2, 3], [2, 1, 3]], counts=[5 * 10**8] * 2)


def uniform(n_judges, n_items):
    return br.Rankings.from_scores(np.random.default_rng(0).random((n_judges, n_items)))


WIDE = uniform(5, 40_000)


@pytest.mark.parametrize(
    "call",
    [
        lambda: br.MallowsModel().fit(WIDE),
        lambda: br.MallowsModel("cayley").fit(WIDE),
        lambda: br.MallowsModel("footrule").mle(WIDE),
        lambda: br.MorgensternModel().fit(WIDE),
        lambda: classical.uniformity_test(WIDE),
        lambda: classical.kmeans(WIDE, 2),
        lambda: br.plot.pairwise_wins(WIDE, top=None),
        lambda: br.PlackettLuceModel().fit(CROWD),
        lambda: br.PlackettLuceModel().mle(CROWD),
        lambda: classical.marginals_test(CROWD),
        lambda: CROWD.pattern_index,
        lambda: br.PlackettLuceModel().fit(WORDS, draws=10**10),
        lambda: br.PlackettLuceModel().fit(WORDS, chains=10**9, draws=1),
        lambda: br.marginals(1, 10**5),
        lambda: br.log_normalizer(1, 10**10, "hamming"),
        lambda: br.distance(np.ones((10**5, 1, 1)), np.ones((10**5, 1))),
        lambda: br.error_matrix(10**5, "random", fraction=0.1),
        lambda: br.simulate_rss(np.eye(3), 10**10),
        lambda: classical.two_sample_null(10**4, 10**4),
    ],
)
def test_what_would_not_fit_is_refused_before_it_is_allocated(call, monkeypatch):
    monkeypatch.setattr(affordable, "memory_limit", lambda: 4 * 10**9)
    with pytest.raises(br.DataError):
        call()  # Imports and compiling allocate too.
    tracemalloc.start()
    try:
        with pytest.raises(
            br.DataError, match=r"needs about .* limit of 4.0 GB on this machine. \w"
        ):
            call()
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_the_limit_is_the_least_of_the_machines_and_the_containers(tmp_path, monkeypatch):
    monkeypatch.setattr(affordable, "_CONTAINER_LIMITS", [tmp_path / "max", tmp_path / "absent"])
    (tmp_path / "max").write_text("max\n")
    assert 10**8 < affordable.memory_limit() < psutil.virtual_memory().total
    if psutil.LINUX:
        (tmp_path / "max").write_text(f"{psutil.Process().memory_info().rss + 10**8}\n")
        assert affordable.memory_limit() == pytest.approx(10**8, rel=0.2)


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: classical.uniformity_test(uniform(100, 20), "ulam"), "center=.*n_resamples="),
        (lambda: classical.uniformity_test(WORDS, n_resamples=10**12), "smaller n_resamples="),
        (lambda: classical.two_sample_test([1, 1], [2], n_resamples=10**12), "n_resamples="),
        (lambda: classical.kmeans(uniform(5000, 300), 3), "data.select"),
        (lambda: classical.power(np.eye(5), "S", 10**9), "fewer cycles"),
        (lambda: br.log_normalizer(1, 10**7, "footrule"), "fewer"),
    ],
)
def test_hopeless_work_is_refused_with_a_remedy(call, remedy):
    with pytest.raises(br.DataError, match=f"would take roughly .*{remedy}"):
        call()


def test_the_remedies_for_a_hopeless_null_work(monkeypatch):
    data, center = uniform(100, 20), np.arange(1, 21)
    assert classical.uniformity_test(data, "ulam", center=center).method == "chi-squared"
    monkeypatch.setattr(classical.uniformity, "maximizing_work", lambda *_: 1e10)
    with pytest.raises(br.DataError, match="3 hours"):
        classical.uniformity_test(WORDS)
    assert classical.uniformity_test(WORDS, n_resamples=9).pvalue == 0.1


def test_two_large_samples_have_an_exact_null_under_ulam():
    from scipy.stats import ks_2samp

    x, y = np.random.default_rng(0).random((2, 10_000))
    expected = ks_2samp(x, y, "greater", method="exact").pvalue
    assert classical.two_sample_test(x, y, "ulam").pvalue == pytest.approx(expected, rel=1e-9)


def test_too_many_numbers_of_classes(capsys):
    with pytest.raises(SystemExit):
        main(["compare", "words", "--classes", "1-1000000000"])
    assert "limit of 1,000 numbers of classes" in capsys.readouterr().err
    with pytest.raises(ValueError, match="from 1 to 1,000 numbers"):
        br.fit_many([br.MallowsModel()], WORDS, classes=range(1, 10**9))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: WORDS.take([]), "No judge was chosen"),
        (lambda: WORDS.take([999]), "no judge at position 999: the 98 judges are at 0 to 97"),
        (lambda: WORDS.take([-99]), "no judge at position -99"),
        (lambda: WORDS.take([True, False]), "mask has 2 entries, for 98 judges"),
        (lambda: WORDS.take([0.5]), "Positions are whole numbers"),
        (lambda: WORDS.take(3), "not by 3"),
        (lambda: WORDS.take([[0], [1, 2]]), "unequal lengths"),
        (lambda: WORDS.select(["unknown"]), "Unknown items: 'unknown'. Choose from 'thought'"),
        (lambda: WORDS.select(["play"]), "at least two items"),
        (lambda: br.distance([[1, 2], [1, 2, 3]], [1, 2]), "rows of a differ in length"),
        (lambda: br.distance([[1, 2]] * 2, [[1, 2]] * 3), "do not pair off"),
        (lambda: classical.two_sample_test([[1], [1, 2]], [3]), "x must be one list"),
    ],
)
def test_a_wrong_choice_is_named(call, cause):
    with pytest.raises(br.DataError, match=cause):
        call()


def test_a_position_past_the_end_is_still_an_index_error():
    with pytest.raises(IndexError):
        WORDS.take([999])


def test_taking_from_counted_rows_does_not_spell_them_out():
    taken = CROWD.take([0, 5 * 10**8 - 1, 5 * 10**8, -1])
    assert taken.ranks[:, 0].tolist() == [1, 1, 2, 2]


@pytest.mark.parametrize("value", [7, 0, 1, np.nan, "0.9"])
@pytest.mark.parametrize("family", [br.MallowsModel, br.PlackettLuceModel, br.RSSModel])
def test_target_accept_is_checked_whatever_the_sampler(family, value):
    data = br.datasets.load("spray_low") if family is br.RSSModel else WORDS
    with pytest.raises(ValueError, match="target_accept must be between 0 and 1"):
        family().fit(data, target_accept=value)


@pytest.mark.parametrize("option", ["draws", "tune", "chains", "cores", "random_seed"])
def test_a_setting_that_is_no_whole_number_is_named(option):
    with pytest.raises(TypeError, match=f"{option} is a whole number"):
        br.MallowsModel().fit(WORDS, **{option: 1.5})
