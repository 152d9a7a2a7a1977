"""The folder that ``--out`` names."""

import hashlib
import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

import bayesrank as br
from bayesrank.atomic import write_atomically
from bayesrank.cache.writable import try_writing
from bayesrank.data.entries import stored_arrays

if TYPE_CHECKING:
    from bayesrank.plot.gallery import Drawing
    from bayesrank.results.fit import Fit

_LONGEST_STEM = 80
_PNG_HEADER_BYTES = 1024


class OutFolder:
    """Made, and tried, before any sampling."""

    def __init__(self, name: str) -> None:
        self.path = Path(os.path.expanduser(name))
        self.saved: dict[str, Path] = {}
        self.failures: list[str] = []
        self._fits: dict[str, Fit] = {}
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            try_writing(self.path)
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise OSError(
                f"Cannot save fits in {name}: {cause}. Give --out another folder."
            ) from None
        # Only --out loads Matplotlib. A bad setting makes that fail, which is best found now.
        from bayesrank.plot import gallery

        self._gallery = gallery

    def save(self, name: str, fit: "Fit") -> str:
        """What happened, as a sentence. A failure is kept for the end, and stops no other fit."""
        self._fits[name] = fit
        try:
            path = self._path_for(name, fit)
            was_there = path.exists()
            fit.save(path)
        except OSError as error:
            self.failures.append(f"{name} was not saved. {error.strerror or error}")
            return self.failures[-1]
        self.saved[name] = path
        if len(self.saved) == 1:
            self._draw("data-", self._gallery.of_data(fit.data))
        self._draw(f"{path.stem}-", self._gallery.of_fit(fit))
        return f"Saved {path}" + ", over an earlier fit of this model to these data" * was_there

    def draw_comparison(self, rows: list[dict[str, Any]]) -> None:
        """From the rows of the report, so that no fit is scored twice."""
        self._draw(
            "", self._gallery.of_comparison(pd.DataFrame(rows).set_index("model"), self._fits)
        )

    def _draw(self, prefix: str, drawings: dict[str, "Drawing"]) -> None:
        mark = _mark_of(next(iter(self._fits.values())).data)
        for name, drawing in drawings.items():
            try:
                path = next(x for x in self._paths(prefix + name, ".png") if _may_hold(x, mark))
                write_atomically(path, [self._gallery.as_png(drawing, mark)])
            except (OSError, ValueError, MemoryError) as error:
                cause = getattr(error, "strerror", None) or error
                self.failures.append(f"The figure {prefix}{name} was not saved. {cause}")

    def _path_for(self, name: str, fit: "Fit") -> Path:
        stem = re.sub(r"[^a-z0-9]+", "-", name.lower())[:_LONGEST_STEM].strip("-")
        paths = self._paths(stem, ".nc")
        return next(x for x in paths if x not in self.saved.values() and _is_free_for(x, fit))

    def _paths(self, stem: str, suffix: str) -> Iterator[Path]:
        """A number is added to the name sooner than lose anything else that has it."""
        numbers = itertools.chain([""], (f"_{number}" for number in itertools.count(2)))
        return (self.path / f"{stem}{number}{suffix}" for number in numbers)


def _is_free_for(path: Path, fit: "Fit") -> bool:
    if not os.path.lexists(path):
        return True
    try:
        earlier = br.load(path)
    except br.DataError:
        return False
    return earlier.family == fit.family and earlier.data == fit.data


def _mark_of(data: Any) -> str:
    """The comment by which a figure is known to be ours, and of these data."""
    if isinstance(data, br.Rankings):
        stored = stored_arrays(data)
        names = ("pattern_length", "listed_item", "listed_rank", "pattern_rest")
        arrays = [*(stored[name] for name in names), data.counts]
        content = ascii(data.items).encode() + b"".join(x.tobytes() for x in arrays)
    else:
        content = data.to_frame().to_csv().encode(errors="backslashreplace")
    return f"bayesrank figure of the data {hashlib.sha256(content).hexdigest()}"


def _may_hold(path: Path, mark: str) -> bool:
    if not path.is_file():
        return not os.path.lexists(path)
    try:
        with path.open("rb") as file:
            return mark.encode() in file.read(_PNG_HEADER_BYTES)
    except OSError:
        return False
