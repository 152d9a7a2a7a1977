"""The saturated model, against which all others are measured."""

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.kernels.rows import row_forms


def log_shares(patterns: Ints, counts: Ints) -> Floats:
    """Each pattern's share of the judges with its form of row, since a judge's choice of which
    items to see, and how finely to rank them, is no part of any model."""
    form = row_forms(patterns)
    return np.log(counts / np.bincount(form, counts)[form])
