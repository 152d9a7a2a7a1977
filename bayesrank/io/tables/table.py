"""Named columns of text cells."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from bayesrank.errors import DataError
from bayesrank.io.grid import NoRankingError, clean
from bayesrank.io.tables.cells import parse_number, parse_worded_rank
from bayesrank.io.tables.headings import Heading, fold
from bayesrank.rows.ballots import Source, item_name, quote_names

# The name given to an unnamed first column, which is how pandas and R write row labels.
ROW_LABELS = "row"

_IDENTIFYING_DIGITS = re.compile(r"0[0-9]+|[0-9]{16,}")
_SAMPLE_ROWS = 200


@dataclass(frozen=True, eq=False)
class Table:
    """A cell holds ``labels[codes[r, c]]``; row ``r`` was written with ``widths[r]`` cells."""

    headings: tuple[Heading, ...]
    codes: np.ndarray
    labels: np.ndarray
    widths: np.ndarray
    source: Source
    header_line: int
    # The survey tool that the header rows show, and what was passed over.
    tool: str | None = None
    notes: tuple[str, ...] = ()

    @cached_property
    def header(self) -> tuple[str, ...]:
        """The columns' names, with a number after any that is repeated."""
        written = {heading.name for heading in self.headings}
        times: Counter[str] = Counter()
        names = []
        for heading in self.headings:
            name = heading.name
            times[name] += 1
            while times[heading.name] > 1 and name in written:
                name = f"{heading.name} ({times[heading.name]})"
                times[heading.name] += name in written
            names.append(name)
        return tuple(names)

    @cached_property
    def numbers(self) -> np.ndarray:
        """Every cell by :func:`parse_number`."""
        return self._label_numbers[self.codes]

    @cached_property
    def ranks(self) -> np.ndarray:
        """Like ``numbers``, with "2nd" as 2 and -99 as a blank."""
        values = self._label_numbers.copy()
        values[(values == -99) | (values == -999)] = np.nan
        is_text = np.isinf(values)
        parsed: set[int] = set()
        for column in self.codes.T:
            texts = pd.unique(column[is_text[column]])
            # A column that opens with this much other text is no rank, and need not be parsed.
            for tried, code in enumerate(texts.tolist()):
                if tried == _SAMPLE_ROWS and np.isinf(values[texts[:tried]]).mean() > 0.5:
                    break
                if code not in parsed:
                    parsed.add(code)
                    values[code] = parse_worded_rank(self.labels[code])
        return values[self.codes]

    def take(self, kept: np.ndarray) -> Self:
        """The rows where ``kept``."""
        source = self.source.take(kept)
        return replace(self, codes=self.codes[kept], widths=self.widths[kept], source=source)

    def without(self, column: int) -> Self:
        """The other columns."""
        headings = self.headings[:column] + self.headings[column + 1 :]
        return replace(self, headings=headings, codes=np.delete(self.codes, column, axis=1))

    def text(self, columns: Sequence[int]) -> np.ndarray:
        """The cells of some columns."""
        return self.labels[self.codes[:, columns]]

    def vocabulary(self, columns: Sequence[int]) -> set[str]:
        """The distinct texts in some columns."""
        return set(self.labels[pd.unique(self.codes[:, columns].ravel())]) - {""}

    def names(self, columns: Sequence[int]) -> list[str]:
        """The headers of some columns."""
        return [self.header[column] for column in columns]

    def short_names(self, columns: Sequence[int]) -> list[str]:
        """The headers without the question, if the columns all belong to one."""
        headings = [self.headings[column] for column in columns]
        if len({heading.question for heading in headings}) == 1 and headings[0].question:
            return [heading.label for heading in headings]
        return self.names(columns)

    def column(self, name: object, argument: str) -> int:
        """The column that an argument names, by its header, its code or its part of a question."""
        text = clean(item_name(name))
        if text in self._columns_by_name:
            return self._columns_by_name[text]
        for same in (str, fold):
            found = [
                column
                for column, heading in enumerate(self.headings)
                if text and same(text) in map(same, (heading.name, heading.code, heading.label))
            ]
            if len(found) == 1:
                return found[0]
        raise NoRankingError(
            f"{self.source.file}: {argument}= names {text!r}, which is "
            f"{'more than one' if found else 'not a'} column. "
            f"Choose from {quote_names(self.names(found) or self.header, limit=40, width=200)}."
        )

    def is_numeric(self, column: int) -> bool:
        """Whether numbers are not outnumbered by text, so that a slip does not make it text."""
        values = self.numbers[:, column]
        return bool(np.isfinite(values).sum() >= np.isinf(values).sum())

    def is_rank_like(self, columns: Sequence[int]) -> bool:
        """The same, with ranks in words counted as numbers."""
        values = self.ranks[:, columns]
        return bool(np.isfinite(values).sum() >= np.isinf(values).sum())

    def is_worded(self, columns: Sequence[int]) -> bool:
        """Whether some ranks are written in words."""
        return bool((np.isinf(self.numbers[:, columns]) & (self.ranks[:, columns] < np.inf)).any())

    def frame(self, columns: Sequence[int]) -> pd.DataFrame:
        """Some columns, each as integers, floats or text."""
        return pd.DataFrame({self.header[column]: self._typed(column) for column in columns})

    def error(self, message: str) -> DataError:
        """An error about the table as a whole."""
        return DataError(self.source.about(message))

    def refuse_cells(self, columns: Sequence[int], wrong: np.ndarray, fault: str) -> None:
        """Raise at the first cell of the columns where ``wrong``."""
        if wrong.any():
            row, index = np.argwhere(wrong)[0]
            cell = self.labels[self.codes[row, columns[index]]]
            raise DataError(
                f"{self.source.at(row)}, column {self.header[columns[index]]!r}: "
                f"{cell[:60]!r} {fault}"
            )

    def refuse_repeated_names(self, columns: Sequence[int]) -> None:
        """Raise if one of the columns shares its name with any other."""
        times = Counter(heading.name for heading in self.headings)
        names = dict.fromkeys(self.headings[column].name for column in columns)
        if repeated := [name for name in names if times[name] > 1]:
            raise DataError(
                f"{self.source.file}, line {self.header_line}: duplicate column names: "
                f"{quote_names(repeated)}. The header must give each item its own name."
            )

    @cached_property
    def _label_numbers(self) -> np.ndarray:
        return np.array([parse_number(label) for label in self.labels])

    @cached_property
    def _columns_by_name(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.header)}

    def _typed(self, column: int) -> np.ndarray:
        values = self.numbers[:, column]
        # Leading zeros and many digits mark an identifier, which a number would change.
        if np.isinf(values).any() or any(
            map(_IDENTIFYING_DIGITS.fullmatch, self.vocabulary([column]))
        ):
            return np.where(self.codes[:, column] == 0, np.array(None), self.text([column])[:, 0])
        whole = (values == np.round(values)) & (np.abs(values) < 2**53)
        return values.astype(np.int64) if whole.all() else values
