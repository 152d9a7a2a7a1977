"""A ranked-set sample as it is stored, for the models and the tests of perfect ranking."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from bayesrank.data.ranked_set_sample import RankedSetSample


def measurement_rows(sample: RankedSetSample) -> pd.DataFrame:
    """The group, cycle, rank and value of each measurement. It is not a copy."""
    return sample._rows


def has_cycles(sample: RankedSetSample) -> bool:
    """Whether the cycles were given, and not made up from the order of the rows."""
    return bool(sample._has_cycles)


def cycle_index(sample: RankedSetSample) -> np.ndarray:
    """Each measurement's cycle, numbered from 0 over all the groups."""
    return sample._cycle_index


def signed_orderings(sample: RankedSetSample) -> np.ndarray:
    """Like ``orderings``, but a rank may repeat, and is negative if tied with the one before.

    It warns of cycles that were made up, and refuses them if the rows are sorted by value.
    """
    sample._check_cycles()
    return sample._cycles()


def take_measurements(sample: RankedSetSample, is_kept: np.ndarray) -> RankedSetSample:
    """The groups keep their order, since a family may hold a value for each."""
    rows = sample._rows[is_kept]
    present = set(rows["group"])
    groups = [name for name in sample.groups if name in present]
    return sample_of_rows(rows, sample.set_size, sample._has_cycles, groups)


def sample_of_rows(
    rows: pd.DataFrame, set_size: int, has_cycles: bool, groups: Iterable[str]
) -> RankedSetSample:
    """From rows that are already checked, with the groups in the order given."""
    sample = RankedSetSample._of(rows, set_size, has_cycles)
    sample._groups = tuple(groups)
    return sample
