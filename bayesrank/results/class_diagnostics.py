"""What can go wrong with latent classes, beyond what R-hat and ESS of their parameters show."""

import itertools
from collections.abc import Iterator

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from bayesrank.compose.mixture import MixtureLikelihood
from bayesrank.results.diagnostics import (
    FEWEST_DRAWS,
    LARGEST_R_HAT,
    R_HAT_OF_SEPARATE_MODES,
    SMALLEST_ESS,
    Problem,
)
from bayesrank.results.posterior import CountedRows, few_draws, flat_draws
from bayesrank.results.relabelling import quick_to_score, typical_rows

_COMMONEST_ROWS = 5
_FEWEST_SEARCHES = 3
_FEWEST_JUDGES = 2.0
_LEAST_DIFFERENCE = 0.2
_DRAWS_COMPARED = 400


def class_problems(
    idata: xr.DataTree, likelihood: MixtureLikelihood, judges: CountedRows
) -> Iterator[Problem]:
    draws, (rows, shares) = (
        flat_draws(idata, likelihood),
        typical_rows(judges.patterns, judges.counts),
    )
    n_chains, n_draws = idata["posterior"]["weight"].shape[:2]
    if n_chains > 1 and n_draws >= FEWEST_DRAWS:
        quick, its_rows = quick_to_score(likelihood, rows, draws)
        commonest = np.argsort(-shares, kind="stable")[:_COMMONEST_ROWS]
        common = quick.log_probs(its_rows[commonest], draws)
        overall = idata["sample_stats"].dataset.get("log_density")
        if overall is None:
            overall = len(judges.index) * shares @ quick.log_probs(its_rows, draws)
        yield from _mode_problems(
            np.vstack([np.ravel(overall), common]).reshape(-1, n_chains, n_draws)
        )
    stats = idata["sample_stats"].dataset if "sample_stats" in idata.children else {}
    if "peak_searches" in stats and (count := int(stats["peak_searches"].min())) < _FEWEST_SEARCHES:
        yield Problem(
            "modes",
            f"Only {count} of the independent searches reached the posterior's highest known peak, "
            "so there may be a higher one that none found.",
            "Fit again with fewer classes; or with another seed, and see if LOO is the same.",
        )

    for label, count in enumerate(
        np.quantile(draws["weight"], 0.25, axis=0) * len(judges.index), 1
    ):
        if count < _FEWEST_JUDGES and likelihood.classes > 1:
            yield Problem(
                "empty",
                f"Class {label} may be empty: in a quarter of the draws it holds fewer than "
                f"{_FEWEST_JUDGES:.0f} judges, so its parameters mostly follow the prior.",
                "Fit again with fewer classes. The other classes, predictions and LOO still hold.",
            )
    some = few_draws(likelihood, draws, _DRAWS_COMPARED)
    joints = likelihood.log_joints(rows, some)
    log_probs = logsumexp(joints, axis=0)
    within = joints - np.log(likelihood.weights(some) + 1e-300).T[:, None]
    for a, b in itertools.combinations(range(likelihood.classes), 2):
        # The total variation between the two, with the judges as an importance sample.
        first, second = np.exp(np.clip(within[[a, b]] - log_probs, -700, 50))
        difference = np.median(shares @ np.abs(first - second) / (shares @ (first + second)))
        if difference < _LEAST_DIFFERENCE:
            yield Problem(
                "duplicate",
                f"Classes {a + 1} and {b + 1} are nearly the same: their distributions of rankings "
                f"differ by only {difference:.0%}, so they are no separate camps.",
                "Fit again with fewer classes. Predictions and LOO still hold.",
            )


def _mode_problems(unlabelled: np.ndarray) -> Iterator[Problem]:
    """From quantities × chains × draws that no labelling affects, the log density first."""
    varying = [chains for chains in unlabelled if np.ptp(chains) > 1e-9]
    with np.errstate(divide="ignore", invalid="ignore"):
        r_hat = max((float(array_stats.rhat(x, method="z_scale")) for x in varying), default=1.0)
        ess = min((float(array_stats.ess(x, method="bulk")) for x in varying), default=np.inf)
    if r_hat > R_HAT_OF_SEPARATE_MODES:
        log_densities = unlabelled[0].mean(axis=1)
        gaps = ", ".join(f"{gap:.1f}" for gap in log_densities.max() - log_densities)
        yield Problem(
            "modes",
            f"The chains sit in different modes: however the classes are labelled, R-hat is "
            f"{r_hat:.2f}. Their mean log densities fall short of the best by {gaps}.",
            "Do not use these results. Fit again with fewer classes, or more chains and draws.",
        )
    elif r_hat > LARGEST_R_HAT or ess < SMALLEST_ESS:
        yield Problem(
            "r_hat" if r_hat > LARGEST_R_HAT else "ess",
            f"The fit to the data has not mixed well: however the classes are labelled, R-hat is "
            f"{r_hat:.3f} and the effective sample size {ess:.0f}.",
            "Fit again with more draws.",
        )
