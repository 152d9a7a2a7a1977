"""Rankings from a file."""

import os
from collections.abc import Sequence
from pathlib import Path

from bayesrank.data.ballots import Unranked, check_unranked
from bayesrank.data.delimited import read_delimited
from bayesrank.data.layout import Kind, find_layout
from bayesrank.data.preflib import is_preflib, read_preflib
from bayesrank.data.rankings import Rankings
from bayesrank.data.text_files import read_text
from bayesrank.data.wide_tables import ballots_from_table
from bayesrank.errors import DataError


def read(
    path: str | os.PathLike[str],
    *,
    kind: Kind | None = None,
    unranked: Unranked | None = None,
    columns: Sequence[str] | None = None,
    count: str | None = None,
) -> Rankings:
    """Read a PrefLib file (.soc, .soi, .toc, .toi), or a CSV or TSV table with a header row.

    Parameters
    ----------
    path
        The file.
    kind
        ``"ranks"`` for a column per item, or ``"orderings"`` for a column per position with items
        in the cells. It is inferred where the file leaves no doubt.
    unranked
        What it means that a judge left an item out: ``"last"`` (top-k) or ``"unseen"``. If it is
        not given, such items are last, with a warning.
    columns
        The names of the ranking's columns; for orderings, best first. They are inferred where the
        file leaves no doubt. The other columns become ``covariates``.
    count
        The column that says how many judges gave each row; by default one named ``count``.

    Raises
    ------
    DataError
        If the file cannot be read, or could be read in more than one way.
    """
    if not isinstance(path, str | os.PathLike):
        raise DataError(
            f"read takes a file's path, not a {type(path).__name__}. For data in memory, use "
            "Rankings.from_ranks or Rankings.from_orderings."
        )
    if kind not in (None, "ranks", "orderings"):
        raise DataError(f'kind= must be "ranks" or "orderings", not {kind!r}.')
    check_unranked(unranked)
    file = Path(os.path.expanduser(path))
    text = read_text(file)
    if is_preflib(file, text):
        if kind == "ranks" or columns is not None or count is not None:
            raise DataError(
                f"{file} is a PrefLib file, which holds counted orderings and has no columns. "
                "Leave out kind=, columns= and count=; to keep some items, use Rankings.select."
            )
        return Rankings(read_preflib(file, text, unranked))
    table = read_delimited(file, text)
    return Rankings(ballots_from_table(table, find_layout(table, kind, columns, count), unranked))
