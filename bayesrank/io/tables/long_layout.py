"""Which columns hold the judge, item and rank of a long table, or the two sides of a pair."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd

from bayesrank.io.tables import headers, words
from bayesrank.io.tables.outcomes import first_wins
from bayesrank.io.tables.rank_columns import (
    are_called_long,
    candidate_rank_columns,
    plainly_hold_ranks,
)
from bayesrank.io.tables.request import Layout, Request
from bayesrank.io.tables.table import Table
from bayesrank.rows.ballots import quote_names
from bayesrank.rows.long_form import misfits

_MAX_TRIED_COLUMNS = 40
_TRIAL_ROWS = 5000


def find_long(table: Table, free: list[int], request: Request) -> Layout | None:
    """The judge, item and rank; None if the table is not long."""
    is_told = request.kind == "long"
    numeric = [c for c in free if table.is_rank_like([c]) and table.codes[:, c].any()]
    ranks = [column for column in numeric if _is_called_rank(table, column)]
    if not is_told and (not ranks or table.tool or _is_wide(table, free)):
        return None
    found = []
    for rank in (ranks or numeric)[:_MAX_TRIED_COLUMNS]:
        others = [column for column in free if column != rank][:_MAX_TRIED_COLUMNS]
        if rank in ranks and (named := _named_roles(table, others)):
            found.append([*named, rank])
        else:
            found += [[*roles, rank] for roles in _fitting_roles(table, others, rank)]
    if len(found) == 1:
        return Layout("long", found[0])
    if not found and not is_told:
        return None
    choices = " or ".join(f"[{quote_names(table.names(roles))}]" for roles in found[:6])
    raise table.error(
        'It is not clear which columns hold the judge, the item and the rank. Pass kind="long", '
        "and name them in that order with columns="
        + (f": {choices}." if found else f", from {quote_names(table.names(free), 40)}.")
    )


def find_pairs(table: Table, free: list[int], request: Request) -> Layout | None:
    """The winner and loser, or two opponents and the outcome; None if the rows are no pairs."""
    is_told = request.kind == "pairs"
    winners = _mentioning(table, free, words.WINNER)
    losers = _mentioning(table, free, words.LOSER)
    outcomes = _mentioning(table, free, words.OUTCOME if is_told else words.WINNER + "|choice")
    outcomes = [column for column in outcomes if headers.number_in(table.header[column]) is None]
    if not is_told:
        rest = [column for column in free if column not in winners + losers]
        if not outcomes or table.tool or request.question or _is_wide(table, rest):
            return None
    found = [[a, b] for a in winners for b in losers if _are_counterparts(table, a, b)]
    # "winner" and "loser" come before "winner_age" and "loser_age".
    found = [x for x in found if headers.is_called(table.header[x[0]], words.WINNER)] or found
    if not found:
        sides = [c for c in free if not headers.is_surely_a_position(table.header[c])]
        found = [
            [first, second, outcome]
            for outcome in outcomes[:_MAX_TRIED_COLUMNS]
            for first, second in combinations(sides[:_MAX_TRIED_COLUMNS], 2)
            if outcome not in (first, second) and _decides(table, [first, second, outcome])
        ]
    if len(found) == 1:
        return Layout("pairs", found[0])
    if not found and not is_told:
        return None
    choices = " or ".join(f"[{quote_names(table.names(roles))}]" for roles in found[:6])
    raise table.error(
        'It is not clear which columns hold the pairs. Pass kind="pairs", and with columns= name '
        "the winner and the loser, or the two items and the column that says which won"
        + (f": {choices}." if found else f", from {quote_names(table.names(free), 40)}.")
    )


def _mentioning(table: Table, columns: list[int], pattern: str) -> list[int]:
    names = table.header
    return [
        c
        for c in columns
        if headers.mentions(names[c], pattern)
        and not table.headings[c].question
        and not headers.is_a_question(names[c])
    ]


def _is_called_rank(table: Table, column: int) -> bool:
    name = table.header[column]
    return (
        bool(_mentioning(table, [column], words.PLACE))
        and headers.number_in(name) is None
        and not headers.mentions(name, words.NOT_A_RESULT)
    )


def _is_wide(table: Table, free: list[int]) -> bool:
    candidates = candidate_rank_columns(table, free)
    # An item may be called "Place", but small numbers in a long table pass for tied ranks too.
    if any(headers.is_called(name, words.PLACE) for name in table.names(candidates)):
        ascending = np.sort(table.ranks[:, candidates], axis=1)
        if (ascending[:, 1:] == ascending[:, :-1]).any(axis=1).mean() > 0.5:
            return False
    return not are_called_long(table, candidates) and plainly_hold_ranks(table, candidates)


def _named_roles(table: Table, columns: list[int]) -> tuple[int, int] | None:
    """The judge and the item, if one column is plainly called each."""
    suffix = r"([ _.]?(id|name|no|nr|number))?"
    judges, items = (
        [c for c in columns if headers.is_called(table.header[c], f"({role}){suffix}")]
        for role in (words.JUDGE, words.ITEM)
    )
    if len(judges) != 1 or len(items) != 1:
        return None
    # A wide table may have such covariates, but gives each judge one row.
    has_several_rows = pd.Index(table.codes[:, judges[0]]).has_duplicates
    return (judges[0], items[0]) if has_several_rows else None


def _fitting_roles(table: Table, columns: list[int], rank: int) -> list[tuple[int, int]]:
    """Each judge and item under which no item is repeated and the ranks count from 1."""
    values = table.ranks[:, rank]
    filled = [c for c in columns if table.codes[~np.isnan(values), c].all()]
    named_judges, named_items = (_mentioning(table, filled, x) for x in (words.JUDGE, words.ITEM))
    judges: list[int] = []
    partitions: list[np.ndarray] = []
    for column in sorted(filled, key=lambda column: column not in named_judges):
        judge = pd.factorize(table.codes[:, column])[0]
        # Columns that group the rows alike, such as a name and an address, give one reading.
        if judge.max() + 1 == len(judge) or any(np.array_equal(judge, x) for x in partitions):
            continue
        firsts = np.bincount(judge, values == 1)
        is_rare_tie = firsts.mean() < 2 or column in named_judges
        if is_rare_tie and column not in named_items and not misfits(judge, values).any():
            judges.append(column)
            partitions.append(judge)
    # Taken for judges, items can fit by chance, but then with ties.
    untied = [c for c in judges if c in named_judges or _are_unique(table, c, rank, values > 0)]
    judges = untied or judges
    found = [
        (judge, item)
        for judge, item in permutations(filled, 2)
        if judge in judges
        and item not in named_judges
        and _are_unique(table, judge, item, slice(None))
    ]
    for side, named in enumerate((named_judges, named_items)):
        found = [roles for roles in found if roles[side] in named] or found
    # Row numbers, times and scores are unique too, but items recur.
    return [roles for roles in found if _recurs(table, roles[1])] or found[: len(columns) == 2]


def _are_unique(table: Table, first: int, second: int, rows: np.ndarray | slice) -> bool:
    keys = table.codes[rows, first].astype(np.int64) * len(table.labels) + table.codes[rows, second]
    return not (pd.Index(keys[:_TRIAL_ROWS]).has_duplicates or pd.Index(keys).has_duplicates)


def _recurs(table: Table, column: int) -> bool:
    return bool(pd.Index(table.codes[:, column]).has_duplicates)


def _are_counterparts(table: Table, winner: int, loser: int) -> bool:
    """Whether the names are like "winner_name" and "loser_name", and the cells like items."""
    first, second = (
        headers.other_words(table.header[column], f"{words.WINNER}|{words.LOSER}")
        for column in (winner, loser)
    )
    codes = table.codes[:, [winner, loser]]
    same = (codes[:, 0] == codes[:, 1]) & (codes[:, 0] != 0)
    # In a league table, "won" and "lost" count games.
    is_plain = not first and not (
        table.header[winner].casefold() == "won" and table.is_numeric(winner)
    )
    return winner != loser and first == second and (is_plain or (first != [] and not same.any()))


def _decides(table: Table, columns: list[int]) -> bool:
    """Whether the last column nearly always tells which of the two others won."""
    codes = table.codes[:_TRIAL_ROWS, columns]
    codes = codes[codes[:, 2] != 0]
    if not len(codes) or ((codes[:, 0] == codes[:, 1]) | ~codes.all(axis=1)).mean() > 0.1:
        return False
    shares = first_wins(table, columns, codes)
    return bool(np.isnan(shares).mean() <= 0.1 and (shares == 1).any() and (shares == 0).any())
