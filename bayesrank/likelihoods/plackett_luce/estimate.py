"""Where Plackett–Luce's likelihood has its maximum."""

import numpy as np
from scipy.optimize import minimize

from bayesrank.cancellation import detached
from bayesrank.kernels.compiled import Floats, as_floats
from bayesrank.likelihoods.plackett_luce.tally import Tally, total_log_prob
from bayesrank.progress import tracked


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
    """One Newton step from near a finite maximum, and the standard errors there."""
    n_items, step = len(utility), 1e-5
    # The level of the utilities is free. Pin it to invert, and take the pin out again.
    pinned = np.full((n_items, n_items), 1 / n_items, order="F")
    for item in tracked(range(n_items), "Computing the standard errors"):
        shift = step * (np.arange(n_items) == item)
        low, high = (total_log_prob(*tally, utility + sign * shift)[1] for sign in (-1, 1))
        pinned[:, item] += (low - high) / (2 * step)
    covariance = detached(np.linalg.inv, pinned)
    covariance -= 1 / n_items
    utility = utility + covariance @ total_log_prob(*tally, utility)[1]
    return utility - utility.mean(), np.sqrt(np.diag(covariance))
