"""The number, or the rank, that a cell holds."""

import re

import numpy as np

from bayesrank.io.tables import headers

# What R, NumPy, spreadsheets and databases write in a column of numbers for a missing one.
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "<na>"})
# What survey tools and people write for an item that was not ranked.
NO_RANK = frozenset({"-99", "-999", "-", "–", "—", ".", "unranked", "not ranked"})
UNSEEN = "unseen"

_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_COMMA_OF_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_TO_ASCII = {0xFF10 + digit: str(digit) for digit in range(10)} | {0x2212: "-"}
_NUMBER_AND_WORDS = re.compile(r"(?:#|=|[Nn]o\. ?|[Nn]r\. ?|№ ?)?(\d{1,3})(?![.,]\d)\D{0,60}")


def parse_number(cell: str) -> float:
    """The cell's number; NaN if it is missing, and infinity if it is text."""
    if not cell.isascii():
        cell = cell.translate(_TO_ASCII)
    elif cell.isdigit():
        return float(cell)
    if cell.casefold() in MISSING:
        return np.nan
    if _NUMBER.fullmatch(cell) and not _COMMA_OF_THOUSANDS.fullmatch(cell):
        return float(cell.replace(",", "."))
    return np.inf


def parse_worded_rank(cell: str) -> float:
    """The rank in text such as "2nd", "2 (good)" or "Rank 2"; NaN for none, infinity for other."""
    if len(cell) > 70:
        return np.inf
    if cell.casefold() in NO_RANK:
        return np.nan
    if cell.casefold() == UNSEEN:
        return 0
    if match := _NUMBER_AND_WORDS.fullmatch(cell):
        return int(match[1])
    if len(cell.split()) <= 3 and (number := headers.number_in(cell)) is not None:
        return number if headers.names_a_position(cell) else np.inf
    return np.inf
