"""The usual rules of a ranked-choice election, for its cast vote record."""

import numpy as np

from bayesrank.errors import DataWarning, warn
from bayesrank.io.tables import headers, words
from bayesrank.io.tables.table import Table
from bayesrank.rows.ballots import Source

_MARK = f"{words.SKIPPED_RANK}|{words.OVERVOTE}"


def is_mark(cell: str) -> bool:
    """Whether the cell says "undervote", "overvote" or the like."""
    return headers.is_called(cell, _MARK)


def has_marks(table: Table, columns: list[int]) -> bool:
    """Whether any cell does."""
    return any(map(is_mark, table.vocabulary(columns)))


def is_vote_record(table: Table, columns: list[int]) -> bool:
    """Whether the marks, or columns such as "precinct", show ballots as they were cast."""
    others = set(table.header) - set(table.names(columns))
    return has_marks(table, columns) or any(headers.mentions(x, words.ELECTION) for x in others)


def apply_election_rules(
    labels: np.ndarray, codes: np.ndarray, counts: np.ndarray, source: Source
) -> tuple[np.ndarray, set[str]]:
    """Each ballot's valid choices, padded with code 0, and all the candidates."""
    used = set(labels[np.unique(codes)]) - {""}
    # Some tabulators write an overvote as its candidates, with bars between.
    over = {x for x in used if "|" in x and used.issuperset(map(str.strip, x.split("|")))}
    over |= {x for x in used if headers.is_called(x, words.OVERVOTE)}
    candidates = {name for name in used - over if not is_mark(name)}
    is_over = np.array([label in over for label in labels])[codes]
    is_name = np.array([label in candidates for label in labels])[codes]
    live = np.cumsum(is_over, axis=1) == 0

    chosen = np.where(is_name & live, codes, 0)
    order = np.argsort(chosen, axis=1, kind="stable")
    ascending = np.take_along_axis(chosen, order, axis=1)
    repeated = np.zeros_like(live)
    again = (ascending[:, 1:] == ascending[:, :-1]) & (ascending[:, 1:] != 0)
    np.put_along_axis(repeated, order[:, 1:], again, axis=1)
    valid = (chosen != 0) & ~repeated
    valid_later = np.cumsum(valid[:, ::-1], axis=1)[:, ::-1] > 0
    for found, rule in (
        (~is_name & live & valid_later, "a skipped rank (undervote); later choices move up"),
        (repeated, "a repeated name, which counts once, at its best rank"),
        (is_over, "an overvote, which ends the ballot"),
    ):
        rows = found.any(axis=1)
        if affected := counts[rows].sum():
            warn(
                source.about(
                    f"{affected:,} of {counts.sum():,} ballots had {rule}. The first is on line "
                    f"{source.lines[int(rows.argmax())]}."
                ),
                DataWarning,
            )
    closed_up = np.argsort(~valid, axis=1, kind="stable")
    return np.take_along_axis(np.where(valid, codes, 0), closed_up, axis=1), candidates
