"""Ballots from a table with a row per judge, and a column per item or per position."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from bayesrank.data import headers
from bayesrank.data.ballots import Ballots, Unranked, check_counts, item_name, quote_names
from bayesrank.data.layout import Layout
from bayesrank.data.orderings import ballots_from_orderings
from bayesrank.data.rank_tables import ballots_from_ranks
from bayesrank.data.table import MISSING, Table, parse_number
from bayesrank.errors import DataError, DataWarning, warn

_BALLOT_MARKS = frozenset({"undervote", "overvote", "skipped"})


def ballots_from_table(table: Table, layout: Layout, unranked: Unranked | None) -> Ballots:
    """Read the cells as the layout says. Judges who ranked nothing are left out, with a warning."""
    counts = _counts(table, layout.count)
    if layout.kind == "ranks":
        cells = _ranks(table, layout.ranking)
        answered = ~np.isnan(cells).all(axis=1)
    else:
        cells = _orderings(table, layout.ranking)
        answered = (cells != "").any(axis=1)
    if not answered.any():
        names = quote_names(table.names(layout.ranking))
        raise DataError(table.source.about(f"The columns {names} are blank: there is no ranking."))

    source = table.source if answered.all() else table.source.take(answered)
    if layout.kind == "ranks":
        items = table.names(layout.ranking)
        ballots = ballots_from_ranks(cells[answered], items, counts[answered], unranked, source)
    else:
        ballots = ballots_from_orderings(cells[answered], None, counts[answered], unranked, source)
    if skipped := counts[~answered].sum():
        warn(
            table.source.about(
                f"{skipped:,} of {counts.sum():,} judges ranked nothing and are left out; the "
                f"first is on line {table.source.lines[int(answered.argmin())]}."
            ),
            DataWarning,
        )
    if layout.covariates:
        return replace(ballots, covariates=table.frame(layout.covariates)[answered])
    return ballots


def _counts(table: Table, column: int | None) -> np.ndarray:
    if column is None:
        return np.ones(len(table.codes), dtype=np.int64)
    # 1.000 is one to some and a thousand to others.
    thousands = [
        cell for cell in table.vocabulary([column]) if re.fullmatch(r"[0-9]+\.[0-9]{3}", cell)
    ]
    unclear = np.isinf(table.numbers[:, [column]]) | np.isin(table.text([column]), thousands)
    _refuse_cells(table, [column], unclear, "is not a count. Write digits only, as in 1000.")
    return check_counts(table.numbers[:, column], len(table.codes), table.source)


def _ranks(table: Table, columns: list[int]) -> np.ndarray:
    short = table.widths <= max(columns)
    if short.any():
        row = int(short.argmax())
        raise DataError(
            f"{table.source.at(row)} has {table.widths[row]} cells, but the header has "
            f"{len(table.header)}. Give every column a cell, which may be empty."
        )
    values = table.numbers[:, columns]
    _refuse_cells(table, columns, np.isinf(values), "is not a rank. Write a number, or nothing.")
    return values


def _orderings(table: Table, columns: list[int]) -> np.ndarray:
    cells = table.text(columns)
    names = table.vocabulary(columns)
    if all(headers.is_ordinal(name) for name in names):
        fault = "looks like a rank, not an item. Write ranks as plain numbers."
        _refuse_cells(table, columns, cells != "", fault)
    if marks := [name for name in names if name.casefold() in _BALLOT_MARKS]:
        fault = (
            "is a mark of a cast vote record, not an item. Apply the election's rules to such "
            "marks first, and leave unused positions empty."
        )
        _refuse_cells(table, columns, np.isin(cells, marks), fault)

    if not np.isinf(table.numbers[:, columns]).any():
        for name in names:
            if re.fullmatch(r"[0-9]+[.,]0+", name):
                cells[cells == name] = item_name(parse_number(name))
    _refuse_two_spellings(table, names)
    for name in sorted(names):
        if name.casefold() in MISSING or name in ("0", "-", "-1", "-99"):
            _blank_if_padding(table, cells, name, n_others=len(names) - 1)
    return cells


def _blank_if_padding(table: Table, cells: np.ndarray, name: str, n_others: int) -> None:
    """NA is an item if it is ever ranked above another, or is needed to fill the positions."""
    holds = cells == name
    above_another = holds[:, :-1] & ~holds[:, 1:] & (cells[:, 1:] != "")
    if above_another.any() or (n_others < cells.shape[1] and holds.sum(axis=1).max() == 1):
        return
    cells[holds] = ""
    warn(
        table.source.about(
            f"{name!r} occurs only at the ends of rows, and is read as an unused position. Leave "
            "such cells empty; if it is an item, rename it."
        ),
        DataWarning,
    )


def _refuse_two_spellings(table: Table, names: set[str]) -> None:
    spellings = defaultdict(list)
    for name in sorted(names):
        spellings[" ".join(name.casefold().split())].append(name)
    for alike in spellings.values():
        if len(alike) > 1:
            raise DataError(
                table.source.about(
                    f"The items {quote_names(alike)} differ only in case or spacing. Spell an item "
                    "one way, or give different items clearly different names."
                )
            )


def _refuse_cells(table: Table, columns: list[int], wrong: np.ndarray, fault: str) -> None:
    if wrong.any():
        row, index = np.argwhere(wrong)[0]
        cell = table.labels[table.codes[row, columns[index]]]
        raise DataError(
            f"{table.source.at(row)}, column {table.header[columns[index]]!r}: "
            f"{cell[:60]!r} {fault}"
        )
