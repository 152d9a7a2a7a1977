"""Whether some columns are positions that hold items, and in which order."""

import numpy as np

from bayesrank.errors import DataWarning, warn
from bayesrank.io.tables import headers, rank_columns, words
from bayesrank.io.tables.request import Kind, Request
from bayesrank.io.tables.table import Table
from bayesrank.io.tables.vote_records import has_marks
from bayesrank.rows.ballots import quote_names


def kind_of(table: Table, columns: list[int]) -> Kind:
    """Whether the cells are ranks or items."""
    labels = table.short_names(columns)
    in_a_question = labels != table.names(columns)
    are_positions = all(map(headers.is_surely_a_position, labels))
    numbers = table.numbers[:, columns]
    if has_marks(table, columns):
        return "orderings"
    if table.is_worded(columns) and not are_positions and rank_columns.could_rank(table, columns):
        return "ranks"
    if np.isinf(numbers).sum() > np.isfinite(numbers).sum():
        is_ordinal = all(map(headers.is_ordinal, table.vocabulary(columns)))
        return "ranks" if is_ordinal and not are_positions else "orderings"
    if not headers.name_no_items(labels):
        is_numbered = in_a_question and all(map(headers.number_in, labels))
        return "orderings" if is_numbered and is_each_one_item(table, columns) else "ranks"
    if in_a_question and (are_positions or table.tool is not None):
        return "orderings" if are_positions else "ranks"
    if all(map(headers.names_a_position, labels)) and _name_items_by_number(table, columns):
        return "orderings"
    raise table.error(
        f"Nothing says whether the numbers under {quote_names(table.names(columns))} are ranks or "
        'items. Pass kind="ranks" if each column is an item and holds its rank, or '
        'kind="orderings" if each column is a position and holds an item\'s number.'
    )


def share_items(table: Table, columns: list[int]) -> bool:
    """Whether each column has a value that another has too."""
    if len(table.codes) == 1:
        return len(columns) > 1
    seen = [set(np.unique(table.codes[:, column]).tolist()) - {0} for column in columns]
    times = np.bincount([code for codes in seen for code in codes] + [0])
    return any(seen) and all(int(times[list(codes)].max()) > 1 for codes in seen if codes)


def share_with_repeats(table: Table, columns: list[int]) -> float:
    """The share of answered rows in which a name is repeated."""
    if has_marks(table, columns):
        return 0
    codes = np.where(np.isnan(table.ranks[:, columns]), 0, table.codes[:, columns])
    codes = np.sort(codes[codes.any(axis=1)], axis=1)
    repeats = ((codes[:, 1:] == codes[:, :-1]) & (codes[:, 1:] != 0)).any(axis=1)
    return float(repeats.mean()) if len(codes) else 0


def is_each_one_item(table: Table, columns: list[int]) -> bool:
    """Whether the cells are as many large numbers as there are columns, in different orders."""
    return len(table.vocabulary(columns)) == len(columns) and _name_items_by_number(table, columns)


def _name_items_by_number(table: Table, columns: list[int]) -> bool:
    """Whether the numbers are too often too large to be ranks with a slip."""
    values = table.numbers[:, columns]
    too_large = (values > len(columns)).any(axis=1)[np.isfinite(values).any(axis=1)]
    return bool(too_large.sum() > max(1, len(too_large) / 2)) and not share_with_repeats(
        table, columns
    )


def in_order(table: Table, free: list[int], columns: list[int], request: Request) -> list[int]:
    """The positions, best first."""
    in_a_question = bool(table.headings[columns[0]].question)
    labels = table.short_names(columns)
    numbers = [headers.number_in(label) for label in labels]
    strays = []
    if not in_a_question and request.question is None:
        # A position that is named unlike the others, such as "last", must not become a covariate.
        items = table.vocabulary(columns)
        others = [c for c in free if c not in columns and not table.is_numeric(c)]
        strays = [column for column in others if table.vocabulary([column]) <= items]
        _refuse_matches(table, free, columns, request)
    for first in (0, 1):
        if not strays and set(numbers) == set(range(first, first + len(columns))):
            return [column for _, column in sorted(zip(numbers, columns, strict=True))]
    if in_a_question and not any(numbers) and _fill_from_the_left(table, columns, request):
        return columns
    raise table.error(
        f"It is not clear which of {quote_names(table.names(columns + strays), 40, 200)} are the "
        "positions, and in which order. Name them with columns=, best first."
    )


def _fill_from_the_left(table: Table, columns: list[int], request: Request) -> bool:
    """Positions in words that are not known here show their order in the short answers."""
    if request.kind == "orderings":
        return True
    filled = table.codes[:, columns] != 0
    is_short = filled.any(axis=1) & ~filled.all(axis=1)
    labels = table.short_names(columns)
    if not is_short.any() or (filled[:, 1:] & ~filled[:, :-1]).any():
        return False
    if any(headers.mentions(label, words.WORST) for label in labels):
        return False
    warn(
        table.source.about(
            f"The columns {quote_names(labels)} are read as positions, best first. Pass "
            'kind="orderings" to confirm that, or list them in order with columns=.'
        ),
        DataWarning,
    )
    return True


def _refuse_matches(table: Table, free: list[int], columns: list[int], request: Request) -> None:
    """Two columns like "player 1" and "player 2" are opponents, and not first and second."""
    names = table.names(columns)
    if request.kind or len(columns) != 2 or all(map(headers.is_surely_a_position, names)):
        return
    others = table.names([column for column in free if column not in columns])
    has_outcome = any(headers.mentions(name, words.OUTCOME) for name in others)
    if headers.mentions(names[0], words.OPPONENT) or (
        has_outcome and not all(map(headers.names_a_position, names))
    ):
        raise table.error(
            f'{quote_names(names)} may be the two sides of a comparison. If so, pass kind="pairs" '
            "and columns= with both and the column that says which won. If the first is always "
            'the better, pass kind="orderings".'
        )
