"""Ctrl-C stops any call. No test here reads a clock: work that ignored it would never end."""

import _thread
import ctypes
import multiprocessing
import signal
import subprocess
import sys
import threading
import traceback
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pymc as pm
import pytest

import bayesrank as br
from bayesrank.cancellation import Cancelled, checkpoint, detached, interruptible, map_in_threads
from bayesrank.inference.chains import run_chains
from bayesrank.inference.sampler import Settings
from bayesrank.inference.sampling import sample
from bayesrank.inference.stop_switch import _is_pressed, failing_on_ctrl_c
from bayesrank.inference.tape.model import TapedModel
from bayesrank.inference.tape.nutpie_adapter import run_chain
from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import jit

PATIENCE = 300


@pytest.fixture(autouse=True)
def usual_handler():
    """A test run in the background starts with Ctrl-C ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


@contextmanager
def interrupted_when(is_ready):
    """As Jupyter does on Windows: with no signal from the system, so that no wait is broken."""
    is_over = threading.Event()

    def watch():
        while not is_over.wait(0.005):
            if is_ready():
                return _thread.interrupt_main()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        is_over.set()
        watcher.join()


def is_inside(function):
    return lambda: any(
        frame.f_code.co_name == function
        for top in sys._current_frames().values()
        for frame, _ in traceback.walk_stack(top)
    )


@jit
def count_to(end, count):
    while count[0] < end:
        checkpoint_every(1000, count[0])
        count[0] += 1
    return count.copy(), count.copy()


@jit
def draw(rng):
    return rng.random()


@pytest.mark.parametrize("in_a_thread", [False, True])
def test_a_compiled_loop_stops(in_a_thread):
    count, end = np.zeros(1, np.int64), 10**11
    with interrupted_when(lambda: count[0] > 0):
        map_in_threads(lambda n: count_to(n, count), [end], 1) if in_a_thread else count_to(
            end, count
        )
    assert count[0] < end


def test_ctrl_c_in_a_kernel_that_returns_arrays_is_no_system_error():
    simulate = ctypes.pythonapi.PyErr_SetInterrupt
    simulate.restype, simulate.argtypes = None, []

    def pressing(press):
        press()
        return np.zeros(1), np.zeros(1)

    kernel = jit(pressing)
    with pytest.raises(KeyboardInterrupt):
        kernel(ctypes.CFUNCTYPE(None)(ctypes.cast(simulate, ctypes.c_void_p).value))


def test_ctrl_c_waits_while_numba_takes_in_a_generator():
    """Raised there, it would crash the process."""
    rng, casts = np.random.default_rng(0), []
    draw(rng)

    def press_in_cast(frame, event, argument):
        if event == "call" and frame.f_code is ctypes.cast.__code__:
            signal.raise_signal(signal.SIGINT)
            casts.append(frame)

    sys.setprofile(press_in_cast)
    try:
        with pytest.raises(KeyboardInterrupt):
            draw(rng)
    finally:
        sys.setprofile(None)
    assert casts


def test_ctrl_c_that_a_library_swallows_comes_back_at_the_next_kernel():
    calls = []

    def work():
        with pytest.raises(Cancelled):
            signal.raise_signal(signal.SIGINT)
        calls.append(count_to(1, np.zeros(1, np.int64)))

    with pytest.raises(KeyboardInterrupt):
        interruptible(work)
    assert not calls
    checkpoint()


def test_the_traceback_does_not_keep_what_the_work_held():
    held = []

    def work():
        draws = np.zeros(3)
        held.append(weakref.ref(draws))
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt) as kept:
        interruptible(work)
    assert kept.value.__context__
    assert held[0]() is None


def test_an_error_in_one_thread_ends_the_others_and_starts_no_more():
    started = []

    def work(number):
        started.append(number)
        while number != 1:
            checkpoint()
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        map_in_threads(work, range(50), 2)
    assert len(started) <= 3


def test_a_library_call_on_a_large_matrix_is_left_behind():
    started, released = threading.Event(), threading.Event()
    matrix = np.ones((600, 600))
    assert detached(np.sum, matrix) == 360_000
    with pytest.raises(np.linalg.LinAlgError):
        detached(np.linalg.inv, matrix)
    finished = []
    with interrupted_when(started.is_set):
        detached(lambda _: finished.append(started.set() or released.wait(PATIENCE)), matrix)
    assert not finished
    released.set()


def test_a_chain_stops_while_it_starts():
    started = threading.Event()

    class Endless:
        def chain(self, rng):
            while True:
                draw(rng)
                started.set()

    with interrupted_when(started.is_set):
        interruptible(
            lambda: run_chains(pm.Model(), Endless().chain, Settings(10, 10, 4, 2, 0, False))
        )


def test_nutpie_stops_in_the_middle_of_a_draw_on_a_tape():
    """The one draw would take 2**40 steps."""
    with pm.Model() as model:
        pm.Normal("x")
    tape, reports = TapedModel.of(model).density, []
    endless = {"tune": 1, "draws": 1, "maxdepth": 40, "step_size_adapt_method": "1e-15"}

    def chain(seed):
        return run_chain(tape, lambda _: np.ones(1), 1, reports.append, seed=seed, **endless)

    with interrupted_when(lambda: len(reports) > 4):
        interruptible(lambda: map_in_threads(chain, [0, 1], 2))
    assert reports[:5] == [0] * 5


def test_fits_on_an_executor_stop_and_no_more_start():
    started = []

    class Endless(br.PlackettLuceModel):
        def fit(self, data, **options):
            started.append(self)
            while True:
                checkpoint()

    with ThreadPoolExecutor(1) as pool, interrupted_when(lambda: started):
        br.fit_many(dict.fromkeys("abc", Endless()), br.datasets.load("words"), pool)
    assert len(started) == 1


@pytest.mark.slow
def test_chains_in_processes_end_before_their_first_draw(monkeypatch):
    is_stuck = multiprocessing.Event()

    def stuck(self, point):
        is_stuck.set()
        threading.Event().wait()

    monkeypatch.setattr(pm.Slice, "step", stuck)
    with pm.Model() as model:
        pm.Normal("x"), pm.Bernoulli("coin", 0.5)
    with interrupted_when(is_stuck.is_set):
        sample(lambda: (model, {}), Settings(10, 10, 2, 2, 0, False), "pymc")
    assert not [x for x in multiprocessing.active_children() if "worker_chain" in x.name]


@pytest.mark.slow
def test_the_density_that_nutpie_samples_fails_after_ctrl_c_and_only_then():
    with pm.Model() as model:
        pm.Normal("x")

    def work():
        with failing_on_ctrl_c(model):
            functions.append(model.compile_logp())
            assert functions[0]({"x": 0.0}) == pytest.approx(-np.log(2 * np.pi) / 2)
            with pytest.raises(Cancelled):
                signal.raise_signal(signal.SIGINT)
            while not _is_pressed[0]:
                pass
            with pytest.raises(InterruptedError):
                functions[0]({"x": 0.0})
            functions.append(None)

    functions = []
    with pytest.raises(KeyboardInterrupt):
        interruptible(work)
    assert len(functions) == 2
    assert np.isfinite(functions[0]({"x": 0.0}))


def scattered(n_judges, n_items):
    noise = np.random.default_rng(0).normal(0, n_items / 3, (n_judges, n_items))
    return br.Rankings.from_scores(np.arange(n_items) + noise)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("call", "inside"),
    [
        (lambda: br.MallowsModel("ulam").fit(scattered(1000, 50), tune=10**7), "run_chains"),
        (lambda: br.PlackettLuceModel().fit(scattered(3000, 50), tune=10**6), "_chain"),
        (lambda: br.MallowsModel("ulam").mle(scattered(1000, 50)), "_search"),
        (lambda: br.classical.kmeans(scattered(3000, 10), 5), "search"),
        (lambda: br.log_normalizer(0.1, 10**5, "footrule"), "_log_sums"),
    ],
    ids=["mallows", "nuts", "mle", "kmeans", "normalizer"],
)
def test_long_calls_stop(call, inside):
    with interrupted_when(is_inside(inside)):
        call()


@pytest.mark.parametrize("module", ["lazy_loader", "numpy"])
def test_ctrl_c_while_the_command_imports_prints_no_traceback(module):
    code = f"""
import signal, sys
class Pressing:
    def find_spec(self, name, *_):
        if name == "{module}":
            signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Pressing())
from _bayesrank_command import main
sys.exit(main())
"""
    ended = subprocess.run(
        [sys.executable, "-c", code, "describe", "words"], capture_output=True, text=True
    )
    assert (ended.returncode, ended.stderr) == (130, "bayesrank: interrupted\n")
