"""Nikolov (2020), section 5.4: the power of rank tests to tell two samples of 100 apart.

The thesis finds Lee's test the best under heavy tails, and the worst under normal ones. The samples
are simulated, and nothing has a posterior. The tests are not randomized, so those with few possible
values are conservative.
"""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

import bayesrank as br

TESTS = {"Wilcoxon": "kendall", "Kolmogorov–Smirnov": "ulam", "Mood": "cayley", "Lee": "lee"}


def rejects(x: np.ndarray, y: np.ndarray, distance: str) -> bool:
    # Among so many samples, Lee's test and the rank sum now and then disagree.
    with warnings.catch_warnings(action="ignore", category=br.DiagnosticWarning):
        return br.classical.two_sample_test(x, y, distance).pvalue < 0.05


def main(trials: int = 1000) -> pd.DataFrame:
    rng, powers = np.random.default_rng(1), {}
    for tails, source in {"Cauchy": stats.t(1), "normal": stats.norm()}.items():
        pairs = source.rvs((trials, 2, 100), rng) + np.array([[0], [0.3]])
        powers[tails] = {
            name: np.mean([rejects(*x, distance) for x in pairs])
            for name, distance in TESTS.items()
        }
    return pd.DataFrame(powers)


if __name__ == "__main__":
    print(main().round(3).to_string())
