"""Which item each of many labels names."""

import difflib
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from bayesrank.errors import DataError
from bayesrank.rows.ballots import Source, check_items, item_name, quote_names


def index_items(
    cells: np.ndarray, items: Iterable[Any] | None, source: Source, row: np.ndarray
) -> tuple[tuple[str, ...], np.ndarray]:
    """The items, by default the names that occur, and each cell's index among them."""
    codes, labels = pd.factorize(cells)
    spelled = [item_name(label) for label in labels]
    names = check_items(in_natural_order(spelled) if items is None else items, source)
    index = pd.Index(names).get_indexer(spelled)[codes]
    if (index < 0).any():
        entry = int((index < 0).argmax())
        raise DataError(f"{source.at(row[entry])}: {unknown_item(spelled[codes[entry]], names)}")
    return names, index


def in_natural_order(names: Iterable[str]) -> list[str]:
    """The distinct names, with "item 2" before "item 10"."""
    return sorted(set(names) - {""}, key=_natural_key)


def unknown_item(name: str, names: tuple[str, ...]) -> str:
    """The cause and the mend."""
    close = difflib.get_close_matches(name[:200], names[:10_000], n=1)
    mend = f"Did you mean {close[0]!r}?" if close else "Correct it, or add it to the items."
    return f"{name[:200]!r} is not one of the items ({quote_names(names)}). {mend}"


def _natural_key(name: str) -> tuple[list[Any], str]:
    parts = re.split(r"(\d{1,18})", name.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], name
