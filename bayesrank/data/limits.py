"""The largest input that is taken. Each limit is checked before the memory is asked for."""

import sys
from contextlib import suppress
from pathlib import Path

import psutil

from bayesrank.errors import DataError

MAX_JUDGES = 10**9
MAX_ITEMS = 10**6
MAX_FILE_BYTES = 500 * 10**6
MAX_UNPACKED_BYTES = 250 * 10**6
MAX_COLUMNS = 10**5
MAX_TABLE_CELLS = 250 * 10**6
MAX_SHEET_CELLS = 25 * 10**6
MAX_ARRAY_CELLS = 10**9

_BYTES_NOT_WORTH_CHECKING = 10**7
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_array_size(n_rows: int, n_items: int) -> None:
    """Refuse to spell out sparse or counted rows in a matrix that would exhaust the memory."""
    subject = f"A matrix of {n_rows:,} rows and {n_items:,} items"
    mend = "Keep fewer with data.take or data.select."
    if n_rows * n_items > MAX_ARRAY_CELLS:
        raise DataError(f"{subject} is past the limit of {MAX_ARRAY_CELLS:,} cells. {mend}")
    check_memory(8 * n_rows * n_items, subject, mend)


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
