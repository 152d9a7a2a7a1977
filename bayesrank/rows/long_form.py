"""Rows of a judge, an item and a rank into the encoding.

Time and memory follow the number of rows, never judges x items.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrank.errors import DataError, DataWarning, warn
from bayesrank.rows.ballots import (
    IN_MEMORY,
    Ballots,
    Source,
    Unranked,
    check_unranked,
    quote_names,
    warn_unranked_are_last,
)
from bayesrank.rows.frames import as_frame, other_columns, refuse_blanks
from bayesrank.rows.item_names import index_items
from bayesrank.rows.rank_tables import as_numbers
from bayesrank.rows.sparse import SparseRows


@dataclass(frozen=True)
class Positions:
    """What each entry's rank would be if its judge wrote ties in each of the three ways."""

    best: np.ndarray
    dense: np.ndarray
    middle: np.ndarray


def positions(judge: np.ndarray, value: np.ndarray) -> Positions:
    """Rank the values within each judge."""
    order = np.lexsort((value, judge))
    judge, value, index = judge[order], value[order], np.arange(len(order))
    opens_judge = np.diff(judge, prepend=-1) != 0
    opens_tie = opens_judge | np.r_[True, value[1:] != value[:-1]][: len(order)]
    start = np.maximum.accumulate(index * opens_judge)
    tie = np.cumsum(opens_tie) - 1
    best = np.maximum.accumulate(index * opens_tie) - start + 1
    back = np.empty_like(order)
    back[order] = index
    middle = best + (np.bincount(tie)[tie] - 1) / 2
    return Positions(best[back], (tie - tie[start] + 1)[back], middle[back])


def misfits(judge: np.ndarray, value: np.ndarray) -> np.ndarray:
    """The entries that are out of step, of judges whose ranks fit no way of writing ties."""
    ranked = np.flatnonzero(np.nan_to_num(value) != 0)
    wrong = np.zeros(len(value), dtype=bool)
    judge, value = judge[ranked], value[ranked]
    found = positions(judge, value)
    fits = np.zeros(len(value), dtype=bool)
    for style in (found.best, found.dense, found.middle):
        fits |= (np.bincount(judge, value != style) == 0)[judge]
    wrong[ranked] = ~fits & (value != found.best)
    return wrong


def ballots_from_long(
    table: Any,
    judge: Hashable | list[Hashable],
    item: Hashable,
    rank: Hashable,
    items: Iterable[Any] | None = None,
    unranked: Unranked | None = None,
) -> Ballots:
    """Check and encode a frame with a row per judge and item."""
    check_unranked(unranked)
    frame = as_frame(table, "from_long")
    keys = judge if isinstance(judge, list) else [judge]
    others = other_columns(frame, [*(("judge", x) for x in keys), ("item", item), ("rank", rank)])
    for name in (*keys, item):
        refuse_blanks(frame, name)
    judges = frame.groupby(keys, sort=False, observed=True).ngroup().to_numpy()
    values = as_numbers(frame[[rank]].to_numpy(), (str(rank),), IN_MEMORY)[:, 0]
    names, index = index_items(frame[item].to_numpy(), items, IN_MEMORY, np.arange(len(frame)))
    if (split := splitting_column(judges, values, others)) is not None:
        warn(
            f"Each judge has a separate ranking for each value of {split!r}, and they are read as "
            "one ranking with ties. Keep the rows of one, or pass a list of columns as judge=.",
            DataWarning,
        )
    ballots = ballots_from_entries(names, judges, index, values, str(rank), unranked, IN_MEMORY)
    # One of several keys, such as the person who ranked in each round, may group the judges.
    return with_constant_columns(ballots, frame[keys * (len(keys) > 1) + [*others]], judges)


def ballots_from_entries(
    names: tuple[str, ...],
    judge: np.ndarray,
    item: np.ndarray,
    value: np.ndarray,
    column: str,
    unranked: Unranked | None,
    source: Source,
    absent_are_last: np.ndarray | None = None,
) -> Ballots:
    """Judges are numbered from 0. A rank of NaN is a blank, and one of 0 an unseen item."""
    ones = np.ones(judge.max() + 1, dtype=np.int64)
    if absent_are_last is None:
        absent_are_last = np.full(len(ones), unranked == "last")
    _refuse_repeats(names, judge, item, source)
    _check_ranks(names, judge, value, column, unranked, source)
    blank = np.isnan(value)
    if unranked is None:
        warn_unranked_are_last(ones, np.bincount(judge, blank) > 0, source)
    seen = (value != 0) & ~(blank & (unranked == "unseen"))
    # A written 0 is unseen whatever else is meant, so such a judge's absent items must be listed.
    has_unseen = np.bincount(judge, ~seen) > 0
    absent = np.bincount(judge) < len(names)
    if (clash := (has_unseen & absent_are_last & absent)[judge] & ~seen).any():
        raise DataError(
            f"{source.at(int(clash.argmax()))}, column {column!r}: 0 marks an unseen item, but "
            'unranked="last" puts this judge\'s absent items last. Delete the row to put it last '
            "too, or give each item that is last a row with a blank rank."
        )
    last = absent_are_last & ~has_unseen
    kept = seen & ~(blank & last[judge])
    judge, item = judge[kept].astype(np.int64), item[kept]
    rank = positions(judge, np.where(blank, np.inf, value)[kept]).best
    return Ballots(
        names, SparseRows.canonical_from_entries(len(names), judge, item, rank, last), ones
    )


def with_constant_columns(ballots: Ballots, others: pd.DataFrame, judge: np.ndarray) -> Ballots:
    """Columns with one value for each judge become covariates; the source names the rest."""
    constant, varying = {}, []
    for name, column in others.items():
        codes = _codes(column)
        filled = np.flatnonzero(codes >= 0)
        # A value may be written on only one of a judge's rows.
        chosen = np.empty(len(ballots.counts), dtype=np.int64)
        chosen[judge], chosen[judge[filled]] = np.arange(len(judge)), filled
        if (codes[filled] == codes[chosen][judge[filled]]).all():
            constant[str(name)] = column.iloc[chosen].reset_index(drop=True)
        else:
            varying.append(name)
    unused = f"Not used, since they vary within a judge: {quote_names(varying)}."
    covariates = pd.DataFrame(constant) if constant else None
    return replace(ballots, covariates=covariates, source=unused if varying else None)


def splitting_column(judge: np.ndarray, value: np.ndarray, others: pd.DataFrame) -> Hashable | None:
    """A column such as "question", by which the judges' apparent ties part into rankings."""

    def n_tied(groups: np.ndarray) -> int:
        entries = pd.DataFrame({"group": groups, "value": value})[value > 0]
        return int(entries.duplicated().sum())

    if not others.shape[1] or not (tied := n_tied(judge)):
        return None
    for name, column in others.items():
        codes = _codes(column) + 1
        parts = pd.factorize(judge.astype(np.int64) * (codes.max() + 1) + codes)[0]
        if n_tied(parts) < tied and (value > 1).any() and not misfits(parts, value).any():
            return name
    return None


def _codes(column: pd.Series) -> np.ndarray:
    try:
        return pd.factorize(column)[0]
    except TypeError:  # Its cells hold lists.
        return pd.factorize(column.map(repr))[0]


def _refuse_repeats(
    names: tuple[str, ...], judge: np.ndarray, item: np.ndarray, source: Source
) -> None:
    keys = judge.astype(np.int64) * len(names) + item
    repeated = pd.Index(keys).duplicated()
    if repeated.any():
        second = int(repeated.argmax())
        first = source.at(int((keys == keys[second]).argmax())).removeprefix(f"{source.file}, ")
        raise DataError(
            f"{source.at(second)}: {names[item[second]]!r} is repeated for this judge, after "
            f"{first.lower()}. List each item once, and give each ranking its own judge."
        )


def _check_ranks(
    names: tuple[str, ...],
    judge: np.ndarray,
    value: np.ndarray,
    column: str,
    unranked: Unranked | None,
    source: Source,
) -> None:
    def fault(wrong: np.ndarray, cause: str) -> str:
        row = int(wrong.argmax())
        return f"{source.at(row)}, column {column!r}: the rank {value[row]:.15g} {cause}"

    wrong = misfits(judge, value)
    zeros = np.bincount(judge, value == 0)[np.bincount(judge, ~np.isnan(value)) > 0]
    from_zero = zeros.any() and zeros.all() and not misfits(judge, value + 1).any()
    if from_zero and unranked != "unseen" and (zeros.max() == 1 or wrong.any()):
        raise DataError(
            source.about(
                f"The ranks in {column!r} seem to start at 0: every judge has one. Add 1 to every "
                "rank, so that 1 is best. If 0 marks an item that the judge never saw, pass "
                'unranked="unseen".'
            )
        )
    # Results that have been filtered keep their places, but in a file a large one is a slip.
    highest = np.inf if source.file is None else len(names)
    outside = (value != 0) & ((value < 1) | (value > highest) | np.isinf(value))
    if outside.any():
        raise DataError(fault(outside, f"is outside 1 to {len(names)}. Correct it."))
    if (fractional := wrong & (value != np.round(value))).any():
        raise DataError(
            fault(fractional, "is no rank, nor the middle of a tie. For scores, use from_scores.")
        )
    if wrong.any():
        cause = "does not follow from the judge's other ranks"
        if unranked == "last":
            raise DataError(fault(wrong, f"{cause}. Number the items from 1 without gaps."))
        warn(
            fault(wrong, f"{cause}, so only their order is used, with the lowest as best.")
            + f" Judges with such gaps: {len(np.unique(judge[wrong])):,}. Check for missing rows.",
            DataWarning,
        )
