"""Whole orderings in one cell, such as "tea > coffee = juice" or "tea;coffee;juice;"."""

import ast
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import chain, combinations, islice, pairwise

import numpy as np
import pandas as pd

from bayesrank.errors import DataWarning, warn
from bayesrank.io.tables import headers, words
from bayesrank.io.tables.cells import MISSING, NO_RANK
from bayesrank.io.tables.headings import fold
from bayesrank.io.tables.request import Request
from bayesrank.io.tables.table import Table
from bayesrank.rows.ballots import item_name, quote_names

# Arrows say that a list is in order, and the next three are seldom part of a name.
_ARROWS = (" > ", "->", "→", "≻", ">")
_MARKS = (*_ARROWS, ";", "\n", "|")
_LITERAL = "[]"
_TIE = re.compile(r"\s*[=~]\s*")
_BRACKETED = re.compile(r'\([^()]*\)|\[[^\[\]]*\]|"[^"]*"')
_SAMPLE = 500

Ordering = list[str | list[str]]


def find_separator(table: Table, column: int, request: Request, is_named: bool = False) -> str:
    """What splits the column's cells into orderings; "" if they are none, or may be none."""
    codes = table.codes[:, column]
    times = dict(islice(Counter(table.labels[codes[codes != 0][:20_000]]).items(), _SAMPLE))
    cells = list(times)
    if not cells or (table.is_numeric(column) and not is_named):
        return ""
    separator = _best_separator(cells, request.items)
    if not separator:
        return ""
    lists = [_all_names(cell, separator, request.items) for cell in cells]
    names = list(chain.from_iterable(lists))
    if all(len(_split(cell, separator, request.items)) < 2 for cell in cells) or not names:
        return ""
    is_marked = separator in (*_MARKS, _LITERAL)
    if is_named and (is_marked or request.items):
        return separator
    if sum(len(set(x)) < len(x) for x in lists) > len(lists) / 4 and not is_named:
        return ""
    reuse = np.dot(list(times.values()), list(map(len, lists))) / len(set(names))
    places = {(name, place) for x in lists for place, name in enumerate(x)}
    if is_named:
        return separator if len(places) > len(set(names)) else ""
    if separator in _ARROWS:
        return separator if reuse > 1 or (len(lists) == 1 and len(names) > 2) else ""
    name = table.header[column]
    is_called_so = request.kind == "orderings" or headers.mentions(name, words.PLACE)
    # Microsoft Forms ends each list with a semicolon, and lists every item.
    if all(cell.endswith(";") for cell in cells) and len(set(map(frozenset, lists))) == 1:
        is_called_so |= bool(reuse >= 3) or headers.mentions(name, words.CHOICE)
    return separator if _are_in_order(lists, separator, reuse, is_called_so) else ""


def _are_in_order(lists: list[list[str]], separator: str, reuse: float, is_called_so: bool) -> bool:
    """Ticked boxes are listed too, and words in a sentence, but seldom in conflicting orders.

    ``reuse`` is how often a name occurs, on average.
    """
    conflict = _conflict(lists)
    if separator != " ":
        is_ordered = is_called_so or conflict > (0.05 if separator == "," else 0)
        return is_ordered and (reuse >= 1.5 or len(lists) == 1)
    if not all(any(map(str.isalnum, word)) for names in lists for word in names):
        return False
    return conflict > 0 and reuse >= 1.5 if is_called_so else conflict >= 0.1 and reuse >= 3


def read_lists(table: Table, column: int, separator: str, request: Request) -> list[Ordering]:
    """The ordering in each of the table's labels; empty for those that the column lacks."""
    codes = pd.unique(table.codes[:, column]).tolist()
    lists = {code: _split(table.labels[code], separator, request.items) for code in codes}
    in_company = {name for names in lists.values() if len(names) > 1 for name in names}
    if request.items is None:
        _refuse_lost_header(table, column, separator, in_company)
        _refuse_split_names(table, column, separator, list(lists.values()))
        _refuse_lists_of_ranks(table, column, separator, list(lists.values()), request)
        _refuse_other_separator(table, column, lists)
    ties = _ties(in_company.union(*lists.values()), separator, request.items)
    known = {fold(part) for name in in_company for part in ties.get(name, [name])}
    known |= set(map(fold, request.items or ()))
    alone = []
    for code, names in lists.items():
        if len(names) == 1 and fold(names[0]) not in known and names[0] not in ties:
            if fold(names[0]) in MISSING | NO_RANK:
                lists[code] = []
            elif request.items is None:
                alone.append(names[0])
    if alone:
        warn(
            table.source.about(
                f"{quote_names(alone)} never shares a cell with another name, and is read as an "
                "item. If it is none, clear its cell; if it is, list the items with items=."
            ),
            DataWarning,
        )
    _warn_of_ticks(table, column, separator, list(lists.values()), request)
    orderings: list[Ordering] = [[]] * len(table.labels)
    for code, names in lists.items():
        orderings[code] = [ties.get(name, name) for name in names]
    return orderings


def _best_separator(cells: list[str], items: tuple[str, ...] | None) -> str:
    if all(_literal(cell) is not None for cell in cells):
        return _LITERAL
    bare = [_BRACKETED.sub("", cell) for cell in cells]
    known = set(map(fold, items or ()))

    def n_names(separator: str) -> int:
        return len({x for cell in cells for x in _all_names(cell, separator, items)} - known)

    for options in (_MARKS, (",",), (" ",)):
        if present := [x for x in options if any(x in cell for cell in bare)]:
            # A mark in one item's name, as in ">50", splits fewer cells than the true separator.
            rivals = [","] * (options is _MARKS and _outnumber(",", present, bare))
            return min(present + rivals, key=n_names)
    return ""


def _outnumber(separator: str, marks: list[str], cells: list[str]) -> bool:
    text = "".join(cells)
    return text.count(separator) > max(map(text.count, marks))


def _literal(cell: str) -> list[str] | None:
    """The names in a list as Python or JSON writes it."""
    if not (cell.startswith("[") and cell.endswith("]")):
        return None
    try:
        names = ast.literal_eval(cell) if re.match(r"\[\s*['\"\d\]]", cell) else None
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        return None
    if not isinstance(names, list) or not all(isinstance(x, str | int) for x in names):
        return None
    return [item_name(name).strip() for name in names]


def _split(cell: str, separator: str, items: tuple[str, ...] | None) -> list[str]:
    if separator == _LITERAL:
        return _literal(cell) or ([] if cell in ("", "[]") else [cell])
    parts = cell.split(separator)
    if _BRACKETED.search(cell):
        masked = _BRACKETED.sub(lambda match: "_" * len(match[0]), cell)
        cuts = [match.start() for match in re.finditer(re.escape(separator), masked)]
        bounds = pairwise([-len(separator), *cuts, len(cell)])
        parts = [cell[start + len(separator) : stop] for start, stop in bounds]
    if items:
        parts = _join_known(parts, separator, items)
    names = [part.strip() for part in parts if part.strip()]
    names = [x[1:-1] if len(x) > 2 and x[0] == x[-1] == '"' else x for x in names]
    if not cell.startswith("1"):
        return names
    numbered = [re.fullmatch(rf"{i}[.)]\s+(.+)", name) for i, name in enumerate(names, start=1)]
    return [match[1] for match in numbered if match] if all(numbered) else names


def _all_names(cell: str, separator: str, items: tuple[str, ...] | None) -> list[str]:
    """Folded, and with every possible tie taken apart."""
    parts = _split(cell, separator, items)
    return [fold(name) for part in parts for name in _TIE.split(part) if name]


def _join_known(parts: list[str], separator: str, items: tuple[str, ...]) -> list[str]:
    """Puts together again the items whose names hold the separator."""
    whole = {fold(name) for name in items if separator in name}
    longest = max((name.count(separator) for name in items), default=0) + 1
    joined, start = [], 0
    while whole and start < len(parts):
        runs = (separator.join(parts[start : start + n]) for n in range(longest, 1, -1))
        run = next((run for run in runs if fold(run) in whole), parts[start])
        joined.append(run)
        start += run.count(separator) + 1 if run != parts[start] else 1
    return joined if whole else parts


def _conflict(lists: list[list[str]]) -> float:
    """The share of the pairs of names that occur in both orders."""
    pairs = (pair for names in lists for pair in islice(combinations(names, 2), 500))
    before = {(first, second) for first, second in pairs if first != second}
    return sum((second, first) in before for first, second in before) / max(len(before), 1)


def _ties(names: set[str], separator: str, items: Iterable[str] | None) -> dict[str, list[str]]:
    """The parts of "a = b", unless it is one item's name, such as "E=mc2"."""
    parts = {name: _TIE.split(name) for name in names - set(items or ())}
    times = Counter(fold(part) for split in parts.values() for part in set(split))
    times.update(map(fold, items or ()))
    return {
        name: split
        for name, split in parts.items()
        if len(split) > 1
        and all(split)
        and (any(times[fold(x)] > 1 for x in split) or (separator in _ARROWS and " = " in name))
    }


def _refuse_lost_header(table: Table, column: int, separator: str, names: set[str]) -> None:
    if (parts := _split(table.header[column], separator, None)) and names.issuperset(parts):
        raise table.error(
            f"The first row, {quote_names([table.header[column]])}, looks like a ranking and not "
            "a header. Add a header row above it; if it is one, list the items with items=."
        )


def _refuse_split_names(table: Table, column: int, separator: str, lists: list[list[str]]) -> None:
    """With commas or spaces between items, two words that never part may be one name."""
    if separator not in ", ":
        return
    after, before = defaultdict(set), defaultdict(set)
    for names in lists:
        for first, second in pairwise(["", *map(fold, names), ""]):
            after[first].add(second)
            before[second].add(first)
    times = Counter(fold(name) for names in lists for name in names)
    for first, second in dict.fromkeys(pair for names in lists for pair in pairwise(names)):
        follows, leads = len(after[fold(first)]) == 1, len(before[fold(second)]) == 1
        # Two names may share a word, so that only one of their words always has the other.
        is_often = max(follows * times[fold(first)], leads * times[fold(second)]) >= 8
        if (follows and leads) or is_often:
            raise table.error(
                f"In {table.header[column]!r}, {quote_names([first])} always stands with "
                f"{quote_names([second])}, so they may be one item or two. List the items with "
                "items=."
            )


def _refuse_lists_of_ranks(
    table: Table, column: int, separator: str, lists: list[list[str]], request: Request
) -> None:
    names = set(chain.from_iterable(lists))
    is_counting = names in ({str(n + first) for n in range(len(names))} for first in (0, 1))
    # Microsoft Forms ends each list with a semicolon.
    is_ordered = separator in _ARROWS or all(x.endswith(";") for x in table.vocabulary([column]))
    if is_counting and not is_ordered and request.kind is None:
        raise table.error(
            f"Nothing says whether the numbers in {table.header[column]!r} are ranks or items. "
            'Pass kind="orderings" if they are items, best first. If they are ranks, give each '
            "item its own column."
        )


def _refuse_other_separator(table: Table, column: int, lists: dict[int, list[str]]) -> None:
    """A name made of other names, none of which ever stands beside it, is a list itself."""
    names = set(chain.from_iterable(lists.values()))
    known = set(map(fold, names))
    for name in sorted(names):
        parts = {fold(part) for part in re.split(r"->|[<>→;|,/\n]", name) if part.strip()}
        if len(parts) > 1 and parts <= known:
            codes = [code for code, listed in lists.items() if name in listed]
            if parts.isdisjoint(fold(other) for code in codes for other in lists[code]):
                fault = "is separated unlike the other lists. Use one separator, or pass items=."
                table.refuse_cells([column], np.isin(table.codes[:, [column]], codes), fault)


def _warn_of_ticks(
    table: Table, column: int, separator: str, lists: list[list[str]], request: Request
) -> None:
    """Some tools list ticked boxes in the order of ticking."""
    if request.kind or request.question or request.columns is not None or separator in _ARROWS:
        return
    n_items = len(set(map(fold, set(chain.from_iterable(lists)))))
    lengths = np.array([len(names) for names in lists if names])
    is_called_so = headers.mentions(table.header[column], f"{words.PLACE}|{words.CHOICE}")
    if not is_called_so and (lengths == n_items).mean() < 0.4 and len(set(lengths)) > 1:
        warn(
            table.source.about(
                f"The lists in {table.header[column]!r} are read as rankings, best first, but may "
                'be ticked boxes. Pass kind="orderings" to confirm that they are in order.'
            ),
            DataWarning,
        )
