"""Ballots from a file of any format."""

import os
import warnings
from dataclasses import replace
from pathlib import Path

from bayesrank.errors import DataError, warn
from bayesrank.io.delimited import read_delimited
from bayesrank.io.grid import NoRankingError
from bayesrank.io.preflib import is_preflib, read_preflib
from bayesrank.io.tables.interpretation import ballots_from_grid
from bayesrank.io.tables.request import Request
from bayesrank.io.text_files import decode, read_bytes
from bayesrank.io.workbooks import Workbook, is_workbook
from bayesrank.rows.ballots import Ballots, quote_names
from bayesrank.rows.safe_text import printable


def read_ballots(
    path: str | os.PathLike[str], request: Request, sheet: str | None, encoding: str | None
) -> Ballots:
    place = Path(os.path.expanduser(path))
    file, content = printable(place), read_bytes(place)
    if is_workbook(content):
        return _read_workbook(file, Workbook(file, content), sheet, request)
    if sheet is not None:
        raise DataError(f"{file} is text, and has no sheets. Leave out sheet=.")

    text = decode(file, content, encoding)
    notes = tuple(f"the encoding is taken to be {name}" for name in text.code_pages[:1])
    of_tables = (request.question, request.columns, request.count, request.items)
    if not is_preflib(place, text.content):
        ballots = ballots_from_grid(read_delimited(file, text.content), request, notes)
    elif request.kind in (None, "orderings") and all(x is None for x in of_tables):
        ballots = read_preflib(place, text.content, request.unranked, notes)
    else:
        raise DataError(
            f"{file} is a PrefLib file, which holds counted orderings and has no columns. Leave "
            "out kind=, question=, columns=, count= and items=; to keep some items, use "
            "Rankings.select."
        )
    text.warn_if_guessed(file, ballots.items)
    return ballots


def _read_workbook(file: str, book: Workbook, sheet: str | None, request: Request) -> Ballots:
    """The one sheet that holds a ranking. A faulty ranking counts: it may be the wanted one."""
    sheets = book.sheets(sheet)
    if len(sheets) == 1:
        return ballots_from_grid(book.grid(sheets[0]), request, (_sheet_note(sheets[0]),))
    found, errors = {}, {}
    for name in sheets:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                found[name] = ballots_from_grid(book.grid(name), request), caught
            except DataError as error:
                errors[name] = error
    faulty = [name for name, error in errors.items() if not isinstance(error, NoRankingError)]
    if len(found) > 1 or len(found) + len(faulty) > 1:
        choices = [name for name in sheets if name in found or name in faulty]
        raise DataError(
            f"{file}: more than one sheet may hold a ranking: {quote_names(choices)}. Choose one, "
            f"as in sheet={next(iter(found), choices[0])!r}."
        )
    if faulty:
        raise errors[faulty[0]]
    if not found:
        first = f" {next(iter(errors.values()))}" if errors else ""
        raise DataError(f"{file}: none of the sheets {quote_names(sheets)} holds a ranking.{first}")
    ((name, (ballots, caught)),) = found.items()
    for warning in caught:
        warn(str(warning.message), warning.category)
    return replace(ballots, source=f"{ballots.source} It is on {_sheet_note(name)}.")


def _sheet_note(name: str) -> str:
    return f"sheet {quote_names([name])}"
