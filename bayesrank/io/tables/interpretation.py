"""From a grid of cells to ballots, with a sentence that says how it was read."""

from dataclasses import replace

from bayesrank.io.grid import Grid
from bayesrank.io.tables import long_tables, own_layouts, wide_tables
from bayesrank.io.tables.header_rows import table_from_grid
from bayesrank.io.tables.layout import find_layout
from bayesrank.io.tables.request import Layout, Request
from bayesrank.io.tables.table import Table
from bayesrank.io.tables.vote_records import is_vote_record
from bayesrank.rows.ballots import Ballots, quote_names

_READERS = {
    "ranks": wide_tables.read_ranks,
    "orderings": wide_tables.read_positions,
    "lists": wide_tables.read_cell_lists,
    "pairs": long_tables.read_pairs,
}


def ballots_from_grid(grid: Grid, request: Request, notes: tuple[str, ...] = ()) -> Ballots:
    """``notes`` say what is already known about the file, such as its sheet."""
    if ballots := own_layouts.read_own(grid, request):
        return ballots
    table = table_from_grid(grid)
    layout, counted = find_layout(table, request)
    if layout.kind == "long":
        ballots = long_tables.read_long(table, layout, counted, request)
    else:
        counts = wide_tables.read_counts(table, counted)
        ballots, answered = _READERS[layout.kind](table, layout, counts, request)
        used = {*layout.columns, counted}
        others = [column for column in range(len(table.header)) if column not in used]
        ballots = wide_tables.with_other_columns(table, others, ballots, counts, answered)
    counting = [] if counted is None else [f"counts in {quote_names(table.names([counted]))}"]
    sentence = "; ".join([_describe(table, layout), *counting, *table.notes, *notes]) + "."
    return replace(ballots, source=f"{sentence} {ballots.source or ''}".strip())


def _describe(table: Table, layout: Layout) -> str:
    names = [quote_names([name]) for name in table.names(layout.columns[:3])]
    what = f"A {table.tool} export" if table.tool else "A table"
    if layout.kind == "long":
        return f"A long table of judges ({names[0]}), items ({names[1]}) and ranks ({names[2]})"
    if layout.kind == "pairs" and len(names) == 2:
        return f"A table of pairs, in which {names[0]} beats {names[1]}"
    if layout.kind == "pairs":
        return f"A table of pairs, {names[0]} against {names[1]}, decided by {names[2]}"
    if layout.kind == "lists":
        return f"{what} with a whole ordering in each cell of {names[0]}"
    question = table.headings[layout.columns[0]].question
    asked = f" for {quote_names([question], width=100)}" if question and layout.question else ""
    if layout.kind == "ranks":
        return f"{what} with a column of ranks per item{asked}"
    what = "A cast vote record" if is_vote_record(table, layout.columns) else what
    return f"{what} with a column per position{asked}"
