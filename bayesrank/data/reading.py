"""Rankings from a file."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, get_args

from bayesrank.data.rankings import Rankings
from bayesrank.errors import DataError
from bayesrank.io.reading import read_ballots
from bayesrank.io.tables.request import Kind, Request
from bayesrank.rows.ballots import Unranked, check_items, check_unranked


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
    return Rankings(read_ballots(path, request, sheet, encoding))
