"""Files at pinned commits: found on this machine, or downloaded once."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from bayesrank.atomic import write_atomically
from bayesrank.cache import cache_folder
from bayesrank.errors import DataError

HOST = "https://raw.githubusercontent.com"
_TIMEOUT_SECONDS = 30


@dataclass(frozen=True)
class PinnedFile:
    """A file in a GitHub repository."""

    repository: str
    commit: str
    path: str
    sha256: str

    @property
    def url(self) -> str:
        return f"{HOST}/{self.repository}/{self.commit}/{quote(self.path)}"

    @property
    def local_name(self) -> Path:
        """Its place in the data folder, and in the cache's."""
        remote = PurePosixPath(self.path)
        is_r_data = remote.suffix.lower() in (".rda", ".rdata")
        return Path("upstream" if is_r_data else "preflib", remote.name)

    def is_at(self, path: Path) -> bool:
        try:
            return hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256
        except OSError:
            return False


def in_data_folder(name: Path) -> Path | None:
    """The file of that name in the folder that ``BAYESRANK_DATA`` names, if there is one."""
    folder = os.environ.get("BAYESRANK_DATA")
    path = Path(folder, name).expanduser() if folder else None
    return path if path is not None and path.is_file() else None


@contextmanager
def obtain(file: PinnedFile) -> Iterator[Path]:
    """An intact copy: from the data folder, from the cache, or downloaded and then cached."""
    cached = cache_folder() / "datasets" / file.local_name
    if local := in_data_folder(file.local_name):
        if not file.is_at(local):
            raise DataError(
                f"{local} is unreadable or altered: its sha256 should be {file.sha256}. "
                f"Replace it with {file.url}, or delete it."
            )
        yield local
    elif file.is_at(cached):
        yield cached
    else:
        with suppress(OSError):
            cached.parent.mkdir(parents=True, exist_ok=True)
        # The download is private, and the cached file is only ever replaced by a whole one. So
        # processes can share a cache, and one that cannot be written is merely passed by.
        with tempfile.TemporaryDirectory() as folder:
            private = Path(folder, cached.name)
            _download(file, private, cached)
            with suppress(OSError):
                write_atomically(cached, [private.read_bytes()])
            yield private


def _download(file: PinnedFile, target: Path, cached: Path) -> None:
    import pooch

    by_hand = (
        f"Try again, or get the file some other way and save it as {cached}, or as "
        f"{file.local_name} in a folder named by BAYESRANK_DATA."
    )
    try:
        pooch.retrieve(
            file.url,
            known_hash=f"sha256:{file.sha256}",
            fname=target.name,
            path=target.parent,
            downloader=pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS),
        )
    except OSError as error:
        raise DataError(
            f"{file.url} could not be downloaded ({_brief(error)}). {by_hand}"
        ) from error
    except ValueError as error:
        raise DataError(
            f"The download of {file.url} does not have the sha256 {file.sha256}, and was "
            f"discarded. {by_hand}"
        ) from error


def _brief(error: OSError) -> str:
    response = getattr(error, "response", None)
    if response is not None:
        return f"HTTP status {response.status_code}"
    return error.strerror if isinstance(error.strerror, str) else type(error).__name__
