"""Cache files that are either exactly as they were written, or not there at all."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from bayesrank.atomic import write_atomically

_SEAL_BYTES = hashlib.sha256().digest_size


def read_sealed(path: Path) -> bytes | None:
    """The content; None if the file is missing, unreadable, damaged or under another's name."""
    try:
        whole = path.read_bytes()
    except OSError:
        return None
    seal, content = whole[:_SEAL_BYTES], whole[_SEAL_BYTES:]
    return content if seal == _seal(path, content) else None


def write_sealed(path: Path, content: bytes) -> None:
    """Other processes see the old file or the new. A failure to write is no error."""
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        # The seal shows up a file that a power cut has torn.
        write_atomically(path, [_seal(path, content), content], durable=False)


def _seal(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(os.fsencode(path.name) + b"\0" + content).digest()
