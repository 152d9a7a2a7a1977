"""Acting on Ctrl-C while the main thread waits for chains that run elsewhere."""

import multiprocessing
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from bayesrank.cancellation import ctrl_c_raises

_CHAIN_PROCESS = "worker_chain_"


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
    if threading.current_thread() is not threading.main_thread() or not ctrl_c_raises():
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
