"""Compilation with a disk cache that cannot go stale."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesrank.cache.machine_code import cached_njit

type Ints = NDArray[np.int64]
type Floats = NDArray[np.float64]

_ROOT = Path(__file__).parents[1]
_COMPILED = "classical|compose|distances|inference|kernels|likelihoods|results"
_IMPORT = re.compile(rf"^from bayesrank\.((?:{_COMPILED})[\w.]*) import (\([^)]*\)|.*)", re.M)


def jit[F: Callable[..., Any]](function: F, **options: Any) -> F:
    """Compile on first use, and keep the result on disk.

    Numba notices an edit to the function's own file, but not to a function that it calls in
    another. The cache entry is named after the function, so the name carries a digest of both.
    """
    digest = source_digest(Path(function.__code__.co_filename))
    function.__qualname__ += f"_{digest}"
    return cached_njit(function, error_model="numpy", **options)


def vectorized_jit[F: Callable[..., Any]](function: F) -> F:
    """The same, with leave to reorder sums, so that their loops can use vector instructions."""
    return jit(function, fastmath={"reassoc", "contract"})


@cache
def source_digest(path: Path) -> str:
    """A digest of a file and of all the kernel modules that it imports, however indirectly."""
    found, waiting = set(), {path}
    while waiting:
        found |= waiting
        waiting = {imported for file in waiting for imported in _imported_files(file)} - found
    return hashlib.sha256(b"".join(sorted(file.read_bytes() for file in found))).hexdigest()[:12]


@cache
def _imported_files(path: Path) -> list[Path]:
    candidates = []
    for module, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        base = _ROOT.joinpath(*module.split("."))
        candidates += [base.with_suffix(".py"), base / "__init__.py"]
        candidates += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
    return [file for file in candidates if file.is_file()]


def as_ints(values: Any) -> Ints:
    """The one integer layout that kernels are compiled for; any other would compile again."""
    return np.require(values, np.int64, ["C", "W", "E"])


def as_floats(values: Any) -> Floats:
    """The one floating-point layout that kernels are compiled for."""
    return np.require(values, np.float64, ["C", "W", "E"])
