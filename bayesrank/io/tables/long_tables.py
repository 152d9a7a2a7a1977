"""Ballots from a table with a row per judge and item, or a row per pair."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrank.errors import DataWarning, warn
from bayesrank.io.tables import headers, words
from bayesrank.io.tables.headings import fold
from bayesrank.io.tables.outcomes import first_wins
from bayesrank.io.tables.request import Layout, Request
from bayesrank.io.tables.spellings import unify_spellings
from bayesrank.io.tables.table import Table
from bayesrank.io.tables.wide_tables import rank_cells, read_counts, warn_of_skipped
from bayesrank.rows.ballots import Ballots, quote_names
from bayesrank.rows.item_names import index_items
from bayesrank.rows.long_form import (
    ballots_from_entries,
    splitting_column,
    with_constant_columns,
)
from bayesrank.rows.pairs import ballots_from_comparisons

_FILL = "is blank. Fill it, or delete the row."
_YES, _NO = {"1", "1.0", "true", "yes", "y"}, {"", "0", "0.0", "false", "no", "n"}


def read_long(
    table: Table,
    layout: Layout,
    counted: int | None,
    request: Request,
    absent_are_last: np.ndarray | None = None,
) -> Ballots:
    """``absent_are_last`` has a value for each row, if the file itself says so."""
    judge_column, item_column, rank_column = layout.columns
    others = [c for c in range(len(table.header)) if c not in (*layout.columns, counted)]
    if request.question is not None:
        table = _rows_of_question(table, others, request.question)
    values = rank_cells(table, [rank_column])[:, 0]
    keys = table.codes[:, [judge_column, item_column]]
    needed = np.stack([np.ones(len(values), dtype=bool), ~np.isnan(values)], axis=1)
    table.refuse_cells([judge_column, item_column], (keys == 0) & needed, _FILL)
    judge = keys[:, 0]
    if absent_are_last is None:
        spelled = unify_spellings(table.labels, judge, keys[:, 1], table.source, are_items=False)
        judge = pd.factorize(spelled)[0][judge]
    judge = pd.factorize(judge)[0]
    labels = unify_spellings(table.labels, keys[:, 1], judge, table.source, request.items)
    named = np.flatnonzero(keys[:, 1])
    items, index = index_items(labels[keys[named, 1]], request.items, table.source, named)

    counts = read_counts(table, counted)
    per_judge = np.empty(judge.max() + 1, dtype=np.int64)
    per_judge[judge[::-1]] = counts[::-1]
    if counted is not None:
        fault = "differs from the count on this judge's first row. Give a ranking one count."
        table.refuse_cells([counted], (counts != per_judge[judge])[:, None], fault)
    answered = np.bincount(judge, ~np.isnan(values)) > 0
    if not answered.any():
        raise table.error(
            f"The column {table.header[rank_column]!r} is blank: there is no ranking."
        )
    kept = answered[judge] & (keys[:, 1] != 0)
    first_skipped = int(answered[judge].argmin())
    order = pd.unique(judge[kept])
    judge, frame = pd.factorize(judge[kept])[0], table.frame(others).reindex(np.flatnonzero(kept))
    if (split := splitting_column(judge, values[kept], frame)) is not None:
        choices = quote_names(frame[split].dropna().unique())
        raise table.error(
            f"Each judge has a ranking for each value of {split!r}: {choices}. Choose one with "
            "question=, or keep them all with Rankings.from_long and a list of columns as judge=."
        )
    last = None
    if absent_are_last is not None:
        last = np.bincount(judge, absent_are_last[kept]) > 0
    ballots = ballots_from_entries(
        items,
        judge,
        index[kept[named]],
        values[kept],
        table.header[rank_column],
        request.unranked,
        table.source if kept.all() else table.source.take(kept),
        last,
    )
    ballots = replace(ballots, counts=per_judge[order])
    if not answered.all():
        warn_of_skipped(table.source, per_judge[~answered].sum(), per_judge.sum(), first_skipped)
    if request.unranked is None and (short := np.bincount(judge) < len(items)).any():
        warn(
            table.source.about(
                f"{ballots.counts[short].sum():,} of {ballots.counts.sum():,} judges have no row "
                'for some items. These are read as never seen. Pass unranked="unseen" to confirm '
                'that, or unranked="last" if the judges ranked only their favourites.'
            ),
            DataWarning,
        )
    return with_constant_columns(ballots, frame, judge)


def read_pairs(
    table: Table, layout: Layout, counts: np.ndarray, request: Request
) -> tuple[Ballots, np.ndarray]:
    """The ballots, and which rows gave one."""
    columns = layout.columns
    codes = table.codes[:, columns]
    answered = codes[:, 2] != 0 if len(columns) == 3 else codes.any(axis=1)
    if not answered.any():
        raise table.error(f"The columns {quote_names(table.names(columns))} hold no comparison.")
    table.refuse_cells(columns, (codes == 0) & answered[:, None], _FILL)
    repeats_header = (table.text(columns) == np.array(table.names(columns))).all(axis=1)
    table.refuse_cells(columns[:1], repeats_header[:, None], "repeats the header. Delete the row.")
    if len(columns) == 3:
        share = first_wins(table, columns, codes)
        fault = "does not say which of the two won. Write the winner's name, or 'tie'."
        table.refuse_cells(columns[2:], (np.isnan(share) & answered)[:, None], fault)
    else:
        share = np.where(_drawn(table, columns), 0.5, 1)
    pairs = np.where((share == 0)[:, None], codes[:, 1::-1], codes[:, :2])[answered]
    group = np.arange(pairs.size) // 2
    labels = unify_spellings(table.labels, pairs.ravel(), group, table.source, request.items)
    source = table.source if answered.all() else table.source.take(answered)
    ballots = ballots_from_comparisons(
        labels[pairs], share[answered] == 0.5, counts[answered], request.items, source
    )
    if request.unranked == "last" and len(ballots.items) > 2:
        warn(
            table.source.about(
                'unranked="last" does not apply to pairs: a comparison says nothing about the '
                "other items, which are read as unseen. Leave it out."
            ),
            DataWarning,
        )
    return ballots, answered


def _drawn(table: Table, columns: list[int]) -> np.ndarray:
    """A draw is listed with a winner and a loser too, and a flag beside them."""
    for column, name in enumerate(table.header):
        if column not in columns and headers.is_called(name, words.DRAW):
            cells = {cell: fold(cell) for cell in table.vocabulary([column])}
            # In tennis and football, a draw may also be the tournament's schedule.
            if set(cells.values()) <= _YES | _NO:
                marks = [cell for cell, folded in cells.items() if folded in _YES]
                return np.isin(table.text([column])[:, 0], marks)
    return np.zeros(len(table.codes), dtype=bool)


def _rows_of_question(table: Table, others: list[int], question: str) -> Table:
    wanted = [c for c, label in enumerate(table.labels) if fold(label) == fold(str(question))]
    holds = np.isin(table.codes[:, others], wanted)
    found = [column for column, has in zip(others, holds.any(axis=0), strict=True) if has]
    if len(found) != 1:
        raise table.error(
            f"In a long table, question= picks the rows that hold its value in one other column, "
            f"but {question!r} is in {quote_names(table.names(found)) or 'none'}."
        )
    return table.take(holds.any(axis=1))
