"""Rankings from a file."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from bayesrank.data.ballots import Ballots, Unranked, check_items, check_unranked, quote_names
from bayesrank.data.files.delimited import read_delimited
from bayesrank.data.files.grid import NoRankingError
from bayesrank.data.files.preflib import is_preflib, read_preflib
from bayesrank.data.files.text_files import decode, read_bytes
from bayesrank.data.files.workbooks import Workbook, is_workbook
from bayesrank.data.rankings import Rankings
from bayesrank.data.safe_text import printable
from bayesrank.data.tables.interpretation import ballots_from_grid
from bayesrank.data.tables.request import Kind, Request
from bayesrank.errors import DataError, warn


def read(
    path: str | os.PathLike[str],
    *,
    kind: Kind | None = None,
    unranked: Unranked | None = None,
    question: str | None = None,
    columns: Sequence[str] | None = None,
    count: str | None = None,
    items: Iterable[Any] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Rankings:
    """Read a PrefLib file, a CSV, TSV or xlsx table, or a survey tool's export.

    What the arguments leave open is inferred where the file leaves no doubt, and the result's
    ``source`` says what was recognised. Columns outside the ranking become ``covariates``.

    Parameters
    ----------
    path
        The file.
    kind
        ``"ranks"`` for a column per item; ``"orderings"`` for a column per position, or one column
        of lists; ``"long"`` for a row per judge and item; ``"pairs"`` for a row per comparison.
    unranked
        What it means that a judge left an item out: ``"last"`` (top-k) or ``"unseen"``. If it is
        not given, such items are last, or in a long table unseen, with a warning.
    question
        Which of several rankings to read: its text, a part of that, or its Qualtrics code.
    columns
        The ranking's columns: the items; the positions, best first; the judge, item and rank; or
        the winner and loser.
    count
        The column that says how many judges gave each row; by default one named ``count``.
    items
        All the items, in the order wanted, where cells name them. Any other name is an error.
    sheet
        The name of a workbook's sheet; by default the only one that holds a ranking.
    encoding
        Of a text file, such as ``"cp1250"``; by default it is detected.

    Raises
    ------
    DataError
        If the file cannot be read, or could be read in more than one way.
    """
    if not isinstance(path, str | os.PathLike):
        raise DataError(
            f"read takes a file's path, not a {type(path).__name__}. For data in memory, use "
            "Rankings.from_ranks, from_orderings, from_long, from_pairs or from_scores."
        )
    if kind not in (None, *get_args(Kind)):
        raise DataError(f'kind= must be "long", "pairs", "ranks" or "orderings", not {kind!r}.')
    check_unranked(unranked)
    names = None if items is None else check_items(items)
    request = Request(kind, unranked, question, columns, count, names)
    place = Path(os.path.expanduser(path))
    file, content = printable(place), read_bytes(place)
    if is_workbook(content):
        return Rankings(_read_workbook(file, Workbook(file, content), sheet, request))
    if sheet is not None:
        raise DataError(f"{file} is text, and has no sheets. Leave out sheet=.")

    text = decode(file, content, encoding)
    notes = tuple(f"the encoding is taken to be {name}" for name in text.code_pages[:1])
    if not is_preflib(place, text.content):
        ballots = ballots_from_grid(read_delimited(file, text.content), request, notes)
    elif kind in (None, "orderings") and all(x is None for x in (question, columns, count, items)):
        ballots = read_preflib(place, text.content, unranked, notes)
    else:
        raise DataError(
            f"{file} is a PrefLib file, which holds counted orderings and has no columns. Leave "
            "out kind=, question=, columns=, count= and items=; to keep some items, use "
            "Rankings.select."
        )
    text.warn_if_guessed(file, ballots.items)
    return Rankings(ballots)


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
