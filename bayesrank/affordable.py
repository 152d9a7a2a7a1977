"""Refusing, before it starts, work that would not fit in the memory or would never end."""

import sys
from contextlib import suppress
from pathlib import Path

import psutil

from bayesrank.errors import DataError
from bayesrank.progress import duration_in_words

_BYTES_NOT_WORTH_CHECKING = 10**7
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_HOPELESS_SECONDS = 6 * 3600


def check_time(nanoseconds: float, subject: str, mend: str) -> None:
    """Refuse hopeless work. The time comes from a count of steps and never from a clock, so that
    the same calls are refused on every machine. The words are as for `check_memory`."""
    if nanoseconds > 1e9 * _HOPELESS_SECONDS:
        raise DataError(
            f"{subject} would take roughly {duration_in_words(nanoseconds / 1e9)}. {mend}"
        )


def check_memory(n_bytes: float, subject: str, mend: str) -> None:
    """Refuse work whose arrays would not fit in this machine's memory.

    ``n_bytes`` is the most that the work holds at once, copies included; multiply Python's integers
    or floats, since NumPy's overflow. ``subject`` starts the message and gives the sizes at fault,
    as in "Predicting 10,000 rankings of 5 items". ``mend`` is a whole sentence.
    """
    if n_bytes > _BYTES_NOT_WORTH_CHECKING and n_bytes > (limit := memory_limit()):
        raise DataError(
            f"{subject} needs about {_in_words(n_bytes)} of memory, which is past the limit of "
            f"{_in_words(limit)} on this machine. {mend}"
        )


def memory_limit() -> int:
    """The bytes that this process can still take, if it has the machine or container to itself.

    What other programs hold is not subtracted, so that a call is refused always or never.
    """
    held = psutil.Process().memory_info()
    limits = [psutil.virtual_memory().total - held.rss]
    if sys.platform == "linux":
        for path in _CONTAINER_LIMITS:
            with suppress(OSError, ValueError):  # No container, or the word "max".
                limits.append(int(Path(path).read_text()) - held.rss)
        address_space, _ = psutil.Process().rlimit(psutil.RLIMIT_AS)
        if address_space != psutil.RLIM_INFINITY:
            limits.append(address_space - held.vms)
    return max(min(limits), 0)


def _in_words(n_bytes: float) -> str:
    for unit, size in (("TB", 10**12), ("GB", 10**9)):
        if n_bytes >= 10 * size:
            return f"{int(n_bytes + size // 2) // size:,} {unit}"
        if n_bytes >= size:
            return f"{n_bytes / size:.1f} {unit}"
    return f"{n_bytes / 10**6:.0f} MB"
