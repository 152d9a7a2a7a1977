"""Rows of ranks as lists of items, in memory that follows the entries."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrank.rows.labels import number_alike, set_codes
from bayesrank.rows.limits import check_array_size

type Ints = NDArray[np.int64]

SPARSE_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class SparseRows:
    """Valid rows. Row ``r`` has the entries from ``starts[r]`` to ``starts[r + 1]``, best first.

    Every other item has the rank ``rest[r]``: 0 if they are unseen, or else the last place. A row
    that saw every item may list its bottom group or not. The *canonical* form, which Rankings
    holds, does not, so that rows in that form are equal if they are stored alike.
    """

    n_items: int
    starts: Ints
    item: Ints
    rank: Ints
    rest: Ints

    def __post_init__(self) -> None:
        # Kernels are compiled for this one layout.
        for name in ("starts", "item", "rank", "rest"):
            array = np.require(getattr(self, name), np.int64, ["C", "W", "E"])
            object.__setattr__(self, name, array)

    @classmethod
    def from_entries(cls, n_items: int, row: Ints, item: Ints, rank: Ints, rest: Ints) -> Self:
        """From entries in any order."""
        starts = _starts(np.bincount(row, minlength=len(rest)))
        order = np.argsort((starts[row] + rank) * n_items + item, kind="stable")
        return cls(n_items, starts, item[order], rank[order], rest)

    @classmethod
    def from_dense(cls, ranks: Ints) -> Self:
        """With an entry for every item that was seen."""
        row, item = np.nonzero(ranks)
        rest = np.zeros(len(ranks), np.int64)
        return cls.from_entries(ranks.shape[1], row, item, ranks[row, item], rest)

    @classmethod
    def canonical_from_dense(cls, ranks: Ints) -> Self:
        rest = np.where(ranks.all(axis=1), ranks.max(axis=1), 0)
        narrow = ranks.astype(np.min_scalar_type(ranks.shape[1]))
        item = np.argsort(narrow, axis=1, kind="stable")
        rank = np.take_along_axis(narrow, item, axis=1)
        kept = rank != rest[:, None]
        return cls(ranks.shape[1], _starts(kept.sum(axis=1)), item[kept], rank[kept], rest)

    @classmethod
    def canonical_from_entries(
        cls, n_items: int, row: Ints, item: Ints, rank: Ints, last: np.ndarray
    ) -> Self:
        """From the ranks of some items; others are last in rows where ``last``, or unseen."""
        lengths = np.bincount(row, minlength=len(last))
        worst = np.zeros(len(last), dtype=rank.dtype)
        np.maximum.at(worst, row, rank)
        rest = np.where(lengths == n_items, worst, np.where(last, lengths + 1, 0))
        kept = rank != rest[row]
        return cls.from_entries(n_items, row[kept], item[kept], rank[kept], rest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SparseRows) and all(
            np.array_equal(value, vars(other)[name]) for name, value in vars(self).items()
        )

    def __reduce__(self) -> tuple[type, tuple]:
        """Data go to each worker as a pickle, so the arrays travel in the least width."""
        arrays = (self.starts, self.item, self.rank, self.rest)
        narrow = (x.astype(np.min_scalar_type(x.max(initial=0))) for x in arrays)
        return type(self), (self.n_items, *narrow)

    def __len__(self) -> int:
        return len(self.rest)

    def __getitem__(self, rows: slice | np.ndarray) -> Self:
        first = self.starts[:-1][rows]
        lengths = self.starts[1:][rows] - first
        starts = _starts(lengths)
        entries = np.arange(starts[-1]) + np.repeat(first - starts[:-1], lengths)
        return type(self)(
            self.n_items, starts, self.item[entries], self.rank[entries], self.rest[rows]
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
        """The matrix of rows × items."""
        check_array_size(len(self), self.n_items)
        ranks = np.repeat(self.rest[:, None], self.n_items, axis=1)
        ranks[self.row, self.item] = self.rank
        return ranks

    def select(self, items: Ints) -> Self:
        """The given items, in the given order, ranked among themselves, in the canonical form."""
        new_index = np.full(self.n_items, -1)
        new_index[items] = np.arange(len(items))
        kept = new_index[self.item] >= 0
        row, item = self.row[kept], new_index[self.item[kept]]
        kept_before, first = _starts(kept), self.starts[row]
        rank = kept_before[first + self.rank[kept] - 1] - kept_before[first] + 1
        return self.canonical_from_entries(len(items), row, item, rank, self.rest > 0)

    def distinct(self) -> tuple[Self, np.ndarray]:
        """The distinct rows in order of first appearance, and each row's index among them."""
        labels = np.empty(len(self), dtype=np.int64)
        lengths = self.lengths
        cell_type = np.min_scalar_type(self.n_items)
        item, rank = self.item.astype(cell_type), self.rank.astype(cell_type)
        # Rows of one length form a matrix, whose rows can be compared as strings of bytes.
        for length in np.unique(lengths):
            rows = np.flatnonzero(lengths == length)
            entries = self.starts[rows, None] + np.arange(length)
            cells = np.hstack(
                [item[entries], rank[entries], self.rest[rows, None].astype(cell_type)]
            )
            strings = cells.view(f"S{cells[0].nbytes}").ravel()
            _, first, inverse = np.unique(strings, return_index=True, return_inverse=True)
            labels[rows] = rows[first][inverse]
        index, first_rows = pd.factorize(labels)
        return self[first_rows], index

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
        return type(self)(n_items, self.starts, item, self.rank, self.rest)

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

    def uniform_log_probs(self) -> np.ndarray:
        """The log probability of each row when all complete rankings are equally likely."""
        from scipy.special import gammaln  # Reading data does without SciPy.

        sizes, seen = self.tie_sizes, self.n_seen
        ties = np.bincount(self.row, gammaln(sizes + 1) / sizes, len(self))
        return ties + gammaln(seen - self.lengths + 1) - gammaln(seen + 1)


def _starts(lengths: np.ndarray) -> Ints:
    return np.r_[0, np.cumsum(lengths)]
