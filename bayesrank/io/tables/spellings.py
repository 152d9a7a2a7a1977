"""One name for an item that cells spell in several ways."""

import difflib
import re
from collections import defaultdict

import numpy as np

from bayesrank.errors import DataWarning, warn
from bayesrank.io.tables.cells import parse_number
from bayesrank.io.tables.headings import fold
from bayesrank.rows.ballots import Source, item_name, quote_names

_MAX_COMPARED = 200


def unify_spellings(
    labels: np.ndarray,
    codes: np.ndarray,
    group: np.ndarray,
    source: Source,
    items: tuple[str, ...] | None = None,
    are_items: bool = True,
) -> np.ndarray:
    """The labels, with names that differ in case or spacing spelled in their commonest way.

    ``codes`` are the labels in use. Two that occur in one ``group``, such as one judge's ranking,
    are different things, and stay so.
    """
    times = np.bincount(codes, minlength=len(labels))
    used = [code for code in np.flatnonzero(times).tolist() if labels[code]]
    labels = labels.copy()
    if not any(np.isinf(parse_number(labels[code])) for code in used):
        for code in used:
            if re.fullmatch(r"[0-9]+[.,]0+", labels[code]) and labels[code] not in (items or ()):
                labels[code] = item_name(parse_number(labels[code]))
    if items is not None:
        given, exact = {fold(name): name for name in items}, set(items)
        for code in used:
            if labels[code] not in exact and len(given) == len(items):
                labels[code] = given.get(fold(labels[code]), labels[code])
        return labels

    alike = defaultdict(list)
    for code in sorted(used, key=lambda code: (-times[code], labels[code])):
        alike[fold(labels[code]).rstrip(".")].append(code)
    if are_items and len(alike) <= _MAX_COMPARED:
        _warn_of_slips(labels, [found[0] for found in alike.values()], codes, group, source)
    sets = [found for found in alike.values() if len(set(labels[found])) > 1]
    if not sets:
        return labels
    set_of = np.full(len(labels), -1)
    for index, found in enumerate(sets):
        set_of[found] = index
    involved = set_of[codes] >= 0
    uses = np.unique(np.stack([set_of[codes], group, codes])[:, involved], axis=1)
    distinct = set(uses[0, 1:][(np.diff(uses[:2], axis=1) == 0).all(axis=0)].tolist())
    merged = [found for index, found in enumerate(sets) if index not in distinct]
    if merged:
        others = [labels[code] for found in merged for code in found[1:]]
        warn(
            source.about(
                f"{quote_names(others)} is read as {quote_names(labels[x[0]] for x in merged)}: "
                "they differ only in case, spacing or typography. If they are different, rename "
                f"one{', or list the items with items=' * are_items}."
            ),
            DataWarning,
        )
    for found in merged:
        labels[found] = labels[found[0]]
    return labels


def _warn_of_slips(
    labels: np.ndarray, used: list[int], codes: np.ndarray, group: np.ndarray, source: Source
) -> None:
    """A rare name that resembles a common one, and only ever stands in its place, may be a slip."""
    times = np.bincount(codes, minlength=len(labels))
    n_groups = np.count_nonzero(np.bincount(group))
    common = {fold(labels[code]): code for code in used if times[code] >= max(4, n_groups / 3)}
    for code in used:
        name = fold(labels[code])
        candidates = [other for other in common if times[common[other]] >= 4 * times[code]]
        for other in difflib.get_close_matches(name, candidates, n=1, cutoff=0.8):
            differ_in_digits = re.sub(r"\d", "", name) == re.sub(r"\d", "", other)
            if (
                differ_in_digits
                or np.isin(group[codes == code], group[codes == common[other]]).any()
            ):
                continue
            warn(
                source.about(
                    f"{quote_names([labels[code]])} is read as an item, but may be a slip for "
                    f"{quote_names([labels[common[other]]])}. Correct it, or list the items with "
                    "items=."
                ),
                DataWarning,
            )
