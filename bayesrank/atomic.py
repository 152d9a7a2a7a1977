"""Writing a file so that its path holds the whole old one or the whole new one, whatever fails."""

import errno
import os
import stat
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_MENDS = {
    errno.ENOENT: "Create its folder first.",
    errno.ENOSPC: "Free some space, or save it on another disk.",
    errno.EISDIR: "Give the name of a file in it.",
}


def write_atomically(
    path: str | os.PathLike[str], parts: Iterable[bytes | memoryview], durable: bool = True
) -> None:
    """A symbolic link is followed, and a file that is replaced keeps its owner and permissions.

    A ``durable`` write waits for the disk, so that it outlasts a power cut.
    """
    target = Path(os.path.realpath(os.path.expanduser(path)))
    draft = target.with_name(f".bayesrank-{uuid.uuid4().hex[:12]}.tmp") if target.name else target
    try:
        old = _replaceable(target)
        try:
            _write(draft, parts, old, durable)
            os.replace(draft, target)
        finally:
            with suppress(OSError):
                draft.unlink()
    except OSError as error:
        mend = _MENDS.get(error.errno or 0, "Save it elsewhere.")
        message = f"Cannot write {path}: {error.strerror or error}. Nothing was changed. {mend}"
        raise (OSError(error.errno, message) if error.errno else OSError(message)) from error
    if durable:
        _flush_folder(target.parent)


def _replaceable(target: Path) -> os.stat_result | None:
    """A rename would replace a device or a read-only file, which a plain write never does."""
    try:
        old = target.stat()
    except FileNotFoundError:
        return None
    if stat.S_ISDIR(old.st_mode):
        raise OSError(errno.EISDIR, "it is a folder")
    if not stat.S_ISREG(old.st_mode):
        raise OSError(errno.EINVAL, "it is not an ordinary file")
    if not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
    return old


def _write(
    draft: Path, parts: Iterable[bytes | memoryview], old: os.stat_result | None, durable: bool
) -> None:
    # The draft of a private file must never be open to others.
    mode = 0o600 if old else 0o666
    with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.writelines(parts)
        if durable:
            file.flush()
            os.fsync(file.fileno())
    if old:
        if hasattr(os, "chown"):
            for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
                with suppress(OSError):  # Few may give a file away.
                    os.chown(draft, owner, group)
        with suppress(OSError):  # Some file systems have no permissions.
            draft.chmod(stat.S_IMODE(old.st_mode))


def _flush_folder(folder: Path) -> None:
    """Make the rename outlast a power cut, on systems that can open a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
