"""The one table in a file, for data that are not rankings."""

import os
from pathlib import Path

from bayesrank.errors import DataError
from bayesrank.io.delimited import read_delimited
from bayesrank.io.tables.header_rows import table_from_grid
from bayesrank.io.tables.table import Table
from bayesrank.io.text_files import decode, read_bytes
from bayesrank.io.workbooks import Workbook, is_workbook
from bayesrank.rows.ballots import quote_names
from bayesrank.rows.safe_text import printable


def read_table(path: str | os.PathLike[str]) -> Table:
    """From text, or from a workbook with one sheet. Each column has its own name."""
    place = Path(os.path.expanduser(path))
    file, content = printable(place), read_bytes(place)
    if is_workbook(content):
        book = Workbook(file, content)
        if len(sheets := book.sheets(None)) != 1:
            raise DataError(f"{file} has the sheets {quote_names(sheets)}. Keep only one.")
        grid = book.grid(sheets[0])
    else:
        grid = read_delimited(file, decode(file, content).content)
    table = table_from_grid(grid)
    table.refuse_repeated_names(range(len(table.header)))
    return table
