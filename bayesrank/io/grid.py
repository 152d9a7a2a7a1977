"""Rows of text cells, whichever kind of file held them."""

import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Self

import numpy as np

from bayesrank.errors import DataError
from bayesrank.rows.limits import MAX_COLUMNS, MAX_TABLE_CELLS
from bayesrank.rows.safe_text import name_in_cell

# Short rows are padded to the longest. Past this size, that may not be most of the table.
_MAX_PADDED_CELLS = 10**7


class NoRankingError(DataError):
    """There is no ranking here at all, as opposed to one with a fault."""


def clean(cell: str) -> str:
    """A cell without stray spaces, and with each accented letter in one form."""
    return unicodedata.normalize("NFC", cell).strip().strip("\x00\u200b\ufeff").strip()


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows that hold anything. A cell holds ``labels[codes[r, c]]``, and code 0 is empty."""

    file: str
    codes: np.ndarray
    labels: np.ndarray
    # For each row: the cells it was written with, its line, and whether an empty row precedes it.
    widths: np.ndarray
    lines: np.ndarray
    follows_gap: np.ndarray

    @classmethod
    def from_rows(cls, file: str, rows: Iterable[tuple[int, Sequence[str]]]) -> Self:
        """From each row's line and cells."""
        code_of: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
        cells, lengths, lines = array("i"), array("i"), array("i")
        for line, row in rows:
            if len(row) > MAX_COLUMNS:
                raise DataError(
                    f"{file}, line {line}: {len(row):,} cells are past the limit of "
                    f"{MAX_COLUMNS:,} columns. Write a row per judge and item instead."
                )
            cells.extend(map(code_of.__getitem__, row))
            lengths.append(len(row))
            lines.append(line)
        merged: dict[str, int] = defaultdict(count().__next__)
        recode = np.array([merged[name_in_cell(clean(cell))] for cell in code_of], dtype=np.int32)
        flat, widths = recode[np.asarray(cells)], np.asarray(lengths)

        entries = np.flatnonzero(flat)
        ends = np.cumsum(widths, dtype=np.int64)
        row_of = np.repeat(np.arange(len(widths), dtype=np.int32), widths)[entries]
        column_of = entries - (ends - widths)[row_of]
        filled = np.bincount(row_of, minlength=len(widths)) > 0
        used = np.bincount(column_of, minlength=widths.max(initial=0)) > 0
        shape = int(filled.sum()), int(used.sum())
        if shape[0] < 2:
            raise NoRankingError(
                f"{file} has no rankings or measurements. Give a header, and rows below."
            )
        _check_size(file, shape, len(flat), lines[int(widths.argmax())])
        columns_before = np.r_[0, np.cumsum(used)]
        codes = np.zeros(shape, dtype=np.int32)
        codes[(np.cumsum(filled) - 1)[row_of], columns_before[column_of]] = flat[entries]
        return cls(
            file,
            codes,
            np.array(list(merged), dtype=object),
            columns_before[widths[filled]],
            np.asarray(lines)[filled],
            np.r_[False, ~filled[:-1]][filled],
        )

    def row(self, index: int) -> list[str]:
        """One row's cells."""
        return list(self.labels[self.codes[index]])

    def rows(self, start: int, stop: int | None = None) -> Self:
        """Some rows, without the columns that they leave empty."""
        part = slice(start, stop)
        used = self.codes[part].any(axis=0)
        return replace(
            self,
            codes=self.codes[part] if used.all() else self.codes[part][:, used],
            widths=np.r_[0, np.cumsum(used)][self.widths[part]],
            lines=self.lines[part],
            follows_gap=self.follows_gap[part],
        )


def _check_size(file: str, shape: tuple[int, int], n_written: int, longest_line: int) -> None:
    limit = min(MAX_TABLE_CELLS, max(_MAX_PADDED_CELLS, 20 * n_written))
    if shape[0] * shape[1] > limit:
        raise DataError(
            f"{file}: {shape[0]:,} rows of up to {shape[1]:,} cells (line {longest_line}) are past "
            f"the limit of {limit:,} cells. Write a row per judge and item instead."
        )
