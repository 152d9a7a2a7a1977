"""Items that a family's options name."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import pymc as pm

from bayesrank.affordable import check_memory
from bayesrank.errors import DataError

type Names = tuple[tuple[str, ...], ...]
type Positions = tuple[tuple[int, ...], ...]

_BYTES_PER_PAIR = 1000  # Its positions, its label, and its entries in the model.


def as_groups(option: str, given: Any) -> Names:
    """Groups of names, frozen. Names are text, as they are in ``Rankings``."""
    groups = list(given) if isinstance(given, Iterable) else [given]
    if any(isinstance(group, str) or not isinstance(group, Iterable) for group in groups):
        raise TypeError(
            f'{option} is a list of groups of items, as in [("a", "b")]; not {given!r}.'
        )
    frozen = tuple(tuple(map(str, group)) for group in groups)
    for group in frozen:
        if len(set(group)) < len(group):
            raise ValueError(f"{option} names an item twice in {list(group)}.")
    return frozen


def check_disjoint(option: str, groups: Names) -> None:
    names = [name for group in groups for name in group]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise ValueError(f"{option} has {repeated} in more than one group. Merge those groups.")


def locate(option: str, groups: Names, items: Sequence[str]) -> Positions:
    if unknown := sorted({name for group in groups for name in group} - set(items)):
        raise DataError(f"{option} names {unknown}, but the items are {list(items)}.")
    return tuple(tuple(items.index(name) for name in group) for group in groups)


def all_pairs(n_items: int) -> Positions:
    check_memory(
        _BYTES_PER_PAIR * n_items**2 // 2,
        f"A parameter for every pair of {n_items:,} items",
        "Keep fewer items with data.select, or use a model with a utility for each item.",
    )
    return tuple(itertools.combinations(range(n_items), 2))


def add_group_dim(
    dim: str, groups: Iterable[Iterable[int]], items: Sequence[str], joint: str
) -> str:
    """Add a dimension to the model on the stack, with a label for each group."""
    pm.modelcontext(None).add_coord(
        dim, [joint.join(items[at] for at in group) for group in groups]
    )
    return dim
