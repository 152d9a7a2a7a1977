"""What a column's name says about its contents."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

from bayesrank.io.tables import words

_ORDINAL_WORD = re.compile(
    "|".join(rf"((?<![^\W\d_])(?:{forms})(?![^\W\d_]))" for forms in words.ORDINALS)
)
_CHINESE_NUMERALS = "一二三四五六七八九十"
_CHINESE_ORDINAL = re.compile(
    rf"(?<=第)[{_CHINESE_NUMERALS}](?![{_CHINESE_NUMERALS}])|^[{_CHINESE_NUMERALS}](?=位)"
)
_ENDING = rf"(?:{words.ORDINAL_ENDING})(?![^\W\d_])"
_LAST_NUMBER = re.compile(rf"(.*?)(\d{{1,6}})(?:{_ENDING})?(\D*)", re.DOTALL)
_ORDINAL = re.compile(rf"\d{{1,6}} ?{_ENDING}( ?({words.PLACE}|{words.CHOICE}))?")
_REMARK = re.compile(r"(?<=\S)\s*\([^()]*\)(?=\]?$)")


def numbered_groups(names: Sequence[str]) -> dict[str, list[int]]:
    """Sets of names that differ only in a number, as indices in the order of those numbers.

    Each is listed under what its names share.
    """
    groups = defaultdict(list)
    for index, name in enumerate(names):
        if match := _numbered(name):
            groups[match[1], match[3]].append((int(match[2]), index))
    found: dict[str, list[int]] = {}
    for group in groups.values():
        if len(group) > 1:
            indices = [index for _, index in sorted(group)]
            first = names[indices[0]]
            stem = re.sub(rf"\s*\d+(?:{_ENDING})?(\D*)$", r"\1", first).strip(" _-/:.") or first
            found[first if stem in found else stem] = indices
    return found


def number_in(name: str) -> int | None:
    """The last number in a name such as "rank 2", "2nd choice" or "second"."""
    match = _numbered(name)
    return int(match[2]) if match else None


def names_a_position(name: str) -> bool:
    """Whether the name is like "rank 2", "2nd", "second choice" or "best"."""
    name = name.casefold()
    if re.fullmatch(words.EXTREME, name) or _ORDINAL_WORD.fullmatch(name) or is_ordinal(name):
        return True
    return bool(_numbered(name)) and (mentions(name, words.PLACE) or mentions(name, words.CHOICE))


def is_surely_a_position(name: str) -> bool:
    """Whether the name is like "Rank 2" or "2nd choice", while "Choice 2" may be an item."""
    is_ordered = mentions(name, words.PLACE) or is_ordinal(_in_digits(name))
    return names_a_position(name) and is_ordered


def name_no_items(names: Sequence[str]) -> bool:
    """Whether the names could as well head positions: "rank 1", "V1" or a bare "1"."""
    return all(
        names_a_position(name)
        or (name.isdecimal() and number_in(name) in range(len(names) + 1))
        or (
            _numbered(name)
            and _words(name)
            and all(re.fullmatch(words.PLACEHOLDER, word) for word in _words(name))
        )
        for name in names
    )


def is_ordinal(text: str) -> bool:
    """Whether the text is like "2nd" or "2nd choice"."""
    return bool(_ORDINAL.fullmatch(text.casefold()))


def is_identifier(name: str) -> bool:
    """Whether the name is like "id" or "respondent"."""
    return is_called(name, words.IDENTIFIER)


def is_frequency(name: str) -> bool:
    """Whether the name is like "n" or "frequency"."""
    return is_called(name, words.FREQUENCY)


def is_a_question(name: str) -> bool:
    """Whether the name reads like something that a questionnaire asks."""
    return name.endswith(("?", "\uff1f", "\u061f", ":")) or len(name.split()) > 3


def is_called(name: str, pattern: str) -> bool:
    """Whether the whole name is one of the pattern's words."""
    return bool(re.fullmatch(pattern, name.casefold()))


def mentions(name: str, pattern: str) -> bool:
    """Whether the name has one of the pattern's words."""
    return any(re.fullmatch(pattern, word) for word in _words(name))


def other_words(name: str, pattern: str) -> list[str]:
    """The name's words that are not the pattern's."""
    return [word for word in _words(name) if not re.fullmatch(pattern, word)]


@lru_cache(maxsize=4096)
def _numbered(name: str) -> re.Match[str] | None:
    # In "Choice 1 (best)" and "Choice 1 (of 5)", the remark is no part of the numbering.
    text = _in_digits(name[-200:])
    return _LAST_NUMBER.fullmatch(_REMARK.sub("", text)) or _LAST_NUMBER.fullmatch(text)


def _in_digits(name: str) -> str:
    name = _CHINESE_ORDINAL.sub(lambda x: str(_CHINESE_NUMERALS.index(x[0]) + 1), name.casefold())
    return _ORDINAL_WORD.sub(lambda word: f"{word.lastindex}th", name)


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+", spaced.casefold())
