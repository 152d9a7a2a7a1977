"""Checks of the items that a likelihood singles out, which are given by position."""

from collections.abc import Sequence

import numpy as np

type Groups = tuple[tuple[int, ...], ...]


def check_positions(name: str, positions: Sequence[int], n_items: int) -> None:
    if len(set(positions)) < len(positions) or not set(positions) <= set(range(n_items)):
        raise ValueError(
            f"{name} must hold different items, by their positions from 0 to {n_items - 1}, not "
            f"{list(positions)}."
        )


def check_three_items(model: str, n_items: int) -> None:
    if n_items != 3:
        raise ValueError(
            f"The {model} model is defined only for three items, and there are {n_items}. Select "
            "three, or use the correlated Thurstone, nested logit or Morgenstern model."
        )


def roles(leading: Sequence[int], n_items: int) -> list[int]:
    """Each item's role, when these take the first ones and the others follow in order."""
    return np.argsort(
        [*leading, *(item for item in range(n_items) if item not in leading)]
    ).tolist()


def check_pairs(pairs: Groups, n_items: int) -> None:
    if not pairs or any(len(pair) != 2 for pair in pairs):
        raise ValueError("Give at least one pair, and two items in each.")
    for pair in pairs:
        check_positions("A pair", pair, n_items)
    if len(set(map(frozenset, pairs))) < len(pairs):
        raise ValueError("A pair is given twice. Its order does not matter.")
