"""What the file arguments name: rankings, a data set, or saved fits."""

import os
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

import bayesrank as br

READING_OPTIONS = ("kind", "unranked", "question", "columns", "count", "items", "sheet", "encoding")
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def is_saved_fit(name: str) -> bool:
    """Whether the file is meant for ``br.load``, whole or not. This imports nothing slow."""
    path = Path(os.path.expanduser(name))
    if path.suffix.lower() == ".nc":
        return True
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
    return False


def is_data_set(name: str) -> bool:
    """A file of that name comes first; a folder, such as one made by ``--out``, does not."""
    return name in br.datasets.names() and not Path(name).is_file()


def is_folder(name: str) -> bool:
    return os.path.isdir(os.path.expanduser(name)) and not is_data_set(name)


def refuse_saved_fit(name: str) -> None:
    if is_saved_fit(name):
        raise br.DataError(
            f"{name} is taken for a saved fit, and this command needs data. Print a saved fit "
            "with bayesrank show, or rank several with bayesrank compare."
        )


def read_rankings(name: str, arguments: Namespace) -> br.Rankings:
    options = {x: value for x in READING_OPTIONS if (value := getattr(arguments, x)) is not None}
    if arguments.command != "describe":
        refuse_saved_fit(name)
    if not (is_data_set(name) or is_saved_fit(name)):
        return br.read(name, **options)
    if options:
        source = "a named data set" if is_data_set(name) else "a saved fit"
        raise br.DataError(f"--{next(iter(options))} is for files, not for {source}.")
    data = br.datasets.get(name) if is_data_set(name) else br.load(name).data
    if not isinstance(data, br.Rankings):
        command = "rss" if is_data_set(name) else "show"
        raise br.DataError(f"{name} holds measurements, not rankings. Use bayesrank {command}.")
    return data


def load_fits(names: list[str]) -> dict[str, tuple[Path, Any]]:
    """By the file's name, or by its whole path if names repeat. A folder stands for its fits."""
    paths: list[Path] = []
    for name in names:
        path = Path(os.path.expanduser(name))
        if is_folder(name):
            if not (inside := sorted(path.glob("*.nc"))):
                raise br.DataError(f"The folder {name} holds no saved fit. Save some with --out.")
            paths += inside
        elif is_saved_fit(name):
            paths.append(path)
        else:
            raise br.DataError(
                f"{name} is not a saved fit. Give saved fits alone, or one file of rankings to "
                "bayesrank fit or compare, which save theirs with --out."
            )
    paths = list({path.resolve(): path for path in paths}.values())
    is_plain = len({path.stem for path in paths}) == len(paths)
    return {path.stem if is_plain else str(path): (path, br.load(path)) for path in paths}
