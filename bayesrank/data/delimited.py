"""CSV and TSV text into a Table."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from bayesrank.data.table import Table
from bayesrank.errors import DataError

# In order of preference: a comma is the likeliest to be part of a name or a number.
_DELIMITERS = "\t;|,"
_DECLARED = re.compile(r'"?sep=(.)"?\n')


def read_delimited(path: Path, text: str) -> Table:
    """Split the text at whichever delimiter gives its rows one width."""
    declared = _DECLARED.match(text)
    if declared and declared[1] in _DELIMITERS:
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit(text[:200_000], candidate))
    rows, lines = [], []
    reader = _reader(text + "\n\n", delimiter)
    line = 1
    try:
        for row in reader:
            rows.append(tuple(row))  # The garbage collector stops tracking tuples, but not lists.
            lines.append(line)
            line = reader.line_num + 1  # type: ignore[attr-defined]
    except csv.Error as error:
        raise DataError(f"{path}, line {line}: {error}. Look for an unclosed quote.") from None
    if rows[-1]:
        raise DataError(f"{path}, line {lines[-1]}: a quote is never closed. Close or delete it.")
    return Table.from_rows(str(path), rows, lines)


def _reader(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _fit(text: str, delimiter: str) -> tuple[bool, float]:
    """Whether the header splits, and the share of the first rows that split as it does."""
    try:
        rows = [row for row in islice(_reader(text, delimiter), 100) if "".join(row).strip()]
    except csv.Error:
        return False, 0
    split = [len(row) for row in rows if len(row) > 1]
    if not split:
        return False, 0
    return len(rows[0]) > 1, split.count(split[0]) / len(rows)
