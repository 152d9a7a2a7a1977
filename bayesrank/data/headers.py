"""What a column's name says about its contents."""

import re
from collections import defaultdict
from collections.abc import Sequence

_ORDINALS = (
    "first",
    "second",
    "third",
    "fourth",
    "fifth",
    "sixth",
    "seventh",
    "eighth",
    "ninth",
    "tenth",
)
_ORDINAL_WORD = re.compile(rf"(?<![a-z])({'|'.join(_ORDINALS)})(?![a-z])")
_LAST_NUMBER = re.compile(r"(.*?)([0-9]{1,6})(?:st|nd|rd|th)?([^0-9]*)", re.DOTALL)
_POSITION = re.compile(
    r"rank(ed|ing)?|choice|pos(ition)?|place|pref(erence)?|pick|top|order|priority|favou?rite"
    r"|rang|platz|wahl|choix|puesto|posici[oó]n|lugar|scelta|posizione|keuze|plaats"
)
_PLACE_NAME = re.compile(r"best|worst|middle|last|top|bottom|gold|silver|bronze|most|least")
_PLACEHOLDER = re.compile(r"[cfqrvx]|col(umn)?|var(iable)?|field|unnamed")
_IDENTIFIER = re.compile(
    r"(.*[ _.])?id|#|nr|row|index|judge|respondent|assessor|voter|ballot|subject|participant"
)
_FREQUENCY = re.compile(r"n|counts?|freq(uency|uencies)?|votes|voters|ballots|weights?|anzahl")
_GRID = re.compile(r"(.+?)\s*\[.+\]", re.DOTALL)


def numbered_groups(names: Sequence[str]) -> list[list[int]]:
    """Sets of names that differ only in a number, as indices in the order of those numbers."""
    groups = defaultdict(list)
    for index, name in enumerate(names):
        if match := _numbered(name):
            groups[match[1], match[3]].append((int(match[2]), index))
    return [[index for _, index in sorted(group)] for group in groups.values() if len(group) > 1]


def number_in(name: str) -> int | None:
    """The last number in a name such as "rank 2", "2nd choice" or "second"."""
    match = _numbered(name)
    return int(match[2]) if match else None


def names_a_position(name: str) -> bool:
    """Whether the name is like "rank 2", "2nd", "second choice" or "best"."""
    name = name.casefold()
    if _PLACE_NAME.fullmatch(name) or _ORDINAL_WORD.fullmatch(name) or is_ordinal(name):
        return True
    return bool(_numbered(name)) and any(map(_POSITION.fullmatch, _words(name)))


def name_no_items(names: Sequence[str]) -> bool:
    """Whether the names could as well head positions: "rank 1", "V1" or a bare "1"."""
    return all(
        names_a_position(name)
        or (name.isdecimal() and number_in(name) in range(len(names) + 1))
        or (_numbered(name) and _words(name) and all(map(_PLACEHOLDER.fullmatch, _words(name))))
        for name in names
    )


def is_ordinal(text: str) -> bool:
    """Whether the text is like "2nd" or "2nd choice"."""
    pattern = r"[0-9]+ ?(st|nd|rd|th|[.ºª°]|e|er|ère|ème)( (choice|place|preference))?"
    return bool(re.fullmatch(pattern, text.casefold()))


def is_identifier(name: str) -> bool:
    """Whether the name is like "id" or "respondent"."""
    return bool(_IDENTIFIER.fullmatch(name.casefold()))


def is_frequency(name: str) -> bool:
    """Whether the name is like "n" or "frequency"."""
    return bool(_FREQUENCY.fullmatch(name.casefold()))


def questions(names: Sequence[str]) -> dict[str, list[str]]:
    """The names of the form "Question [item]", by question."""
    groups = defaultdict(list)
    for name in names:
        if match := _GRID.fullmatch(name):
            groups[match[1]].append(name)
    return {question: group for question, group in groups.items() if len(group) > 1}


def _numbered(name: str) -> re.Match[str] | None:
    digits = _ORDINAL_WORD.sub(lambda word: str(_ORDINALS.index(word[1]) + 1), name.casefold())
    return _LAST_NUMBER.fullmatch(digits[-200:])


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", name.casefold())
