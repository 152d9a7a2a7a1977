"""Stopping work on Ctrl-C, wherever it runs.

Python raises KeyboardInterrupt in the main thread alone, and never inside compiled code. So every
call of a kernel is a `checkpoint`, and a kernel that can run for a second has more in its loops.
"""

import _signal as signal  # The same calls, without conversions that take 10 microseconds each.
import os
import threading
import traceback
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from types import FrameType
from typing import Any, Self

# A wait without end is deaf to _thread.interrupt_main, and on Windows to Ctrl-C.
POLL_SECONDS = 0.1
_FEWEST_CELLS_TO_DETACH = 250_000
# Numba calls these to pass a Generator in and a named tuple out, and crashes if they raise.
_MUST_NOT_RAISE = {("ctypes", "cast"), ("numba.core.serialize", "_numba_unpickle")}


class _Flag:
    """A threading.Event takes a lock, which a signal's handler must not."""

    is_set = False


_stop_signals: ContextVar[tuple[_Flag, ...]] = ContextVar("stop_signals", default=())


class Cancelled(BaseException):
    """Unwinds work that nobody waits for. It is no Exception, which would pass for a failure, and
    no KeyboardInterrupt, which PyMC and nutpie catch, to return chains that are cut short."""


def checkpoint() -> None:
    """Raise after Ctrl-C in `interruptible` work, or in a worker whose `Scope` has ended."""
    for stop in _stop_signals.get():
        if stop.is_set:
            raise Cancelled


def is_cancellable() -> bool:
    """Whether this runs under `interruptible` or a `Scope`."""
    return bool(_stop_signals.get())


class _Handler:
    def __init__(self, previous: Callable) -> None:
        self.previous, self.process, self.pressed = previous, os.getpid(), _Flag()
        self.may_raise = False  # Not while it is being installed or removed.

    def __call__(self, number: int, frame: FrameType | None) -> None:
        try:
            self.previous(number, frame)
        except KeyboardInterrupt:
            if os.getpid() != self.process:
                # A forked chain. One that is still starting would print a traceback.
                os._exit(128 + signal.SIGINT)
            self.pressed.is_set = True
            if self.may_raise and not _must_not_raise(frame):  # Or else the next checkpoint does.
                raise Cancelled from None


def _must_not_raise(frame: FrameType | None) -> bool:
    while frame:
        name = frame.f_code.co_name
        # From a finalizer, an exception is only printed.
        if name == "__del__" or (frame.f_globals.get("__name__"), name) in _MUST_NOT_RAISE:
            return True
        frame = frame.f_back
    return False


def interruptible[R](work: Callable[[], R]) -> R:
    """After Ctrl-C the work ends in KeyboardInterrupt, whatever the code in it made of that."""
    previous, outer = signal.getsignal(signal.SIGINT), _stop_signals.get()
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and callable(previous)) or isinstance(previous, _Handler):
        try:
            return work()
        finally:
            checkpoint()
    handler = _Handler(previous)
    try:
        signal.signal(signal.SIGINT, handler)
        _stop_signals.set((*outer, handler.pressed))
        handler.may_raise = True
        checkpoint()
        return work()
    except Cancelled as error:
        handler.may_raise = False
        # A notebook keeps the traceback, and with it all the work's arrays. And early releases of
        # Python 3.12 crash in collecting a message that was half sent to a chain's process.
        traceback.clear_frames(error.__traceback__)
        raise
    finally:
        handler.may_raise = False
        _stop_signals.set(outer)
        signal.signal(signal.SIGINT, previous)
        if handler.pressed.is_set:
            raise KeyboardInterrupt from None


def ctrl_c_raises() -> bool:
    """A program's own handler may mean to let the work finish."""
    handler = signal.getsignal(signal.SIGINT)
    own = handler.previous if isinstance(handler, _Handler) else handler
    return own is signal.default_int_handler


class Scope:
    """When the block ends, whatever other threads `run` in it ends at its next checkpoint."""

    def __init__(self) -> None:
        self._stop, self._context = _Flag(), copy_context()
        self._context.run(_stop_signals.set, (*_stop_signals.get(), self._stop))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._stop.is_set = True

    def run[R](self, work: Callable[..., R], *arguments: Any) -> R:
        context = self._context.copy()
        context.run(checkpoint)
        return context.run(work, *arguments)


def map_in_threads[T, R](work: Callable[[T], R], inputs: Iterable[T], threads: int) -> list[R]:
    """The results in order. On Ctrl-C or an error, every worker ends at its next checkpoint."""
    with ThreadPoolExecutor(threads) as pool, Scope() as scope:
        futures = [pool.submit(scope.run, work, value) for value in inputs]
        waiting = set(futures)
        while waiting:
            done, waiting = wait(waiting, POLL_SECONDS, FIRST_EXCEPTION)
            for future in done:
                future.result()
            checkpoint()
        return [future.result() for future in futures]


def detached[R](work: Callable[..., R], matrix: Any, *arguments: Any) -> R:
    """One library call on a matrix, which has no checkpoints but lets go of the GIL, as NumPy's
    linear algebra does and SciPy's does not.

    For a large matrix it runs in a thread, which Ctrl-C leaves to finish by itself.
    """
    if matrix.size < _FEWEST_CELLS_TO_DETACH:
        return work(matrix, *arguments)
    outcome: Future[R] = Future()

    def run() -> None:
        try:
            outcome.set_result(work(matrix, *arguments))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=copy_context().run, args=(run,), daemon=True).start()
    while not wait([outcome], POLL_SECONDS).done:
        checkpoint()
    return outcome.result()
