"""A ranked-set sample's rows, from a file's columns or from a user's table."""

import operator
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesrank.errors import DataError, DataWarning, warn
from bayesrank.io.tables.table import ROW_LABELS, Table
from bayesrank.rows.ballots import item_name, quote_names

_USUAL_NAMES = {
    "rank": ("rank", "judgedrank", "judgmentrank", "judgementrank"),
    "value": ("value", "measurement"),
    "cycle": ("cycle",),
    "group": ("group", "ranker", "judge", "observer", "setting"),
}
_NO_RANK = re.compile(r"(unnamed|cycle|rep|replicate|replication|day|round)\d*")


def long_rows(
    table: Table, given: dict[str, str | None], columns: Sequence[str] | None
) -> tuple[pd.DataFrame, int | None]:
    """A row for each cell, labelled by its place in the file; and the set size, if that is told."""
    for name in filter(None, [*given.values(), *(columns or [])]):
        if name not in table.header:
            raise DataError(
                f"{table.source.file} has no column {name!r}, only {quote_names(table.header)}."
            )
    if columns is not None and len(set(columns)) < len(columns):
        raise DataError(f"columns= names a column twice: {quote_names(columns)}.")
    free = [x for x in table.header if x not in (*given.values(), *(columns or []), ROW_LABELS)]
    roles = {role: name or usual_name(role, free) for role, name in given.items()}
    free = [name for name in free if name not in roles.values()]
    frame = table.frame(range(len(table.header)))
    frame.index = pd.Index([table.source.at(row) for row in range(len(frame))])
    labels = {role: frame[name] for role in ("cycle", "group") if (name := roles[role])}
    if roles["rank"] and columns is None:
        if not roles["value"] and len(free) != 1:
            raise DataError(
                f"{table.source.file}: say with value= which column holds the measurements, of "
                f"{quote_names(table.header)}."
            )
        own = {"rank": roles["rank"], "value": roles["value"] or free.pop()}
        rows = pd.DataFrame(
            labels | {role: _numbers(table, x) for role, x in own.items()}, frame.index
        )
    else:
        columns = list(columns or _by_number(table, free))
        labels.setdefault("cycle", pd.Series(np.arange(1, len(frame) + 1), frame.index))
        rows = pd.concat(
            pd.DataFrame(labels | {"rank": rank, "value": _numbers(table, name)})
            for rank, name in enumerate(columns, 1)
        )
        free = [name for name in free if name not in columns]
    if free:
        warn(
            f"{table.source.file}: {quote_names(free)} is not used. If it tells rankers, settings "
            "or cycles apart, name it with group= or cycle=.",
            DataWarning,
        )
    return rows, len(columns) if columns else None


def usual_name(role: str, names: Iterable[Any]) -> Any:
    """The column that is called what one with this role usually is, or None."""
    found = [name for name in names if _plain(str(name)) in _USUAL_NAMES[role]]
    if len(found) > 1:
        raise DataError(f"Choose among the columns {quote_names(found)} with {role}=.")
    return found[0] if found else None


def _numbered(names: Iterable[str]) -> list[tuple[int, str]]:
    return [(int(x[1]), name) for name in names if (x := re.fullmatch(r"\D*(\d+)\D*", name))]


def _by_number(table: Table, names: list[str]) -> list[str]:
    """The columns whose names count from 1, as X1, X2, X3 do."""
    numbered = sorted(_numbered(names))
    if len(numbered) < 2 or [x for x, _ in numbered] != list(range(1, len(numbered) + 1)):
        raise DataError(
            f"{table.source.file}: the header {quote_names(table.header)} does not say where the "
            "judged ranks are. For a row per measurement, name its columns with rank= and value=. "
            "For a row per cycle, list the judged ranks, smallest first, with columns=."
        )
    check_rank_columns([name for _, name in numbered])
    return [name for _, name in numbered]


def check_rank_columns(columns: Iterable[Any]) -> None:
    """Refuse columns that, by their names, are not the judged ranks in order."""
    names = list(map(str, columns))
    for name in names:
        if _NO_RANK.fullmatch(_plain(name)) or any(
            _plain(name) in x for x in _USUAL_NAMES.values()
        ):
            raise DataError(
                f"The column {name!r} is not a judged rank. Leave it out; or, if the cycles are "
                "the columns, transpose the table. For a row per measurement, use from_long."
            )
    numbers = [number for number, _ in _numbered(names)]
    if len(numbers) == len(names) and numbers != sorted(numbers):
        raise DataError(f"Put the judged ranks {quote_names(names)} in order, smallest first.")


def _numbers(table: Table, name: str) -> Any:
    column = table.header.index(name)
    values = table.numbers[:, column]
    if np.isinf(values).any():
        row = int(np.isinf(values).argmax())
        raise DataError(
            f"{table.source.at(row)}, column {name!r}: {table.text([column])[row, 0]!r} is not a "
            "number. Correct it, or leave the cell empty."
        )
    return values


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def checked_rows(rows: pd.DataFrame, set_size: int | None) -> tuple[pd.DataFrame, int, bool]:
    """Group, cycle, rank and value of each measurement; the set size; whether cycles were given.

    The index of ``rows`` says where each came from. A row with no value is a missing cell.
    """

    def refuse(is_wrong: Any, column: str, need: str) -> None:
        if (is_wrong := np.asarray(is_wrong)).any():
            place, found = rows.index[is_wrong][0], rows[column].to_numpy()[is_wrong][0]
            raise DataError(f"{place}: the {column} is {found}, but must be {need}.")

    ranks, values = (
        pd.to_numeric(rows[x], errors="coerce").to_numpy(float, na_value=np.nan)
        for x in ("rank", "value")
    )
    is_measured = rows["value"].notna().to_numpy()
    refuse(is_measured & ~np.isfinite(values), "value", "a finite number, or missing")
    if not is_measured.any():
        raise DataError("There are no measurements. Give at least one.")
    is_rank = np.isfinite(ranks) & (ranks >= 1) & (ranks == np.round(ranks))
    refuse(is_measured & ~is_rank, "rank", "a whole number, from 1 for the smallest")
    size = int(ranks[is_rank].max()) if set_size is None else operator.index(set_size)
    refuse(ranks > size, "rank", f"at most the set size, {size}")
    if size < 2:
        raise DataError("A set has at least two units. Say how many with set_size=.")
    if set_size is None and len(set(ranks[is_rank])) < size:
        warn(
            f"Some judged ranks have no rows, and the set size is taken to be the largest, {size}. "
            "Say what it is with set_size=.",
            DataWarning,
        )
    for column in {"cycle", "group"} & set(rows):
        refuse(is_measured & (rows[column].isna() | rows[column].isin([""])), column, "given")
    kept = rows[is_measured].reset_index(drop=True)
    kept["group"] = kept["group"].map(item_name) if "group" in rows else ""
    kept["rank"], kept["value"] = ranks[is_measured].astype(np.int64), values[is_measured]
    if "cycle" not in rows:
        kept["cycle"] = kept.groupby(["group", "rank"]).cumcount() + 1
    return kept[["group", "cycle", "rank", "value"]], size, "cycle" in rows
