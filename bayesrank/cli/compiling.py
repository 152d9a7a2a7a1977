"""Saying why the first run is slow, also where no progress bar is drawn."""

import sys
from contextlib import AbstractContextManager

from numba.core import event


class _Notice(event.Listener):
    is_given = False

    def on_start(self, started: event.Event) -> None:
        # PyTensor's small wrappers compile on every run, and quickly.
        is_ours = (started.data["dispatcher"].py_func.__module__ or "").startswith("bayesrank.")
        if is_ours and not self.is_given:
            self.is_given = True
            print("This model is compiling, which is slow only the first time", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        pass


def telling_of_compiling() -> AbstractContextManager:
    return event.install_listener("numba:compile", _Notice())
