"""PrefLib's files of orders, in the current layout and in that used before September 2022."""

import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

from bayesrank.errors import DataError
from bayesrank.rows.ballots import Ballots, Source, Unranked, check_counts
from bayesrank.rows.limits import MAX_ITEMS, MAX_JUDGES
from bayesrank.rows.orderings import ballots_from_orderings
from bayesrank.rows.safe_text import name_in_cell, printable

KINDS = ("soc", "soi", "toc", "toi")
# The format does not say what an order leaves out, so to_preflib says it in the description.
DESCRIPTIONS: dict[Unranked, str] = {
    "last": "Alternatives that an order leaves out are tied in last place.",
    "unseen": "Alternatives that an order leaves out were not seen by the voter.",
}
_OTHER_KINDS = ("cat", "wmd", "tog", "mjg", "wmg", "pwg")
_NUMBER = r"[0-9]{1,18}"
_GROUP = rf"(?:{_NUMBER}|\{{\s*(?:{_NUMBER}(?:\s*,\s*{_NUMBER})*\s*)?\}})"
_GROUPS = re.compile(_GROUP)
_ORDER = re.compile(rf"(?:{_GROUP}(?:\s*,\s*{_GROUP})*)?")
_CURRENT_START = re.compile(r"\s*#\s*(FILE NAME|TITLE|DATA TYPE|NUMBER ALTERNATIVES)\s*:")
_LEGACY_START = re.compile(r"\s*[0-9]+ *\n\s*1 *,")

_Lines = list[tuple[int, str]]


@dataclass(frozen=True)
class _Header:
    kind: str
    names: dict[int, str]
    n_voters: int | None
    n_orders: int | None
    count_separator: str
    unranked: Unranked | None = None


def is_preflib(path: Path, text: str) -> bool:
    """Whether the file's extension or its first lines are PrefLib's."""
    if path.suffix.lower()[1:] in KINDS + _OTHER_KINDS:
        return True
    if _CURRENT_START.match(text):
        return "NUMBER ALTERNATIVES" in text
    return bool(_LEGACY_START.match(text))


def read_preflib(
    path: Path, text: str, unranked: Unranked | None, notes: tuple[str, ...]
) -> Ballots:
    """Parse the text, and check its header against its body."""
    stripped = enumerate(map(str.strip, text.split("\n")), start=1)
    lines = [(number, line) for number, line in stripped if line]
    read_header = _current_header if lines[0][1].startswith("#") else _legacy_header
    file = printable(path)
    header, body = read_header(file, path.suffix.lower()[1:], lines)
    source = Source(file, [number for number, _ in body])

    counts, orders = [], []
    for row, (_, line) in enumerate(body):
        count, _, order = (part.strip() for part in line.partition(header.count_separator))
        if not re.fullmatch(r"-?[0-9]+(\.[0-9]{1,2})?", count) or not _ORDER.fullmatch(order):
            raise DataError(
                f"{source.at(row)}: {line[:80]!r} is not a count and an order. Write it like "
                f"'12{header.count_separator} 3,1,{{2,4}}'."
            )
        counts.append(float(count))
        orders.append(_order(order, header, source, row))
    judges = check_counts(counts, len(body), source)
    _check_total(file, "voters", header.n_voters, int(judges.sum()))
    _check_total(file, "unique orders", header.n_orders, len(body))
    items = list(header.names.values())
    ballots = ballots_from_orderings(orders, items, judges, unranked or header.unranked, source)
    sentence = "A PrefLib file" + f" of type {header.kind}" * (header.kind in KINDS)
    return replace(ballots, source="; ".join([sentence, *notes]) + ".")


def _current_header(file: str, kind: str, lines: _Lines) -> tuple[_Header, _Lines]:
    numbers: dict[str, int] = {}
    names: dict[int, str] = {}
    unranked = None
    for number, line in lines:
        if not line.startswith("#"):
            continue
        key, _, value = (part.strip() for part in line[1:].partition(":"))
        key = " ".join(key.upper().split())
        if key == "DATA TYPE":
            kind = value.lower()
        elif key == "DESCRIPTION":
            unranked = next((x for x, text in DESCRIPTIONS.items() if text == value), None)
        elif key in ("NUMBER ALTERNATIVES", "NUMBER VOTERS", "NUMBER UNIQUE ORDERS"):
            numbers[key] = _whole_number(file, number, value)
            _check_limit(file, number, key.removeprefix("NUMBER ").lower(), numbers[key])
        elif key.startswith("ALTERNATIVE NAME"):
            _add_name(file, number, names, key.removeprefix("ALTERNATIVE NAME"), value)
    _check_kind(file, kind)
    if not names:
        raise DataError(
            f"{file}: the header names no alternatives. Add a line such as "
            "'# ALTERNATIVE NAME 1: tea' for each."
        )
    _check_total(file, "alternatives", numbers.get("NUMBER ALTERNATIVES"), len(names))
    header = _Header(
        kind,
        dict(sorted(names.items())),
        numbers.get("NUMBER VOTERS"),
        numbers.get("NUMBER UNIQUE ORDERS"),
        count_separator=":",
        unranked=unranked,
    )
    return header, [(number, line) for number, line in lines if not line.startswith("#")]


def _legacy_header(file: str, kind: str, lines: _Lines) -> tuple[_Header, _Lines]:
    _check_kind(file, kind)
    if not re.fullmatch(_NUMBER, lines[0][1]):
        raise DataError(
            f"{file}, line {lines[0][0]}: a PrefLib file starts with '#' lines or the number of "
            f"alternatives, not {lines[0][1][:80]!r}. If it is a table, rename it to .csv."
        )
    n_items = int(lines[0][1])
    _check_limit(file, lines[0][0], "alternatives", n_items)
    totals = lines[n_items + 1][1].split(",") if len(lines) > n_items + 1 else []
    if len(totals) != 3:
        raise DataError(
            f"{file}: the header claims {n_items:,} alternatives, but that many lines of names are "
            "not followed by the line 'voters,sum of counts,unique orders'. Correct the header."
        )
    names: dict[int, str] = {}
    for number, line in lines[1 : n_items + 1]:
        key, _, name = line.partition(",")
        _add_name(file, number, names, key, name.strip())
    number = lines[n_items + 1][0]
    n_voters, total, n_orders = (_whole_number(file, number, value) for value in totals)
    _check_limit(file, number, "voters", n_voters)
    if n_voters != total:
        raise DataError(
            f"{file}, line {number}: the header claims {n_voters:,} voters, but a sum of counts of "
            f"{total:,}. A ranking per voter is needed; correct the header."
        )
    return _Header(kind, names, n_voters, n_orders, count_separator=","), lines[n_items + 2 :]


def _add_name(file: str, line: int, names: dict[int, str], key: str, name: str) -> None:
    alternative = _whole_number(file, line, key)
    if alternative in names:
        raise DataError(
            f"{file}, line {line}: alternative {alternative} is named twice. Correct the header."
        )
    names[alternative] = name_in_cell(unicodedata.normalize("NFC", name)) or str(alternative)


def _whole_number(file: str, line: int, text: str) -> int:
    if not re.fullmatch(_NUMBER, text.strip()):
        raise DataError(
            f"{file}, line {line}: {text.strip()[:80]!r} is not a whole number of up to 18 digits. "
            "Correct the header."
        )
    return int(text)


def _check_kind(file: str, kind: str) -> None:
    if kind in _OTHER_KINDS:
        raise DataError(
            f"{file} holds PrefLib data of type {kind}, which are not rankings. "
            "Give a .soc, .soi, .toc or .toi file."
        )


def _check_limit(file: str, line: int, what: str, claimed: int) -> None:
    limit = MAX_ITEMS if what == "alternatives" else MAX_JUDGES
    if claimed > limit:
        raise DataError(
            f"{file}, line {line}: the header claims {claimed:,} {what}, which is past the limit "
            f"of {limit:,}. Correct the header."
        )


def _check_total(file: str, what: str, claimed: int | None, found: int) -> None:
    if claimed is not None and claimed != found:
        raise DataError(
            f"{file}: the header claims {claimed:,} {what}, but the file holds {found:,}. "
            "It may be cut short or edited: get it again, or correct the header."
        )


def _order(text: str, header: _Header, source: Source, row: int) -> list[str | list[str]]:
    groups = [
        [int(number) for number in re.findall(_NUMBER, group)] if "{" in group else [int(group)]
        for group in _GROUPS.findall(text)
    ]
    try:
        named = [[header.names[number] for number in group] for group in groups]
    except KeyError as error:
        raise DataError(
            f"{source.at(row)}: alternative {error} is not among the {len(header.names)} that the "
            "header names. Correct the line or the header."
        ) from None
    if header.kind in ("soc", "soi") and any(len(group) > 1 for group in groups):
        raise DataError(
            f"{source.at(row)} has a tie, which the type {header.kind} rules out. "
            f"Correct the line, or change the type to t{header.kind[1:]}."
        )
    listed = sum(map(len, groups))
    if header.kind in ("soc", "toc") and listed < len(header.names):
        raise DataError(
            f"{source.at(row)} lists {listed} of {len(header.names)} alternatives, but the type "
            f"{header.kind} promises all. Correct the line, or change the type to "
            f"{header.kind[:2]}i."
        )
    return [group[0] if len(group) == 1 else group for group in named]
