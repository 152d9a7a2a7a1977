"""Which columns of a table hold ranks, and which hold covariates.

The hazard is that a rating beside a ranking also reads as one more item with ties written
1, 2, 2, 3, and that an item with a slip in it reads as a covariate. Neither passes in silence.
"""

import numpy as np

from bayesrank.data import headers
from bayesrank.data.ballots import quote_names
from bayesrank.data.encoding import best_positions
from bayesrank.data.rank_tables import valid_rows
from bayesrank.data.table import Table
from bayesrank.errors import DataError, DataWarning, warn

# How many columns at each end may be covariates that only their fit to the others gives away.
_MAX_TRIMMED = 20
_TRIAL_ROWS = 20


def candidate_rank_columns(table: Table, free: list[int]) -> list[int]:
    """The columns that, taken one at a time, could hold ranks."""
    numeric = [c for c in free if table.is_numeric(c) and not _is_identifier(table, c)]
    return [c for c in numeric if _impossible(table.numbers[:, c], len(numeric)).mean() <= 0.5]


def find_rank_columns(table: Table, free: list[int], columns: list[int]) -> list[int]:
    """Narrow the candidates to the ranking. A ranking with faults is returned, to be reported."""
    if not _plain(table.numbers[:, columns]).all():
        graded = [c for c in columns if not _is_flag(table.numbers[:, c])]
        narrowed = [c for c in graded if not _often_impossible(table.numbers[:, c], len(graded))]
        if len(narrowed) > 1 and valid_rows(table.numbers[:, narrowed]).all():
            columns = narrowed
        _refuse_inner_ranking(table, free, columns)
        _warn_of_possible_rating(table, columns)
    _refuse_unused_columns(table, free, columns)
    return columns


def plainly_hold_ranks(table: Table, columns: list[int]) -> bool:
    """Whether the columns are a ranking, and not just flags."""
    values = table.numbers[:, columns]
    return len(columns) > 1 and bool((values > 1).any() and _plain(values).all())


def refuse_frequencies(table: Table, others: list[int]) -> None:
    """Refuse to keep as a covariate what may be the rows' counts."""
    for column in others:
        name = table.header[column]
        if headers.is_frequency(name) and table.is_numeric(column):
            raise DataError(
                table.source.about(
                    f"The column {name!r} may say how many judges gave each row. If so, pass "
                    f"count={name!r}; if not, name the ranking's columns with columns=."
                )
            )


def _plain(values: np.ndarray) -> np.ndarray:
    return valid_rows(values, dense_ties=False)


def _is_identifier(table: Table, column: int) -> bool:
    codes = table.codes[:, column]
    return headers.is_identifier(table.header[column]) and len(np.unique(codes)) == len(codes)


def _impossible(values: np.ndarray, n_items: int) -> np.ndarray:
    """For each filled cell, whether it is no rank whatever the other cells hold."""
    values = values[~np.isnan(values)] if not np.isnan(values).all() else np.zeros(1)
    return (values < 0) | (values > n_items) | (2 * values != np.round(2 * values))


def _is_flag(values: np.ndarray) -> bool:
    return set(np.unique(values[~np.isnan(values)])) == {0, 1}


def _often_impossible(values: np.ndarray, n_items: int) -> bool:
    """Too often to be a slip."""
    impossible = _impossible(values, n_items)
    return bool(impossible.sum() >= 2 and impossible.mean() >= 0.1)


def _refuse_inner_ranking(table: Table, free: list[int], columns: list[int]) -> None:
    values = table.numbers[:, columns]
    plain = _plain(values)
    if plain.all() or (plain.mean() > 0.5 and not valid_rows(values).all()):
        return
    trims = [(left, right) for left in range(_MAX_TRIMMED) for right in range(_MAX_TRIMMED)]
    trial = values[np.argsort(plain, kind="stable")[:_TRIAL_ROWS]]
    for left, right in sorted(trims, key=sum)[1:]:
        block = slice(left, len(columns) - right)
        if len(columns) - left - right < 2:
            return
        inside = values[:, block]
        if _plain(trial[:, block]).all() and _plain(inside).all() and _varies(inside):
            inner = columns[block]
            refuse_frequencies(table, [c for c in free if c not in inner])
            raise _doubt(table, inner, [c for c in columns if c not in inner])


def _warn_of_possible_rating(table: Table, columns: list[int]) -> None:
    """With ties written 1, 2, 2, 3, an outer column that the others do not need may be no item."""
    values = table.numbers[:, columns]
    if len(columns) < 3 or _plain(values).all() or not valid_rows(values).all():
        return
    for outer, inside in ((columns[-1], values[:, :-1]), (columns[0], values[:, 1:])):
        if valid_rows(inside).all() and _varies(inside):
            warn(
                table.source.about(
                    f"The column {table.header[outer]!r} is read as an item, but the others are a "
                    "ranking without it. Name the ranking's columns with columns= to settle that."
                ),
                DataWarning,
            )
            return


def _varies(values: np.ndarray) -> bool:
    ranks = best_positions(np.nan_to_num(values, nan=np.inf))
    return bool((ranks != ranks[0]).any())


def _refuse_unused_columns(table: Table, free: list[int], columns: list[int]) -> None:
    """An empty column is an item that nobody ranked only in a bare table of partial rankings."""
    ranked = np.nan_to_num(table.numbers[:, columns]) != 0
    used = ranked.any(axis=0)
    if used.all() or not used.any():
        return
    others = [c for c in free if c not in columns and not _is_identifier(table, c)]
    if others or ranked[:, used].all():
        inner = [column for column, is_used in zip(columns, used, strict=True) if is_used]
        raise _doubt(table, inner, [c for c in columns if c not in inner])


def _doubt(table: Table, certain: list[int], doubtful: list[int]) -> DataError:
    return DataError(
        table.source.about(
            f"The columns {quote_names(table.names(certain))} hold a ranking, but it is not clear "
            f"whether it also includes {quote_names(table.names(doubtful))}. Name the ranking's "
            "columns with columns=; the others become covariates."
        )
    )
