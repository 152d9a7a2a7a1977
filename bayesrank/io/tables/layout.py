"""Which kind of rankings a table holds and in which columns; refused wherever there is doubt."""

from dataclasses import replace

import numpy as np

from bayesrank.errors import DataError
from bayesrank.io.grid import NoRankingError
from bayesrank.io.tables import headers, words
from bayesrank.io.tables.cell_lists import find_separator
from bayesrank.io.tables.cells import parse_number, parse_worded_rank
from bayesrank.io.tables.long_layout import find_long, find_pairs
from bayesrank.io.tables.positions import kind_of, share_items
from bayesrank.io.tables.questions import find_question
from bayesrank.io.tables.rank_columns import (
    are_called_long,
    candidate_rank_columns,
    could_rank,
    find_rank_columns,
    plainly_hold_ranks,
    refuse_frequencies,
    refuse_transposed,
)
from bayesrank.io.tables.request import Kind, Layout, Request
from bayesrank.io.tables.table import Table
from bayesrank.rows.ballots import quote_names
from bayesrank.rows.rank_tables import valid_rows

_LONG_FORM = f"{words.PLACE}|winner|loser"


def find_layout(table: Table, request: Request) -> tuple[Layout, int | None]:
    """Complete what the arguments leave open. Returns the layout and the column of counts."""
    named = None if request.columns is None else _named_columns(table, request)
    counted = _count_column(table, request.count, named or [])
    free = [column for column in range(len(table.header)) if column != counted]
    if named is not None:
        return _layout_of(table, request, named), counted
    try:
        layout = _find(table, request, free)
    except DataError:
        if table.tool is None and not any(heading.question for heading in table.headings):
            table.refuse_repeated_names(free)
        raise
    _refuse_missing_header(table, layout)
    table.refuse_repeated_names(layout.columns)
    if counted is None and table.tool is None and request.question is None:
        refuse_frequencies(table, sorted(set(free) - set(layout.columns)), layout.kind == "long")
    return layout, counted


def _named_columns(table: Table, request: Request) -> list[int]:
    columns = request.columns
    if isinstance(columns, str | set | frozenset) or not np.iterable(columns):
        raise DataError(f"columns= must be a list of names, in order, but is {columns!r}.")
    named = [table.column(name, "columns") for name in columns]
    if not named or len(set(named)) < len(named):
        raise DataError("columns= must name the ranking's columns, each once.")
    table.refuse_repeated_names(named)
    return named


def _count_column(table: Table, count: str | None, ranking: list[int]) -> int | None:
    if count is None:
        found = (
            column
            for column, heading in enumerate(table.headings)
            if heading.name.casefold() == "count" and column not in ranking
        )
        return next(found, None)
    column = table.column(count, "count")
    if column in ranking:
        raise DataError(f"{count!r} is named by both count= and columns=. Leave it out of one.")
    return column


def _layout_of(table: Table, request: Request, named: list[int]) -> Layout:
    kind = request.kind
    if kind is None and len(named) == 3 and table.is_rank_like(named[2:]):
        is_rank = headers.is_called(table.header[named[2]], words.PLACE)
        kind = "long" if is_rank else None
    if kind == "long" and len(named) != 3:
        raise DataError('With kind="long", columns= names the judge, the item and the rank.')
    if kind == "pairs" and len(named) not in (2, 3):
        raise DataError(
            'With kind="pairs", columns= names the winner and the loser, or else the two items '
            "and the column that says which of them won."
        )
    if kind != "long" and request.question is not None:
        raise DataError("question= and columns= both choose the ranking. Pass one of them.")
    may_be_lists = len(named) == 1 and kind in (None, "orderings")
    if may_be_lists and (separator := find_separator(table, named[0], request, is_named=True)):
        return Layout("lists", named, separator=separator)
    return Layout(kind or kind_of(table, named), named)


def _find(table: Table, request: Request, free: list[int]) -> Layout:
    kind = request.kind
    if kind in (None, "pairs") and (layout := find_pairs(table, free, request)):
        return layout
    if kind in (None, "long") and (layout := find_long(table, free, request)):
        return layout
    if layout := find_question(table, free, request):
        return layout
    if kind == "orderings":
        rest = [column for column in free if not headers.is_identifier(table.header[column])]
        if len(rest) == 1:
            return _layout_of(table, request, rest)
        if not share_items(table, rest):
            raise table.error(
                f"It is not clear which of {quote_names(table.names(free))} are the positions. "
                "Name them with columns=, best first."
            )
        return Layout(kind, rest)
    return _find_ranks(table, kind, free)


def _find_ranks(table: Table, kind: Kind | None, free: list[int]) -> Layout:
    refuse_transposed(table, free)
    candidates = candidate_rank_columns(table, free)
    if len(candidates) < 2 or _look_long(table, candidates) or table.tool == "Qualtrics":
        raise _no_ranking(table, free)
    columns = find_rank_columns(table, free, candidates)
    layout = Layout(kind or kind_of(table, columns), columns)
    questions = {table.headings[column].question for column in columns}
    return replace(layout, question=questions.pop()) if len(questions) == 1 else layout


def _look_long(table: Table, columns: list[int]) -> bool:
    """An item may be called "Place" too, but then the rows are rankings."""
    has_rank = any(headers.is_called(name, _LONG_FORM) for name in table.names(columns))
    is_clear = (
        could_rank(table, columns) if len(columns) > 3 else plainly_hold_ranks(table, columns)
    )
    if has_rank and not is_clear:
        return True
    return are_called_long(table, columns) and not plainly_hold_ranks(table, columns)


def _refuse_missing_header(table: Table, layout: Layout) -> None:
    """Refuse a first row that may be a judge, who would be lost as a header."""
    names = table.names(layout.columns)
    others = set(table.header) - set(names)
    if any(headers.is_identifier(name) or headers.is_frequency(name) for name in others):
        return
    if layout.kind == "ranks":
        values = [parse_number(name) for name in names]
        if table.is_worded(layout.columns):
            values = [parse_worded_rank(name) for name in names]
        like_a_judge = valid_rows(np.array([values], dtype=float))[0]
    else:
        holding_items = layout.columns[:2] if layout.kind == "pairs" else layout.columns
        like_a_judge = not table.vocabulary(holding_items).isdisjoint(names)
        like_a_judge &= layout.kind != "long"
    if like_a_judge:
        raise table.error(
            f"The first row, {quote_names(names)}, looks like a ranking and not a header. Add a "
            "header row above it; if it is one, confirm that by listing its names in columns=."
        )


def _no_ranking(table: Table, free: list[int]) -> DataError:
    names = quote_names(table.names(free))
    if any(headers.is_called(table.header[c], _LONG_FORM) and table.is_numeric(c) for c in free):
        return table.error(
            f"The columns {names} look like a long table, but their parts are not clear. Pass "
            'kind="long" with columns= naming the judge, item and rank, or kind="pairs" with '
            "columns= naming the winner and loser."
        )
    return NoRankingError(
        table.source.about(
            f"No ranking was found in the columns {names}. Say what they hold, and name them with "
            'columns=: kind="ranks" for a column per item, kind="orderings" for a column per '
            'position or one column of lists, kind="long" for a judge, an item and a rank, or '
            'kind="pairs" for a winner and a loser.'
        )
    )
