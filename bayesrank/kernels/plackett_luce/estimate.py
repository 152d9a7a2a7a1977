"""Whether Plackett–Luce's likelihood has a maximum, and where."""

import numpy as np
from scipy.optimize import minimize
from scipy.sparse.csgraph import connected_components

from bayesrank.kernels.compiled import Floats, Ints, as_floats
from bayesrank.kernels.plackett_luce.tally import Tally, total_log_prob


def unbeaten_items(wins: Floats) -> Ints:
    """A group, short of all items, that no item outside it ever beats; or none.

    The maximum is finite and unique exactly when there is none (Hunter, 2004).
    """
    n_groups, group = connected_components(wins > 0, connection="strong")
    beaten = group[((wins > 0) & (group[:, None] != group)).any(axis=0)]
    tops = np.setdiff1d(group, beaten)
    return np.flatnonzero((group == tops[0]) & (n_groups > 1))


def best_utility(tally: Tally) -> Floats:
    """Utilities that sum to zero. Where there is no maximum, they are close to the supremum."""
    scale = max(tally.wins.sum() + tally.row_counts.sum(), 1.0)

    def loss(utility: Floats) -> tuple[float, Floats]:
        value, gradient = total_log_prob(*tally, as_floats(utility))
        return -value / scale, -gradient / scale

    options = {"ftol": 1e-15, "gtol": 1e-11, "maxiter": 5000}
    found = minimize(loss, np.zeros(len(tally.wins)), jac=True, method="L-BFGS-B", options=options)
    return found.x - found.x.mean()


def polish(tally: Tally, utility: Floats) -> tuple[Floats, Floats]:
    """One Newton step from near a finite maximum, and the covariance of the estimate there."""
    n_items, step = len(utility), 1e-5
    information = np.array(
        [
            total_log_prob(*tally, utility - shift)[1] - total_log_prob(*tally, utility + shift)[1]
            for shift in step * np.eye(n_items)
        ]
    ) / (2 * step)
    # The level of the utilities is free. Pin it to invert, and take the pin out again.
    level = np.full((n_items, n_items), 1 / n_items)
    covariance = np.linalg.inv((information + information.T) / 2 + level) - level
    utility = utility + covariance @ total_log_prob(*tally, utility)[1]
    return utility - utility.mean(), covariance
