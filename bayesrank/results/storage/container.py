"""The bytes of a saved fit: netCDF-4, then a seal, which netCDF readers ignore.

HDF5 leaves much of its own structure without a checksum, and can hang or crash on damage there. So
the seal covers every byte, and is checked first.
"""

import hashlib
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np
import xarray as xr

from bayesrank.errors import DataError, MissingCodeError

FORMAT_VERSION = 1
_FORMAT_ATTRIBUTE = "bayesrank_format_version"
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SEAL_MARK = b"bayesrank sha256"
_SEAL_BYTES = len(_SEAL_MARK) + hashlib.sha256().digest_size
_FEWEST_BYTES_WORTH_COMPRESSING = 2048
# zlib cannot do better than 1,032 to 1, so a file that claims more does not hold what it claims.
_LARGEST_EXPANSION = 1100
_RESTORE = "Copy it again from where it was saved, or fit the model again."


def pack(tree: xr.DataTree) -> list[bytes | memoryview]:
    """In memory, since HDF5 does not recover from a full disk."""
    tree.attrs = tree.attrs | {
        _FORMAT_ATTRIBUTE: FORMAT_VERSION,
        "bayesrank_release": _release(),
    }
    encoding = {
        node.path: {
            name: _encoding(x) for name, x in node.to_dataset(inherit=False).variables.items()
        }
        for node in tree.subtree
    }
    buffer = io.BytesIO()
    tree.to_netcdf(buffer, engine="h5netcdf", encoding=encoding)
    content = buffer.getbuffer()
    return [content, _SEAL_MARK + hashlib.sha256(content).digest()]


def unpack(path: Path) -> xr.DataTree:
    """The whole tree in memory, with the file closed."""
    if path.exists() and not path.is_file():
        raise DataError(f"{path} is not a file. Give the path of one saved fit.")
    try:
        with path.open("rb") as file:
            _check(path, file)
            with understood(path):
                options: dict[str, Any] = {"mask_and_scale": False, "decode_times": False}
                with xr.open_datatree(file, engine="h5netcdf", **options) as tree:
                    return tree.load()
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


@contextmanager
def understood(path: Path) -> Iterator[None]:
    """A file with a sound seal can still hold what this release does not know."""
    try:
        yield
    except MemoryError:
        raise
    except MissingCodeError as error:
        raise DataError(f"{path} cannot be opened yet. {error}") from None
    except Exception as error:
        raise DataError(
            f"{path} holds something that this release of bayesrank cannot read "
            f"({type(error).__name__}: {error}). If a newer release saved it, upgrade. Its draws "
            "may still open with arviz.from_netcdf."
        ) from error


def _check(path: Path, file: BinaryIO) -> None:
    size, start = os.fstat(file.fileno()).st_size, file.read(len(_HDF5_SIGNATURE))
    file.seek(max(size - _SEAL_BYTES, 0))
    seal = file.read()
    is_sealed = seal.startswith(_SEAL_MARK)
    if is_sealed and seal != _SEAL_MARK + _digest(file, size - _SEAL_BYTES):
        raise DataError(f"{path} is damaged: it does not match its checksum. {_RESTORE}")
    if _HDF5_SIGNATURE.startswith(start) and size <= len(_HDF5_SIGNATURE):
        raise DataError(f"{path} is damaged: it is empty, or cut short. {_RESTORE}")
    if start != _HDF5_SIGNATURE:
        raise DataError(
            f"{path} is not a saved fit, since it is not a netCDF-4 file. br.load opens what "
            "Fit.save wrote; for a file of rankings, use br.read."
        )
    try:
        with h5py.File(file, "r") as root:
            has_version = _FORMAT_ATTRIBUTE in root.attrs
            version = int(np.asarray(root.attrs[_FORMAT_ATTRIBUTE]).item()) if has_version else None
            is_whole = is_sealed and version == FORMAT_VERSION and _holds_its_arrays(root, size)
    except Exception as error:  # HDF5 has many kinds of error for one cause.
        raise DataError(f"{path} is damaged, and probably cut short. {_RESTORE}") from error
    if version is None:
        raise DataError(
            f"{path} is a netCDF file, but not one that Fit.save wrote: it has no format version, "
            "family or data. Open it with arviz.from_netcdf."
        )
    if version > FORMAT_VERSION:
        raise DataError(
            f"{path} is in format version {version}, from a newer release; this one reads up to "
            f"version {FORMAT_VERSION}. Upgrade bayesrank, or open the draws alone with "
            "arviz.from_netcdf."
        )
    if not is_whole:
        raise DataError(
            f"{path} is damaged, or another program has rewritten it since it was saved, so its "
            f"checksum cannot vouch for it. {_RESTORE} The draws may still open with "
            "arviz.from_netcdf."
        )
    file.seek(0)


def _holds_its_arrays(root: h5py.File, size: int) -> bool:
    """No array is larger than the file could hold, or is taken from another file."""
    links: list[tuple[str, Any]] = []
    root.visititems_links(lambda name, link: links.append((name, link)))
    if not all(isinstance(link, h5py.HardLink) for _, link in links):
        return False
    arrays = [x for name, _ in links if isinstance(x := root[name], h5py.Dataset)]
    if any(array.is_virtual or array.external for array in arrays):
        return False
    # netCDF marks a dimension that has no labels with an array that is never written or read.
    real = [x for x in arrays if b"not a netCDF variable" not in x.attrs.get("NAME", b"")]
    return sum(array.nbytes for array in real) <= _LARGEST_EXPANSION * size


def _digest(file: BinaryIO, length: int) -> bytes:
    digest = hashlib.sha256()
    file.seek(0)
    while length > 0 and (block := file.read(min(length, 2**22))):
        digest.update(block)
        length -= len(block)
    return digest.digest()


def _encoding(variable: xr.Variable) -> dict[str, Any]:
    if variable.dtype.kind not in "biuf":
        return {}
    if variable.nbytes < _FEWEST_BYTES_WORTH_COMPRESSING:
        return {"_FillValue": None}
    return {"_FillValue": None, "zlib": True, "complevel": 1, "shuffle": True, "fletcher32": True}


def _release() -> str:
    try:
        return metadata.version("bayesrank")
    except metadata.PackageNotFoundError:
        return "unknown"
