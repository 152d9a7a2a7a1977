"""A header above rows of text cells, whichever kind of file held them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Self

import numpy as np
import pandas as pd

from bayesrank.data.ballots import Source, quote_names
from bayesrank.errors import DataError

# What R, NumPy, spreadsheets and databases write in a column of numbers for a missing one.
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "<na>"})
# The name given to an unnamed first column, which is how pandas and R write row labels.
ROW_LABELS = "row"

_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_COMMA_OF_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


def clean(cell: str) -> str:
    """A cell without stray spaces, and with each accented letter in one form."""
    return unicodedata.normalize("NFC", cell).strip().strip("\u200b\ufeff").strip()


def parse_number(cell: str) -> float:
    """The cell's number; NaN if it is missing, and infinity if it is text."""
    if cell.casefold() in MISSING:
        return np.nan
    if _NUMBER.fullmatch(cell) and not _COMMA_OF_THOUSANDS.fullmatch(cell):
        return float(cell.replace(",", "."))
    return np.inf


@dataclass(frozen=True, eq=False)
class Table:
    """A cell holds ``labels[codes[r, c]]``; row ``r`` was written with ``widths[r]`` cells."""

    header: tuple[str, ...]
    codes: np.ndarray
    labels: np.ndarray
    widths: np.ndarray
    source: Source

    @classmethod
    def from_rows(cls, file: str, rows: Sequence[Sequence[str]], lines: Sequence[int]) -> Self:
        """The first row with any text is the header. Empty rows and columns are passed over."""
        widths = np.array([len(row) for row in rows])
        cells = np.fromiter(chain([""], chain.from_iterable(rows)), object, widths.sum() + 1)
        raw_codes, raw_labels = pd.factorize(cells)
        merged, labels = pd.factorize(np.array([clean(label) for label in raw_labels], object))
        # The blank that was put first makes 0 the code of an empty cell.
        codes = np.zeros((len(rows), widths.max()), dtype=np.int32)
        codes[np.arange(codes.shape[1]) < widths[:, None]] = merged[raw_codes[1:]]

        filled, used = np.flatnonzero(codes.any(axis=1)), codes.any(axis=0)
        if len(filled) < 2:
            raise DataError(
                f"{file} has no rankings or measurements. Give a header, and rows below."
            )
        codes, widths = codes[filled][:, used], np.r_[0, np.cumsum(used)][widths[filled]]
        header = list(labels[codes[0]])
        if not header[0] and ROW_LABELS not in header:
            header[0] = ROW_LABELS
        source = Source(file, np.asarray(lines)[filled[1:]].tolist())
        table = cls(tuple(header), codes[1:], labels, widths[1:], source)
        table._check_header(lines[filled[0]], widths[0])
        return table

    @cached_property
    def numbers(self) -> np.ndarray:
        """Every cell by :func:`parse_number`."""
        return np.array([parse_number(label) for label in self.labels])[self.codes]

    def text(self, columns: Sequence[int]) -> np.ndarray:
        """The cells of some columns."""
        return self.labels[self.codes[:, columns]]

    def vocabulary(self, columns: Sequence[int]) -> set[str]:
        """The distinct texts in some columns."""
        return set(self.labels[pd.unique(self.codes[:, columns].ravel())]) - {""}

    def names(self, columns: Sequence[int]) -> list[str]:
        """The headers of some columns."""
        return [self.header[column] for column in columns]

    def is_numeric(self, column: int) -> bool:
        """Whether numbers are not outnumbered by text, so that a slip does not make it text."""
        values = self.numbers[:, column]
        return bool(np.isfinite(values).sum() >= np.isinf(values).sum())

    def frame(self, columns: Sequence[int]) -> pd.DataFrame:
        """Some columns, each as integers, floats or text."""
        return pd.DataFrame({self.header[column]: self._typed(column) for column in columns})

    def _typed(self, column: int) -> np.ndarray:
        values = self.numbers[:, column]
        # Leading zeros and many digits mark an identifier, which a number would change.
        if np.isinf(values).any() or any(
            re.fullmatch(r"0[0-9]+|[0-9]{16,}", cell) for cell in self.vocabulary([column])
        ):
            return np.where(self.codes[:, column] == 0, np.array(None), self.text([column])[:, 0])
        whole = (values == np.round(values)) & (np.abs(values) < 2**53)
        return values.astype(np.int64) if whole.all() else values

    def _check_header(self, line: int, width: int) -> None:
        place = f"{self.source.file}, line {line}"
        if "" in self.header:
            column = self.header.index("")
            row = int(self.codes[:, column].astype(bool).argmax())
            cell = self.labels[self.codes[row, column]]
            if column >= width > 1:
                raise DataError(
                    f"{self.source.at(row)} has {self.widths[row]} cells, but the header has "
                    f"{width}. Name every column, and put quotes around a cell with a delimiter."
                )
            raise DataError(
                f"{place}: column {column + 1} has no name, but holds {cell[:60]!r} on line "
                f"{self.source.lines[row]}. The file must start with one header row that names "
                "every column: delete any title, and merge a survey export's header rows."
            )
        repeated = [name for name, times in Counter(self.header).items() if times > 1]
        if repeated:
            raise DataError(
                f"{place}: duplicate column names: {quote_names(repeated)}. The first row must be "
                "a header that gives each column its own name."
            )
