"""Who won, in a log with two opponents and an outcome on each row."""

import re

import numpy as np

from bayesrank.io.tables import headers, words
from bayesrank.io.tables.headings import fold
from bayesrank.io.tables.table import Table


def first_wins(table: Table, columns: list[int], codes: np.ndarray) -> np.ndarray:
    """For rows of the columns' codes: 1 if the first won, 0 if the second, 0.5 for a draw, or NaN.

    The outcome names the winner, or else its column: "model_a", or just "a".
    """
    used = np.unique(codes)
    folded = np.full(len(table.labels), "", dtype=object)
    folded[used] = [fold(label) for label in table.labels[used]]
    first, second, outcome = folded[codes].T
    draws = [name for name in set(outcome) if headers.is_called(name, words.DRAW)]
    drawn = np.where(np.isin(outcome, draws), 0.5, np.nan)
    by_name = np.where(outcome == first, 1, np.where(outcome == second, 0, drawn))

    names = [fold(name) for name in table.names(columns[:2])]
    parts = [set(re.findall(r"[^\W\d_]+|\d+", name)) for name in names]
    sides = [[names[side], *(parts[side] - parts[1 - side])] for side in (0, 1)]
    by_side = np.where(
        np.isin(outcome, sides[0]), 1, np.where(np.isin(outcome, sides[1]), 0, drawn)
    )
    # Items may be called 1 and 2 too, so one reading must serve for all the rows.
    n_unread = [np.isnan(reading).sum() for reading in (by_name, by_side)]
    if n_unread[0] == n_unread[1]:
        return np.where(by_name == by_side, by_name, np.nan)
    return by_name if n_unread[0] < n_unread[1] else by_side
