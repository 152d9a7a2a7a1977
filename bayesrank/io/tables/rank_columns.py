"""Which columns of a table hold ranks, and which hold covariates.

The hazard is that a rating beside a ranking also reads as one more item with ties written
1, 2, 2, 3, and that an item with a slip in it reads as a covariate. Neither passes in silence.
"""

from collections.abc import Iterator

import numpy as np

from bayesrank.errors import DataError, DataWarning, warn
from bayesrank.io.tables import headers, words
from bayesrank.io.tables.table import Table
from bayesrank.rows.ballots import quote_names
from bayesrank.rows.encoding import best_positions
from bayesrank.rows.rank_tables import valid_rows

# How many columns at each end may be covariates that only their fit to the others gives away.
_MAX_TRIMMED = 20
_TRIAL_ROWS = 20
# A column that breaks this many rankings, which are whole without it, is no item.
_MANY_CLASHES = 6


def candidate_rank_columns(table: Table, free: list[int]) -> list[int]:
    """The columns that, taken one at a time, could hold ranks."""
    usable = [c for c in free if table.is_rank_like([c]) and not _is_no_item(table, c)]
    worded = {c for c in usable if table.is_worded([c]) and not table.is_numeric(c)}
    plain = _possible(table, [c for c in usable if c not in worded])
    if not worded:
        return plain
    # Ranks in words compete with covariates such as "2nd year".
    mixed = _possible(table, usable)
    if plainly_hold_ranks(table, mixed) or not mostly_hold_ranks(table, plain):
        return mixed
    return plain


def find_rank_columns(table: Table, free: list[int], columns: list[int]) -> list[int]:
    """Narrow the candidates to the ranking. A ranking with faults is returned, to be reported."""
    if not _plain(table.ranks[:, columns]).all():
        graded = [
            c for c in columns if not _is_flag(table.ranks[:, c]) and not _counts_rows(table, c)
        ]
        narrowed = [c for c in graded if not _often_impossible(table.ranks[:, c], len(graded))]
        if len(narrowed) > 1 and valid_rows(table.ranks[:, narrowed]).all():
            columns = narrowed
        columns = _inner_ranking(table, free, columns)
    _check_unused_columns(table, free, columns)
    _warn_of_outsiders(table, columns)
    return columns


def plainly_hold_ranks(table: Table, columns: list[int]) -> bool:
    """Whether the columns are a ranking, and not just flags."""
    values = table.ranks[:, columns]
    return len(columns) > 1 and bool((values > 1).any() and _plain(values).all())


def are_called_long(table: Table, columns: list[int]) -> bool:
    """Whether the names include a judge's and an item's, as those of a long table do."""
    names = table.names(columns)
    return all(any(headers.is_called(x, role) for x in names) for role in (words.JUDGE, words.ITEM))


def mostly_hold_ranks(table: Table, columns: list[int]) -> bool:
    """Whether the columns are more like a ranking than like ratings."""
    return bool(table.codes[:, columns].any(axis=0).sum() > 1) and could_rank(table, columns)


def could_rank(table: Table, columns: list[int]) -> bool:
    """Whether the answers are rankings, but for slips or for starting at 0."""
    values = table.ranks[:, columns]
    values = values[np.isfinite(values).any(axis=1)]
    if not (np.isfinite(values) & (values > 1)).any():
        return False  # These are ticks.
    return bool(_plain(values).mean() > 0.5 or valid_rows(values).mean() > 0.9)


def refuse_frequencies(table: Table, others: list[int], is_long: bool = False) -> None:
    """Refuse to keep as a covariate what may be the rows' counts."""
    for column in others:
        name = table.header[column]
        # In long results, votes and weights belong to the items.
        if is_long and not headers.is_called(name, "n|counts|freq.*"):
            continue
        if headers.is_frequency(name) and table.is_numeric(column):
            raise table.error(
                f"The column {name!r} may say how many judges gave each row. If so, pass "
                f"count={name!r}; if not, name the ranking's columns with columns=."
            )


def refuse_transposed(table: Table, free: list[int]) -> None:
    """Refuse a table with a row per item and a column per judge."""
    numeric = [column for column in free if table.is_numeric(column)]
    values = table.ranks[:, numeric]
    if len(numeric) < 2 or len(values) < 2 or not (values > 1).any():
        return
    by_name = all(headers.mentions(name, words.JUDGE) for name in table.names(numeric)) or (
        free[0] not in numeric and headers.is_called(table.header[free[0]], words.ITEM)
    )
    only_down = len(values) > 2 and free[0] not in numeric and valid_rows(values).mean() < 0.5
    if (by_name or only_down) and _plain(values.T).all():
        raise table.error(
            f"Each of the columns {quote_names(table.names(numeric))} holds a ranking, so the "
            "judges seem to be the columns. Transpose the table; or, if each row is a judge, name "
            "the ranking's columns with columns=."
        )


def _plain(values: np.ndarray) -> np.ndarray:
    return valid_rows(values, dense_ties=False)


def _possible(table: Table, numeric: list[int]) -> list[int]:
    return [c for c in numeric if _impossible(table.ranks[:, c], len(numeric)).mean() <= 0.5]


def _is_no_item(table: Table, column: int) -> bool:
    """Whether the column identifies the rows, or is a text field that nobody filled."""
    codes, name = table.codes[:, column], table.header[column]
    if not codes.any() and headers.is_called(name, words.TEXT_FIELD):
        return True
    return headers.is_identifier(name) and len(np.unique(codes)) == len(codes)


def _counts_rows(table: Table, column: int) -> bool:
    steps = np.diff(np.nan_to_num(table.numbers[:, column], posinf=0))
    return len(steps) > 2 and bool((steps == 1).all())


def _impossible(values: np.ndarray, n_items: int) -> np.ndarray:
    """For each filled cell, whether it is no rank whatever the other cells hold."""
    values = values[~np.isnan(values)] if not np.isnan(values).all() else np.zeros(1)
    return (values < 0) | (values > n_items) | ~np.isin(np.modf(values)[0], (0, 0.5))


def _is_flag(values: np.ndarray) -> bool:
    return set(np.unique(values[~np.isnan(values)])) == {0, 1}


def _often_impossible(values: np.ndarray, n_items: int) -> bool:
    """Too often to be a slip."""
    impossible = _impossible(values, n_items)
    return bool(impossible.sum() >= 2 and impossible.mean() >= 0.1)


def _blocks(width: int, most_trimmed: int) -> Iterator[slice]:
    """Runs of two or more columns, short of all, the longest first."""
    trims = [(left, right) for left in range(most_trimmed) for right in range(most_trimmed)]
    for left, right in sorted(trims, key=sum)[1:]:
        if width - left - right >= 2:
            yield slice(left, width - right)


def _inner_ranking(table: Table, free: list[int], columns: list[int]) -> list[int]:
    """The run of columns that is a ranking, if the others surely spoil it; refused if unsure."""
    values = table.ranks[:, columns]
    plain = _plain(values)
    misnamed = {columns[i] for i in _misnamed(table.short_names(columns))}
    has_slips = plain.mean() > 0.5 and not valid_rows(values).all()
    if plain.all() or (has_slips and not misnamed):
        return columns
    trial = values[np.argsort(plain, kind="stable")[:_TRIAL_ROWS]]
    for block in _blocks(len(columns), _MAX_TRIMMED):
        inside = values[:, block]
        if _plain(trial[:, block]).all() and _plain(inside).all() and _varies(inside):
            inner = columns[block]
            outer = [column for column in columns if column not in inner]
            if has_slips and not misnamed.issuperset(outer):
                break
            refuse_frequencies(table, [c for c in free if c not in inner])
            filled = [column for column in outer if table.codes[:, column].any()]
            clashes = [(~_plain(table.ranks[:, [*inner, column]])).sum() for column in filled]
            needed = _MANY_CLASHES - 2 * misnamed.issuperset(outer)
            sure = min(clashes, default=0) >= needed and "ties" not in _oddities(inside)
            if sure and not mostly_hold_ranks(table, outer):
                return inner
            raise _doubt(table, inner, outer)
    return columns


def _warn_of_outsiders(table: Table, columns: list[int]) -> None:
    """Columns that the others do not need, and that are unlike them, may be no items."""
    values = table.ranks[:, columns]
    if len(columns) < 3 or not valid_rows(values).all():
        return
    oddities, is_dense = _oddities(values), not _plain(values).all()
    misnamed = _misnamed(table.short_names(columns))
    # Items stand side by side, so one that lies beyond a covariate is suspect.
    gaps = np.diff(columns) > 1
    misnamed += [0] * bool(gaps[0]) + [len(columns) - 1] * bool(gaps[-1])
    if not (oddities or misnamed) or _numbered_alike(table.short_names(columns)):
        return
    every = range(len(columns))
    parts = [list(every[block]) for block in _blocks(len(columns), 4)]
    parts += [[i for i in every if i != suspect] for suspect in misnamed[:30]]
    for part in parts:
        if not valid_rows(values[:_TRIAL_ROWS, part]).all():
            continue
        inside, outer = values[:, part], sorted(set(every) - set(part))
        if not valid_rows(inside).all():
            continue
        is_end = outer in ([0], [len(columns) - 1])
        brings_ties = is_end and 2 * _n_ties(inside) <= _n_ties(values) > 0
        unlike = oddities - _oddities(inside) or (is_dense and is_end) or brings_ties
        if set(outer) & set(misnamed) or (unlike and _varies(inside)):
            names = quote_names(table.names([columns[i] for i in outer]))
            warn(
                table.source.about(
                    f"The column {names} is read as an item, but the others are a ranking without "
                    "it. Name the ranking's columns with columns= to settle that."
                ),
                DataWarning,
            )
            return


def _misnamed(names: list[str]) -> list[int]:
    """The names that are more like those of covariates than like the rest."""
    odd = [
        i
        for i, name in enumerate(names)
        if headers.mentions(name, words.COVARIATE)
        or headers.is_identifier(name)
        or headers.is_called(name, words.JUDGE)
        or name.endswith("?")
    ]
    for group in headers.numbered_groups(names).values():
        if len(group) > len(names) / 2:
            return sorted(set(range(len(names))) - set(group))
    return odd if len(odd) < len(names) else []


def _numbered_alike(names: list[str]) -> bool:
    return any(len(group) == len(names) for group in headers.numbered_groups(names).values())


def _oddities(values: np.ndarray) -> set[str]:
    found = {"ties": _n_ties(values) > 0, "zeros": (values == 0).any()}
    return {name for name, is_found in found.items() if is_found}


def _n_ties(values: np.ndarray) -> int:
    ascending = np.sort(np.where(values == 0, np.nan, values), axis=1)
    return int((ascending[:, 1:] == ascending[:, :-1]).sum())


def _varies(values: np.ndarray) -> bool:
    ranks = best_positions(np.nan_to_num(values, nan=np.inf))
    return bool((ranks != ranks[0]).any())


def _check_unused_columns(table: Table, free: list[int], columns: list[int]) -> None:
    """An empty column is an item that nobody ranked only in a bare table of partial rankings."""
    ranked = np.nan_to_num(table.ranks[:, columns]) != 0
    used = ranked.any(axis=0)
    if used.all() or not used.any() or table.short_names(columns) != table.names(columns):
        return
    others = [c for c in free if c not in columns and not _is_no_item(table, c)]
    inner = [column for column, is_used in zip(columns, used, strict=True) if is_used]
    unused = [column for column in columns if column not in inner]
    if others or ranked[:, used].all():
        raise _doubt(table, inner, unused)
    # A name like "comments" is reported as an outsider.
    names = table.names(columns)
    is_spare = not used[-1] and len(inner) > 2 and ranked[:, used].all(axis=1).any()
    if is_spare and not _misnamed(names) and not _numbered_alike(names):
        warn(
            table.source.about(
                f"The column {quote_names(table.names(unused))} is read as an item that nobody "
                "ranked. Name the ranking's columns with columns= to settle that."
            ),
            DataWarning,
        )


def _doubt(table: Table, certain: list[int], doubtful: list[int]) -> DataError:
    return table.error(
        f"The columns {quote_names(table.names(certain))} hold a ranking, but it is not clear "
        f"whether it also includes {quote_names(table.names(doubtful))}. Name the ranking's "
        "columns with columns=; the others become covariates."
    )
