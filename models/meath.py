"""Biernacki and Jacques (2013), Table 4: complete ballots in Meath, under Mallows.

The paper takes the 2,490 ballots that name all 14. Here the 676 that name 13 are complete too, so
the estimates differ a little.
"""

import arviz as az
import pandas as pd
import pymc as pm

import bayesrank as br


def main(draws: int = 1000, **options: int) -> pd.DataFrame:
    ranks = br.datasets.fetch("meath").ranks
    with pm.Model():
        center = br.Permutation("center", n_items=14)
        br.Mallows("y", center, pm.Exponential("theta", 1), observed=ranks[ranks.max(axis=1) == 14])
        idata = pm.sample(draws, random_seed=1, **options)
    return az.summary(idata, ["theta"], kind="stats", round_to="none").assign(printed=0.164)


if __name__ == "__main__":
    print(main().round(4).to_string())
