"""Rankings: the judges' answers, as every model takes them."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NoReturn, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrank.atomic import write_atomically
from bayesrank.data import display
from bayesrank.data.constructors import Constructors
from bayesrank.data.covariates import check_covariates
from bayesrank.data.description import count_kinds, count_uninformative, describe_items
from bayesrank.data.selection import check_positions, check_selection
from bayesrank.errors import DataError
from bayesrank.io.csv_writer import csv_bytes
from bayesrank.io.preflib_writer import preflib_bytes
from bayesrank.rows.ballots import Ballots
from bayesrank.rows.limits import check_array_size, check_judges_fit
from bayesrank.rows.sparse import SparseRows


class Rankings(Constructors):
    """How each of several judges ranked the same items. Immutable.

    Make one with :meth:`from_ranks`, :meth:`from_orderings`, :meth:`from_long`, :meth:`from_pairs`,
    :meth:`from_scores` or :func:`bayesrank.read`.

    In every array, entry ``i`` of a row is the rank of item ``i``, and 1 is best. Tied items share
    the best position of their group (1, 2, 2, 4), top-k is a tie at the bottom (1, 2, 3, 3, 3), and
    0 is an item that the judge never saw. Arrays are read-only and are made on each access.

    Two Rankings are equal if they have the same items, the same judges' rows in the same order,
    and the same covariates.
    """

    _items: tuple[str, ...]
    _patterns: SparseRows
    # An input row is a run of judges with one pattern and one row of covariates.
    _run_patterns: np.ndarray
    _run_counts: np.ndarray
    _run_covariates: pd.DataFrame | None
    _source: str | None = None

    def __init__(self, ballots: Ballots) -> None:
        if not isinstance(ballots, Ballots):
            raise TypeError(
                "Say what the data hold: use Rankings.from_ranks (a column per item) or "
                "Rankings.from_orderings (lists of items, best first)."
            )
        runs = np.flatnonzero(ballots.counts)
        rows = ballots.rows if len(runs) == len(ballots.rows) else ballots.rows[runs]
        patterns, index = rows.distinct()
        covariates = ballots.covariates
        vars(self).update(
            _items=ballots.items,
            _patterns=patterns,
            _run_patterns=index.astype(np.int32),
            _run_counts=ballots.counts[runs].astype(np.int32),
            _run_covariates=None if covariates is None else covariates.iloc[runs].copy(),
            _source=ballots.source,
        )

    @property
    def items(self) -> tuple[str, ...]:
        """The items' names, in the order of the columns."""
        return self._items

    @property
    def n_items(self) -> int:
        """The number of items."""
        return len(self._items)

    @property
    def n_judges(self) -> int:
        """The number of judges; a counted row counts that many times."""
        return int(self._run_counts.sum())

    @property
    def ranks(self) -> np.ndarray:
        """Judges x items, in input order, with a counted row repeated in place."""
        check_array_size(self.n_judges, self.n_items, copies=1 + 1 / self.n_items)
        return _read_only(self._patterns.dense()[self.pattern_index])

    @property
    def patterns(self) -> np.ndarray:
        """The distinct rows of ``ranks``, in order of first appearance."""
        return _read_only(self._patterns.dense())

    @property
    def counts(self) -> np.ndarray:
        """The number of judges who gave each row of ``patterns``."""
        return _read_only(np.bincount(self._run_patterns, self._run_counts).astype(np.int64))

    @property
    def pattern_index(self) -> np.ndarray:
        """Each judge's row of ``patterns``."""
        check_judges_fit(self.n_judges, 8, "An index")
        return _read_only(np.repeat(self._run_patterns.astype(np.int64), self._run_counts))

    @property
    def covariates(self) -> pd.DataFrame | None:
        """A copy of what else is known, with a row per judge, or None."""
        if self._run_covariates is None:
            return None
        check_judges_fit(
            self.n_judges, 16 * (1 + self._run_covariates.shape[1]), "A table of covariates"
        )
        runs = np.repeat(np.arange(len(self._run_counts)), self._run_counts)
        return self._run_covariates.iloc[runs].set_axis(self._judges())

    @property
    def source(self) -> str | None:
        """What :func:`bayesrank.read` recognised, as a sentence, or None. Equality ignores it."""
        return self._source

    @property
    def kinds(self) -> dict[str, int]:
        """The number of judges whose row is of each kind.

        A row is "subset" if it has an unseen item. Otherwise it is "complete" if it has no tie,
        "top-k" if it ranks some items and ties the rest below them, and "tied" if it has a tie
        elsewhere, or ties every item.
        """
        return count_kinds(self._patterns, self.counts)

    @property
    def n_uninformative(self) -> int:
        """The number of judges who put no item above another: they tie all that they saw, or saw
        fewer than two. Such a row has probability 1 under every model."""
        return count_uninformative(self)

    def describe(self) -> pd.DataFrame:
        """Statistics with a row per item.

        ``mean_rank``, ``sd_rank``
            Over the judges who saw the item. Tied items, those left at the bottom of a top-k row
            included, count at the middle of their positions: 1, 2, 2 counts as 1, 2.5, 2.5.
        ``first_places``
            The judges who put the item first, and alone.
        ``times_ranked``
            The judges who saw it, less those who saw every item and left it in a tie at the bottom.
        ``times_seen``
            The judges who saw it.
        """
        return describe_items(self._patterns, self.counts, self._items)

    def to_frame(self) -> pd.DataFrame:
        """``ranks`` as a DataFrame with a column per item, indexed like ``covariates``."""
        check_array_size(self.n_judges, self.n_items, copies=2)
        return pd.DataFrame(self.ranks, index=self._judges(), columns=self._items, copy=True)

    def to_csv(
        self, path: str | os.PathLike[str], kind: Literal["ranks", "long"] | None = None
    ) -> None:
        """Write a table, with the covariates, that :func:`bayesrank.read` reads with no arguments.

        ``kind`` is ``"ranks"`` for a column per item, or ``"long"`` for a row per judge and item.
        By default only large, sparse data are long. Names that a spreadsheet would take for
        formulas get an apostrophe. A write that fails leaves the old file whole.
        """
        write_atomically(path, csv_bytes(self._ballots(), kind))

    def to_preflib(self, path: str | os.PathLike[str]) -> None:
        """Write a PrefLib file, which holds ``patterns`` and ``counts`` and no covariates.

        The suffix sets the type: ``.toi`` holds any rankings, ``.soi`` those without ties,
        ``.toc`` those without unseen items, and ``.soc`` complete ones. A write that fails leaves
        the old file whole.
        """
        write_atomically(path, preflib_bytes(Path(path), self._items, self._patterns, self.counts))

    def select(self, items: Iterable[Any]) -> Self:
        """The same judges on the named items, in the order given, ranked among themselves."""
        names = check_selection(items, self._items)
        columns = pd.Index(self._items).get_indexer(names)
        rows = self._patterns.select(columns)[self._run_patterns]
        return type(self)(
            Ballots(names, rows, self._run_counts, self._run_covariates, self._source)
        )

    def take(self, judges: ArrayLike) -> Self:
        """Some of the judges, by their positions from 0 or by a mask, with their covariates."""
        positions = check_positions(judges, self.n_judges)
        runs = np.searchsorted(np.cumsum(self._run_counts), positions, side="right")
        covariates = None if self._run_covariates is None else self._run_covariates.iloc[runs]
        rows = self._patterns[self._run_patterns[runs]]
        return type(self)(
            Ballots(self._items, rows, np.ones(len(runs), np.int64), covariates, self._source)
        )

    def with_covariates(self, frame: Any) -> Self:
        """The same rankings with these covariates added; None removes them all.

        ``frame`` is a pandas or Polars DataFrame, or a dict of columns, with a row per judge in the
        order of ``ranks``. A column replaces a covariate of the same name.
        """
        if frame is None:
            return type(self)(replace(self._ballots(), covariates=None))
        added = check_covariates(frame, self.n_judges)
        known = self.covariates
        if known is not None:
            added = pd.DataFrame({**known.reset_index(drop=True), **added})
        rows, ones = self._patterns[self.pattern_index], np.ones(len(added), np.int64)
        covariates = added if added.shape[1] else None
        return type(self)(Ballots(self._items, rows, ones, covariates, self._source))

    def __len__(self) -> int:
        return self.n_judges

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Rankings):
            return NotImplemented
        if self._items != other._items or self._patterns != other._patterns:
            return False
        if not np.array_equal(self._changes(), other._changes()):
            return False
        mine, theirs = self.covariates, other.covariates
        return mine is theirs if mine is None or theirs is None else mine.equals(theirs)

    def __hash__(self) -> int:
        return hash((self._items, self.counts.tobytes(), self._patterns.rank.tobytes()))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("Rankings is immutable; make a new one with from_ranks or select.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("Rankings is immutable; make a new one with from_ranks or select.")

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)

    def _ballots(self) -> Ballots:
        rows = self._patterns[self._run_patterns]
        return Ballots(self._items, rows, self._run_counts, self._run_covariates, self._source)

    def _judges(self) -> pd.Index:
        return pd.RangeIndex(self.n_judges, name="judge")

    def _changes(self) -> np.ndarray:
        """Each pattern and the judge it lasts until: the same however the rows were counted."""
        ends = np.diff(self._run_patterns, append=-1) != 0
        return np.stack([self._run_patterns[ends], np.cumsum(self._run_counts)[ends]])


def _read_only(array: np.ndarray) -> np.ndarray:
    array.setflags(write=False)
    return array


def check_rankings(data: object) -> None:
    if not isinstance(data, Rankings):
        raise DataError(
            f"Expected Rankings, not {type(data).__name__}. Say what the data hold with "
            "br.Rankings.from_ranks or br.Rankings.from_orderings, or read a file with br.read."
        )


def check_all_complete(data: Rankings, subject: str, otherwise: str) -> None:
    if partial := data.n_judges - data.kinds["complete"]:
        raise DataError(
            f"{subject} needs complete rankings, and {partial:,} of {data.n_judges:,} are not. "
            f"Keep the others with data.take, {otherwise}."
        )
