"""The two layouts of ``Rankings.to_csv`` that leave nothing to infer.

Their own columns come first and are known by position, so that items and covariates may have any
names at all.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from bayesrank.io.grid import Grid
from bayesrank.io.tables import long_tables, wide_tables
from bayesrank.io.tables.headings import Heading
from bayesrank.io.tables.request import Layout, Request
from bayesrank.io.tables.table import Table
from bayesrank.rows.ballots import Ballots, Source, check_items

LONG_HEADER = ("ranking", "item", "rank", "absent items", "count")
_BEFORE_ITEM, _AFTER_ITEM = "rank of [", "]"


def wide_header(items: Sequence[str]) -> list[str]:
    """The columns before the covariates."""
    return [*(f"{_BEFORE_ITEM}{name}{_AFTER_ITEM}" for name in items), "count"]


def read_own(grid: Grid, request: Request) -> Ballots | None:
    """None if the file is in neither layout, or the arguments ask for another reading."""
    header = grid.row(0)
    if request.question or request.columns is not None or request.count or "" in header:
        return None
    if tuple(header[: len(LONG_HEADER)]) == LONG_HEADER and request.kind in (None, "long"):
        return _read_long(_table(grid, len(LONG_HEADER)), request)
    marked = takewhile(lambda name: name.startswith(_BEFORE_ITEM), header)
    items = [name[len(_BEFORE_ITEM) : -len(_AFTER_ITEM)] for name in marked]
    if items and header[: len(items) + 1] == wide_header(items) and request.kind in (None, "ranks"):
        return _read_wide(_table(grid, len(items) + 1), items, request)
    return None


def _table(grid: Grid, n_own: int) -> Table:
    header = grid.row(0)
    covariates = set(header[n_own:])
    own = [f"{name} of the ranking" if name in covariates else name for name in header[:n_own]]
    return Table(
        tuple(map(Heading, own + header[n_own:])),
        grid.codes[1:],
        grid.labels,
        grid.widths[1:],
        Source(grid.file, grid.lines[1:].tolist()),
        int(grid.lines[0]),
    )


def _read_wide(table: Table, items: list[str], request: Request) -> Ballots:
    layout = Layout("ranks", list(range(len(items))))
    counts = wide_tables.read_counts(table, len(items))
    ballots, answered = wide_tables.read_ranks(table, layout, counts, request)
    others = list(range(len(items) + 1, len(table.header)))
    ballots = wide_tables.with_other_columns(table, others, ballots, counts, answered)
    source = "A table written by bayesrank, with a column of ranks per item."
    return replace(ballots, items=check_items(items, table.source), source=source)


def _read_long(table: Table, request: Request) -> Ballots:
    # The first rows have no judge, and list the items in order.
    declares = np.cumsum(table.codes[:, 0] != 0) == 0
    items = request.items or check_items(table.text([1])[declares, 0], table.source)
    if declares.all():
        raise table.error("There are items, but no rankings. Add a row per judge and item.")
    table = table.take(~declares)
    absent = table.text([3])
    table.refuse_cells([3], ~np.isin(absent, ["last", "unseen"]), 'must be "last" or "unseen".')
    ballots = long_tables.read_long(
        table.without(3),
        Layout("long", [0, 1, 2]),
        3,
        Request(unranked="unseen", items=items),
        absent[:, 0] == "last",
    )
    return replace(
        ballots, source=f"A long table written by bayesrank. {ballots.source or ''}".strip()
    )
