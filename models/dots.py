"""Nikolov (2020), section 2.5.1: four pictures are sorted by their numbers of dots.

The true order is known, so only theta is learnt. The thesis gives it the opposite sign.
"""

import arviz as az
import pandas as pd
import pymc as pm

import bayesrank as br

PRINTED = {"hamming": 0.3475, "lee": 0.2654, "kendall": 0.3549}


def main(draws: int = 1000, **options: int) -> pd.DataFrame:
    data, tables = br.datasets.fetch("dots"), {}
    for distance, printed in PRINTED.items():
        with pm.Model():
            theta = pm.Exponential("theta", 1)
            br.Mallows("y", [1, 2, 3, 4], theta, distance=distance, observed=data.ranks)
            idata = pm.sample(draws, random_seed=1, **options)
        tables[distance] = az.summary(idata, kind="stats", round_to="none").assign(printed=printed)
    return pd.concat(tables)


if __name__ == "__main__":
    print(main().round(4).to_string())
