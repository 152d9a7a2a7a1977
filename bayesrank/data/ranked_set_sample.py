"""A ranked-set sample."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrank.data.description import counted
from bayesrank.errors import DataError, DataWarning, warn
from bayesrank.io.measurement_tables import (
    check_rank_columns,
    checked_rows,
    long_rows,
    usual_name,
)
from bayesrank.io.tables.single_table import read_table
from bayesrank.rows.frames import from_polars


class RankedSetSample:
    """Measurements of units that were chosen by their judged rank in a set. Immutable.

    Parameters
    ----------
    measurements
        Cycles × judged ranks. Column ``j`` holds the units judged to be the ``j + 1``-th smallest
        of their set. NaN is a missing cell.
    groups
        For each cycle, the name of its ranker or setting.
    """

    __slots__ = ("_groups", "_has_cycles", "_rows", "_set_size")

    def __init__(self, measurements: ArrayLike, groups: Sequence[Any] | None = None) -> None:
        measurements = from_polars(measurements)
        try:
            values = np.ma.array(measurements, dtype=np.float64).filled(np.nan)
        except (TypeError, ValueError) as error:
            raise DataError(
                f"The measurements are not a rectangular table of numbers: {error}. "
                "Give every cycle one number per judged rank, or NaN."
            ) from None
        if values.ndim != 2 or values.shape[0] < 1 or values.shape[1] < 2:
            raise DataError(
                f"The measurements have shape {values.shape}. Give a row per cycle (at least one) "
                "and a column per judged rank (at least two), smallest first."
            )
        check_rank_columns(getattr(measurements, "columns", ()))
        cycles, ranks = np.indices(values.shape).reshape(2, -1) + 1
        rows = pd.DataFrame({"cycle": cycles, "rank": ranks, "value": values.ravel()})
        rows.index = pd.Index([f"Cycle {c}, judged rank {r}" for c, r in zip(cycles, ranks)])  # noqa: B905
        if groups is not None:
            if np.shape(groups) != (len(values),):
                raise DataError(f"groups needs a name for each of the {len(values)} cycles.")
            rows["group"] = np.asarray(groups, object)[cycles - 1]
        self._hold(*checked_rows(rows, values.shape[1]))

    @classmethod
    def from_long(
        cls,
        frame: Any,
        *,
        rank: str = "rank",
        value: str = "value",
        cycle: str | None = None,
        group: str | None = None,
        set_size: int | None = None,
    ) -> Self:
        """From a DataFrame with a row for each measurement. The design may be unbalanced.

        Parameters
        ----------
        rank, value, cycle, group : str
            The columns. A judged rank is from 1, for the smallest. Columns with a usual name, such
            as ``cycle``, ``group``, ``ranker`` or ``setting``, are used without being named.
        set_size : int
            By default the largest judged rank.
        """
        frame = pd.DataFrame(from_polars(frame))
        given = {"rank": rank, "value": value, "cycle": cycle, "group": group}
        free = [name for name in frame.columns if name not in given.values()]
        names = {x: usual_name(x, free) if name is None else name for x, name in given.items()}
        names = {role: name for role, name in names.items() if name is not None}
        for role, name in names.items():
            if name not in frame.columns:
                raise DataError(f"There is no column {name!r}. Set {role}= to one of {[*frame]}.")
        rows = pd.DataFrame({role: frame[name] for role, name in names.items()})
        rows.index = pd.Index([f"Row {at + 1} (index {x})" for at, x in enumerate(frame.index)])
        unused = [name for name in free if name not in names.values()]
        if unused and "cycle" in rows and rows.drop(columns="value").duplicated().any():
            warn(
                f"Some cycles have several units of one judged rank, and {unused} is not used. If "
                "it tells rankers or settings apart, name it with group=.",
                DataWarning,
            )
        return cls._of(*checked_rows(rows, set_size))

    @classmethod
    def from_groups(cls, samples: Mapping[Any, "RankedSetSample"]) -> Self:
        """Join the samples of several rankers or settings, by name."""
        for sample in samples.values():
            check_sample(sample)
        if len({x.set_size for x in samples.values()}) != 1 or any(
            x.groups for x in samples.values()
        ):
            raise DataError("Join samples that have one set size, and no groups of their own.")
        parts = [x._rows.assign(group=str(name)) for name, x in samples.items()]
        has_cycles = all(x._has_cycles for x in samples.values())
        return cls._of(pd.concat(parts), next(iter(samples.values())).set_size, has_cycles)

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        *,
        rank: str | None = None,
        value: str | None = None,
        cycle: str | None = None,
        group: str | None = None,
        columns: Sequence[str] | None = None,
        set_size: int | None = None,
    ) -> Self:
        """Read a CSV, TSV or xlsx table with a row for each measurement or for each cycle.

        Columns are named as in :meth:`from_long`, or found by their usual names. With a row for
        each cycle, ``columns`` lists the judged ranks, smallest first, unless they are numbered.
        """
        given = {"rank": rank, "value": value, "cycle": cycle, "group": group}
        rows, width = long_rows(read_table(path), given, columns)
        return cls._of(*checked_rows(rows, set_size or width))

    @classmethod
    def _of(cls, rows: pd.DataFrame, set_size: int, has_cycles: bool) -> Self:
        sample = cls.__new__(cls)
        sample._hold(rows, set_size, has_cycles)
        return sample

    def _hold(self, rows: pd.DataFrame, set_size: int, has_cycles: bool) -> None:
        self._rows = rows.reset_index(drop=True)
        self._set_size, self._has_cycles = set_size, has_cycles
        self._groups = tuple(name for name in rows["group"].unique() if name)

    @property
    def set_size(self) -> int:
        """The number of units in a set, which is the number of judged ranks."""
        return self._set_size

    @property
    def n_cycles(self) -> int:
        """Over all the groups."""
        return int(self._cycle_index.max()) + 1

    @property
    def n_measurements(self) -> int:
        return len(self._rows)

    @property
    def groups(self) -> tuple[str, ...]:
        """The rankers or settings, if there are any, as they first appear."""
        return self._groups

    @property
    def measurements(self) -> np.ndarray:
        """Cycles × judged ranks, with NaN for a missing cell."""
        if self._rows.duplicated(["group", "cycle", "rank"]).any():
            raise DataError("A cycle has several units of one judged rank. Use to_frame().")
        table = np.full((self.n_cycles, self.set_size), np.nan)
        table[self._cycle_index, self._rows["rank"] - 1] = self._rows["value"]
        table.setflags(write=False)
        return table

    @property
    def orderings(self) -> np.ndarray:
        """For each cycle, the judged ranks by rising measurement, and a 0 for each missing cell."""
        self._check_cycles()
        cycles = self._cycles()
        if (cycles < 0).any() or self._rows.duplicated(["group", "cycle", "rank"]).any():
            raise DataError(
                "A cycle has tied measurements, or several units of one judged rank, which no "
                "ordering can hold. br.RSSModel takes them."
            )
        return cycles

    def select(self, group: str) -> Self:
        """The sample of one ranker or setting."""
        if group not in self.groups:
            raise DataError(f"There is no group {group!r}, only {list(self.groups)}.")
        own = self._rows[self._rows["group"] == group].assign(group="")
        return self._of(own, self.set_size, self._has_cycles)

    def to_frame(self) -> pd.DataFrame:
        """A row for each measurement, as :meth:`from_long` takes them."""
        is_shown = {"group": self.groups, "cycle": self._has_cycles, "rank": True, "value": True}
        return self._rows[[name for name in is_shown if is_shown[name]]].copy()

    @property
    def _cycle_index(self) -> np.ndarray:
        return self._rows.groupby(["group", "cycle"], sort=False).ngroup().to_numpy()

    def _cycles(self) -> np.ndarray:
        """Like ``orderings``, but a rank may repeat, and is negative if tied with the last."""
        ranks, values = self._rows["rank"].to_numpy(), self._rows["value"].to_numpy()
        order = np.lexsort((ranks, values, self._cycle_index))
        cycle = self._cycle_index[order]
        is_tied = np.r_[False, (np.diff(cycle) == 0) & (np.diff(values[order]) == 0)]
        places = np.arange(len(order)) - np.searchsorted(cycle, cycle)
        table = np.zeros((self.n_cycles, max(self.set_size, places.max() + 1)), np.int64)
        table[cycle, places] = np.where(is_tied, -1, 1) * ranks[order]
        return table

    def _check_cycles(self) -> None:
        """Cycles that were made up from the order of the rows hold only if that order is blind."""
        if self._has_cycles:
            return
        by_rank = self._rows.groupby(["group", "rank"])["value"]
        mend = "Name the cycles with cycle=, or use RSSModel(population=...), which needs none."
        is_sorted = by_rank.is_monotonic_increasing.all() or by_rank.is_monotonic_decreasing.all()
        # By chance, n values are sorted once in n! times.
        if is_sorted and np.log(by_rank.cumcount() + 1).sum() > np.log(1000):
            raise DataError(f"The rows have no cycles, and are sorted by value. {mend}")
        warn(
            "The rows have no cycles, so the n-th measurement of each judged rank is put in cycle "
            f"n. That holds only if the order of the rows owes nothing to the values. {mend}",
            DataWarning,
        )

    def _key(self) -> tuple:
        return self.set_size, self._has_cycles, tuple(self._rows.itertuples(index=False, name=None))

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, RankedSetSample) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        parts = [counted(self.n_cycles, "cycle")] if self._has_cycles else []
        parts.append(f"set size {self.set_size}")
        if self.n_measurements != self.n_cycles * self.set_size or not self._has_cycles:
            parts.append(f"{self.n_measurements:,} measurements")
        if self.groups:
            parts.append(f"groups {list(self.groups)}")
        return f"RankedSetSample: {', '.join(parts)}"


def check_sample(data: object) -> None:
    if not isinstance(data, RankedSetSample):
        raise DataError(
            f"Expected a RankedSetSample, not {type(data).__name__}. Make one from a table of "
            "cycles × judged ranks, or with RankedSetSample.from_long or RankedSetSample.read."
        )
