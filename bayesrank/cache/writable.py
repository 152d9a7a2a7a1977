"""Finding out whether a folder can be written to."""

import os
import uuid
from contextlib import suppress
from pathlib import Path


def try_writing(folder: str | Path) -> None:
    """Raise OSError unless a file can be made there.

    This asks once. On Windows, ``tempfile`` takes a refusal for a clash of names, and tries about
    two thousand million others.
    """
    path = os.path.join(folder, f".{uuid.uuid4().hex}.tmp")
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    try:
        os.write(descriptor, b"0")
    finally:
        os.close(descriptor)
        with suppress(OSError):
            os.unlink(path)
