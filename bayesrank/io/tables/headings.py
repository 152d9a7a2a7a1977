"""How survey tools tell, in their header rows, which columns belong to one question."""

import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from bayesrank.io.tables import headers

IMPORT_ID = re.compile(r'\{\s*"ImportId"\s*:\s*"([^"]*)"', re.IGNORECASE)
SURVEYMONKEY_MARKS = frozenset({"response", "open-ended response"})

_TYPOGRAPHY = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014", "''\"\"--")
_DASH = re.compile(r"\s[-\u2013\u2014]\s")
_CHOICE_NUMBER = re.compile(r"(?<=.)_x?\d+(_RANK)?$", re.IGNORECASE)
# Qualtrics puts free text, the order of display and group memberships beside a question's ranks.
_NO_CHOICE = re.compile(r"_(TEXT|GROUP|DO)(_|$)", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    """A column's name. If it is one of several for a question, ``label`` tells it from the rest."""

    name: str
    question: str = ""
    label: str = ""
    code: str = ""
    # What the tool records about a question, and is never a ranking.
    is_aside: bool = False


@lru_cache(maxsize=2**14)
def fold(name: str) -> str:
    """What is left of a name if case, width, spacing and the form of quotes do not count."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().translate(_TYPOGRAPHY).split())


def from_one_row(names: Sequence[str]) -> list[Heading]:
    """Columns named "Question [label]" or "Question? - label"."""
    splits = [_splits(name) for name in names]
    shared = Counter(fold(question) for options in splits for question, _ in options)
    spelling: dict[str, str] = {}
    headings = []
    for name, options in zip(names, splits, strict=True):
        question, label = next((x for x in options if shared[fold(x[0])] > 1), ("", ""))
        headings.append(Heading(name, spelling.setdefault(fold(question), question), label))
    return headings


def from_two_rows(upper: Sequence[str], lower: Sequence[str]) -> list[Heading]:
    """Each question stands above its first column, or above all of them."""
    spans: list[list[int]] = []
    for column, name in enumerate(upper):
        goes_on = spans and lower[column] and name in ("", upper[spans[-1][0]])
        if goes_on and lower[column - 1]:
            spans[-1].append(column)
        else:
            spans.append([column])
    times = Counter(lower)
    # Where every column has a name below, the upper row merely groups them.
    is_complete = all(lower) and SURVEYMONKEY_MARKS.isdisjoint(map(fold, lower))
    if is_complete and any(heading.question for heading in from_one_row(lower)):
        return from_one_row(lower)
    headings = []
    for span in spans:
        question = upper[span[0]]
        for label in (lower[column] for column in span):
            if is_complete and times[label] == 1:
                name = label
            elif len(span) == 1 or not question:
                name = question or label
            else:
                name = f"{question} - {label}"
            is_part = len(span) > 1 and fold(label) not in SURVEYMONKEY_MARKS
            headings.append(Heading(name, question, label) if is_part else Heading(name))
    return headings


def from_qualtrics(codes: Sequence[str], texts: Sequence[str], ids: Sequence[str]) -> list[Heading]:
    """Rows of codes, of "Question - label", and of import identifiers, which may be empty."""
    headings, groups = [], defaultdict(list)
    for column, (code, text, cell) in enumerate(zip(codes, texts, ids, strict=True)):
        identifier = match[1] if (match := IMPORT_ID.match(cell)) else code
        is_added_by_hand = any(ids) and not match
        is_aside = bool(_NO_CHOICE.search(identifier) or _NO_CHOICE.search(code))
        name = code if is_added_by_hand else text or code
        headings.append(Heading(name, code=code, is_aside=is_aside))
        if not (is_aside or is_added_by_hand):
            groups[_CHOICE_NUMBER.sub("", identifier)].append(column)
    asked = set()
    for identifier, columns in groups.items():
        if len(columns) < 2:
            continue
        question, labels = _without_question([texts[column] for column in columns])
        stem = _CHOICE_NUMBER.sub("", codes[columns[0]]) or identifier
        question = f"{question} ({stem})" if question in asked else question or stem
        asked.add(question)
        for column, label in zip(columns, labels, strict=True):
            name = headings[column].name
            headings[column] = Heading(name, question, label or name, codes[column])
    return headings


def question_code(heading: Heading) -> str:
    """Q3 for the column Q3_1."""
    return _CHOICE_NUMBER.sub("", heading.code)


def _splits(name: str) -> list[tuple[str, str]]:
    """The ways to part a name into question and label, the likeliest first."""
    options = []
    if name.endswith("]"):
        opens = [match.start() for match in re.finditer(r"(?<=.)\[", name, re.DOTALL)][-20:]
        # Either part may have brackets of its own; the label's are normally in pairs.
        opens.sort(key=lambda start: (name.count("[", start) != name.count("]", start), -start))
        options += [(name[:start].strip(), name[start + 1 : -1].strip()) for start in opens]
    for dash in list(_DASH.finditer(name))[:20]:
        if headers.is_a_question(question := name[: dash.start()].strip()):
            options.append((question, name[dash.end() :].strip()))
    return [(question, label) for question, label in options if question and label]


def _without_question(texts: list[str]) -> tuple[str, list[str]]:
    texts = [re.sub(r"\s", " ", text) for text in texts]
    shared = os.path.commonprefix([text.translate(_TYPOGRAPHY) for text in texts])  # noqa: RUF071
    dashes = list(_DASH.finditer(shared)) or list(re.finditer("-", shared))
    if not dashes:
        return "", texts
    # Questions and items can both hold dashes. The end of a sentence shows where the question ends.
    closing = [dash for dash in dashes if shared[: dash.start()].rstrip().endswith(tuple("?.:!)"))]
    dash = closing[-1] if closing and " - Ranks - " not in shared else dashes[-1]
    return texts[0][: dash.start()].strip(), [text[dash.end() :].strip() for text in texts]
