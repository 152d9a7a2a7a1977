"""How work in a thread learns that nobody waits for it any more.

Python raises KeyboardInterrupt in the main thread alone, and never inside compiled code. So long
work is a Python loop over kernels that each take a moment, with a `checkpoint` between them.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from threading import Event

_POLL_SECONDS = 0.1

_stop_signals: ContextVar[tuple[Event, ...]] = ContextVar("stop_signals", default=())


class Cancelled(BaseException):
    """Ends a worker. It is no Exception, so that no handler of failures takes it for one."""


def checkpoint() -> None:
    """Raise in a worker of `map_in_threads` whose run is over. Elsewhere, do nothing."""
    for signal in _stop_signals.get():
        if signal.is_set():
            raise Cancelled


def map_in_threads[T, R](work: Callable[[T], R], inputs: Iterable[T], threads: int) -> list[R]:
    """The results in order. On Ctrl-C or an error, every worker ends at its next checkpoint."""
    stop = Event()

    def run(value: T) -> R:
        _stop_signals.set((*_stop_signals.get(), stop))
        checkpoint()
        return work(value)

    with ThreadPoolExecutor(threads) as pool:
        try:
            futures = [pool.submit(copy_context().run, run, value) for value in inputs]
            waiting = set(futures)
            while waiting:
                # A wait without end is deaf to _thread.interrupt_main, and on Windows to Ctrl-C.
                done, waiting = wait(waiting, _POLL_SECONDS, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                checkpoint()
            return [future.result() for future in futures]
        finally:
            stop.set()
