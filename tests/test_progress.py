"""Long work reports on itself, in a log too; quick or silenced work says nothing."""

import io
import sys
import threading

import pytest

import bayesrank as br
from bayesrank import progress as module
from bayesrank.progress import duration_in_words, progress, tracked


class Log(io.StringIO):
    def __init__(self):
        super().__init__()
        self.changed = threading.Condition()

    def write(self, text):
        with self.changed:
            self.changed.notify_all()
            return super().write(text)

    def wait_for(self, text):
        with self.changed:
            assert self.changed.wait_for(lambda: text in self.getvalue(), 300), self.getvalue()


@pytest.fixture
def log(monkeypatch):
    """Makes all work count as long."""
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(name, raising=False)
    for name in ("_SECONDS_BEFORE_A_BAR", "_SECONDS_BEFORE_A_LINE", "_MOST_SECONDS_BETWEEN_LINES"):
        monkeypatch.setattr(module, name, 0.002)

    def start():
        monkeypatch.setattr(sys, "stderr", log := Log())
        return log

    return start


def test_a_log_gets_plain_lines_about_the_part_that_is_running(log):
    written = log()
    with progress("Whole"):
        written.wait_for("bayesrank: Whole: ")
        with progress("Part", 4) as part:
            part.advance()
            with progress("Detail", 10):
                written.wait_for("bayesrank: Part: 25% in ")
    assert "Detail" not in written.getvalue()
    assert not {"\x1b", "\r"} & set(written.getvalue())


def test_a_terminal_gets_a_bar(log, monkeypatch):
    written = log()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(written, "isatty", lambda: True)
    with progress("Whole"), progress("Part", 4) as part:
        part.advance(2)
        written.wait_for("50%")
    assert "\x1b" in written.getvalue()
    assert "bayesrank:" not in written.getvalue()


def test_quick_work_says_nothing(log, monkeypatch):
    written = log()
    monkeypatch.setattr(module, "_SECONDS_BEFORE_A_LINE", 3600)
    assert list(tracked(range(3), "Quick")) == [0, 1, 2]
    assert written.getvalue() == ""


def test_a_loop_that_fails_leaves_no_thread_reporting():
    before = set(threading.enumerate())
    with pytest.raises(ZeroDivisionError):
        [1 / step for step in tracked(range(3), "Failing")]
    assert set(threading.enumerate()) <= before
    assert module._running.get() is None


WORDS = br.datasets.load("words")
CALLS = {
    "fit": lambda **x: br.PlackettLuceModel().fit(WORDS, random_seed=0, **x),
    "mle": lambda **x: br.MallowsModel().mle(WORDS, **x),
    "kmeans": lambda **x: br.classical.kmeans(WORDS, 2, **x),
    "uniformity": lambda **x: br.classical.uniformity_test(WORDS, n_resamples=9, **x),
    "marginals_test": lambda **x: br.classical.marginals_test(WORDS, n_resamples=9, **x),
    "two_samples": lambda **x: br.classical.two_sample_test([1, 2, 2], [3, 4], n_resamples=9, **x),
    "normalizer": lambda **x: br.log_normalizer(0.1, 5, **x),
    "marginals": lambda **x: br.marginals(0.1, 5, **x),
}


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.slow] * (x == "fit")) for x in CALLS]
)
def test_public_calls_report_unless_told_not_to(name, monkeypatch):
    shown = []
    monkeypatch.setattr(module, "_display", lambda task, *_: shown.append(task))
    CALLS[name](progressbar=False)
    assert not shown
    CALLS[name]()
    assert shown


def test_durations():
    assert [duration_in_words(x) for x in (45, 600, 4 * 3600, 10**9)] == [
        *("45 s", "10 min", "4 hours", "32 years")
    ]
