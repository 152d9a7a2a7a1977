"""A balanced ranked-set sample."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesrank.errors import DataError


@dataclass(frozen=True, eq=False, init=False)
class RankedSetSample:
    """Measurements of units that were chosen by their judged rank in a set. Immutable.

    Parameters
    ----------
    measurements
        Cycles x judged ranks. Column ``j`` holds the units judged to be the ``j + 1``-th smallest
        of their set.
    """

    measurements: np.ndarray

    def __init__(self, measurements: ArrayLike) -> None:
        try:
            values = np.ma.array(measurements, dtype=np.float64).filled(np.nan).copy()
        except (TypeError, ValueError) as error:
            raise DataError(
                f"The measurements are not a rectangular table of numbers: {error}. "
                "Give every cycle one number per judged rank."
            ) from None
        if values.ndim != 2 or values.shape[0] < 1 or values.shape[1] < 2:
            raise DataError(
                f"The measurements have shape {values.shape}. Give a row per cycle (at least one) "
                "and a column per judged rank (at least two), smallest first."
            )
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            raise DataError(
                f"Cycle {row + 1}, judged rank {column + 1}: the measurement is "
                f"{values[row, column]}. Give a finite number, or leave out the cycle."
            )
        values.setflags(write=False)
        object.__setattr__(self, "measurements", values)

    @property
    def n_cycles(self) -> int:
        """The number of cycles."""
        return self.measurements.shape[0]

    @property
    def set_size(self) -> int:
        """The number of units in a set, which is the number of judged ranks."""
        return self.measurements.shape[1]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RankedSetSample):
            return NotImplemented
        return np.array_equal(self.measurements, other.measurements)

    def __hash__(self) -> int:
        return hash(tuple(self.measurements.flat))

    def __reduce__(self) -> tuple[type, tuple[np.ndarray]]:
        # A pickled array comes back writable, so go through the constructor.
        return type(self), (self.measurements,)

    def __repr__(self) -> str:
        cycles = f"{self.n_cycles:,} cycle" + "s" * (self.n_cycles > 1)
        return f"RankedSetSample: {cycles}, set size {self.set_size}"
