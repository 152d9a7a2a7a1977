"""How work in a thread learns that nobody waits for it any more.

Python raises KeyboardInterrupt in the main thread alone, and never inside compiled code. So every
call of a kernel is a `checkpoint`, and a kernel that can run for a second has more in its loops.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from threading import Event
from typing import Any, Self

# A wait without end is deaf to _thread.interrupt_main, and on Windows to Ctrl-C.
POLL_SECONDS = 0.1

_stop_signals: ContextVar[tuple[Event, ...]] = ContextVar("stop_signals", default=())


class Cancelled(BaseException):
    """Ends a worker. It is no Exception, so that no handler of failures takes it for one."""


def checkpoint() -> None:
    """Raise in a worker whose `Scope` has ended. Elsewhere, do nothing."""
    for signal in _stop_signals.get():
        if signal.is_set():
            raise Cancelled


class Scope:
    """When the block ends, whatever other threads `run` in it ends at its next checkpoint."""

    def __init__(self) -> None:
        self._stop, self._context = Event(), copy_context()
        self._context.run(_stop_signals.set, (*_stop_signals.get(), self._stop))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._stop.set()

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
