"""Which kind of rankings a table holds and in which columns; refused wherever there is doubt."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bayesrank.data import headers
from bayesrank.data.ballots import item_name, quote_names
from bayesrank.data.rank_columns import (
    candidate_rank_columns,
    find_rank_columns,
    plainly_hold_ranks,
    refuse_frequencies,
)
from bayesrank.data.rank_tables import valid_rows
from bayesrank.data.table import Table, clean, parse_number
from bayesrank.errors import DataError

Kind = Literal["ranks", "orderings"]

_LONG_FORM = {"rank", "position", "place", "winner", "loser"}


@dataclass(frozen=True)
class Layout:
    """The part that each column plays."""

    kind: Kind
    ranking: list[int]
    count: int | None
    covariates: list[int]


def find_layout(
    table: Table, kind: Kind | None, columns: Sequence[str] | None, count: str | None
) -> Layout:
    """Complete what the arguments leave open."""
    if any(cell.startswith('{"ImportId"') for cell in table.labels[table.codes[:2].ravel()]):
        raise _error(
            table,
            "This is a survey export with three header rows. Keep one, which names the items.",
        )
    named = None if columns is None else _named_columns(table, columns)
    counted = _count_column(table, count, named or [])
    free = [column for column in range(len(table.header)) if column != counted]
    if named is not None:
        ranking = named
        kind = kind or _kind_of(table, ranking)
    else:
        kind, ranking = _find_ranking(table, kind, free)
        _refuse_missing_header(table, kind, ranking)
    in_ranking = set(ranking)
    covariates = [column for column in free if column not in in_ranking]
    if named is None and counted is None:
        refuse_frequencies(table, covariates)
    return Layout(kind, ranking, counted, covariates)


def _error(table: Table, message: str) -> DataError:
    return DataError(table.source.about(message))


def _column(table: Table, name: str, argument: str) -> int:
    name = clean(item_name(name))
    if name not in table.header:
        raise _error(
            table,
            f"{argument}= names {name!r}, which is not a column. "
            f"Choose from {quote_names(table.header, limit=40)}.",
        )
    return table.header.index(name)


def _named_columns(table: Table, columns: Sequence[str]) -> list[int]:
    if isinstance(columns, str | set | frozenset):
        raise DataError(f"columns= must be a list of names, in order, but is {columns!r}.")
    named = [_column(table, name, "columns") for name in columns]
    if not named or len(set(named)) < len(named):
        raise DataError("columns= must name the ranking's columns, each once.")
    return named


def _count_column(table: Table, count: str | None, ranking: list[int]) -> int | None:
    if count is None:
        found = (c for c, name in enumerate(table.header) if name.casefold() == "count")
        return next((column for column in found if column not in ranking), None)
    column = _column(table, count, "count")
    if column in ranking:
        raise DataError(f"{count!r} is named by both count= and columns=. Leave it out of one.")
    return column


def _kind_of(table: Table, ranking: list[int]) -> Kind:
    values = table.numbers[:, ranking]
    if np.isinf(values).sum() > np.isfinite(values).sum():
        return "orderings"
    _refuse_unnamed_items(table, ranking)
    return "ranks"


def _find_ranking(table: Table, kind: Kind | None, free: list[int]) -> tuple[Kind, list[int]]:
    _refuse_several_questions(table, free)
    if kind != "ranks" and (positions := _find_positions(table, free, kind)):
        return kind or _kind_of(table, positions), positions
    if kind == "orderings":
        rest = [column for column in free if not headers.is_identifier(table.header[column])]
        if not _share_items(table, rest):
            raise _error(
                table,
                f"It is not clear which of {quote_names(table.names(free))} are the positions. "
                "Name them with columns=, best first.",
            )
        return kind, rest

    candidates = candidate_rank_columns(table, free)
    if len(candidates) < 2 or _LONG_FORM & {name.casefold() for name in table.names(candidates)}:
        raise _no_ranking(table)
    ranking = find_rank_columns(table, free, candidates)
    if kind is None:
        _refuse_unnamed_items(table, ranking)
    return "ranks", ranking


def _find_positions(table: Table, free: list[int], kind: Kind | None) -> list[int]:
    """The columns numbered like "choice 1", "choice 2" whose cells name items, in that order."""
    found = []
    for indices in headers.numbered_groups(table.names(free)):
        group = [free[index] for index in indices]
        named_so = all(map(headers.names_a_position, table.names(group)))
        holds_names = kind == "orderings" or not all(map(table.is_numeric, group))
        if named_so or (holds_names and _share_items(table, group)):
            found.append(group)
    if len(found) == 1 and kind is None:
        others = candidate_rank_columns(table, [c for c in free if c not in found[0]])
        if plainly_hold_ranks(table, others):
            found.append(others)
    if len(found) > 1:
        choices = " or ".join(f"[{quote_names(table.names(group))}]" for group in found)
        raise _error(table, f"There is more than one ranking. Pass columns= with {choices}.")
    if not found:
        return []
    group = found[0]
    numbers = [headers.number_in(name) for name in table.names(group)]
    # A position that is named unlike the others, such as "last", must not become a covariate.
    items = table.vocabulary(group)
    strays = [
        c
        for c in free
        if c not in group and not table.is_numeric(c) and table.vocabulary([c]) <= items
    ]
    if strays or numbers not in (list(range(len(group))), list(range(1, len(group) + 1))):
        raise _error(
            table,
            f"It is not clear which of {quote_names(table.names(group + strays))} are the "
            "positions, and in which order. Name them with columns=, best first.",
        )
    return group


def _share_items(table: Table, columns: list[int]) -> bool:
    """Whether each column has a value that another has too."""
    if len(table.codes) == 1:
        return len(columns) > 1
    seen = [set(np.unique(table.codes[:, column]).tolist()) - {0} for column in columns]
    times = np.bincount([code for codes in seen for code in codes] + [0])
    return any(seen) and all(times[list(codes)].max() > 1 for codes in seen if codes)


def _refuse_several_questions(table: Table, free: list[int]) -> None:
    found = headers.questions(table.names(free))
    if len(found) > 1:
        raise _error(
            table,
            f"There is more than one question: {quote_names(found)}. Choose one with columns=, "
            f"as in columns=[{quote_names(next(iter(found.values())), limit=40)}].",
        )


def _refuse_unnamed_items(table: Table, ranking: list[int]) -> None:
    names = table.names(ranking)
    if headers.name_no_items(names):
        raise _error(
            table,
            f"Nothing says whether the numbers under {quote_names(names)} are ranks or items. "
            'Pass kind="ranks" if each column is an item and holds its rank, or kind="orderings" '
            "if each column is a position and holds an item's number.",
        )


def _refuse_missing_header(table: Table, kind: Kind, ranking: list[int]) -> None:
    """Refuse a first row that may be a judge, who would be lost as a header."""
    names = table.names(ranking)
    others = set(table.header) - set(names)
    if any(headers.is_identifier(name) or headers.is_frequency(name) for name in others):
        return
    if kind == "ranks":
        like_a_judge = valid_rows(np.array([[parse_number(name) for name in names]]))[0]
    else:
        like_a_judge = not table.vocabulary(ranking).isdisjoint(names)
    if like_a_judge:
        raise _error(
            table,
            f"The first row, {quote_names(names)}, looks like a ranking and not a header. Add a "
            "header row above it; if it is one, confirm that by listing its names in columns=.",
        )


def _no_ranking(table: Table) -> DataError:
    if _LONG_FORM & {name.casefold() for name in table.header}:
        return _error(
            table,
            f"The columns {quote_names(table.header)} look like a long table, with a row per item "
            "or per pair, which read does not take. Reshape it to a row per judge and a column "
            "per item (pandas.DataFrame.pivot), or pass lists to Rankings.from_orderings.",
        )
    return _error(
        table,
        f"No ranking was found in the columns {quote_names(table.header)}. Expected are one "
        "header row and cells split by commas, semicolons or tabs, with either a column per item "
        'that holds plain ranks (1, 2, 3), or a column per position (kind="orderings") that '
        "holds one item. Name the ranking's columns with columns=.",
    )
