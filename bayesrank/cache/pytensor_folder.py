"""PyTensor's folder of compiled graphs, which PyTensor itself takes to be writable and whole."""

import atexit
import os
import pickletools
import shlex
import shutil
import sys
import tempfile
import traceback
from contextlib import suppress
from pathlib import Path

from bayesrank.cache import cache_folder
from bayesrank.cache.writable import try_writing


def provide_folder() -> None:
    """Where PyTensor's import would fail for want of a writable folder, name another."""
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "pytensor" in sys.modules or "compiledir" in flags:
        return
    default = _default_folder()
    if (_is_writable(default) and _is_writable(default / "numba")) or _is_set_in_a_file():
        return
    if not _is_writable(folder := cache_folder() / "pytensor"):
        try:
            folder = Path(tempfile.mkdtemp(prefix="bayesrank-"))
        except OSError:  # Reading data needs no folder.
            return
        atexit.register(_remove, folder, os.getpid())
    os.environ["PYTENSOR_FLAGS"] = f"{flags},base_compiledir={shlex.quote(str(folder))}".lstrip(",")


def came_from_cache(error: BaseException | None) -> bool:
    """Whether Numba failed in reading or writing a cache file. It can raise anything there."""
    while error is not None:
        for frame, _ in traceback.walk_tb(error.__traceback__):
            if frame.f_globals.get("__name__") == "numba.core.caching":
                return True
        error = error.__cause__ or error.__context__
    return False


def remove_unreadable(folder: Path) -> None:
    """Delete the cache files that are not whole, so that they are made again."""
    for path in folder.glob("*.nb[ic]"):
        with suppress(OSError):
            if not _is_whole(path):
                path.unlink()


def _is_whole(path: Path) -> bool:
    """An index is two pickles, and a data file one. This parses them, and loads neither."""
    with path.open("rb") as file:
        try:
            for _ in range(2 if path.suffix == ".nbi" else 1):
                for _ in pickletools.genops(file):
                    pass
        except (ValueError, OverflowError, MemoryError):
            return False
    return True


def _default_folder() -> Path:
    if sys.platform == "win32" and "LOCALAPPDATA" in os.environ:
        return Path(os.environ["LOCALAPPDATA"]) / "PyTensor"
    return Path(os.path.expanduser("~/.pytensor"))


def _is_set_in_a_file() -> bool:
    for name in os.environ.get("PYTENSORRC", "~/.pytensorrc").split(os.pathsep):
        with suppress(OSError):
            if b"compiledir" in Path(os.path.expanduser(name)).read_bytes():
                return True
    return False


def _is_writable(folder: Path) -> bool:
    """Or could be made."""
    nearest = next((x for x in (folder, *folder.parents) if os.path.lexists(x)), folder)
    try:
        try_writing(nearest)
    except OSError:
        return False
    return True


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)
