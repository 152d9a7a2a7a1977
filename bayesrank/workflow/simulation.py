"""Ranked-set samples from a known population."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from bayesrank.affordable import check_memory
from bayesrank.data.ranked_set_sample import RankedSetSample
from bayesrank.likelihoods.ranked_sets.errors import check_matrix
from bayesrank.likelihoods.ranked_sets.orders import draw_quantiles


def simulate_rss(
    errors: ArrayLike,
    n_cycles: int,
    population: Any = None,
    *,
    allocation: Sequence[int] | None = None,
    random_seed: Any = None,
) -> RankedSetSample:
    """Draw a ranked-set sample, as :class:`RSSModel` takes it to arise.

    Parameters
    ----------
    errors : array_like, shape (k, k)
        The error matrix, as from :func:`error_matrix`.
    n_cycles : int
    population : SciPy distribution
        Such as ``scipy.stats.gamma(2)``. The default is the standard normal.
    allocation : k whole numbers
        For an unbalanced design: how many units of each judged rank a cycle measures.

    Examples
    --------
    >>> simulate_rss(np.eye(3), 10, allocation=[1, 1, 2], random_seed=1)
    RankedSetSample: 10 cycles, set size 3, 40 measurements
    """
    matrix, population = check_matrix(errors), stats.norm() if population is None else population
    counts = np.ones(len(matrix), int) if allocation is None else np.asarray(allocation)
    if matrix.ndim > 2 or counts.shape != (len(matrix),) or counts.dtype.kind not in "iu":
        raise ValueError("Give one error matrix, and a whole number in allocation for each rank.")
    if n_cycles < 1 or counts.min() < 0:
        raise ValueError("n_cycles must be at least 1, and no allocation can be negative.")
    quantile = getattr(population, "ppf", None) or getattr(population, "icdf", None)
    if quantile is None:
        raise TypeError(
            f"population is a SciPy distribution, as stats.gamma(2); not {population!r}."
        )
    size = int(n_cycles) * int(counts.sum())
    subject = f"Simulating {size:,} measurements"
    check_memory(size * (150 + 24 * len(matrix)), subject, "Ask for fewer cycles.")
    ranks = np.tile(np.repeat(np.arange(len(matrix)), counts), n_cycles)
    values = quantile(draw_quantiles(np.random.default_rng(random_seed), matrix[ranks]))
    cycles = np.repeat(np.arange(1, n_cycles + 1), counts.sum())
    frame = pd.DataFrame({"cycle": cycles, "rank": ranks + 1, "value": values})
    return RankedSetSample.from_long(frame, set_size=len(matrix))
