"""CSV and TSV text into a Grid."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from bayesrank.errors import DataError
from bayesrank.io.grid import Grid

# In order of preference: a comma is the likeliest to be part of a name or a number.
_DELIMITERS = "\t;|,"
_ONE_COLUMN = "\x1f"
_DECLARED = re.compile(r'"?sep=(.)"?\n')
_LINE = re.compile(r"[^\n]*\n|[^\n]+")


def read_delimited(file: str, text: str) -> Grid:
    """Split the text at whichever delimiter gives its rows one width."""
    declared = _DECLARED.match(text)
    if declared and declared[1] in _DELIMITERS:
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text[:200_000])
    return Grid.from_rows(file, _rows(file, text, delimiter))


def _rows(file: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = _reader(text, delimiter)
    line, last_line, row = 1, 1, []
    try:
        for row in reader:
            yield line, row
            last_line, line = line, reader.line_num + 1  # type: ignore[attr-defined]
    except csv.Error as error:
        raise DataError(f"{file}, line {line}: {error}. Look for an unclosed quote.") from None
    if row:
        raise DataError(f"{file}, line {last_line}: a quote is never closed. Close or delete it.")


def _reader(text: str, delimiter: str) -> Iterator[list[str]]:
    # The added line is an empty row, unless an open quote swallows it.
    lines = chain((line[0] for line in _LINE.finditer(text)), ["\n"])
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _delimiter(text: str) -> str:
    samples = {delimiter: _first_rows(text, delimiter) for delimiter in _DELIMITERS}
    best = max(samples, key=lambda delimiter: _fit(samples[delimiter]))
    for delimiter, rows in samples.items():
        if _is_ragged_under_numbered_header(rows) and len(samples[best][0]) < 2:
            return delimiter
    return _ONE_COLUMN if _is_one_column(samples[best]) else best


def _first_rows(text: str, delimiter: str) -> list[list[str]]:
    try:
        rows = [row for row in islice(_reader(text, delimiter), 100) if "".join(row).strip()]
    except csv.Error:
        return [[]]
    return rows or [[]]


def _fit(rows: list[list[str]]) -> tuple[float, bool]:
    """The share of rows that split as the header does, which may lie under a title."""
    widths = [len(row) for row in rows if len(row) > 1]
    if not widths:
        return 0, False
    header_splits = len(rows[0]) > 1
    commonest = Counter(widths).most_common(1)[0][1]
    # Rows that leave out their last, empty cells still count for something.
    return (commonest + (len(widths) - commonest) / 2) / len(rows), header_splits


def _is_ragged_under_numbered_header(rows: list[list[str]]) -> bool:
    numbers = [re.findall(r"\d+", cell)[-1:] for cell in rows[0]]
    return ["1"] in numbers and ["2"] in numbers and max(map(len, rows)) == len(rows[0])


def _is_one_column(rows: list[list[str]]) -> bool:
    """Whether a lone name heads lists: the first row that splits is then like those below it."""
    split = [[cell.strip() for cell in row if cell.strip()] for row in rows if len(row) > 1]
    if len(rows[0]) > 1 or len(split) < 2:
        return False
    below = set(chain.from_iterable(split[1:]))
    is_numbers = all(cell.isdecimal() for cell in split[0]) and len(set(map(len, rows[1:]))) == 1
    return below.issuperset(split[0]) and not (is_numbers and rows[1][-1].strip())
