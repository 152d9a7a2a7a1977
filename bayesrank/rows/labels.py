"""Labels that tell which rows, or which sets of items, are alike."""

import numpy as np


def set_codes(n_items: int) -> np.ndarray:
    """Two random numbers for each item. Their sums name a set in 128 bits, too many to collide."""
    return np.random.default_rng(0).integers(2**64, size=(2, n_items), dtype=np.uint64)


def number_alike(*keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Labels from 0, in order of first appearance, that are the same where all the keys are; and
    where each label first appears."""
    order = np.lexsort(keys)
    is_new = np.arange(len(order)) == 0
    for key in keys:
        ordered = key[order]
        is_new[1:] |= ordered[1:] != ordered[:-1]
    firsts, labels = order[is_new], np.empty(len(order), np.int64)
    labels[order] = np.argsort(np.argsort(firsts))[np.cumsum(is_new) - 1]
    return labels, np.sort(firsts)
