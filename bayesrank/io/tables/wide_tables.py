"""Ballots from a table with a row per judge: a column per item, per position, or of lists."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrank.errors import DataError, DataWarning, warn
from bayesrank.io.tables import headers, words
from bayesrank.io.tables.cell_lists import read_lists
from bayesrank.io.tables.cells import MISSING, UNSEEN, parse_worded_rank
from bayesrank.io.tables.request import Layout, Request
from bayesrank.io.tables.spellings import unify_spellings
from bayesrank.io.tables.table import Table
from bayesrank.io.tables.vote_records import apply_election_rules, is_vote_record
from bayesrank.rows.ballots import Ballots, Source, check_counts, quote_names
from bayesrank.rows.item_names import in_natural_order
from bayesrank.rows.orderings import ballots_from_orderings
from bayesrank.rows.rank_tables import ballots_from_ranks


def read_ranks(
    table: Table, layout: Layout, counts: np.ndarray, request: Request
) -> tuple[Ballots, np.ndarray]:
    """The ballots, and which rows gave one."""
    columns = layout.columns
    if request.items is not None:
        raise table.error("The columns are the items. Name them with columns=, not items=.")
    short = table.widths <= max(columns)
    if short.any():
        row = int(short.argmax())
        raise DataError(
            f"{table.source.at(row)} has {table.widths[row]} cells, but the header has "
            f"{len(table.header)}. Give every column a cell, which may be empty."
        )
    values = rank_cells(table, columns)
    answered = ~np.isnan(values).all(axis=1)
    source = _source_of(table, columns, answered)
    # Items that were named by their whole headers keep those names.
    as_named = request.columns is not None and set(request.columns) <= set(table.header)
    items = table.names(columns) if as_named else table.short_names(columns)
    unranked = request.unranked
    if UNSEEN in table.vocabulary(columns) and not np.isnan(values[answered]).any():
        unranked = "unseen"
    return ballots_from_ranks(values[answered], items, counts[answered], unranked, source), answered


def read_positions(
    table: Table, layout: Layout, counts: np.ndarray, request: Request
) -> tuple[Ballots, np.ndarray]:
    """The ballots, and which rows gave one."""
    columns = layout.columns
    codes = table.codes[:, columns]
    if request.kind is None and all(map(headers.is_ordinal, table.vocabulary(columns))):
        fault = "looks like a rank, under the name of a position. Say which it is with kind=."
        table.refuse_cells(columns, codes != 0, fault)
    is_election = is_vote_record(table, columns)
    # On a ballot a name may be repeated, so two spellings in one row prove nothing.
    group = np.arange(codes.size) // (1 if is_election else len(columns))
    labels = unify_spellings(table.labels, codes.ravel(), group, table.source, request.items)
    merged, labels = pd.factorize(labels)
    codes = merged[codes]
    _blank_padding(table, labels, codes, request.items or ())
    items: Sequence[str] | None = request.items
    if is_election:
        codes, candidates = apply_election_rules(labels, codes, counts, table.source)
        items = items or in_natural_order(candidates)
    if request.items is None:
        _warn_of_joined_names(table, labels, codes)
    answered = codes.any(axis=1)
    source = _source_of(table, columns, answered)
    cells = labels[codes[answered]]
    return ballots_from_orderings(
        cells, items, counts[answered], request.unranked, source
    ), answered


def read_cell_lists(
    table: Table, layout: Layout, counts: np.ndarray, request: Request
) -> tuple[Ballots, np.ndarray]:
    """The ballots, and which rows gave one."""
    codes = table.codes[:, layout.columns[0]]
    orderings = read_lists(table, layout.columns[0], layout.separator, request)
    times = np.bincount(codes, minlength=len(orderings))
    cell: list[int] = []
    names: list[str] = []
    for code in np.flatnonzero(times).tolist():
        for tie in orderings[code]:
            names += [tie] if isinstance(tie, str) else tie
        cell += [code] * (len(names) - len(cell))
    index, labels = pd.factorize(np.array(names, dtype=object))
    group = np.array(cell, dtype=np.int64)
    uses = np.repeat(np.arange(len(group)), times[group])
    unified = unify_spellings(labels, index[uses], group[uses], table.source, request.items)
    if (unified != labels).any():
        spelled = dict(zip(labels, unified, strict=True))
        orderings = [
            [spelled[x] if isinstance(x, str) else [spelled[y] for y in x] for x in ordering]
            for ordering in orderings
        ]
    answered = np.array(list(map(bool, orderings)))[codes]
    source = _source_of(table, layout.columns, answered)
    lists = [orderings[code] for code in codes[answered].tolist()]
    ballots = ballots_from_orderings(
        lists, request.items, counts[answered], request.unranked, source
    )
    return ballots, answered


def with_other_columns(
    table: Table, others: list[int], ballots: Ballots, counts: np.ndarray, answered: np.ndarray
) -> Ballots:
    """Attach the covariates, and count the judges who were left out."""
    if skipped := counts[~answered].sum():
        warn_of_skipped(table.source, skipped, counts.sum(), int(answered.argmin()))
    return replace(ballots, covariates=table.frame(others)[answered]) if others else ballots


def warn_of_skipped(source: Source, skipped: int, total: int, first_row: int) -> None:
    """Judges who ranked nothing say nothing about the items."""
    warn(
        source.about(
            f"{skipped:,} of {total:,} judges ranked nothing and are left out; the first is on "
            f"line {source.lines[first_row]}."
        ),
        DataWarning,
    )


def read_counts(table: Table, column: int | None) -> np.ndarray:
    """How many judges gave each row."""
    if column is None:
        return np.ones(len(table.codes), dtype=np.int64)
    # 1.000 is one to some and a thousand to others.
    thousands = [
        cell for cell in table.vocabulary([column]) if re.fullmatch(r"[0-9]+\.[0-9]{3}", cell)
    ]
    unclear = np.isinf(table.numbers[:, [column]]) | np.isin(table.text([column]), thousands)
    table.refuse_cells([column], unclear, "is not a count. Write digits only, as in 1000.")
    return check_counts(table.numbers[:, column], len(table.codes), table.source)


def rank_cells(table: Table, columns: list[int]) -> np.ndarray:
    """The ranks, with NaN for a blank."""
    values = table.ranks[:, columns]
    table.refuse_cells(columns, np.isinf(values), "is not a rank. Write a number, or nothing.")
    for cell in sorted(table.vocabulary(columns)):
        if parse_worded_rank(cell) == 1 and headers.mentions(cell, words.WORST):
            fault = "says that 1 is the worst. Turn the scale around, so that 1 is best."
            table.refuse_cells(columns, table.text(columns) == cell, fault)
    return values


def _source_of(table: Table, columns: list[int], answered: np.ndarray) -> Source:
    if not answered.any():
        names = quote_names(table.names(columns))
        raise table.error(f"The columns {names} are blank: there is no ranking.")
    return table.source if answered.all() else table.source.take(answered)


def _blank_padding(
    table: Table, labels: np.ndarray, codes: np.ndarray, items: Sequence[str]
) -> None:
    """NA is an item if it is ever ranked above another, or is needed to fill the positions."""
    used = np.unique(codes[codes != 0])
    for code in used:
        name = labels[code]
        if name in items or (
            name.casefold() not in MISSING and name not in ("0", "-", "-1", "-99")
        ):
            continue
        holds = codes == code
        above_another = holds[:, :-1] & ~holds[:, 1:] & (codes[:, 1:] != 0)
        fills = len(used) <= codes.shape[1] and holds.sum(axis=1).max() == 1
        if not items and (above_another.any() or fills):
            continue
        codes[holds] = 0
        if not items:
            warn(
                table.source.about(
                    f"{name!r} occurs only at the ends of rows, and is read as an unused position. "
                    "Leave such cells empty; if it is an item, list the items with items=."
                ),
                DataWarning,
            )


def _warn_of_joined_names(table: Table, labels: np.ndarray, codes: np.ndarray) -> None:
    """A grid of tick boxes lets a judge put "tea, coffee" in one position."""
    code_of = {labels[code]: code for code in np.unique(codes[codes != 0])}
    for name, code in code_of.items():
        parts = [code_of.get(part) for part in re.split(r"\s*[,;|/=]\s*", name)]
        if len(parts) > 1 and all(parts):
            rows = (codes == code).any(axis=1)
            if not np.isin(codes[rows], np.array(parts)).any():
                warn(
                    f"{table.source.at(int(rows.argmax()))}: {name[:60]!r} is read as one item, "
                    "but may be a tie. Write ties as ranks; if it is an item, pass items=.",
                    DataWarning,
                )
                return
