"""Which of a survey's questions are rankings, and which one is wanted."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from bayesrank.errors import DataError, DataWarning, warn
from bayesrank.io.tables import headers, rank_columns, words
from bayesrank.io.tables.cell_lists import find_separator
from bayesrank.io.tables.headings import fold, question_code
from bayesrank.io.tables.positions import (
    in_order,
    is_each_one_item,
    kind_of,
    share_items,
    share_with_repeats,
)
from bayesrank.io.tables.request import Kind, Layout, Request
from bayesrank.io.tables.table import Table
from bayesrank.rows.ballots import quote_names
from bayesrank.rows.rank_tables import valid_rows

_Group = tuple[str, list[int]]


def find_question(table: Table, free: list[int], request: Request) -> Layout | None:
    """The ranking that the headers mark off as one question, or that one column lists."""
    free = [column for column in free if not table.headings[column].is_aside]
    groups = _groups(table, free)
    if request.question is not None:
        return _wanted(table, free, groups, request)
    found = [x for group in groups if (x := _as_ranking(table, group, request.kind))]
    taken = {column for layout in found for column in layout.columns}
    lists = _lists(table, [column for column in free if column not in taken], request)
    if len(found) == 1 and _is_part_of_a_ranking(table, free, found[0]):
        return None
    # Ranks under plain names: a rival to the questions, or else what the caller will find.
    loose = [c for c in free if c not in taken and not table.headings[c].question]
    bare = rank_columns.candidate_rank_columns(table, loose) if request.kind != "orderings" else []
    if table.tool is None and rank_columns.mostly_hold_ranks(table, bare):
        if not found and (not lists or valid_rows(table.ranks[:, bare]).all()):
            _warn_of_lists(table, lists)
            return None
        if not found or (request.kind is None and rank_columns.plainly_hold_ranks(table, bare)):
            found.append(Layout("ranks", bare))
    if len(found) == 1 and found[0].kind == "orderings" and table.tool is None:
        _warn_of_lists(table, lists)
    else:
        found += lists
    if len(found) > 1:
        raise _several(table, found)
    if not found and table.tool is not None:
        found = _with_faults(table, groups)
    return _checked(table, free, found[0], request) if found else None


def _groups(table: Table, free: list[int]) -> list[_Group]:
    """The columns of each question, and those that are numbered alike."""
    asked = defaultdict(list)
    for column in free:
        asked[table.headings[column].question].append(column)
    rest = asked.pop("", [])
    groups = [
        (question, [column for column in columns if not _is_free_text(table, column, columns)])
        for question, columns in asked.items()
    ]
    for stem, indices in headers.numbered_groups(table.names(rest)).items():
        groups.append((stem, [rest[index] for index in indices]))
    return [group for group in groups if len(group[1]) > 1]


def _is_free_text(table: Table, column: int, beside: list[int]) -> bool:
    """SurveyMonkey puts "Other (please specify)" under the question, after its items."""
    return (
        table.tool == "SurveyMonkey"
        and column == beside[-1]
        and not np.isfinite(table.ranks[:, column]).any()
        and table.is_rank_like(beside[:-1])
        and (
            bool(table.codes[:, column].any())
            or headers.mentions(table.headings[column].label, words.OTHER_TEXT)
        )
    )


def _as_ranking(table: Table, group: _Group, kind: Kind | None) -> Layout | None:
    """The group as a ranking, unless it holds ratings, ticks or text. Its kind is provisional."""
    name, columns = group
    in_a_question = bool(table.headings[columns[0]].question)
    labels = table.short_names(columns)
    are_positions = all(map(headers.names_a_position, labels))
    may_be_ranks = in_a_question and kind != "orderings" and table.is_rank_like(columns)
    if may_be_ranks and rank_columns.could_rank(table, columns):
        return Layout("ranks", columns, name)
    if kind == "ranks" or not table.codes[:, columns].any():
        return None
    is_numbered = len(set(map(headers.number_in, labels)) - {None}) == len(labels)
    holds_names = kind == "orderings" or not all(map(table.is_numeric, columns))
    if not in_a_question and table.is_worded(columns) and not are_positions and kind is None:
        holds_names = not table.is_rank_like(columns)
    if in_a_question and is_numbered and not holds_names:
        holds_names = is_each_one_item(table, columns)
    lists_items = (
        holds_names and share_items(table, columns) and share_with_repeats(table, columns) <= 0.2
    )
    if lists_items or (are_positions and is_numbered):
        return Layout("orderings", columns, name)
    return None


def _lists(table: Table, columns: list[int], request: Request) -> list[Layout]:
    if request.kind == "ranks":
        return []
    separators = {column: find_separator(table, column, request) for column in columns}
    return [Layout("lists", [c], table.header[c], x) for c, x in separators.items() if x]


def _warn_of_lists(table: Table, lists: list[Layout]) -> None:
    if lists:
        warn(
            table.source.about(
                f"{quote_names(layout.question for layout in lists)} may hold a ranking too, and "
                "is read as a covariate. Choose the ranking with question= or columns=."
            ),
            DataWarning,
        )


def _is_part_of_a_ranking(table: Table, free: list[int], layout: Layout) -> bool:
    """Items may be called "Tea [hot]" and "Tea [iced]", or "First" and "Second", among others."""
    if table.tool is not None or headers.is_a_question(layout.question):
        return False
    whole = rank_columns.candidate_rank_columns(table, free)
    extra = sorted(set(whole) - set(layout.columns))
    if not extra or not set(layout.columns) < set(whole):
        return False
    values = table.ranks[:, whole]
    if not valid_rows(values, dense_ties=False).all() or not table.codes[:, extra].any(0).all():
        return False
    if not valid_rows(table.ranks[:, layout.columns]).all():
        return True
    raise table.error(
        f"The columns of {quote_names([layout.question])} hold a ranking, but it is not clear "
        f"whether it also includes {quote_names(table.names(extra))}. Pass "
        f"question={layout.question!r} if not, or name the ranking's columns with columns=."
    )


def _with_faults(table: Table, groups: list[_Group]) -> list[Layout]:
    """An export's only grid of numbers, so that the cell that spoils it will be reported."""
    numeric = [
        Layout("ranks", columns, name)
        for name, columns in groups
        if table.is_rank_like(columns) and (table.ranks[:, columns] > 1).any()
    ]
    if len(numeric) > 1:
        raise table.error(
            f"None of the questions {quote_names(x.question for x in numeric)} holds valid "
            "rankings. Name the one that should with question=, to see its first fault."
        )
    return numeric


def _several(table: Table, found: list[Layout]) -> DataError:
    questions = [layout.question for layout in found if layout.question]
    columns = quote_names(
        table.names(min(found, key=lambda x: x.question).columns), limit=40, width=200
    )
    if len(questions) == len(found):
        mend = f"Choose one, as in question={questions[0]!r}, or name its columns with columns=."
        return table.error(
            f"There is more than one ranking: {quote_names(questions, 40, 200)}. {mend}"
        )
    return table.error(
        f"There is more than one ranking. Pass question= with {quote_names(questions, 40, 200)}, "
        f"or columns=[{columns}]."
    )


def _wanted(table: Table, free: list[int], groups: list[_Group], request: Request) -> Layout:
    wanted = fold(str(request.question))
    grouped = {column for _, columns in groups for column in columns}
    singles = [(table.header[c], [c]) for c in free if c not in grouped]
    exact = [
        group
        for group in groups + singles
        if wanted in (fold(group[0]), fold(question_code(table.headings[group[1][0]])) or None)
    ]
    listed = [(x.question, x.columns) for x in _lists(table, [c for _, (c,) in singles], request)]
    chosen = exact or [group for group in groups + listed if wanted in fold(group[0])]
    if len(chosen) != 1:
        choices = quote_names((name for name, _ in chosen or groups + listed), 40, 200)
        raise table.error(
            f"question={request.question!r} matches {'several' if chosen else 'no'} questions. "
            + (f"Choose from {choices}." if choices else "Leave it out, or use columns=.")
        )
    name, columns = chosen[0]
    if len(columns) > 1:
        layout = _as_ranking(table, chosen[0], request.kind)
        fallback: Kind = "ranks" if table.is_rank_like(columns) else "orderings"
        return _checked(table, free, layout or Layout(fallback, columns, name), request)
    if separator := find_separator(table, columns[0], request, is_named=True):
        return Layout("lists", columns, name, separator)
    raise table.error(
        f"The cells of {name!r} are not lists of items. Write them like 'tea > coffee > juice'."
    )


def _checked(table: Table, free: list[int], layout: Layout, request: Request) -> Layout:
    """Settle the kind, and for positions their order."""
    if layout.kind == "lists":
        return layout
    layout = replace(layout, kind=request.kind or kind_of(table, layout.columns))
    if layout.kind == "orderings":
        return replace(layout, columns=in_order(table, free, layout.columns, request))
    # A question written above its first column does not show where it ends.
    first = table.headings[layout.columns[0]]
    if table.tool is None and first.name == first.label:
        narrowed = rank_columns.find_rank_columns(table, layout.columns, layout.columns)
        return replace(layout, columns=narrowed)
    return layout
