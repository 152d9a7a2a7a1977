"""Rows of ranks as lists of items, in memory that follows the entries."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import gammaln

from bayesrank.kernels.compiled import Floats, Ints, as_ints

SPARSE_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class ListedRows:
    """Valid rows. Row ``r`` lists the entries from ``starts[r]`` to ``starts[r + 1]``, best first.

    Every other item has the rank ``rest[r]``: 0 if they are unseen, or else the last place.
    """

    n_items: int
    starts: Ints
    item: Ints
    rank: Ints
    rest: Ints

    @classmethod
    def from_entries(cls, n_items: int, row: Any, item: Any, rank: Any, rest: Any) -> Self:
        """From entries in any order."""
        order = np.lexsort((item, rank, row))
        starts = _starts(np.bincount(row, minlength=len(rest)))
        return cls(n_items, starts, as_ints(item[order]), as_ints(rank[order]), as_ints(rest))

    @classmethod
    def from_dense(cls, ranks: Ints) -> Self:
        row, item = np.nonzero(ranks)
        return cls.from_entries(ranks.shape[1], row, item, ranks[row, item], np.zeros(len(ranks)))

    def __len__(self) -> int:
        return len(self.rest)

    def __getitem__(self, rows: slice | np.ndarray) -> Self:
        first = self.starts[:-1][rows]
        lengths = self.starts[1:][rows] - first
        starts = _starts(lengths)
        entries = np.arange(starts[-1]) + np.repeat(first - starts[:-1], lengths)
        return type(self)(
            self.n_items, starts, self.item[entries], self.rank[entries], as_ints(self.rest[rows])
        )

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts)

    @property
    def row(self) -> Ints:
        """The row of each entry."""
        return np.repeat(np.arange(len(self)), self.lengths)

    @property
    def n_seen(self) -> Ints:
        return np.where(self.rest > 0, self.n_items, self.lengths)

    @property
    def is_sparse(self) -> bool:
        """Whether the rows see so few of the items that dense ones would be mostly zeros."""
        return bool(self.n_seen.mean() < SPARSE_SHARE * self.n_items)

    @property
    def last_rank(self) -> Ints:
        """The rank of each row's bottom group: at most 1 if the row compares nothing."""
        listed = np.where(self.lengths > 0, np.r_[0, self.rank][self.starts[1:]], 0)
        return np.maximum(listed, self.rest)

    @property
    def tie_sizes(self) -> Ints:
        """For each entry, the number of entries in its row that share its rank."""
        places = self.starts[self.row] + self.rank - 1
        return np.bincount(places)[places]

    @property
    def has_inner_tie(self) -> np.ndarray:
        """For each row, whether items are tied above the last place."""
        row = self.row
        is_inner = (self.tie_sizes > 1) & (self.rank < self.last_rank[row])
        return np.bincount(row[is_inner], minlength=len(self)) > 0

    def dense(self) -> Ints:
        ranks = np.repeat(self.rest[:, None], self.n_items, axis=1)
        ranks[self.row, self.item] = self.rank
        return ranks

    def closed(self, chosen: np.ndarray | bool = True) -> Self:
        """The same rows, of which the chosen ones list every item that was seen."""
        is_closing = (self.rest > 0) & chosen
        if not is_closing.any():
            return self
        row, full = self.row, self.from_dense(self[is_closing].dense())
        kept = ~is_closing[row]
        return self.from_entries(
            self.n_items,
            np.r_[row[kept], np.flatnonzero(is_closing)[full.row]],
            np.r_[self.item[kept], full.item],
            np.r_[self.rank[kept], full.rank],
            np.where(is_closing, 0, self.rest),
        )

    def renamed(self, item: Ints, n_items: int) -> Self:
        """With these items in the entries instead."""
        return type(self)(n_items, self.starts, as_ints(item), self.rank, self.rest)

    def narrowed(self) -> tuple[Self, Ints | slice]:
        """The same rows over only the items that they saw, and which items those are."""
        if self.rest.any():
            return self, slice(None)
        seen, item = np.unique(self.item, return_inverse=True)
        return self.renamed(item, len(seen)), seen

    def sum_by_row(self, values: np.ndarray) -> np.ndarray:
        """Of whole numbers, one for each entry. The sums wrap around, as hashes should."""
        return np.diff(np.r_[values.dtype.type(0), np.cumsum(values)][self.starts])

    def item_sets(self) -> Ints:
        """A label that is the same for rows with the same items seen."""
        codes = set_codes(self.n_items)
        sums = [np.where(self.rest > 0, x.sum(), self.sum_by_row(x[self.item])) for x in codes]
        return number_alike(*sums)[0]

    def forms(self) -> Ints:
        """A label that is the same for rows with the same items seen and the same sizes of ties."""
        n_rest = (self.n_seen - self.lengths).astype(np.uint64)
        sums = [
            self.sum_by_row(codes[self.rank]) + n_rest * codes[self.rest]
            for codes in set_codes(self.n_items + 1)
        ]
        return number_alike(self.item_sets(), *sums)[0]

    def uniform_log_probs(self) -> Floats:
        """The log probability of each row when all complete rankings are equally likely."""
        sizes, seen = self.tie_sizes, self.n_seen
        ties = np.bincount(self.row, gammaln(sizes + 1) / sizes, len(self))
        return ties + gammaln(seen - self.lengths + 1) - gammaln(seen + 1)


def set_codes(n_items: int) -> np.ndarray:
    """Two random numbers for each item. Their sums name a set in 128 bits, too many to collide."""
    return np.random.default_rng(0).integers(2**64, size=(2, n_items), dtype=np.uint64)


def number_alike(*keys: np.ndarray) -> tuple[Ints, Ints]:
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


def _starts(lengths: np.ndarray) -> Ints:
    return as_ints(np.r_[0, np.cumsum(lengths)])
