"""Numba functions whose disk cache survives damage, a full disk, and other processes.

Numba's own files have no checksum, so a flipped byte is run as machine code. They are also numbered
through a shared index, so two processes can each give the same number to a different signature.
"""

import hashlib
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, registry, serialize
from numpy.random import Generator

from bayesrank.cache.sealed import read_sealed, write_sealed
from bayesrank.cache.writable import try_writing
from bayesrank.cancellation import checkpoint, interruptible, is_cancellable


def cached_njit(function: Callable, **options: Any) -> Any:
    """What ``numba.njit(cache=True)`` gives, with the safer cache."""
    # Left unset, fastmath is taken from whichever caller compiles the function first, and cached.
    plain = numba.njit(**{"fastmath": False} | options)(function)
    if numba.config.DISABLE_JIT:
        return plain
    kernel = _Kernel(function, targetoptions=plain.targetoptions)
    with suppress(RuntimeError, OSError):  # No folder for the cache is writable.
        kernel.enable_caching()
    return kernel


class _Kernel(registry.CPUDispatcher):
    _returns_named_tuple = False

    def add_overload(self, compiled: Any) -> None:
        super().add_overload(compiled)
        self._returns_named_tuple |= _has_named_tuple(compiled.signature.return_type)

    def enable_caching(self) -> None:
        self._cache = _Cache(self.py_func)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """Every call from Python is a checkpoint, so that no loop over kernels needs its own."""
        checkpoint()
        try:
            # A KeyboardInterrupt crashes Numba as it takes in a Generator or makes a named tuple.
            is_fragile = self._returns_named_tuple
            for argument in arguments:
                if type(argument) is Generator:
                    is_fragile, _ = True, argument.bit_generator.ctypes  # Made on first use.
            if is_fragile and not is_cancellable():
                return interruptible(partial(_call_compiled, self, *arguments, **options))
            return _call_compiled(self, *arguments, **options)
        except SystemError as error:
            # Numba runs Python to hand back an array, and buries a Ctrl-C that surfaces there.
            cause: BaseException | None = error
            while isinstance(cause, Exception):
                cause = cause.__cause__
            if cause is None:
                raise
            raise cause from None


_call_compiled = registry.CPUDispatcher.__call__


def _has_named_tuple(kind: Any) -> bool:
    is_tuple = isinstance(kind, numba.types.BaseTuple)
    return isinstance(kind, numba.types.BaseNamedTuple) or (
        is_tuple and any(map(_has_named_tuple, kind))
    )


class _AskingOnce:
    """Numba's own locators try a folder with ``tempfile``."""

    get_cache_path: Callable[[], str]

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)
        try_writing(self.get_cache_path())


@cache
def _asking_once(locator: type) -> type:
    is_numbas = locator.__module__ == caching.__name__
    return type(locator.__name__, (_AskingOnce, locator), {}) if is_numbas else locator


class _Storage(caching.CompileResultCacheImpl):
    @property
    def _locator_classes(self) -> list[type]:
        """Those of the moment, since PyTensor adds one for generated code."""
        return list(map(_asking_once, caching.CacheImpl._locator_classes))


class _Cache(caching.FunctionCache):
    _impl_class = _Storage

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        self._cache_file = _Files(
            Path(self.cache_path), self._impl.filename_base, self._impl.locator.get_source_stamp()
        )

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # The folder has filled up, or gone, since the import.
            super().save_overload(signature, compiled)


class _Files:
    """One sealed file for each signature and processor, named after them, and no index."""

    def __init__(self, folder: Path, stem: str, source_stamp: Any) -> None:
        self._folder, self._stem, self._source_stamp = folder, stem, source_stamp

    def load(self, key: Any) -> Any:
        if (content := read_sealed(self._path(key))) is None:
            return None
        try:
            stored_key, compiled = pickle.loads(content)
        except (ImportError, AttributeError):  # It names a class that has since moved.
            return None
        return compiled if stored_key == key else None

    def save(self, key: Any, compiled: Any) -> None:
        write_sealed(self._path(key), serialize.dumps((key, compiled)))

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._stem}.*.nbc"):
            with suppress(OSError):
                path.unlink()

    def _path(self, key: Any) -> Path:
        identity = repr((numba.__version__, self._source_stamp, key))
        digest = hashlib.sha256(identity.encode()).hexdigest()[:16]
        return self._folder / f"{self._stem}.{digest}.nbc"
