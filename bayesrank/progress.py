"""Telling how far long work has come: a bar in a terminal or notebook, and plain lines in a log."""

import os
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from rich.console import Console
from rich.progress import Progress

from bayesrank.cancellation import checkpoint

_SECONDS_BEFORE_A_BAR = 0.5
_SECONDS_BETWEEN_REDRAWS = 0.1
_SECONDS_BEFORE_A_LINE = 5.0
_MOST_SECONDS_BETWEEN_LINES = 60.0

# A process that was forked in the middle of a line would find standard error locked for ever.
_WRITING = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_WRITING.acquire, after_in_parent=_WRITING.release, after_in_child=_WRITING.release
    )


class Task:
    """A piece of work, and how much of it is done."""

    def __init__(self, description: str, total: float | None, is_shown: bool) -> None:
        self.description, self.total, self.is_shown = description, total, is_shown
        self.done, self.started = 0.0, time.monotonic()
        self.part: Task | None = None

    def advance(self, amount: float = 1) -> None:
        """Count some work as done. This is a `checkpoint` too."""
        self.done += amount
        checkpoint()

    @property
    def foremost(self) -> "Task":
        """What to show. Work of unknown length gives way to the part of it that is running."""
        part = self.part
        return part.foremost if self.total is None and part and part.is_shown else self

    def __str__(self) -> str:
        elapsed = time.monotonic() - self.started
        if not (self.total and self.done):
            return f"{self.description}: {duration_in_words(elapsed)} so far"
        share = min(self.done / self.total, 1.0)
        return (
            f"{self.description}: {int(100 * share)}% in {duration_in_words(elapsed)}, "
            f"about {duration_in_words(elapsed * (1 - share) / share)} left"
        )


_running: ContextVar[Task | None] = ContextVar("running", default=None)


@contextmanager
def progress(
    description: str, total: float | None = None, *, shown: bool = True, at_once: bool = False
) -> Iterator[Task]:
    """Report on the block to standard error, unless it is quick.

    Blocks nest, and share the outermost one's display. ``shown=False`` silences all that is inside.
    With ``at_once``, a bar is drawn for quick work too.
    """
    task, whole = Task(description, total, shown), _running.get()
    finished, display = threading.Event(), None
    _running.set(task)
    try:
        if whole:
            whole.part = task
        elif shown:
            display = threading.Thread(target=_display, args=(task, finished, at_once), daemon=True)
            display.start()
        yield task
    finally:
        finished.set()
        _running.set(whole)
        if whole:
            whole.part = None
        elif display and display.is_alive():
            display.join()


def tracked[T](steps: Sequence[T], description: str, *, shown: bool = True) -> Iterator[T]:
    """`progress` for a ``for`` loop whose steps are of like length."""
    with progress(description, len(steps), shown=shown) as task:
        for step in steps:
            yield step
            task.advance()


def can_draw_bars() -> bool:
    console = Console(stderr=True)
    return console.is_jupyter or (console.is_terminal and not console.is_dumb_terminal)


def duration_in_words(seconds: float) -> str:
    for unit, length in (("years", 365 * 86_400), ("days", 86_400), ("hours", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s"


def _display(task: Task, finished: threading.Event, at_once: bool) -> None:
    if sys.stderr is None or (not at_once and finished.wait(_SECONDS_BEFORE_A_BAR)):
        return
    with suppress(OSError, ValueError):  # Standard error is full or closed; the work goes on.
        (_draw_bar if can_draw_bars() else _write_lines)(task, finished)


def _draw_bar(task: Task, finished: threading.Event) -> None:
    with Progress(console=Console(stderr=True), transient=True, auto_refresh=False) as bars:
        drawn, bar = task, bars.add_task(task.description, total=task.total)
        while True:
            if (current := task.foremost) is not drawn:
                bars.remove_task(bar)
                drawn, bar = current, bars.add_task(current.description, total=current.total)
            bars.update(bar, completed=drawn.done, refresh=True)
            if finished.wait(_SECONDS_BETWEEN_REDRAWS):
                return


def _write_lines(task: Task, finished: threading.Event) -> None:
    pause = _SECONDS_BEFORE_A_LINE
    while not finished.wait(pause):
        with _WRITING:
            print(f"bayesrank: {task.foremost}", file=sys.stderr, flush=True)
        pause = min(2 * pause, _MOST_SECONDS_BETWEEN_LINES)
