"""Nikolov (2020), section 2.5.2: students rank eight courses.

The thesis prints the likelihood-ratio statistic against uniform rankings, which is a maximum, so
the best draw should come close to it. Its values for Lee and Kendall come from reading orderings as
ranks; the right ones are 256.94 and 244.53.
"""

import math

import pandas as pd
import pymc as pm

import bayesrank as br

PRINTED = {"hamming": 124.11, "lee": 285.01, "kendall": 118.65}


def main(draws: int = 1000, **options: int) -> pd.DataFrame:
    data, rows = br.datasets.fetch("agh"), {}
    data = data.select(data.items[:8])  # Everyone put the ninth first.
    for distance, printed in PRINTED.items():
        with pm.Model():
            center = br.Permutation("center", n_items=8)
            theta = pm.Exponential("theta", 1)
            br.Mallows("y", center, theta, distance=distance, observed=data.ranks)
            idata = pm.compute_log_likelihood(
                pm.sample(draws, random_seed=1, **options), progressbar=False
            )
        lrs = 2 * (idata.log_likelihood["y"].values + math.lgamma(9)).sum(axis=-1)
        rows[distance] = {
            "mean": lrs.mean(),
            "sd": lrs.std(),
            "best draw": lrs.max(),
            "printed": printed,
        }
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    print(main().round(4).to_string())
