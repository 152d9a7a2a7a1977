"""The folder that ``--out`` names."""

import itertools
import os
import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import bayesrank as br

if TYPE_CHECKING:
    from bayesrank.results.fit import Fit

_LONGEST_STEM = 80


class OutFolder:
    """Made, and tried, before any sampling."""

    def __init__(self, name: str) -> None:
        self.path = Path(os.path.expanduser(name))
        self.saved: dict[str, Path] = {}
        self.failures: list[str] = []
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=self.path, buffering=0) as trial:
                trial.write(b"0")
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise OSError(
                f"Cannot save fits in {name}: {cause}. Give --out another folder."
            ) from None

    def save(self, name: str, fit: "Fit") -> str:
        """What happened, as a sentence. A failure is kept for the end, and stops no other fit."""
        try:
            path = self._path_for(name, fit)
            was_there = path.exists()
            fit.save(path)
        except OSError as error:
            self.failures.append(f"{name} was not saved. {error.strerror or error}")
            return self.failures[-1]
        self.saved[name] = path
        return f"Saved {path}" + ", over an earlier fit of this model to these data" * was_there

    def _path_for(self, name: str, fit: "Fit") -> Path:
        """A number is added to the name sooner than lose anything else that has it."""
        stem = re.sub(r"[^a-z0-9]+", "-", name.lower())[:_LONGEST_STEM].strip("-")
        numbers = itertools.chain([""], (f"_{number}" for number in itertools.count(2)))
        paths = (self.path / f"{stem}{number}.nc" for number in numbers)
        return next(x for x in paths if x not in self.saved.values() and _is_free_for(x, fit))


def _is_free_for(path: Path, fit: "Fit") -> bool:
    if not os.path.lexists(path):
        return True
    try:
        earlier = br.load(path)
    except br.DataError:
        return False
    return earlier.family == fit.family and earlier.data == fit.data
