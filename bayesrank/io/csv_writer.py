"""Ballots as CSV that a spreadsheet can open safely, and that :func:`bayesrank.read` gets back."""

import codecs
import csv
import io
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from bayesrank.errors import DataError, DataWarning
from bayesrank.io.delimited import read_delimited
from bayesrank.io.tables.cells import UNSEEN
from bayesrank.io.tables.interpretation import ballots_from_grid
from bayesrank.io.tables.own_layouts import LONG_HEADER, wide_header
from bayesrank.io.tables.request import Request
from bayesrank.rows.ballots import Ballots
from bayesrank.rows.limits import MAX_COLUMNS, MAX_TABLE_CELLS
from bayesrank.rows.safe_text import spreadsheet_cell

_ALWAYS_WIDE_CELLS = 10**6
# A row of the long layout takes about as much room as this many cells of the wide one.
_CELLS_PER_ENTRY = 10


def csv_bytes(ballots: Ballots, kind: Literal["ranks", "long"] | None) -> list[bytes]:
    """The file's content, in UTF-8."""
    if kind not in (None, "ranks", "long"):
        raise DataError(f'kind= must be "ranks" or "long", not {kind!r}.')
    covariates = pd.DataFrame() if ballots.covariates is None else ballots.covariates
    if "" in (*ballots.items, *covariates.columns):
        raise DataError("An item or a covariate has an empty name, which a file cannot hold.")
    cells = len(ballots.rows) * len(ballots.items)
    n_entries = len(ballots.rows.item) + len(ballots.rows)
    is_sparse = cells > max(_ALWAYS_WIDE_CELLS, _CELLS_PER_ENTRY * n_entries)
    is_too_large = (
        cells > MAX_TABLE_CELLS or len(ballots.items) + covariates.shape[1] >= MAX_COLUMNS
    )
    if kind is None and (is_sparse or is_too_large):
        kind = "long"
    if kind != "long" and is_too_large:
        raise DataError(
            f"A column per item would pass the limit of {MAX_COLUMNS:,} columns or "
            f'{MAX_TABLE_CELLS:,} cells. Pass kind="long".'
        )
    others = {spreadsheet_cell(name): _cells(column) for name, column in covariates.items()}
    text = _long(ballots, others) if kind == "long" else _wide(ballots, others)
    # Excel takes a file without the mark to be in the local code page.
    return [b"" if text.isascii() else codecs.BOM_UTF8, text.encode()]


def _wide(ballots: Ballots, others: dict[str, np.ndarray]) -> str:
    """Under the items' bare names, if that leaves no doubt."""
    numerals = np.array([str(rank) for rank in range(len(ballots.items) + 1)], dtype=object)
    ranks, counts = ballots.rows.dense().T, ballots.counts.tolist()
    counted = {"count": counts} if max(counts) > 1 else {}
    header = [*map(spreadsheet_cell, ballots.items), *counted, *others]
    text = _text(header, [*numerals[ranks], *counted.values(), *others.values()])
    if _reads_back(text, ballots):
        return text
    numerals[0] = UNSEEN
    header = [*map(spreadsheet_cell, wide_header(ballots.items)), *others]
    return _text(header, [*numerals[ranks], counts, *others.values()])


def _reads_back(text: str, ballots: Ballots) -> bool:
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        try:
            back = ballots_from_grid(read_delimited("", text), Request())
        except (DataError, DataWarning):
            return False
    names = [[] if x.covariates is None else list(x.covariates) for x in (back, ballots)]
    return (
        (back.items, back.rows, names[0]) == (ballots.items, ballots.rows, names[1])
        and np.array_equal(back.counts, ballots.counts)
        # Lines like these would make it a PrefLib file.
        and not text.startswith("#")
    )


def _long(ballots: Ballots, others: dict[str, np.ndarray]) -> str:
    rows = ballots.rows
    # A judge with no entry gets one: all items tied first, or an unseen item.
    empty = np.flatnonzero(rows.lengths == 0)
    row = np.r_[rows.row, empty]
    item, rank = np.r_[rows.item, np.zeros_like(empty)], np.r_[rows.rank, rows.rest[empty]]
    row, item, rank = _with_last_items(ballots, row, item, rank)
    order = np.lexsort((item, rank, row))
    row, item, rank = row[order], item[order], rank[order]
    names = np.array([spreadsheet_cell(name) for name in ballots.items], dtype=object)
    columns: list[Sequence[Any] | np.ndarray] = [
        (row + 1).tolist(),
        names[item],
        rank.tolist(),
        np.array(["unseen", "last"], dtype=object)[(rows.rest[row] > 0).astype(int)],
        ballots.counts[row].tolist(),
        *(column[row] for column in others.values()),
    ]
    declared = [["", name, *[""] * (len(columns) - 2)] for name in names]
    return _text([*LONG_HEADER, *others], columns, declared)


def _with_last_items(
    ballots: Ballots, row: np.ndarray, item: np.ndarray, rank: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """List the bottom group where it is one item, or where it is all of them."""
    rows, n_items = ballots.rows, len(ballots.items)
    complete = np.flatnonzero(rows.rest == n_items)
    listed = np.bincount(rows.row, rows.item, minlength=len(rows)).astype(np.int64)
    tied = np.flatnonzero(rows.rest == 1)
    return (
        np.r_[row, complete, np.repeat(tied, n_items - 1)],
        np.r_[
            item,
            n_items * (n_items - 1) // 2 - listed[complete],
            np.tile(np.arange(1, n_items), len(tied)),
        ],
        np.r_[rank, rows.rest[complete], np.ones(len(tied) * (n_items - 1), dtype=np.int64)],
    )


def _cells(column: pd.Series) -> np.ndarray:
    codes, values = pd.factorize(
        column.map(str, na_action="ignore") if column.dtype == object else column
    )
    is_number = pd.api.types.is_numeric_dtype(np.asarray(values).dtype)
    cells = [str(value) if is_number else spreadsheet_cell(value) for value in values]
    return np.array([*cells, ""], dtype=object)[codes]


def _text(header: list[str], columns: list[Any], first_rows: Iterable[list[str]] = ()) -> str:
    stream = io.StringIO()
    # Quotes keep a semicolon or a bar in a name from passing for the delimiter.
    quoting = csv.QUOTE_ALL if set("".join(header)) & set(";|") else csv.QUOTE_MINIMAL
    csv.writer(stream, lineterminator="\n", quoting=quoting).writerow(header)  # type: ignore[arg-type]
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerows(first_rows)
    writer.writerows(zip(*columns, strict=True))
    return stream.getvalue()
