"""Where a table begins and ends in a grid: titles, one to three header rows, and totals."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bayesrank.errors import DataError, DataWarning, warn
from bayesrank.io.grid import Grid, NoRankingError
from bayesrank.io.tables import headers, headings, words
from bayesrank.io.tables.cells import parse_number, parse_worded_rank
from bayesrank.io.tables.headings import IMPORT_ID, SURVEYMONKEY_MARKS, Heading, fold
from bayesrank.io.tables.table import ROW_LABELS, Table
from bayesrank.rows.ballots import Source, quote_names

_MAX_TITLE_ROWS = 30
_SAMPLE_ROWS = 50
_ROLES = "|".join([words.PLACE, words.CHOICE, words.JUDGE, words.WINNER, words.LOSER, "timestamp"])


def table_from_grid(grid: Grid) -> Table:
    """The table under any title."""
    grid, footer = _without_footer(grid)
    top, n_rows, tool = _find_header(grid)
    notes = [f"the header is on line {grid.lines[top]}"] * (top > 0) + footer
    grid = grid.rows(top)
    if len(grid.codes) <= n_rows:
        raise NoRankingError(f"{grid.file} has no rankings below its header. Add a row per judge.")
    rows = [grid.row(row) for row in range(n_rows)]
    if tool == "Qualtrics":
        ids = rows.pop() if any(map(IMPORT_ID.match, rows[-1])) else [""] * len(rows[0])
        found = headings.from_qualtrics(rows[0], rows[-1], ids)
    else:
        found = headings.from_two_rows(*rows) if n_rows == 2 else headings.from_one_row(rows[0])
    if not found[0].name and ROW_LABELS not in rows[0]:
        found[0] = Heading(ROW_LABELS)
    codes = grid.codes[n_rows:]
    if tool == "Qualtrics":
        # Its mark for a question that was seen and not answered, in any column.
        codes = np.where(np.isin(grid.labels, ["-99", "\u221299"])[codes], 0, codes)
    source = Source(grid.file, grid.lines[n_rows:].tolist())
    table = Table(
        tuple(found), codes, grid.labels, grid.widths[n_rows:], source, int(grid.lines[0]), tool
    )
    _refuse_unnamed_columns(table, grid.widths[:n_rows].max())
    return replace(table, notes=tuple(notes))


def _find_header(grid: Grid) -> tuple[int, int, str | None]:
    """Its first row, its number of rows, and the tool that writes it so."""
    filled = grid.codes != 0
    n_tops = min(_MAX_TITLE_ROWS, len(filled) - 1)
    for row in range(1, n_tops + 1):
        if any(map(IMPORT_ID.match, grid.row(row))):
            has_codes = bool(row > 1 and filled[row - 2].sum() > filled[row].sum() / 2)
            return row - 1 - has_codes, 2 + has_codes, "Qualtrics"

    first, long_titles = _after_details(grid), 0
    last_use = len(filled) - 1 - filled[::-1].argmax(axis=0)
    for top in range(first, n_tops):
        unnamed = (last_use > top) & ~filled[top]
        # pandas and R leave the first column unnamed.
        unnamed[(last_use >= top).argmax()] &= filled[top].sum() < 2 and filled[top + 1].sum() > 2
        if top + 2 < len(filled) and not grid.follows_gap[top + 1]:
            if not unnamed.any() and _is_qualtrics_text(grid, top + 1):
                return top, 2, "Qualtrics"
            if not (unnamed & ~filled[top + 1])[1:].any() and _is_two_rows(grid, top, unnamed):
                is_surveymonkey = (filled[top] & ~filled[top + 1]).any()
                return top, 2, "SurveyMonkey" if is_surveymonkey else None
        if not unnamed.any():
            # A row with several cells may be a header that lacks a name, with a judge below it.
            if top == first or filled[:top].sum(axis=1).max() == 1 or _is_header_like(grid, top):
                return top, 1, None
            break
        long_titles += filled[top].sum() > 2
        cells = [cell for cell in grid.row(top) if cell]
        if long_titles > 2 or (len(cells) > 1 and np.isfinite([*map(parse_number, cells)]).all()):
            break
    return int((filled[:n_tops].sum(axis=1) > 1).argmax()), 1, None


def _after_details(grid: Grid) -> int:
    """The row after lines like "Exported, today" and a gap, which a narrow table would hide."""
    for row in np.flatnonzero(grid.follows_gap[: min(10, len(grid.codes) - 1)]).tolist():
        above = [[cell for cell in grid.row(index) if cell] for index in range(row)]
        if (
            above
            and all(len(cells) <= 2 and np.isinf(parse_number(cells[0])) for cells in above)
            and not (len(above[0]) == 2 and any(map(_is_header_word, above[0])))
            and _is_header_like(grid, row)
        ):
            return row
    return 0


def _is_qualtrics_text(grid: Grid, row: int) -> bool:
    """Whether "Question - label" stands under codes like Q3_1, as in an export to xlsx."""
    texts = [
        text
        for code, text in zip(grid.row(row - 1), grid.row(row), strict=True)
        if re.fullmatch(r"\S+_\d+(_RANK)?", code) and "-" in text
    ]
    questions = [text.partition("-")[0] for text in texts]
    return len(set(questions)) < len(questions) and _is_header_like(grid, row)


def _is_two_rows(grid: Grid, top: int, unnamed: np.ndarray) -> bool:
    upper, lower = grid.row(top), grid.row(top + 1)
    if not lower[0] and not SURVEYMONKEY_MARKS.isdisjoint(map(fold, lower)):
        return sum(map(bool, upper)) > 1
    spans = unnamed[1:].any() or any(a == b != "" for a, b in pairwise(upper))
    is_title = sum(map(bool, upper)) == 1 and (bool(upper[0]) or grid.widths[top] < len(upper))
    if not spans or is_title:
        return False
    body = grid.codes[top + 2 : top + 2 + _SAMPLE_ROWS]
    always_filled = (grid.codes[top + 1] == 0) & (grid.codes[top] != 0) & body.all(axis=0)
    return _is_header_like(grid, top + 1) or bool(always_filled[:2].all() and len(body) > 1)


def _is_header_like(grid: Grid, row: int) -> bool:
    """Whether more of the row's cells differ in kind from those below them than resemble them."""
    body = grid.codes[row + 1 : row + 1 + _SAMPLE_ROWS]
    recurring = set(np.unique(body).tolist())
    width, score = body.shape[1], 0
    for column in np.flatnonzero(grid.codes[row])[:200]:
        cell = grid.labels[grid.codes[row, column]]
        below = [_value(text) for text in grid.labels[body[:, column]] if text]
        above_numbers = np.isfinite(below).sum() > len(below) / 2
        if grid.codes[row, column] in recurring:
            score -= 1
        elif _is_header_word(cell) and not headers.is_ordinal(cell):
            score += 1
        elif above_numbers and np.isfinite(value := _value(cell)):
            # Items may be named by numbers that are no ranks.
            score += 1 if value > width >= np.median(below) else -1
        else:
            score += bool(above_numbers or _is_header_word(cell))
    return score > 0


def _value(cell: str) -> float:
    number = parse_number(cell)
    return parse_worded_rank(cell) if np.isinf(number) else number


def _is_header_word(cell: str) -> bool:
    return (
        headers.is_identifier(cell)
        or headers.names_a_position(cell)
        or headers.mentions(cell, _ROLES)
        or cell.endswith("?")
    )


def _without_footer(grid: Grid) -> tuple[Grid, list[str]]:
    """Leaves out rows of totals, and a remark that stands apart under the table."""
    stop = len(grid.codes)
    fenced = grid.row(0)[0].startswith("```") and "".join(grid.row(-1)) == "```"
    stop -= fenced
    end = stop
    while stop > max(2, end - 5) and _is_footer(grid, stop - 1):
        stop -= 1
    if stop == end:
        return (grid.rows(0, stop) if fenced and stop > 1 else grid), []
    cells = [cell for cell in grid.row(stop) if cell]
    warn(
        f"{grid.file}, line {grid.lines[stop]}: {quote_names(cells[:1])} looks like a total or a "
        "remark, so the table is read as ending above it. Delete such rows.",
        DataWarning,
    )
    return grid.rows(0, stop), [f"the table ends above line {grid.lines[stop]}"]


def _is_footer(grid: Grid, row: int) -> bool:
    codes = grid.codes[row][grid.codes[row] != 0]
    first, *others = grid.labels[codes]
    is_total = headers.is_called(first.rstrip(": "), words.TOTAL) and all(
        cell.startswith("=") or not np.isinf(parse_number(cell)) for cell in others
    )
    is_remark = not others and grid.follows_gap[row] and len(first.split()) > 1
    is_remark = is_remark and grid.codes.shape[1] > 1 and not grid.follows_gap[2:row].any()
    return bool((is_total or is_remark) and (grid.codes == codes[0]).sum() == 1)


def _refuse_unnamed_columns(table: Table, width: int) -> None:
    names = [heading.name for heading in table.headings]
    if "" not in names:
        return
    column = names.index("")
    row = int(table.codes[:, column].astype(bool).argmax())
    if column >= width > 1:
        raise DataError(
            f"{table.source.at(row)} has {table.widths[row]} cells, but the header has "
            f"{width}. Name every column, and put quotes around a cell with a delimiter."
        )
    cell = table.labels[table.codes[row, column]]
    raise DataError(
        f"{table.source.file}, line {table.header_line}: column {column + 1} has no name, but "
        f"holds {cell[:60]!r} on line {table.source.lines[row]}. Name every column in the header "
        "row, and delete anything else above or beside the table."
    )
