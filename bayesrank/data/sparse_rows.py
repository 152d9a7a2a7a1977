"""Rows of ranks, stored without their unseen items and without their bottom group."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bayesrank.data.limits import check_array_size


@dataclass(frozen=True, eq=False)
class SparseRows:
    """Row ``r`` lists ``lengths[r]`` items, ascending, with ranks; the others get ``rest[r]``.

    ``rest`` is 0 in a row with an unseen item, and otherwise the row's worst rank. So a row has one
    form only, and rows can be compared as they are stored.
    """

    n_items: int
    lengths: np.ndarray
    item: np.ndarray
    rank: np.ndarray
    rest: np.ndarray

    def __post_init__(self) -> None:
        for name in ("lengths", "item", "rank", "rest"):
            object.__setattr__(self, name, getattr(self, name).astype(np.int32, copy=False))

    @classmethod
    def from_dense(cls, ranks: np.ndarray) -> Self:
        """From a matrix in the encoding."""
        rest = np.where(ranks.all(axis=1), ranks.max(axis=1), 0)
        listed = ranks != rest[:, None]
        items = np.broadcast_to(np.arange(ranks.shape[1], dtype=np.int32), ranks.shape)
        return cls(ranks.shape[1], listed.sum(axis=1), items[listed], ranks[listed], rest)

    @classmethod
    def from_entries(
        cls, n_items: int, row: np.ndarray, item: np.ndarray, rank: np.ndarray, last: np.ndarray
    ) -> Self:
        """From the ranks of some items; others are last in rows where ``last``, or unseen."""
        lengths = np.bincount(row, minlength=len(last))
        worst = np.zeros(len(last), dtype=rank.dtype)
        np.maximum.at(worst, row, rank)
        rest = np.where(lengths == n_items, worst, np.where(last, lengths + 1, 0))
        listed = rank != rest[row]
        row, item, rank = row[listed], item[listed], rank[listed]
        order = np.argsort(row * n_items + item, kind="stable")
        return cls(n_items, np.bincount(row, minlength=len(last)), item[order], rank[order], rest)

    def __len__(self) -> int:
        return len(self.lengths)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SparseRows) and all(
            np.array_equal(value, vars(other)[name]) for name, value in vars(self).items()
        )

    @property
    def starts(self) -> np.ndarray:
        """The index of each row's first entry."""
        return np.cumsum(self.lengths, dtype=np.int64) - self.lengths

    @property
    def row(self) -> np.ndarray:
        """The row of each entry."""
        return np.repeat(np.arange(len(self)), self.lengths)

    def dense(self) -> np.ndarray:
        """The matrix of rows x items."""
        check_array_size(len(self), self.n_items)
        ranks = np.empty((len(self), self.n_items), dtype=np.int64)
        ranks[:] = self.rest[:, None]
        ranks[self.row, self.item] = self.rank
        return ranks

    def group_sizes(self) -> np.ndarray:
        """For each entry, the number of items in its row that share its rank."""
        slots = self._slots()
        return np.bincount(slots)[slots]

    def take(self, rows: np.ndarray) -> Self:
        """The given rows, in the given order."""
        lengths = self.lengths[rows]
        shift = self.starts[rows] - (np.cumsum(lengths, dtype=np.int64) - lengths)
        entries = np.arange(lengths.sum()) + np.repeat(shift, lengths)
        return type(self)(
            self.n_items, lengths, self.item[entries], self.rank[entries], self.rest[rows]
        )

    def select(self, items: np.ndarray) -> Self:
        """The given items, in the given order, ranked among themselves."""
        new_index = np.full(self.n_items, -1)
        new_index[items] = np.arange(len(items))
        kept = new_index[self.item] >= 0
        row, slots = self.row[kept], self._slots()[kept]
        kept_before = np.r_[0, np.cumsum(np.bincount(slots))]
        rank = kept_before[slots] - kept_before[self.starts[row]] + 1
        return self.from_entries(len(items), row, new_index[self.item[kept]], rank, self.rest > 0)

    def distinct(self) -> tuple[Self, np.ndarray]:
        """The distinct rows in order of first appearance, and each row's index among them."""
        labels = np.empty(len(self), dtype=np.int64)
        starts = self.starts
        cell_type = np.min_scalar_type(self.n_items)
        item, rank = self.item.astype(cell_type), self.rank.astype(cell_type)
        # Rows of one length form a matrix, whose rows can be compared as strings of bytes.
        for length in np.unique(self.lengths):
            rows = np.flatnonzero(self.lengths == length)
            entries = starts[rows, None] + np.arange(length)
            cells = np.hstack(
                [item[entries], rank[entries], self.rest[rows, None].astype(cell_type)]
            )
            strings = cells.view(f"S{cells[0].nbytes}").ravel()
            _, first, inverse = np.unique(strings, return_index=True, return_inverse=True)
            labels[rows] = rows[first][inverse]
        index, first_rows = pd.factorize(labels)
        return self.take(first_rows), index

    def _slots(self) -> np.ndarray:
        # A listed rank never exceeds its row's length, so this numbers the tied groups in order.
        return np.repeat(self.starts, self.lengths) + self.rank - 1
