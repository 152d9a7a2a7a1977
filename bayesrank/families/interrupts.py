"""Ctrl-C that no library can swallow, or sit out."""

import multiprocessing
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_CHAIN_PROCESS = "worker_chain_"


class _Interrupt(BaseException):
    """Not a KeyboardInterrupt, which PyMC and nutpie catch, to return chains that are cut short."""


class _Handler:
    def __init__(self, previous: Callable) -> None:
        self.previous, self.process, self.was_pressed = previous, os.getpid(), False

    def __call__(self, number: int, frame: Any) -> None:
        try:
            self.previous(number, frame)
        except (KeyboardInterrupt, _Interrupt):
            if os.getpid() != self.process:
                # A forked chain. One that is still starting would print a traceback.
                os._exit(128 + signal.SIGINT)
            self.was_pressed = True
            raise _Interrupt from None


@contextmanager
def interruptible() -> Iterator[None]:
    """After Ctrl-C the block ends in KeyboardInterrupt, whatever the code in it made of that."""
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield
        return
    signal.signal(signal.SIGINT, handler := _Handler(previous))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if handler.was_pressed:
            raise KeyboardInterrupt from None


@contextmanager
def ending_chain_processes() -> Iterator[None]:
    """On Ctrl-C, end the processes of PyMC's chains at once.

    PyMC waits for a chain's next draw in a way that ``_thread.interrupt_main`` cannot break, and
    then waits for each chain to end itself.
    """
    earlier = set(multiprocessing.active_children())

    def end() -> None:
        for child in set(multiprocessing.active_children()) - earlier:
            if child.name.startswith(_CHAIN_PROCESS):
                child.terminate()

    with on_ctrl_c(end):
        yield


@contextmanager
def on_ctrl_c(act: Callable[[], None]) -> Iterator[None]:
    """Act from another thread, even while the main one is in a wait that hears no signal."""
    if threading.current_thread() is not threading.main_thread() or not _ctrl_c_raises():
        yield
        return
    reader, writer = socket.socketpair()
    writer.setblocking(False)

    def listen() -> None:
        while numbers := reader.recv(64):
            if previous >= 0:  # An event loop was listening.
                with suppress(OSError):
                    os.write(previous, numbers)
            if signal.SIGINT in numbers:
                act()

    with reader, writer:
        previous = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
        listener = threading.Thread(target=listen, daemon=True)
        try:
            listener.start()
            yield
        finally:
            signal.set_wakeup_fd(previous)
            writer.shutdown(socket.SHUT_WR)
            listener.join()


def _ctrl_c_raises() -> bool:
    """A program's own handler may mean to let the fit finish."""
    handler: Any = signal.getsignal(signal.SIGINT)
    while isinstance(handler, _Handler):
        handler = handler.previous
    return handler is signal.default_int_handler
