"""Checks of the judges and items that a user picks."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesrank.errors import DataError
from bayesrank.rows.ballots import check_items, item_name, quote_names
from bayesrank.rows.limits import MAX_ITEMS

_HOW = "by a list of positions from 0, or by a mask"


class PositionError(DataError, IndexError):
    """An IndexError too, as from NumPy."""


def check_selection(items: Iterable[Any], known: tuple[str, ...]) -> tuple[str, ...]:
    """The names of the chosen items. An unknown name is the first fault to be told."""
    if isinstance(items, Iterable) and not isinstance(items, str | set | frozenset):
        items, choices = [item_name(label) for label in islice(items, MAX_ITEMS + 1)], set(known)
        if unknown := [name for name in items if name not in choices]:
            raise DataError(
                f"Unknown items: {quote_names(unknown)}. Choose from {quote_names(known)}."
            )
    return check_items(items)


def check_positions(judges: ArrayLike, n_judges: int) -> np.ndarray:
    """The chosen judges' positions from 0. A negative one counts from the end."""
    try:
        chosen = np.asarray(judges)
    except ValueError:
        raise DataError(f"Take judges {_HOW}, not by lists of unequal lengths.") from None
    if chosen.ndim != 1:
        given = repr(judges) if chosen.ndim == 0 else f"an array of the shape {chosen.shape}"
        raise DataError(f"Take judges {_HOW}, not by {given}.")
    if chosen.dtype == bool and len(chosen):
        if len(chosen) != n_judges:
            raise PositionError(
                f"The mask has {len(chosen):,} entries, for {n_judges:,} judges. Give one for each "
                "judge, with a counted row repeated as in data.ranks."
            )
        chosen = np.flatnonzero(chosen)
    if not len(chosen):
        raise PositionError(f"No judge was chosen. Take at least one judge, {_HOW}.")
    if chosen.dtype.kind not in "iu":
        raise PositionError(
            f"Positions are whole numbers, and a mask holds True and False with nothing missing; "
            f"these are of the type {chosen.dtype}, starting with {chosen[:3].tolist()}."
        )
    if (is_outside := (chosen < -n_judges) | (chosen >= n_judges)).any():
        raise PositionError(
            f"There is no judge at position {chosen[is_outside][0]}: the {n_judges:,} judges are "
            f"at 0 to {n_judges - 1:,}."
        )
    return chosen.astype(np.int64) % n_judges
