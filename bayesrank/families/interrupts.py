"""Ctrl-C that no library can swallow."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _Interrupt(BaseException):
    """Not a KeyboardInterrupt, which PyMC and nutpie catch, to return chains that are cut short."""


@contextmanager
def interruptible() -> Iterator[None]:
    """After Ctrl-C the block ends in KeyboardInterrupt, whatever the code in it made of that."""
    previous, process, was_pressed = signal.getsignal(signal.SIGINT), os.getpid(), False
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield
        return

    def handle(number: int, frame: Any) -> None:
        nonlocal was_pressed
        try:
            previous(number, frame)
        except (KeyboardInterrupt, _Interrupt):
            if os.getpid() != process:
                # A forked chain. One that is still starting would print a traceback.
                os._exit(128 + signal.SIGINT)
            was_pressed = True
            raise _Interrupt from None

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if was_pressed:
            raise KeyboardInterrupt from None
