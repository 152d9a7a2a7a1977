"""Ballots as a PrefLib file in the current layout."""

import unicodedata
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from bayesrank.errors import DataError
from bayesrank.io.preflib import DESCRIPTIONS, KINDS
from bayesrank.rows.limits import MAX_TABLE_CELLS
from bayesrank.rows.safe_text import name_in_cell, printable, spreadsheet_cell
from bayesrank.rows.sparse import SparseRows


def preflib_bytes(
    path: Path, items: tuple[str, ...], rows: SparseRows, counts: np.ndarray
) -> Iterator[bytes]:
    """The lines for distinct rows. The type is that of the path's suffix, or the narrowest."""
    if "" in items:
        raise DataError("An item has an empty name, which a file cannot hold.")
    wanted = path.suffix.lower()[1:]
    has_unseen = bool((rows.rest == 0).any())
    # One file has one meaning for what an order leaves out, so beside subsets the last are listed.
    lists_last = (rows.rest > 0) & (has_unseen or wanted in ("soc", "toc"))
    lists_last |= (rows.rest == len(items)) | (rows.rest == 1)
    if (n_listed := int(lists_last.sum()) * len(items)) > MAX_TABLE_CELLS:
        raise DataError(
            f"The orders would list {n_listed:,} items, past the limit of {MAX_TABLE_CELLS:,}. "
            "Use to_csv, or a .toi file if no item is unseen."
        )
    has_ties = (rows.tie_sizes > 1).any() or (lists_last & (rows.rest < len(items))).any()
    kind = ("to" if has_ties else "so") + ("c" if lists_last.all() else "i")
    if wanted in KINDS:
        if (has_ties and wanted[0] == "s") or (kind[2] == "i" and wanted[2] == "c"):
            raise DataError(
                f"These rankings have {'ties' if has_ties and wanted[0] == 's' else 'unseen items'}"
                f", which a .{wanted} file cannot hold. Give the file the suffix .{kind}."
            )
        kind = wanted
    description = "" if lists_last.all() else DESCRIPTIONS["unseen" if has_unseen else "last"]
    header = {
        "FILE NAME": printable(path.name),
        "TITLE": printable(path.stem),
        "DESCRIPTION": description,
        "DATA TYPE": kind,
        "MODIFICATION TYPE": "original",
        **dict.fromkeys(("RELATES TO", "RELATED FILES", "PUBLICATION DATE"), ""),
        "MODIFICATION DATE": "",
        "NUMBER ALTERNATIVES": len(items),
        "NUMBER VOTERS": counts.sum(),
        "NUMBER UNIQUE ORDERS": len(rows),
        **{f"ALTERNATIVE NAME {i}": _one_line(name) for i, name in enumerate(items, start=1)},
    }
    for key, value in header.items():
        yield f"# {key}: {value}\n".encode()
    yield from _orders(rows, counts, lists_last)


def _one_line(name: str) -> str:
    is_kept = name == printable(name).strip() == name_in_cell(name)
    return name if is_kept and unicodedata.is_normalized("NFC", name) else spreadsheet_cell(name)


def _orders(rows: SparseRows, counts: np.ndarray, lists_last: np.ndarray) -> Iterator[bytes]:
    numbers, ranks = (rows.item + 1).tolist(), rows.rank.tolist()
    everyone = set(range(1, rows.n_items + 1))
    bounds = zip(rows.starts[:-1].tolist(), rows.lengths.tolist(), strict=True)
    for (start, length), count, has_last in zip(bounds, counts.tolist(), lists_last, strict=True):
        entries = range(start, start + length)
        ties = [[numbers[i] for i in tie] for _, tie in groupby(entries, ranks.__getitem__)]
        if has_last:
            ties.append(sorted(everyone.difference(numbers[start : start + length])))
        parts = (str(x[0]) if len(x) == 1 else "{" + ",".join(map(str, x)) + "}" for x in ties)
        yield f"{count}: {','.join(parts)}\n".encode()
